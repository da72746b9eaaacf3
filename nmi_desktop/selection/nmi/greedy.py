"""Algorithm 1: greedy on coverage, importance and redundancy (equations 9–16)."""

from collections.abc import Callable

import numpy as np

from nmi_desktop.selection.nmi.gains import gains_between, marginal_gain
from nmi_desktop.selection.nmi.information import Information
from nmi_desktop.selection.nmi.settings import NmiSettings
from nmi_desktop.selection.request import Request
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.fitting import FittingData

# Scores this close are a tie: the order of a sum must not decide between twin links.
_TIE = 1e-9
# The first steps cost the most, and seldom depend on the budget, γ or α.
_CACHED_STEPS = 32


def select(request: Request[NmiSettings]) -> None:
    greedy = _Greedy(request)
    for kept in request.placement.turns():
        greedy.place(greedy.best() if kept is None else kept)


class _Greedy:
    def __init__(self, request: Request[NmiSettings]) -> None:
        data, settings = request.data, request.settings
        self._placement, self._cache, self._alpha = request.placement, request.cache, settings.alpha
        self._key = ("gains", data, settings.bins, settings.max_lag)
        self._information = Information(data, settings.bins, settings.max_lag, request.cache)
        self._matrix = self._information.matrix(request.progress)
        links = len(data.network)
        eta = links / request.placement.expected_count
        self._importance = settings.gamma * eta * importance_index(data)
        self._weights = data.network.lane_km / data.network.lane_km.mean()
        self._penalty = np.zeros(links)
        self._covered = np.zeros(links, dtype=np.float32)
        self._gains = self._cached(lambda: self._gains_up_to(np.ones_like(self._covered)))

    def best(self) -> int:
        """Equation 16. A compact matrix gives upper bounds, and the leaders are counted afresh."""
        scores = self._scores(self._gains)
        exact: set[int] = set()
        while True:
            link = int(np.argmax(scores >= scores.max() - _TIE))
            if link in exact or not self._information.compact:
                return link
            gain = marginal_gain(self._information.coverage(link), self._covered, self._weights)
            scores[link] = self._scores(gain)[link]
            exact.add(link)

    def place(self, link: int) -> None:
        coverage = self._information.coverage(link)
        gain = marginal_gain(coverage, self._covered, self._weights)
        importance, penalty = self._importance[link], self._penalty[link]
        score = gain + importance - penalty
        self._placement.place(link, gain=gain, importance=importance, penalty=penalty, score=score)
        self._penalty += np.float64(self._alpha) * self._information.redundancy(link)
        covered = np.maximum(self._covered, coverage)
        # A link with a sensor is no longer a target.
        covered[link] = 1
        self._gains = self._cached(lambda: self._gains - self._gains_up_to(covered))
        self._covered = covered

    def _scores(self, gains: Floats | float) -> Floats:
        scores = (gains + self._importance) / self._placement.relative_costs - self._penalty
        return np.where(self._placement.allowed, scores, -np.inf)

    def _gains_up_to(self, covered: Floats) -> Floats:
        scale = self._information.scale
        return gains_between(self._matrix, scale, self._covered, covered, self._weights)

    def _cached(self, gains: Callable[[], Floats]) -> Floats:
        placed = self._placement.links
        if len(placed) >= _CACHED_STEPS:
            return gains()
        return self._cache.get((*self._key, frozenset(placed)), gains)


def importance_index(data: FittingData) -> Floats:
    """π of equation 13."""

    def scaled(values: Floats) -> Floats:
        span = np.ptp(values, axis=-1, keepdims=True)
        return (values - values.min(axis=-1, keepdims=True)) / np.where(span > 0, span, 1)

    mean, deviation = data.observed_moments
    activity, variability = scaled(mean).mean(axis=0), scaled(deviation).mean(axis=0)
    return np.asarray(0.5 * scaled(data.network.lane_km) + 0.25 * activity + 0.25 * variability)
