"""A systematic sample along the strata, with probability in proportion to lane-km.

It reads the map alone. Quiet and dear links are drawn less often, as in Neyman's allocation.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from nmi_desktop.selection.request import Request
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.estimate import STANDS_FOR
from nmi_desktop.traffic.strata import stratify

_GOLDEN_RATIO = (np.sqrt(5) - 1) / 2


def select(request: Request[None]) -> None:
    placement, network = request.placement, request.data.network
    strata, rules = stratify(network, request.regions), placement.rules
    order = strata.order
    # An excluded link stays in the frame, and its draw passes to the next link like it.
    sizes = np.maximum(network.lane_km, 1e-9) * strata.spread / np.sqrt(placement.relative_costs)
    sizes[rules.keep] = 0
    eligible = placement.allowed
    mean_cost = np.average(rules.costs[eligible], weights=sizes[eligible]) if eligible.any() else 1
    draws = max(int(min(rules.allowance / float(mean_cost), len(sizes) - len(rules.keep))), 1)
    probabilities = _inclusion_probabilities(sizes, draws)
    ends = np.cumsum(probabilities[order])
    points = _points(draws, np.random.default_rng(request.seed).random())
    for kept in placement.turns():
        if kept is not None:
            placement.place(kept)
            continue
        hit = min(int(np.searchsorted(ends, next(points), "right")), len(order) - 1)
        free = np.flatnonzero(placement.allowed[order])
        link = int(order[free[np.abs(free - hit - 0.25).argmin()]])
        drawn = order[hit] if probabilities[order[hit]] > 0 else link
        placement.place(link, **{STANDS_FOR: network.lane_km[drawn] / probabilities[drawn]})


def _inclusion_probabilities(sizes: Floats, draws: int) -> Floats:
    """In proportion to size and adding up to `draws`, but at most one."""
    certain = np.zeros(len(sizes), dtype=bool)
    while True:
        scale = (draws - certain.sum()) / (sizes[~certain].sum() or 1)
        probabilities = np.where(certain, 1, sizes * scale)
        if (probabilities <= 1).all():
            return probabilities
        certain |= probabilities >= 1


def _points(draws: int, start: float) -> Iterator[float]:
    """One in each unit of length, so ordered that any first few are spread evenly too."""
    yield from (np.argsort(np.arange(draws) * _GOLDEN_RATIO % 1) + start).tolist()
    # For money that is left over.
    for extra in count(1):
        yield (start + extra * _GOLDEN_RATIO) % 1 * draws
