"""The paper's selector: greedy on coverage, importance and redundancy (equations 9–16)."""

import numpy as np

from nmi_desktop.selection.gains import Shortlist, gain, leader
from nmi_desktop.selection.information import Information
from nmi_desktop.selection.request import NmiSettings, Request
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.fitting import FittingData

# The first steps cost the most, and seldom depend on the budget, γ or α.
_REMEMBERED_STEPS = 16
_SHORTLIST_AFTER = (8, 32, 128)


def select(request: Request[NmiSettings]) -> None:
    greedy = _Greedy(request)
    for kept in request.placement.turns():
        greedy.place(greedy.best() if kept is None else kept)


class _Greedy:
    def __init__(self, request: Request[NmiSettings]) -> None:
        data, settings = request.data, request.settings
        self._placement, self._cache, self._alpha = request.placement, request.cache, settings.alpha
        self._key = (data, settings.bins, settings.max_lag)
        self._information = Information(data, settings.bins, settings.max_lag, request.cache)
        self._matrix = self._information.matrix(request.progress)
        self._shortlist = Shortlist.none(self._matrix)
        links = len(data.network)
        eta = links / request.placement.expected_count
        self._importance = settings.gamma * eta * importance_index(data)
        # A link's weight drops to zero when it stops being a target.
        self._weights = data.network.lane_km / data.network.lane_km.mean()
        self._covered = np.zeros(links, dtype=np.float32)
        self._penalty = np.zeros(links)
        # Gains only fall as sensors are added, so an old one is an upper bound.
        self._gains = np.full(links, np.inf)

    def best(self) -> int:
        placed = self._placement.links
        self._find_shortlist()
        if len(placed) >= _REMEMBERED_STEPS:
            return self._search()
        key = ("gains", *self._key, frozenset(placed))
        if (remembered := self._cache.peek(key)) is not None:
            np.minimum(self._gains, remembered, out=self._gains)
        link = self._search()
        self._cache.put(key, self._gains.copy())
        return link

    def place(self, link: int) -> None:
        coverage = self._information.coverage(np.array([link]))[0]
        added = gain(coverage, 1.0, self._covered, self._weights)
        importance, penalty = self._importance[link], self._penalty[link]
        score = added + importance - penalty
        self._placement.place(link, gain=added, importance=importance, penalty=penalty, score=score)
        np.maximum(self._covered, coverage, out=self._covered)
        self._weights[link] = 0
        self._penalty += np.float64(self._alpha) * self._information.redundancy(np.array([link]))[0]

    def _search(self) -> int:
        information, placement = self._information, self._placement
        fresh = np.zeros(len(self._gains), dtype=bool)
        exact: set[int] = set()
        while True:
            link = leader(
                self._matrix, self._shortlist[1:], information.scale, self._covered, self._weights,
                self._gains, fresh, self._importance, self._penalty,
                placement.relative_costs, placement.allowed,
            )  # fmt: skip
            if link in exact or not information.compact:
                return link
            row = information.coverage(np.array([link]))[0]
            self._gains[link] = gain(row, 1.0, self._covered, self._weights)
            exact.add(link)

    def _find_shortlist(self) -> None:
        """An earlier run's serves as soon as this one covers every link as well as that did."""
        placed = len(self._placement.links)
        if len(self._shortlist.starts) or placed > _SHORTLIST_AFTER[-1]:
            return
        key = ("shortlist", *self._key)
        known = self._cache.peek(key)
        if known is not None and (known.floor <= self._covered).all():
            self._shortlist = known
        elif placed in _SHORTLIST_AFTER:
            made = Shortlist.above(self._covered, self._matrix, self._information.scale)
            if made is not None:
                self._shortlist = made
                # Too large a one would push the matrix itself out of the cache.
                if not self._information.compact:
                    self._cache.put(key, made)


def importance_index(data: FittingData) -> Floats:
    """π of equation 13."""

    def scaled(values: Floats) -> Floats:
        span = np.ptp(values, axis=-1, keepdims=True)
        return (values - values.min(axis=-1, keepdims=True)) / np.where(span > 0, span, 1)

    mean, deviation = data.observed_moments
    activity, variability = scaled(mean).mean(axis=0), scaled(deviation).mean(axis=0)
    return np.asarray(0.5 * scaled(data.network.lane_km) + 0.25 * activity + 0.25 * variability)
