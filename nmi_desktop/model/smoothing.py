"""Brown's double exponential smoothing of the readings: causal, and without lag on a ramp."""

import numpy as np

from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.traffic.gaps import SHORT_GAP

MEMORY_S = 400.0


def smoothed(readings: Floats, after_gap: Bools, interval_s: int) -> Floats:
    """A silent sensor keeps its value for a few minutes. It is then NaN, and starts afresh."""
    step = np.float32(_step(interval_s))
    patience = min(SHORT_GAP, MEMORY_S // interval_s)
    once = twice = np.full(readings.shape[1:], np.nan, np.float32)
    silence = np.zeros(readings.shape[1:], np.int32)
    gappy = np.asarray(np.isnan(readings).any(axis=(1, 2)))
    result = np.empty_like(readings)
    for row, values in enumerate(readings):
        if after_gap[row]:
            once = twice = values
            silence = np.isnan(values).astype(np.int32)
        elif gappy[row] or gappy[row - 1]:
            silence = (silence + 1) * np.isnan(values)
            moved = _towards(once, values, step)
            twice = np.where(silence, twice, _towards(twice, moved, step))
            once = np.where(silence, once, moved)
            once[silence > patience] = twice[silence > patience] = np.nan
        else:
            once = once + step * (values - once)
            twice = twice + step * (once - twice)
        result[row] = 2 * once - twice
    return result


def noise_left(interval_s: int) -> float:
    """The share of white noise's variance that passes the filter."""
    step = _step(interval_s)
    keep = 1 - step
    return step * (1 + 4 * keep + 5 * keep**2) / (1 + keep) ** 3


def _step(interval_s: int) -> float:
    return float(-np.expm1(-interval_s / MEMORY_S))


def _towards(level: Floats, values: Floats, step: np.float32) -> Floats:
    return np.where(np.isnan(level), values, level + step * (values - level))
