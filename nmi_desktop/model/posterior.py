"""The best linear estimate of the traffic from smoothed readings z, and its variance.

x̂ = μ + Σₓₛ P (z − μₛ),    P = (Σₛₛ + noise)⁻¹
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nmi_desktop.model.curvature import Curvature
from nmi_desktop.model.outliers import Outliers
from nmi_desktop.model.prior import Prior, growth
from nmi_desktop.model.smoothing import smoothed
from nmi_desktop.model.tracking import Tracker
from nmi_desktop.model.whitening import whitening
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.arrays import (
    FLOW,
    Floats,
    Ints,
    usable_scale,
    weighted_sums,
)
from nmi_desktop.traffic.fitting import LARGEST_FACTOR, Readings

# P costs the cube of the sensors. Any beyond this many speak for their own links alone.
MAX_SENSORS = 2500
# A platoon crosses about this many links within an interval, so their noise does not cancel.
SURGE_LINKS = 5
_COVARIANCES_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Target:
    """An average of density and one of flow, as linear functions of the readings."""

    # Of the part that lies on links without a sensor.
    mean: Floats
    coefficients: Floats
    sensor_weights: Floats
    # While every sensor reports.
    variance: Floats
    # The root mean square over the fitted intervals.
    typical: Floats

    def unobserved(self, departures: Floats) -> Floats:
        return np.maximum(self.mean + departures @ self.coefficients, 0)

    def averages(self, departures: Floats, current: Floats) -> Floats:
        return self.unobserved(departures) + weighted_sums(current, self.sensor_weights)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A series of readings, made ready for estimating."""

    # (intervals, 2 × sensors): z − μₛ, where a silent sensor has its expected value.
    departures: Floats
    # (intervals, 2, sensors): the readings themselves, with the same for the silent ones.
    current: Floats
    # (intervals, 2): the estimated network averages, and what the silence adds to their variance.
    averages: Floats
    added_variance: Floats

    @property
    def nbytes(self) -> int:
        # The readings that it is filed under stay alive with it.
        return 3 * self.departures.nbytes


