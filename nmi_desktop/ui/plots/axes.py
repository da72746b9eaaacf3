"""Axis ranges and ticks in round, fully written numbers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.ui.painting.drawing import round_below

Tick = tuple[float, str]


@dataclass(frozen=True)
class Axis:
    """Ticks come in order of importance: a label that would touch an earlier one is left out."""

    low: float
    high: float
    ticks: Sequence[Tick]


def finite_range(columns: Iterable[ArrayLike | None]) -> tuple[float, float] | None:
    given = [np.asarray(column, dtype=float).ravel() for column in columns if column is not None]
    values = np.concatenate([np.empty(0), *given])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else None


def linear_axis(low: float, high: float, most_ticks: float, whole: bool = False) -> Axis:
    """Ticks within exactly this range; `whole` keeps them on whole numbers."""
    if high - low <= 1e-9 * abs(high):
        spread = abs(high) / 2 or 1.0
        low, high = (low - spread if low else 0.0), high + spread
    step = round_below(2.5 * (high - low) / max(most_ticks, 2))
    if math.floor(high / step) - math.ceil(low / step) < 2:
        step = round_below(0.9 * step)
    step = max(step, 1.0) if whole else step
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return Axis(low, high, [(n * step, _tick_text(n * step, decimals)) for n in counts])


def value_axis(span: tuple[float, float] | None, most_ticks: float) -> Axis:
    """From zero, so that heights compare honestly, with headroom for markers."""
    low, high = span or (0.0, 0.0)
    low, high = min(low, 0.0), max(high, 0.0)
    headroom = 0.07 * (high - low)
    return linear_axis(low - headroom if low else 0.0, high + headroom, most_ticks)


def log_axis(low: float, high: float, most_ticks: float) -> Axis:
    """For a range of base-10 logarithms. It spans at least two ticks."""
    margin = max(0.06 * (high - low), 0.42 - (high - low) / 2)
    low, high = low - margin, high + margin
    values = [value for value in log_ticks(10**low, 10**high) if low <= math.log10(value) <= high]
    if len(values) > 1.5 * most_ticks:
        values = [value for value in values if round(math.log10(value), 6) % 1 == 0]
    return Axis(low, high, [(math.log10(value), f"{value:,g}") for value in values])


def log_ticks(low: float, high: float) -> Floats:
    """1, 2, 5, 10, ... from just below `low` to just above `high`."""
    decades = np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = np.outer(10.0**decades, [1, 2, 5]).ravel()
    return np.asarray(ticks[(ticks > low / 2.5) & (ticks < high * 2.5)])


def _tick_text(value: float, decimals: int) -> str:
    if value == 0:
        return "0"
    if decimals > 6 or abs(value) >= 1e9:
        return f"{value:.3g}"
    return f"{value:,.{decimals}f}".replace("-", "−")
