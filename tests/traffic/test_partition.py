import numpy as np

from nmi_desktop.traffic.partition import partition
from tests.cities import grid_network


def test_regions_are_numbered_from_north_to_south():
    network = grid_network(6)
    region = partition(network, np.ones(120), network.lane_km, 4)
    north = [network.map_midpoints[region == number, 1].mean() for number in range(4)]
    assert north == sorted(north, reverse=True) and north[0] > north[-1]
