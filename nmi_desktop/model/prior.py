"""Traffic on a new day, before any reading: its mean μ and covariance Σ (docs/methods.md).

A new day is a fitted one with every link's density and flow scaled by a day factor of mean one:

    Σ = FᵀF ∘ (1 + V ⊗ G + own) + κ μμᵀ
"""

import copy
from collections.abc import Sequence
from itertools import product

import numpy as np

from nmi_desktop.model.dynamics import Dynamics
from nmi_desktop.model.patterns import find_patterns
from nmi_desktop.model.smoothing import noise_left
from nmi_desktop.model.spatial import SpatialCorrelation
from nmi_desktop.runtime.cache import Cache
from nmi_desktop.traffic.arrays import DENSITY, FLOW, Floats, Ints, usable_scale, weighted_sums
from nmi_desktop.traffic.fitting import FittingData

# The day factors' variance, for density and for flow, per unit of `_within_day_variation`:
# the part that a link shares with others, and its own.
SHARED_VARIANCE = (2.2, 3.8)
OWN_VARIANCE = (0.9, 0.4)
DENSITY_FLOW_CORRELATION = 0.4
# Sensors stay for years, so they are chosen for at least this variation. With less, as on a
# motorway, the few links that happened to fit best would be trusted to speak for all.
_LEAST_DESIGN_VARIATION = (0.1, 0.05)
# κ. Large, so that the sensors alone say how heavy the day is.
LOAD_VARIANCE = 4.0
# One day's queues are partly chance: this share of a link's density comes from its neighbours.
POOLING = 0.45
# What pooling takes from the leading patterns may yet come again: it stays, with a mean of zero.
_RECURRING_PATTERNS = 3
# No reading is trusted to better than the root of this, beside the network's typical value.
NUGGET = 3e-4
# Traffic may divert onto a quiet road from busier ones so many links away. What its mean square
# flow lacks of this share of theirs, or of the median link's if that is less, counts as noise.
QUIET, _DIVERSION_LINKS = 0.2, 2
# Σ is a mean over the fitted intervals. In one interval, errors follow the traffic to this power:
# between a day factor's one and a count's half. An empty road still has this share of its traffic.
GROWTH, EMPTY = 0.75, 0.05
_UNINFORMATIVE = 1e12


