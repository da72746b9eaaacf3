"""Greedily, the link that takes most off the variance of the MFDs on a new day."""

import threading
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nmi_desktop.model.design import Design
from nmi_desktop.model.prior import prior_of
from nmi_desktop.model.whitening import whitening
from nmi_desktop.selection.placement import Placement, Rules
from nmi_desktop.selection.request import Request
from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.mfd import average_weights

# Updating every link after every sensor is bound by memory. So the leading candidates compete
# among themselves, until the sensors have grown by this share, and then all links catch up.
_CANDIDATES = 128
_GROWTH = 1 / 8

# A link, and the percentage that it takes off the variance of the MFD and of the links.
Step = tuple[int, float, float]


def select(request: Request[None]) -> None:
    """At one price for all links, a smaller budget's sensors are the first of a larger one's."""
    placement, rules = request.placement, request.placement.rules
    prior = prior_of(request.data, request.cache)

    def new_path(rules: Rules) -> _Path:
        regions = request.regions
        masks = [] if regions is None else regions.of_link == np.c_[: len(regions.names)]
        weights = [average_weights(request.data.network, mask) for mask in masks]
        return _Path(Design(prior.for_design(), weights), rules)

    if rules.is_flat_rate:
        key = ("variance path", request.data, request.regions, *rules.apart_from_allowance())
        path = request.cache.get(key, lambda: new_path(replace(rules, allowance=np.inf)))
    else:
        path = new_path(rules)
    for turn, _ in enumerate(placement.turns()):
        link, mfd_gain, link_gain = path.step(turn)
        placement.place(link, mfd_gain=mfd_gain, link_gain=link_gain)
    if rules.is_flat_rate:
        request.cache.put(key, path)


class _Path:
    """The sensors in order, worked out as far as any run has needed them."""

    def __init__(self, design: Design, rules: Rules) -> None:
        self._design, self._placement = design, Placement(rules)
        self._steps: list[Step] = []
        self._lock = threading.Lock()

    @property
    def nbytes(self) -> int:
        return self._design.nbytes

    def step(self, turn: int) -> Step:
        # A step that is known must not wait for another thread's batch.
        if turn == len(self._steps):
            with self._lock:
                if turn == len(self._steps):
                    self._add_batch()
        return self._steps[turn]

    def _add_batch(self) -> None:
        placement, design = self._placement, self._design
        size = min(1 + int(_GROWTH * len(placement.links)), _CANDIDATES // 4)
        kept = placement.rules.keep[len(placement.links) :][:_CANDIDATES]
        merit = design.uncertainty.gains() / placement.relative_costs
        allowed = np.flatnonzero(placement.allowed)
        leaders = allowed[np.argsort(-merit[allowed], kind="stable")]
        candidates = kept if len(kept) else leaders[: _CANDIDATES if size > 1 else 1]
        chosen = list(self._compete(candidates, len(kept) or size, in_order=len(kept) > 0))
        links = np.array([link for link, _ in chosen])
        link_gains = design.observe(links)
        self._steps += [
            (link, 100 * gain / design.variance, 100 * float(for_links))
            for (link, gain), for_links in zip(chosen, link_gains, strict=True)
        ]

    def _compete(self, candidates: Ints, count: int, in_order: bool) -> Iterator[tuple[int, float]]:
        placement = self._placement
        among = self._design.uncertainty.subset(candidates)
        covariance = self._design.covariance(candidates).reshape(2, len(candidates), -1)
        costs = placement.relative_costs[candidates]
        factor = np.empty((2 * count, 2 * len(candidates)))
        for turn in range(count):
            gains, allowed = among.gains(), placement.allowed[candidates]
            if not in_order and not allowed.any():
                return
            merit = np.where(allowed, gains / costs, -np.inf)
            best = turn if in_order else int(merit.argmax())
            placement.place(int(candidates[best]))
            yield int(candidates[best]), float(gains[best])
            whiten = whitening(among.readings[:, :, best])
            earlier = factor[: 2 * turn]
            left = covariance[:, best] - earlier[:, best :: len(candidates)].T @ earlier
            factor[2 * turn : 2 * turn + 2] = rows = whiten @ left
            among.change(-1, rows.reshape(2, 2, -1), whiten @ among.with_targets[:, :, best].T)