class Posterior:
    def __init__(self, prior: Prior, sensors: Ints, progress: Progress | None = None) -> None:
        self.prior, self.sensors = prior, sensors
        self._columns = slice(None, None, -(-len(sensors) // MAX_SENSORS))
        self.used = used = sensors[self._columns]
        system = prior.covariance(used, used).reshape(2 * len(used), -1).astype(float)
        system[np.diag_indices(len(system))] += prior.noise[:, used].ravel()
        self._whitening = whitening(system, progress)
        self._outliers = Outliers(self._whitening)
        self.network = self.target(prior.weights)
        fitted = prior.fitted_states(sensors)
        departures = self._of_used(fitted - prior.mean[:, sensors])
        true = prior.fitted_averages - weighted_sums(fitted, self.network.sensor_weights)
        estimated = self.network.unobserved(departures)
        self._tracker = Tracker(prior.dynamics, prior.fitted_intervals, true, estimated)
        elapsed_s = prior.fitted_intervals * prior.dynamics.interval_s
        self._curvature = Curvature(true, estimated, elapsed_s, prior.days)

    def target(self, weights: Floats) -> Target:
        """For the (2, links) weights of the network's averages, or of a region's."""
        prior, unobserved = self.prior, weights.copy()
        unobserved[:, self.sensors] = 0
        with_averages = prior.with_sums(list(enumerate(unobserved)))
        with_sensors = with_averages[:, :, self.used].reshape(2, -1).T
        coefficients = self._whitening.T @ (self._whitening @ with_sensors)
        variance = np.einsum("vvp,vp->v", with_averages, unobserved)
        variance -= (with_sensors * coefficients).sum(axis=0)
        surges = SURGE_LINKS * (prior.scatter * unobserved**2).sum(axis=1)
        return Target(
            mean=(prior.mean * unobserved).sum(axis=1),
            coefficients=coefficients,
            sensor_weights=weights[:, self.sensors],
            variance=np.maximum(variance, 0) + surges,
            typical=usable_scale(np.linalg.norm(weighted_sums(prior.loadings, weights), axis=0)),
        )

    @property
    def nbytes(self) -> int:
        return 5 * self._whitening.nbytes // 2

    @cached_property
    def precision(self) -> Floats:
        return self._whitening.T @ self._whitening

    def evidence(self, readings: Readings) -> Evidence:
        prior, sensors = self.prior, self.sensors
        ceiling = LARGEST_FACTOR * np.sqrt(prior.mean_square[:, sensors], dtype="f4")
        bounded = replace(readings, states=np.minimum(readings.states, ceiling))
        smooth = smoothed(bounded)
        departures = self._of_used(smooth * readings.factors - prior.mean[:, sensors])
        reported = ~np.isnan(departures)
        added_variance = self._fill_in(departures)
        load = growth(self.network.unobserved(departures), self.network.typical)
        excess = self._outliers.excess(departures, reported, load[:, FLOW])
        departures -= excess
        # The doubted sensors might have been right.
        added_variance += np.square(excess @ self.network.coefficients)
        if excess.any() and not reported.all():
            departures[~reported] = np.nan
            self._fill_in(departures)
        current, weights = readings.current, prior.weights[:, sensors]
        if len(rows := np.flatnonzero((silent := np.isnan(current)).any(axis=(1, 2)))):
            lacking = np.flatnonzero(silent.any(axis=(0, 1)))
            guesses = np.zeros((len(rows), *current.shape[1:]), np.float32)
            guesses[:, :, lacking] = self.links(departures[rows], sensors[lacking])
            current[rows] = np.where(silent[rows], guesses.clip(0), current[rows])
            own = prior.scatter + prior.own[:, None] * prior.mean_square
            added_variance += weighted_sums(silent.astype("f4"), own[:, sensors] * weights**2)
        averages = self._tracked(departures, bounded, smooth) + weighted_sums(current, weights)
        return Evidence(departures, current, averages, added_variance)

    def links(self, departures: Floats, links: Ints, progress: Progress | None = None) -> Floats:
        """x̂, as (intervals, 2, links). It may be negative."""
        weights = (departures @ self.precision).astype(np.float32)
        states = np.empty((len(weights), 2, len(links)), np.float32)
        for part, covariance in self._covariances(links, progress):
            for variable, columns in enumerate(np.split(covariance, 2, axis=1)):
                np.matmul(weights, columns, out=states[:, variable, part])
        states += self.prior.mean[:, links]
        return states

    @cached_property
    def link_variance(self) -> Floats:
        """(2, links), while every sensor reports. A sensor's own is for when it does not."""
        prior = self.prior
        variance = np.einsum("vvp->vp", prior.variances()).copy()
        lower = self._whitening.astype(np.float32)
        for part, covariance in self._covariances(np.arange(variance.shape[1]), None):
            whitened = lower @ covariance
            variance[:, part] -= np.square(whitened).sum(axis=0, dtype=float).reshape(2, -1)
        own = prior.own[:, None] * prior.mean_square
        return np.asarray(np.maximum(variance, own) + prior.scatter)

    def _of_used(self, stacked: Floats) -> Floats:
        """From (intervals, 2, sensors) to (intervals, 2 × used sensors)."""
        return stacked[:, :, self._columns].reshape(len(stacked), -1)

    def _tracked(self, departures: Floats, readings: Readings, smooth: Floats) -> Floats:
        """The unobserved part of the averages, with the Kalman filter in the smoothing's place."""

        def effect(change: Floats) -> Floats:
            return np.nan_to_num(self._of_used(change), copy=False) @ self.network.coefficients

        # Each interval has factors of its own. They bypass the filter, or would look like noise.
        of_factors = effect(smooth * (readings.factors - 1))
        plain = self.network.unobserved(departures) - of_factors
        unsmoothed = plain + effect(readings.states - smooth)
        blind = np.asarray(np.isnan(smooth).all(axis=(1, 2)))
        starts = readings.after_gap | blind | np.r_[True, blind[:-1]]
        tracked = self._tracker.apply(unsmoothed, plain, starts, readings.seconds)
        return self._curvature.corrected(tracked + of_factors)

    def _covariances(
        self, links: Ints, progress: Progress | None
    ) -> Iterator[tuple[slice, Floats]]:
        step = max(_COVARIANCES_AT_ONCE // len(self.used), 1)
        for start in range(0, len(links), step):
            if progress is not None:
                progress.check()
            part = slice(start, start + step)
            yield (
                part,
                self.prior.covariance(self.used, links[part]).reshape(2 * len(self.used), -1),
            )

    def _fill_in(self, departures: Floats) -> Floats:
        """A silent sensor's expected value gives the very estimate that the others alone would."""
        added_variance = np.zeros((len(departures), 2))
        silent = np.isnan(departures)
        alike: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(silent.any(axis=1)).tolist():
            alike.setdefault(silent[row].tobytes(), []).append(row)
        departures[silent] = 0
        for rows in alike.values():
            lost = np.flatnonzero(silent[rows[0]])
            precision, coefficients = self.precision[lost], self.network.coefficients[lost]
            pulls = np.c_[coefficients, precision @ departures[rows].T]
            solved = np.linalg.solve(precision[:, lost], pulls)
            added_variance[rows] = (coefficients * solved[:, :2]).sum(axis=0)
            departures[np.array(rows)[:, None], lost] = -solved[:, 2:].T
        return added_variance
