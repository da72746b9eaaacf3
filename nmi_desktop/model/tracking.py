"""A Kalman filter on the unobserved links' part of the network averages. It never reads ahead.

A few sensors make an estimate that wavers as platoons and queues pass them. The network's own
average is far smoother (dynamics.py), so most of that wavering is error.
"""

import math
from collections.abc import Iterator

import numpy as np

from nmi_desktop.model.dynamics import FLOOR, Dynamics
from nmi_desktop.model.prior import GROWTH
from nmi_desktop.traffic.arrays import DENSITY, FLOW, Bools, Floats, Ints, usable_scale

# Errors this far apart share only the day's bias, which no filter removes.
_NOISE_LASTS_S = 900
# The sensors were chosen on the fitted days, and are this much noisier on others.
_NEW_DAY_NOISE = 2.0
# Where the usual course is steep, a day soon runs ahead of it or behind: a random walk in time.
_TIMING_S = 30.0
# At a start, the slope is as uncertain as after this many intervals unseen.
_UNSEEN_INTERVALS = 100
# In deviations of the noise. A larger gap to the sensors is real, and is followed at once.
_LARGEST_NOISE = 3.0


class Tracker:
    """The estimates' noise is autoregressive of order one, and grows with the traffic."""

    def __init__(
        self, dynamics: Dynamics, intervals: Ints, true: Floats, estimated: Floats
    ) -> None:
        """From the true and the unsmoothed estimated part, in these fitted intervals."""
        self._dynamics, self._peaks = dynamics, usable_scale(true.max(axis=0))
        errors = (estimated - true) / self._peaks
        size = np.mean(self._levels(true.clip(0)) ** (2 * GROWTH), axis=0)

        def variogram(lag: int) -> Floats:
            later = np.searchsorted(intervals, intervals + lag).clip(max=len(intervals) - 1)
            return np.asarray(np.mean((errors[later] - errors) ** 2, axis=0) / 2 / size)

        nearest = variogram(1)
        sill = np.maximum(variogram(math.ceil(_NOISE_LASTS_S / dynamics.interval_s)), nearest)
        self.noise = _NEW_DAY_NOISE * sill
        self.persistence = 1 - np.divide(nearest, sill, out=np.ones(2), where=sill > 0)

    def apply(self, estimated: Floats, smooth: Floats, starts: Bools, seconds: Ints) -> Floats:
        """Of (intervals, 2) unsmoothed estimates. The smooth ones say how large their noise is."""
        noise = self.noise * self._levels(smooth.clip(0)) ** (2 * GROWTH)
        series = self._levels(estimated), noise, self._dynamics.usual_growth(seconds)
        levels = [
            list(self._filtered(v, starts.tolist(), *(values[:, v].tolist() for values in series)))
            for v in (DENSITY, FLOW)
        ]
        return np.asarray((np.transpose(levels) - FLOOR) * self._peaks)

    def _levels(self, averages: Floats) -> Floats:
        return np.asarray(averages / self._peaks + FLOOR)

    def _filtered(
        self,
        variable: int,
        starts: list[bool],
        estimates: list[float],
        noises: list[float],
        growths: list[float],
    ) -> Iterator[float]:
        """The noise is the estimate less the level, so two states suffice. Floats are quickest."""
        dynamics, rho = self._dynamics, float(self.persistence[variable])
        level_walk = float(dynamics.level_variance[variable])
        slope_walk = float(dynamics.slope_variance[variable])
        timing = _TIMING_S / dynamics.interval_s
        level = slope = residual = level_var = covariance = slope_var = 0.0
        for start, estimate, noise, g in zip(starts, estimates, noises, growths, strict=True):
            if start:
                level, slope, residual = estimate, 0.0, 0.0
                level_var, covariance, slope_var = noise, 0.0, _UNSEEN_INTERVALS * slope_walk
            else:
                # Covariances of the predicted level and slope: with the last level, and each other.
                level_with_last, slope_with_last = g * level_var + covariance, covariance
                covariance = g * covariance + slope_var
                predicted_var = g * level_with_last + covariance + level_walk
                predicted_var += timing * ((g - 1) * level) ** 2
                # And with the innovation.
                for_level = predicted_var - rho * level_with_last
                for_slope = covariance - rho * slope_with_last
                innovation_var = for_level - rho * (level_with_last - rho * level_var)
                innovation_var += (1 - rho**2) * noise
                level = g * level + slope
                pull = (estimate - level - rho * residual) / innovation_var
                limit = _LARGEST_NOISE * math.sqrt(noise)
                residual = min(max(estimate - level - for_level * pull, -limit), limit)
                level, slope = estimate - residual, slope + for_slope * pull
                level_var = predicted_var - for_level**2 / innovation_var
                covariance -= for_level * for_slope / innovation_var
                slope_var += slope_walk - for_slope**2 / innovation_var
            yield level
