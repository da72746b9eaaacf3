"""Choosing the smoother whose lag and leftover noise together cost the least in training."""

import numpy as np

from nmi_desktop.model.smoothing import (
    Smoother,
    UsualCourse,
    double_smoothed,
    lag_correction,
    step_of,
)
from nmi_desktop.traffic.arrays import Floats, usable_scale
from nmi_desktop.traffic.dataset import DAY_S
from nmi_desktop.traffic.fitting import Course

# Every memory, from none to a quarter of an hour, with each of two trends.
_MEMORY_S, _TREND = (
    grid.ravel().astype("f4") for grid in np.meshgrid([1, *(60 * 1.5 ** np.arange(8))], [0.5, 1])
)
# As a share of the peak: added to the usual course, so that an empty road has one.
_FLOOR = 0.05
# A lag shows in this many intervals as well as in more.
_INTERVALS = 2000


class SmootherChoice:
    def __init__(self, course: Course, interval_s: int) -> None:
        self._steps = step_of(interval_s, _MEMORY_S)
        self._peaks = usable_scale(course.averages.max(axis=0))
        clock_s, slot, days = np.unique(course.seconds % DAY_S, False, True, True)
        totals = np.stack([np.bincount(slot, column) for column in course.averages.T], axis=1)
        self._usual = UsualCourse(clock_s, totals / days[:, None] + _FLOOR * self._peaks)
        # Each day is judged with the usual course of the others. A lone day has none.
        others = (totals[slot] - course.averages) / np.maximum(days[slot, None] - 1, 1)
        series = np.c_[course.averages, others + _FLOOR * self._peaks][-_INTERVALS:, :, None]
        after_gap = np.r_[True, course.after_gap[-_INTERVALS:][1:]]
        repeated = np.repeat(series.astype("f4"), len(_TREND), axis=2)
        smooth = double_smoothed(repeated, after_gap, self._steps, _TREND)
        plain, correction = smooth[:, :2], lag_correction(series[:, 2:], smooth[:, 2:])
        # Without and with the usual course: (2, variables, smoothers).
        self._lags = np.square([plain, plain * correction] - series[:, :2]).mean(axis=1)

    def best(self, errors: Floats) -> tuple[Smoother, Floats]:
        """From the (intervals, 2) errors of unsmoothed estimates. Also its lag's mean square."""
        power = np.abs(np.fft.fft(errors - errors.mean(axis=0), axis=0) / len(errors)) ** 2
        delay = np.exp(-2j * np.pi * np.fft.fftfreq(len(errors)))[:, None]
        once = self._steps / (1 - (1 - self._steps) * delay)
        noise = power.T @ np.abs(once + _TREND * (once - once**2)) ** 2
        costs = ((self._lags + noise) / self._peaks[:, None] ** 2).sum(axis=1)
        # A course that changes nothing must not win by rounding.
        with_course, best = divmod(int((costs * [[1], [1.001]]).argmin()), len(_TREND))
        course = self._usual if with_course else None
        smoother = Smoother(float(_MEMORY_S[best]), float(_TREND[best]), course)
        return smoother, self._lags[with_course, :, best]
