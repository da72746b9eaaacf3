from dataclasses import replace

import numpy as np
import shapely

from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.sites import bearings, cross_streets, directions

FIRST = np.array([0])


def streets(*links):
    """Each is (name, start, end) or (name, start, end, class), in metres."""
    lines = np.array([shapely.LineString(link[1:3]) for link in links])
    return Network(
        link_ids=tuple(map(str, range(len(links)))),
        from_nodes=tuple(str(link[1]) for link in links),
        to_nodes=tuple(str(link[2]) for link in links),
        length_km=shapely.length(lines) / 1000,
        lanes=np.ones(len(links)),
        geometry=lines,
        crs=None,
        names=tuple(link[0] for link in links),
        attributes={"facility_type": tuple("".join(link[3:]) for link in links)},
    )


def test_cross_streets_are_found_past_mid_block_nodes_and_a_change_of_name():
    network = streets(
        ("Main", (0, 0), (100, 0)),
        ("Main", (100, 0), (0, 0)),
        ("Elm", (0, 50), (0, 0)),
        ("Main", (100, 0), (200, 0)),
        ("High", (200, 0), (300, 0)),
        ("Oak", (200, 0), (200, 90)),
        ("", (100, 0), (100, 10)),
        ("Behind the alley", (100, 10), (150, 10)),
    )
    assert cross_streets(network, FIRST) == (["Elm"], ["Oak"])


def test_a_motorway_is_placed_by_the_streets_that_its_ramps_meet_within_reach():
    network = streets(
        ("A 7", (0, 0), (0, 900)),
        ("", (0, 900), (80, 1100), "motorway_link"),
        ("Mill Road", (80, 1100), (500, 1100)),
        ("A 7", (0, -4000), (0, 0)),
        ("Far Road", (90, -4000), (0, -4000)),
    )
    assert cross_streets(network, FIRST) == ([""], ["Mill Road"])


def test_the_direction_is_that_at_the_sensor_or_else_the_stated_one():
    network = streets(*[("", (0, 0), (0, 100))] * 3)
    network.geometry[0] = shapely.LineString([(0, 0), (50, 0), (50, -90), (-30, -90)])
    network.geometry[1] = shapely.LineString([(0, 0), (-10, 100)])
    network.geometry[2] = shapely.Point(0, 0)
    network = replace(network, attributes={"direction": ("", "", "W")})
    assert directions(network, np.arange(3)) == ["southbound", "northbound", "W"]
    np.testing.assert_array_equal(bearings(network, np.arange(3)), [180, 354, np.nan])
