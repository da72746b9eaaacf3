"""Double exponential smoothing of the readings. It never reads a later interval.

z̃ = (s₁ + β (s₁ − s₂)) · p / p̃, where s₁ is the smoothed reading and s₂ is s₁ smoothed again.
p is the network's usual course at that time of day, and p̃ the same smoothed: it undoes the lag.
"""

from dataclasses import dataclass

import numpy as np

from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.dataset import DAY_S
from nmi_desktop.traffic.fitting import Readings
from nmi_desktop.traffic.gaps import SHORT_GAP

USUAL_MEMORY_S = 400.0


@dataclass(frozen=True, eq=False)
class UsualCourse:
    """Positive (clock times, 2) network averages, at rising seconds of the day."""

    clock_s: Ints
    averages: Floats

    def at(self, seconds: Ints) -> Floats:
        columns = [np.interp(seconds % DAY_S, self.clock_s, column) for column in self.averages.T]
        return np.stack(columns, axis=1, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Smoother:
    memory_s: float = USUAL_MEMORY_S
    # β. At one it is Brown's method, which follows a ramp without lag.
    trend: float = 1.0
    course: UsualCourse | None = None

    def apply(self, readings: Readings) -> Floats:
        """A silent sensor keeps its value for a few minutes. It is then NaN, and starts afresh."""
        states, interval_s = readings.states, readings.interval_s
        if self.course is not None:
            usual = self.course.at(readings.seconds)[:, :, None]
            states = np.concatenate([states, usual], axis=2)
        step = step_of(interval_s, self.memory_s)
        patience = min(SHORT_GAP, int(USUAL_MEMORY_S // interval_s))
        smooth = double_smoothed(states, readings.after_gap, step, self.trend, patience)
        if self.course is not None:
            smooth = smooth[:, :, :-1] * lag_correction(usual, smooth[:, :, -1:])
        return smooth * readings.factors


def step_of(interval_s: int, memory_s: float | Floats) -> Floats:
    return np.asarray(-np.expm1(-interval_s / np.asarray(memory_s)), dtype=np.float32)


def lag_correction(usual: Floats, smoothed: Floats) -> Floats:
    return usual / np.maximum(smoothed, usual / 2)


def double_smoothed(
    values: Floats, after_gap: Bools, step: Floats, trend: float | Floats, patience: int = 0
) -> Floats:
    """Of (intervals, 2, series). The step and the trend may differ by series."""
    once = twice = np.full(values.shape[1:], np.nan, np.float32)
    silence = np.zeros(values.shape[1:], np.int32)
    gappy = np.asarray(np.isnan(values).any(axis=(1, 2)))
    result = np.empty_like(values)
    for row, new in enumerate(values):
        if after_gap[row]:
            once = twice = new
            silence = np.isnan(new).astype(np.int32)
        elif gappy[row] or gappy[row - 1]:
            silence = (silence + 1) * np.isnan(new)
            moved = _towards(once, new, step)
            twice = np.where(silence, twice, _towards(twice, moved, step))
            once = np.where(silence, once, moved)
            once[silence > patience] = twice[silence > patience] = np.nan
        else:
            once = once + step * (new - once)
            twice = twice + step * (once - twice)
        result[row] = once + trend * (once - twice)
    return result


def noise_left(interval_s: int) -> float:
    """The share of white noise's variance that passes the usual smoother."""
    step = float(step_of(interval_s, USUAL_MEMORY_S))
    keep = 1 - step
    return step * (1 + 4 * keep + 5 * keep**2) / (1 + keep) ** 3


def _towards(level: Floats, values: Floats, step: Floats) -> Floats:
    return np.where(np.isnan(level), values, level + step * (values - level))
