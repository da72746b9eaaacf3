"""Brown's double exponential smoothing of the readings. It never reads a later interval.

z̃ = 2 s₁ − s₂, where s₁ is the smoothed reading and s₂ is s₁ smoothed again. It follows a ramp
without lag.
"""

import math

import numpy as np

from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.fitting import Readings
from nmi_desktop.traffic.gaps import SHORT_GAP

MEMORY_S = 400.0


def smoothed(readings: Readings) -> Floats:
    """Before the factors. A silent sensor keeps its value for a few minutes, and is then NaN."""
    values, step = readings.states, _step(readings.interval_s)
    patience = min(SHORT_GAP, int(MEMORY_S // readings.interval_s))
    # All unbroken runs advance together, the longest first, so that those left are a slice.
    starts = np.flatnonzero(np.r_[True, readings.after_gap[1:]][: len(values)])
    lengths = np.diff(starts, append=len(values))
    starts = starts[np.argsort(-lengths)]
    running = len(starts) - np.cumsum(np.bincount(lengths))[:-1]
    has_gaps, result = np.isnan(values).any(), np.empty_like(values)
    once = twice = values[starts]
    silence = np.zeros(once.shape, np.int32)
    for place, count in enumerate(running.tolist()):
        rows = starts[:count] + place
        new, once, twice = values[rows], once[:count], twice[:count]
        if has_gaps:
            silence = (silence[:count] + 1) * np.isnan(new)
            moved = _towards(once, new, step)
            twice = np.where(silence, twice, _towards(twice, moved, step))
            once = np.where(silence, once, moved)
            once[silence > patience] = twice[silence > patience] = np.nan
        else:
            once = once + step * (new - once)
            twice = twice + step * (once - twice)
        result[rows] = 2 * once - twice
    return result


def noise_left(interval_s: int) -> float:
    """The share of white noise's variance that passes."""
    step = _step(interval_s)
    keep = 1 - step
    return step * (1 + 4 * keep + 5 * keep**2) / (1 + keep) ** 3


def _step(interval_s: int) -> float:
    return -math.expm1(-interval_s / MEMORY_S)


def _towards(level: Floats, values: Floats, step: float) -> Floats:
    return np.where(np.isnan(level), values, level + step * (values - level))
