"""Brown's double exponential smoothing of the readings. It never reads a later interval.

z̃ = 2 s₁ − s₂, where s₁ is the smoothed reading and s₂ is s₁ smoothed again. It follows a ramp
without lag.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.fitting import Readings
from nmi_desktop.traffic.gaps import SHORT_GAP

MEMORY_S = 400.0
_BLOCK = 30


def smoothed(readings: Readings) -> Floats:
    """Before the factors. A silent sensor keeps its value for a few minutes, and is then NaN."""
    values, step = readings.states, _step(readings.interval_s)
    starts = np.flatnonzero(np.r_[True, readings.after_gap[1:]][: len(values)])
    # Both work in float64, so that a later silence does not even change the rounding.
    if not np.isnan(values).any():
        return _in_blocks(values, starts, step)
    return _by_interval(values, starts, step, min(SHORT_GAP, int(MEMORY_S // readings.interval_s)))


def noise_left(interval_s: int) -> float:
    """The share of white noise's variance that passes."""
    step = _step(interval_s)
    keep = 1 - step
    return step * (1 + 4 * keep + 5 * keep**2) / (1 + keep) ** 3


def _step(interval_s: int) -> float:
    return -math.expm1(-interval_s / MEMORY_S)


def _by_interval(values: Floats, starts: Ints, step: float, patience: int) -> Floats:
    # All unbroken runs advance together, the longest first, so that those left are a slice.
    lengths = np.diff(starts, append=len(values))
    starts = starts[np.argsort(-lengths)]
    running = len(starts) - np.cumsum(np.bincount(lengths))[:-1]
    result = np.empty_like(values)
    once = twice = values[starts].astype(float)
    silence = np.zeros(once.shape, np.int32)
    for place, count in enumerate(running.tolist()):
        rows = starts[:count] + place
        new, once, twice = values[rows], once[:count], twice[:count]
        silence = (silence[:count] + 1) * np.isnan(new)
        moved = _towards(once, new, step)
        twice = np.where(silence, twice, _towards(twice, moved, step))
        once = np.where(silence, once, moved)
        once[silence > patience] = twice[silence > patience] = np.nan
        result[rows] = 2 * once - twice
    return result


def _in_blocks(values: Floats, starts: Ints, step: float) -> Floats:
    """With no sensor silent the filter is linear, so one product takes many steps."""
    block, result = _block(step), np.empty(values.shape, values.dtype)
    for start, stop in pairwise([*starts.tolist(), len(values)]):
        levels = values[[start, start]]
        for first in range(start, stop, _BLOCK):
            rows = slice(first, min(first + _BLOCK, stop))
            known = np.concatenate([levels, values[rows]])
            moved = np.tensordot(block[:, : len(known)], known, 1)
            levels, result[rows] = moved[:2], moved[2 : len(known)]
    return result


@cache
def _block(step: float) -> Floats:
    """From s₁, s₂ and a block of readings, to s₁ and s₂ after them and the block's z̃."""
    inputs: list[Floats] = list(np.eye(2 + _BLOCK))
    once, twice, *readings = inputs
    outputs = []
    for new in readings:
        once = _towards(once, new, step)
        twice = _towards(twice, once, step)
        outputs.append(2 * once - twice)
    return np.array([once, twice, *outputs])


def _towards(level: Floats, values: Floats, step: float) -> Floats:
    return np.where(np.isnan(level), values, level + step * (values - level))
