"""Links drawn at random. For one seed, a smaller budget's draw is the start of a larger one's."""

import numpy as np

from nmi_desktop.selection.request import Request
from nmi_desktop.traffic.estimate import STANDS_FOR


def select(request: Request[None]) -> None:
    placement = request.placement
    lots = np.random.default_rng(request.seed).random(len(request.data.network))
    lane_km = request.data.network.lane_km
    chance = placement.expected_count / len(lane_km)
    for kept in placement.turns():
        drawn = int(np.argmax(np.where(placement.allowed, lots, -1)))
        if kept is None:
            placement.place(drawn, **{STANDS_FOR: lane_km[drawn] / min(chance, 1)})
        else:
            placement.place(kept)
