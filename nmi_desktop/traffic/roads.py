"""Chaining links into roads: each link goes on into the one that lies straightest ahead."""

from dataclasses import dataclass

import numpy as np

from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.network import Network

# The cosine of 45°: a sharper bend is a turn into another road.
_STRAIGHT = 0.7
# Where a road forks, this tips the choice to the branch with as many lanes.
_SAME_WIDTH = 0.1


@dataclass(frozen=True, eq=False)
class Roads:
    """Per link. The two directions of a street are two roads."""

    road: Ints
    # From the road's start to the link's middle.
    chainage_km: Floats


def chain_roads(network: Network) -> Roads:
    feeding, fed = network.edges.T
    straightness = (network.headings[feeding] * network.headings[fed]).sum(axis=1)
    width = np.log1p(network.lanes)
    merit = straightness - _SAME_WIDTH * np.abs(width[feeding] - width[fed])
    order = np.argsort(-merit, kind="stable")
    following: dict[int, int] = {}
    entered: set[int] = set()
    for link, ahead in network.edges[order[straightness[order] > _STRAIGHT]].tolist():
        if link not in following and ahead not in entered:
            following[link] = ahead
            entered.add(ahead)
    road, chainage = [-1] * len(network), [0.0] * len(network)
    lengths = network.length_km.tolist()
    # Ring roads come last, and are cut at their first link.
    for first in sorted(range(len(network)), key=entered.__contains__):
        link, distance = first, 0.0
        while link >= 0 and road[link] < 0:
            road[link], chainage[link] = first, distance + lengths[link] / 2
            link, distance = following.get(link, -1), distance + lengths[link]
    return Roads(np.array(road), np.array(chainage))
