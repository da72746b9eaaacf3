"""Links drawn at random. For one seed, a smaller budget's draw is the start of a larger one's."""

import numpy as np

from nmi_desktop.selection.request import Request


def select(request: Request[None]) -> None:
    placement = request.placement
    lots = np.random.default_rng(request.seed).random(len(request.data.network))
    for kept in placement.turns():
        drawn = int(np.argmax(np.where(placement.allowed, lots, -1)))
        placement.place(drawn if kept is None else kept)