class Prior:
    """Stacked arrays are (2, links); covariances are between stacked arrays."""

    def __init__(self, data: FittingData, spatial: SpatialCorrelation) -> None:
        self.spatial, self.weights, self._sample = spatial, data.weights, data.train.sample
        self.dynamics = Dynamics(data.train.course(), data.interval_s)
        self.fitted_intervals, self.days = data.train.sampled, len(data.train.days)
        patterns = find_patterns(data.train.sample)
        # Real days take the place of assumed ones.
        self._fading = self.days**-0.5
        self._variation = _within_day_variation(patterns.loadings, data.network.lane_km)
        pooled = self._pooled(patterns.loadings, POOLING * self._fading)
        recurring = (patterns.loadings - pooled)[:_RECURRING_PATTERNS]
        self.loadings = np.concatenate([pooled, recurring])
        self._scores = np.pad(patterns.scores, ((0, 0), (0, len(recurring))))
        self.mean = np.tensordot(self._scores.mean(axis=0), self.loadings, 1)
        everything = np.arange(len(data.links))
        self.fitted_averages = weighted_sums(self.fitted_states(everything), self.weights)
        self.shared, self.own = _factor_variances(self._fading * self._variation)
        self._square = np.einsum("rap,rbp->abp", self.loadings, self.loadings)
        self.mean_square = np.einsum("aap->ap", self._square) + patterns.noise
        floor = NUGGET * usable_scale(self.mean_square.mean(axis=1, keepdims=True))
        # Of the true values about the patterns, and of the smoothed readings about them.
        self.scatter = patterns.noise
        noise = noise_left(data.interval_s) * patterns.noise + floor
        noise += self.mean_square * _diversion(self.mean_square[FLOW], data.network.edges)
        # A reading that never changed was stuck or on an empty road, and says nothing of others.
        varied = np.fmax.reduce(data.train.sample) > np.fmin.reduce(data.train.sample)
        self.noise = np.where(varied, noise, _UNINFORMATIVE * floor).astype("f4")
        # Per link, the share of the fitted intervals in which it was observed.
        self.observed_share = 1 - np.isnan(data.train.sample).mean(axis=(0, 1))

    @property
    def nbytes(self) -> int:
        return self.loadings.nbytes + 5 * self.mean.nbytes

    def for_design(self) -> "Prior":
        """What sensors are chosen under. In a city it is the same."""
        cautious, variation = copy.copy(self), np.maximum(self._variation, _LEAST_DESIGN_VARIATION)
        cautious.shared, cautious.own = _factor_variances(self._fading * variation)
        return cautious

    def course(self, weights: Floats) -> Floats:
        """(fitted intervals, 2): the averages that these (2, links) weights give."""
        return np.asarray(self._scores @ weighted_sums(self.loadings, weights))

    def fitted_states(self, links: Ints) -> Floats:
        """(fitted intervals, 2, links), with the patterns' values where none was observed."""
        observed = self._sample.take(links, axis=2)
        if not (missing := np.isnan(observed)).any():
            return observed
        return np.where(
            missing, np.tensordot(self._scores, self.loadings[:, :, links], 1), observed
        )

    def covariance(self, sensors: Ints, links: Ints | None = None) -> Floats:
        """(2, sensors, 2, links), with all links by default."""
        alike, patterns = self.spatial.between(sensors, links), len(self.loadings)
        rows, load = self.loadings.take(sensors, axis=2), LOAD_VARIANCE * self.mean[:, sensors]
        if links is None:
            others, mean, same = self.loadings, self.mean, (np.arange(len(sensors)), sensors)
        else:
            others, mean = self.loadings.take(links, axis=2), self.mean[:, links]
            same = np.divmod(np.flatnonzero(sensors[:, None] == links), len(links))
        products = rows.reshape(patterns, -1).T @ others.reshape(patterns, -1)
        result, term = products.reshape(2, len(sensors), *mean.shape), np.empty_like(alike)
        for a, b in product((DENSITY, FLOW), repeat=2):
            np.multiply(alike, self.shared[a, b], out=term)
            term += 1
            term[same] += self.own[a] * (a == b)
            result[a, :, b] *= term
            result[a, :, b] += np.outer(load[a], mean[b], out=term)
        return np.asarray(result)

    def variances(self) -> Floats:
        """(2, 2, links): each link's density and flow with each other."""
        scale = 1 + self.shared + np.diag(self.own)
        load = LOAD_VARIANCE * self.mean[:, None] * self.mean
        return np.asarray(self._square * scale[:, :, None] + load, dtype=float)

    def with_sums(self, sums: Sequence[tuple[int, Floats]]) -> Floats:
        """(sums, 2, links): the covariance with weighted sums, each over one variable."""
        result = np.empty((len(sums), *self.mean.shape))
        for row, (variable, weights) in enumerate(sums):
            weighted = self.loadings[:, variable] * weights.astype(np.float32)
            near = np.einsum("rbp,pr->bp", self.loadings, self.spatial.times(weighted.T))
            result[row] = np.tensordot(weighted.sum(axis=1, dtype=float), self.loadings, 1)
            result[row] += self.shared[variable, :, None] * near
            result[row, variable] += self.own[variable] * self._square[variable, variable] * weights
            result[row] += LOAD_VARIANCE * (self.mean[variable] @ weights) * self.mean
        return result

    def _pooled(self, loadings: Floats, share: float) -> Floats:
        lane_km = self.weights[DENSITY].astype(np.float32)[:, None]
        reach = np.maximum(self.spatial.times(lane_km), np.finfo("f4").tiny)
        nearby = (self.spatial.times(lane_km * loadings[:, DENSITY].T) / reach).T
        # A quiet link takes on its neighbours' course, but stays quiet.
        nearby *= np.minimum(np.abs(loadings[0, DENSITY]) / usable_scale(np.abs(nearby[0])), 1)
        pooled = loadings.copy()
        pooled[:, DENSITY] += share * (nearby - loadings[:, DENSITY])
        # The network's average must stay what it was.
        lost = weighted_sums(loadings - pooled, self.weights)[:, DENSITY]
        levels = np.abs(pooled[0, DENSITY])
        pooled[:, DENSITY] += np.outer(lost, levels / usable_scale(levels @ self.weights[DENSITY]))
        return pooled


def growth(averages: Floats, typical: Floats) -> Floats:
    """The size of errors at these (intervals, 2) averages, beside that at their typical values."""
    return np.asarray((averages / typical + EMPTY) ** GROWTH)


def prior_of(data: FittingData, cache: Cache) -> Prior:
    spatial = cache.get(("spatial", data.network), lambda: SpatialCorrelation(data.network))
    return cache.get(("prior", data), lambda: Prior(data, spatial))


def _factor_variances(strength: Floats) -> tuple[Floats, Floats]:
    """V, which is (2, 2), and the own part for density and for flow."""
    deviation = np.sqrt(strength * SHARED_VARIANCE)
    shared = np.outer(deviation, deviation) * np.where(np.eye(2), 1, DENSITY_FLOW_CORRELATION)
    return shared.astype("f4"), (strength * OWN_VARIANCE).astype("f4")


def _diversion(flow_square: Floats, edges: Ints) -> Floats:
    """Per link, as a share of its mean square. It is zero for all but quiet ones."""
    busiest = flow_square.copy()
    for _ in range(_DIVERSION_LINKS):
        np.maximum.at(busiest, edges.ravel(), busiest[edges[:, ::-1].ravel()])
    lacking = np.maximum(QUIET * np.minimum(busiest, np.median(flow_square)) - flow_square, 0)
    return np.asarray(lacking / usable_scale(flow_square))


def _within_day_variation(loadings: Floats, lane_km: Floats) -> Floats:
    """Per variable, the share of the traffic's mean square that strays from the common course.

    Links that go their own ways within a day do so between days: on a motorway few do.
    """
    variation = np.zeros(2)
    for variable in (DENSITY, FLOW):
        weighted = loadings[:, variable] * np.sqrt(lane_km)
        energies = np.linalg.eigvalsh(weighted @ weighted.T)
        variation[variable] = energies[:-1].sum() / energies.sum() if energies[-1] > 0 else 0
    return np.maximum(variation, 0)
