"""Directions are never lost, merged or made up, and only roads for cars become links."""

import json

import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from tests.formats import samples as s


def roads(folder, *lines, shapes=None):
    """Each line runs east, from the end of the one before."""
    features = [
        {
            "type": "Feature",
            "properties": {"link_id": at + 1, **line},
            "geometry": {
                "type": "LineString",
                "coordinates": shapes[at] if shapes else [[8 + x / 100, 50] for x in (at, at + 1)],
            },
        }
        for at, line in enumerate(lines)
    ]
    layer = {"type": "FeatureCollection", "features": features}
    return s.write(folder, {"roads.geojson": json.dumps(layer)})


def lanes_east_and_west(dataset):
    network, lines = dataset.network, {}
    for link, lanes, shape in zip(network.link_ids, network.lanes, network.geometry, strict=True):
        runs_west = shape.coords[0][0] > shape.coords[-1][0]
        lines.setdefault(int(link.removesuffix("_r")), [0, 0])[runs_west] = lanes
    return {line: tuple(lanes) for line, lanes in lines.items()}


EAST, WEST, BOTH = (1, 0), (0, 1), (1, 1)


@pytest.mark.parametrize(
    ("codes", "expected", "reported"),
    [
        (["F", "T", None], {1: EAST, 2: WEST, 3: BOTH}, "T as one-way against the line"),
        (["F", "T"], {1: BOTH, 2: EAST}, "F as two-way"),
        (["FT", "TF", "N", None], {1: EAST, 2: WEST, 4: BOTH}, "N as closed"),
        (["B", "N", "T"], {1: BOTH, 3: WEST}, "N as closed"),
        (["Y", "N", "TF"], {1: EAST, 2: BOTH, 3: WEST}, "became two links"),
        ([0, 1, 2], {1: BOTH, 2: EAST, 3: WEST}, "2 as one-way against"),
        ([1, 2], {1: EAST, 2: BOTH}, "became two links"),
    ],
)
def test_a_code_is_read_by_the_others_in_its_column(tmp_path, codes, expected, reported):
    dataset = load_dataset(roads(tmp_path, *({"ONEWAY": code, "lanes": 1} for code in codes)))
    assert lanes_east_and_west(dataset) == expected and s.warned(dataset, reported)


@pytest.mark.parametrize(
    ("codes", "choice", "expected"),
    [
        (["F", "T"], "from-to", {1: EAST, 2: WEST}),
        (["F", "T", None], "yes-no", {1: BOTH, 2: EAST, 3: BOTH}),
        (["FT", "N"], "yes-no", {1: EAST, 2: BOTH}),
        ([0, 1, 2], "yes-no", {1: BOTH, 2: EAST, 3: BOTH}),
    ],
)
def test_codes_that_could_go_either_way_can_be_chosen(tmp_path, codes, choice, expected):
    layer = roads(tmp_path, *({"ONEWAY": code, "lanes": 1} for code in codes))
    assert s.warned(load_dataset(layer), '"one_way_codes"')
    assert lanes_east_and_west(s.load(layer, one_way_codes=choice)) == expected


@pytest.mark.parametrize(
    ("column", "codes"),
    [
        ("TrafDir", "WATP"),
        ("RIJRICHTNG", "HTB"),
        ("ONEWAY_DIR", ["FT", "TF", "B"]),
        ("directionality", ["inDirection", "inOppositeDirection", "bothDirections"]),
        ("SENS", ["Sens direct", "Sens inverse", "Double sens", "Sans objet"]),
    ],
)
def test_the_codes_of_national_and_city_maps(tmp_path, column, codes):
    dataset = load_dataset(roads(tmp_path, *({column: code, "lanes": 1} for code in codes)))
    assert lanes_east_and_west(dataset) == {1: EAST, 2: WEST, 3: BOTH}


def test_visum_gives_the_way_back_in_columns_of_its_own(tmp_path):
    lines = [
        {"NUMLANES": 2, "R_NUMLANES": 1, "TSYSSET": modes, "R_TSYSSET": back}
        for modes, back in (("C", "C"), ("C", ""), ("", "C"))
    ]
    dataset = load_dataset(roads(tmp_path, *lines))
    assert lanes_east_and_west(dataset) == {1: (2, 1), 2: (2, 0), 3: (0, 1)}


WAYS = [
    ({"highway": "motorway", "lanes": "4"}, (4, 0)),
    ({"highway": "motorway", "lanes": "4", "oneway": "no"}, (2, 2)),
    ({"junction": "roundabout", "lanes": "2"}, (2, 0)),
    ({"lanes": "3", "lanes:forward": "2"}, (2, 1)),
    ({"lanes": "3", "lanes:backward": "2"}, (1, 2)),
    ({"lanes": "3", "lanes:forward": "2", "oneway": "no"}, (2, 1)),
    ({"lanes:forward": "2"}, (2, 1)),
    ({"lanes": "5", "lanes:both_ways": "1"}, (2, 2)),
    ({"lanes": "2", "oneway": "-1"}, (0, 2)),
    ({"access": "no", "motor_vehicle": "yes"}, (1, 1)),
    ({"motor_vehicle": "no"}, None),
    ({"highway": "footway"}, None),
    ({"highway": "cycleway", "oneway": "yes"}, None),
    ({"highway": None, "waterway": "canal"}, None),
]


