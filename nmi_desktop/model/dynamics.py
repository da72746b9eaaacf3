"""How the network averages move in time: along their usual course, with a drifting trend.

y(t) = y(t − 1) · p(t) / p(t − 1) + slope, where p is the mean over days at that clock time, and
both the level and the slope are random walks.
"""

from itertools import product

import numpy as np

from nmi_desktop.traffic.arrays import Floats, Ints, usable_scale
from nmi_desktop.traffic.dataset import DAY_S
from nmi_desktop.traffic.fitting import Course

# As a share of the peak: added to every level, so that an empty network has a ratio to its course.
FLOOR = 0.05
# The random walks are measured over this many lags, up to an hour.
_LAGS, _LONGEST_LAG_S = 6, 3600
# Of a squared standard normal.
_MEDIAN_SQUARE = 0.455
# A median of fewer second differences may be nearly zero by chance.
_FEWEST_BENDS = 8
_TINY = 1e-14


class Dynamics:
    """Levels are in units of the peaks. Arrays have a column for density and one for flow."""

    def __init__(self, course: Course, interval_s: int) -> None:
        self.interval_s = interval_s
        levels = course.averages / usable_scale(course.averages.max(axis=0)) + FLOOR
        self._clock_s, slot, days = np.unique(course.seconds % DAY_S, False, True, True)
        totals = np.stack([np.bincount(slot, column) for column in levels.T], axis=1)
        self._usual = totals / days[:, None]
        # Each day is compared with the course of the others.
        others = (totals[slot] - levels) / np.maximum(days[slot, None] - 1, 1)
        # A lone day does not tell which of its turns come again.
        if np.median(days) < 2:
            self._usual, others = np.ones_like(self._usual), np.ones_like(others)
        others = np.where(days[slot, None] > 1, others, self._usual[slot])
        longest = max(_LONGEST_LAG_S / interval_s, 3)
        lags = np.unique(np.geomspace(1, longest, _LAGS).round().astype(int))
        walks = [
            _random_walks(course, *pair, lags) for pair in zip(levels.T, others.T, strict=True)
        ]
        # Per interval.
        self.level_variance, self.slope_variance = np.transpose(walks)

    def usual_growth(self, seconds: Ints) -> Floats:
        """p(t) / p(t − 1)."""
        now, before = (
            np.stack([np.interp(times % DAY_S, self._clock_s, p) for p in self._usual.T], axis=1)
            for times in (seconds, seconds - self.interval_s)
        )
        return np.asarray(now / before)


def _random_walks(course: Course, levels: Floats, usual: Floats, lags: Ints) -> tuple[float, float]:
    """From second differences, whose variance at lag h is 6 white + 2h level + ⅔h³ slope.

    Medians over the busier half leave out the empty night and the few sharp turns.
    """
    ratio = np.where(course.known, levels / usual, np.nan)
    stretch, is_busy = np.cumsum(course.after_gap), levels >= np.median(levels)
    equations = []
    for lag in lags[2 * lags < len(levels)].tolist():
        before, middle, after = slice(-2 * lag), slice(lag, -lag), slice(2 * lag, None)
        bends = (ratio[before] - 2 * ratio[middle] + ratio[after]) * usual[middle]
        bends = bends[~np.isnan(bends) & is_busy[middle] & (stretch[before] == stretch[after])]
        if len(bends) >= _FEWEST_BENDS:
            variance = np.median(bends**2) / _MEDIAN_SQUARE + _TINY
            equations.append(np.array([6, 2 * lag, 2 / 3 * lag**3]) / variance)
    if len(equations) < 3:
        # Too little is known of the dynamics, so anything may happen.
        return 1.0, 0.0
    white, level, slope = _nonnegative_fit(np.array(equations))
    return white + level + _TINY, slope


def _nonnegative_fit(equations: Floats) -> Floats:
    """Least squares towards one, by trying every set of terms. scipy.optimize is slow to import."""
    ones = np.ones(len(equations))
    fits = [
        np.linalg.lstsq(equations * terms, ones, rcond=None)[0] * terms
        for terms in product((0, 1), repeat=equations.shape[1])
    ]
    allowed = (fit for fit in fits if (fit >= 0).all())
    return min(allowed, key=lambda fit: float(np.linalg.norm(equations @ fit - ones)))
