from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.traffic.sites import free_speeds
from tests.cities import grid_network
from tests.formats import samples as s
from tests.formats.networks.test_volumes import layer


@pytest.mark.parametrize(
    ("heading", "cells", "kmh"),
    [
        ("free_speed", (50, 70), [50, 70, 70]),
        ("SPEED_LIMIT_MPH", (30, 50), [48.28, 80.47, 80.47]),
        ("maxspeed", ("30 mph", "signals"), [48.28, np.nan, np.nan]),
    ],
)
def test_a_layers_speeds_are_read_in_their_unit(tmp_path, heading, cells, kmh):
    network = load_dataset(s.write(tmp_path, layer(**{heading: cells}))).network
    np.testing.assert_allclose(network.free_speed, kmh, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("gmns-lima", 50, 60), ("dynasmart-chicago", 45, 60), ("sumo-bologna", 49, 51)],
)
def test_real_networks_have_town_speeds(shared_data, name, low, high):
    network = load_dataset(shared_data / "formats" / name).network
    assert low < np.median(network.free_speed) < high


def test_an_unknown_or_absurd_speed_is_that_of_the_links_class():
    classes = ("motorway", "motorway", "motorway", "motorway_link", "residential", "odd")
    stated = np.array([120, np.nan, 999, np.nan, 0, np.nan])
    network = grid_network().subset(np.arange(6))
    network = replace(network, attributes={"facility_type": classes}, free_speed=stated)
    assert free_speeds(network).tolist() == [120, 120, 120, 50, 30, 50]
