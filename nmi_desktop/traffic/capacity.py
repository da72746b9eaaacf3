"""The top of an MFD, and which way traffic is moving along it."""

from dataclasses import dataclass

import numpy as np

from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.traffic.mfd import Mfd

# The Highway Capacity Manual's analysis period: a capacity is a flow that lasts this long.
SUSTAINED_S = 900
# On a flat top, noise decides where the very highest point is, so all this close to it count.
_NEAR_TOP = 0.98
# Density must grow this much with no gain in flow, to show that the top is one.
_BEYOND = 1.1
# A reversal of density by less than this share of its range is noise, not a turn of the loop.
_MIN_TURN = 0.1


@dataclass(frozen=True)
class Capacity:
    """`flow` in veh/h/lane and `critical_density` in veh/km/lane. Unless `reached`, flow
    was still rising at the highest density, and both are only lower bounds."""

    flow: float
    critical_density: float
    reached: bool


def find_capacity(
    mfd: Mfd, interval_s: float = 60, after_gap: Bools | None = None
) -> Capacity | None:
    """The highest 15-minute mean flow, and the median density of the periods within 2% of it.

    No period spans a gap; where no stretch lasts 15 minutes, the longest sets the period.
    """
    present = np.flatnonzero(np.isfinite(mfd.density + mfd.flow))
    if not len(present):
        return None
    stretch = _stretches(present, after_gap)
    span = int(np.clip(round(SUSTAINED_S / interval_s), 1, np.bincount(stretch).max()))
    unbroken = stretch[span - 1 :] == stretch[: len(stretch) - span + 1]
    density, flow = (
        np.convolve(values[present], np.ones(span) / span, "valid")[unbroken]
        for values in (mfd.density, mfd.flow)
    )
    at_top = density[flow >= min(_NEAR_TOP * flow.max(), flow.max())]
    reached = bool(density.max() > _BEYOND * at_top.min())
    return Capacity(float(flow.max()), float(np.median(at_top)), reached)


def unloading(density: Floats, after_gap: Bools | None = None) -> Bools:
    """Whether each interval lies on the way from a peak of density to the next trough."""
    result = np.zeros(len(density), dtype=bool)
    present = np.flatnonzero(np.isfinite(density))
    if len(present):
        least = _MIN_TURN * float(np.ptp(density[present]))
        starts = np.flatnonzero(np.diff(_stretches(present, after_gap))) + 1
        for rows in np.split(present, starts):
            result[rows] = _falling(density[rows].tolist(), least)
    return result


def _stretches(present: np.ndarray, after_gap: Bools | None) -> np.ndarray:
    """The number of the unbroken stretch that each present interval is in."""
    starts = np.diff(present, prepend=present[0]) > 1
    return np.cumsum(starts if after_gap is None else starts | after_gap[present])


def _falling(values: list[float], least: float) -> Bools:
    falling = np.full(len(values), values[-1] < values[0])
    direction = peak = trough = 0
    for now, value in enumerate(values):
        peak = now if value > values[peak] else peak
        trough = now if value < values[trough] else trough
        if direction >= 0 and values[peak] - value > least:
            falling[peak if direction else 0 :] = True
            direction, trough = -1, now
        elif direction <= 0 and value - values[trough] > least:
            falling[trough if direction else 0 :] = False
            direction, peak = 1, now
    return falling