def packed(tags):
    rest = (f'"{name}"=>"{text}"' for name, text in tags.items() if name != "highway")
    return {"highway": tags["highway"], "other_tags": ",".join(rest)}


def cut_short(tags):
    return {name[:10]: text for name, text in tags.items()}


@pytest.mark.parametrize("spell", [dict, packed, cut_short])
def test_openstreetmap_tags(tmp_path, spell):
    dataset = load_dataset(roads(tmp_path, *(spell({"highway": "primary"} | t) for t, _ in WAYS)))
    expected = {at + 1: lanes for at, (_, lanes) in enumerate(WAYS) if lanes}
    assert lanes_east_and_west(dataset) == expected
    assert s.warned(dataset, "4 lines that cars may not use ('11', '12', '13', '14')")


def test_paths_are_left_out_of_any_layer_along_with_their_traffic(tmp_path):
    roads(tmp_path, *({"ROAD_TYPE": kind} for kind in ("Corridor", "Bike Path", "walk;auto")))
    s.write(tmp_path, {"data.csv": s.long(ids=["1", "2", "3"])})
    dataset = load_dataset(tmp_path)
    assert dataset.network.link_ids == ("1", "3")
    np.testing.assert_array_equal(dataset.flow, s.FLOW[:, [0, 2]])


def test_a_total_gives_the_lanes_of_the_other_direction(tmp_path):
    lines = [{"LANES": 3, "AB_LANES": 2}, {"LANES": 2, "AB_LANES": 2}, {"LANES": 1, "BA_LANES": 1}]
    expected = {1: (2, 1), 2: (2, 0), 3: (0, 1)}
    assert lanes_east_and_west(load_dataset(roads(tmp_path, *lines))) == expected


def test_a_street_drawn_both_ways_is_not_doubled_but_a_crescent_keeps_both_directions(tmp_path):
    street = {"highway": "primary", "oneway": False, "lanes": 3, "lanes:backward": 1}
    straight = [[8, 50], [8.01, 50]]
    roads(
        tmp_path,
        street | {"reversed": False},
        street | {"reversed": True},
        {"highway": "residential", "oneway": False, "lanes": 2},
        shapes=[straight, straight[::-1], [[8.01, 50], [8.005, 50.003], [8, 50]]],
    )
    assert lanes_east_and_west(load_dataset(tmp_path)) == {1: (2, 0), 2: (0, 1), 3: (1, 1)}


@pytest.mark.parametrize(
    ("links", "choices", "expected"),
    [
        ("dir_flag\n1,1,2,2,0\n2,2,3,2,1", {}, {1: (2, 2), 2: (2, 0)}),
        ("dir_flag\n1,1,2,2,0\n2,2,3,2,1", {"two_way": False}, {1: (2, 0), 2: (2, 0)}),
        ("dir_flag,directed\n1,1,2,2,0,\n2,2,3,2,0,1", {}, {1: (2, 0), 2: (2, 0)}),
        ("dir_flag\n1,1,2,2,0\n2,2,1,2,0\n3,2,3,2,0", {}, {1: (2, 0), 2: (0, 2), 3: (2, 0)}),
    ],
)
def test_dir_flag_0_is_two_way_only_as_dtalite_writes_it(tmp_path, links, choices, expected):
    s.roads(tmp_path, {"link.csv": f"link_id,from_node_id,to_node_id,lanes,{links}\n"})
    assert lanes_east_and_west(s.load(tmp_path, **choices)) == expected


@pytest.mark.parametrize("side", [1, -1])
def test_a_detector_goes_to_the_sumo_edge_whose_lane_it_is_on(tmp_path, side):
    def edge(name, start, end, offsets):
        lanes = "".join(
            f'<lane id="{name}_{at}" index="{at}" length="500" shape="{start},{y} {end},{y}"/>'
            for at, y in enumerate(side * np.array(offsets))
        )
        ends = f'from="{start}" to="{end}" shape="{start},0 {end},0"'
        return f'<edge id="{name}" {ends}>{lanes}</edge>'

    edges = edge("east", 0, 500, [14.4, 11.2, 8, 4.8, 1.6]) + edge("west", 500, 0, [-1.6])
    counts = f"detector_id,x,y,time,flow (veh/h),speed (km/h)\nd,250,{side * 1.6},07:00,900,45\n"
    s.write(tmp_path, {"t.net.xml": f"<net>{edges}</net>", "counts.csv": counts})
    np.testing.assert_array_equal(load_dataset(tmp_path).flow, [[900, np.nan]])


@pytest.mark.parametrize(("key", "credited"), [("osmid", True), ("id", False)])
def test_a_layer_from_openstreetmap_keeps_its_credit(tmp_path, key, credited):
    network = load_dataset(roads(tmp_path, {key: 7, "highway": "primary"})).network
    assert ("OpenStreetMap" in network.credit) == credited
