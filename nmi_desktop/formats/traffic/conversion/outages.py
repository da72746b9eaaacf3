"""Zeros that were not measured: dead detectors, and times when nothing was counting."""

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.timestamps import time_label
from nmi_desktop.formats.traffic.recording import Recording
from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.traffic.dataset import DAY_S
from nmi_desktop.traffic.errors import counted, name_some

# A detector that shows nothing for this long is broken, not quiet.
DEAD_AFTER_S, _DEAD_AFTER_INTERVALS = 3 * 3600, 12
# A day of zeros is odd if it is this long, and another day has this many vehicles.
_DAILY_VEHICLES, _MAX_OF_A_DAY_S = 100, 12 * 3600
# Below this density in veh/km/lane traffic moves, and at this speed in km/h or more.
_MOVING_DENSITY, _MIN_SPEED_KMH = 60, 20
_MIN_EXPECTED_VEHICLES = 5
# Where a quiet interval has this many vehicles in all, none has zero by chance.
_MIN_QUIET_COUNT = 20
# A count that falls to zero from this few is no surprise; nor is any at a red light.
_FEW_VEHICLES, _LONGER_THAN_A_RED_S = 5, 300


def without_dead_detectors(
    merged: Recording, flow: Floats, density: Floats, context: ImportContext
) -> tuple[Floats, Floats]:
    zeros = (flow == 0).sum(axis=0)
    dead = ~(flow > 0).any(axis=0) & (zeros > 0)
    if context.choices.dead_detectors is None:
        dead &= (zeros * merged.interval_s >= DEAD_AFTER_S) | (zeros >= _DEAD_AFTER_INTERVALS)
    dead &= ~dead.all()
    closed = _dead_days(merged, flow)
    if merged.interval_s >= _LONGER_THAN_A_RED_S:
        closed |= _zeros_after(flow, merged.interval_s, _MIN_QUIET_COUNT, np.inf)
    if closed.any() and context.chosen("dead_detectors") is None:
        names = [merged.ids[column] for column in np.flatnonzero(closed.any(axis=0))]
        context.warn(
            f"{counted(len(names), 'detector')} counted nothing for a day or amid traffic "
            f"({name_some(names)}). The zeros were kept, as for a closed road.",
            "dead_detectors",
        )
    if dead.any():
        names = [merged.ids[column] for column in np.flatnonzero(dead)]
        sentence = (
            f"{counted(len(names), 'detector')} never counted a vehicle ({name_some(names)}). "
            "They were taken to be dead, and their zeros to be missing."
        )
        context.assume("dead_detectors", "missing", sentence)
    silent = dead | closed if context.choices.dead_detectors else dead
    if context.choices.dead_detectors == "keep" or not silent.any():
        return flow, density
    return np.where(silent, np.nan, flow), np.where(silent, np.nan, density)


def quiet_zeros(flow: Floats, interval_s: int) -> Bools:
    return _zeros_after(flow, interval_s, 0, _FEW_VEHICLES)


def _zeros_after(flow: Floats, interval_s: int, fewest: float, most: float) -> Bools:
    """Zeros whose link's last count above zero, or else its first, is within these bounds."""
    found = flow == 0
    for column in np.flatnonzero(found.any(axis=0)):
        zeros, others = np.flatnonzero(found[:, column]), np.flatnonzero(flow[:, column] > 0)
        before = others[np.maximum(np.searchsorted(others, zeros) - 1, 0)] if len(others) else zeros
        counts = flow[before, column] * interval_s / 3600
        found[zeros, column] = (counts > 0) & (counts >= fewest) & (counts <= most)
    return np.asarray(found)


def _dead_days(merged: Recording, flow: Floats) -> Bools:
    _, starts, day = np.unique(merged.times // DAY_S, return_index=True, return_inverse=True)
    vehicles = np.array([np.nansum(rows, axis=0) for rows in np.split(flow, starts[1:])])
    vehicles *= merged.interval_s / 3600
    zeros = np.add.reduceat(flow == 0, starts, axis=0, dtype=np.int32)
    is_busy = vehicles.max(axis=0) >= _DAILY_VEHICLES
    dead = (vehicles == 0) & (zeros * merged.interval_s >= _MAX_OF_A_DAY_S) & is_busy
    return np.asarray(dead[day])


def without_uncounted_times(
    merged: Recording, flow: Floats, density: Floats, lanes: Floats, context: ImportContext
) -> tuple[Floats, Floats]:
    """No flow anywhere while traffic moves, as outside a simulation's window for statistics."""
    rows = np.flatnonzero(~(flow > 0).any(axis=1))
    if "density" not in merged.measures and not (density[rows] > 0).any():
        vehicles = np.nansum(flow, axis=1) * merged.interval_s / 3600
        is_busy = vehicles.any() and np.percentile(vehicles[vehicles > 0], 5) >= _MIN_QUIET_COUNT
        rows = rows[((flow[rows] == 0).sum(axis=1) > 1) & is_busy]
        evidence = "even quiet intervals have plenty"
    else:
        beside = np.where(flow[rows] == 0, density[rows], np.nan)
        moving = (beside > 0) & (beside < _MOVING_DENSITY)
        passing = np.where(moving, beside * lanes, 0).sum(axis=1) * _MIN_SPEED_KMH
        is_most = moving.sum(axis=1) > np.maximum((~np.isnan(beside)).sum(axis=1) / 2, 1)
        rows = rows[is_most & (passing * merged.interval_s / 3600 >= _MIN_EXPECTED_VEHICLES)]
        evidence = "their densities show moving traffic"
    if not len(rows) or len(rows) == len(flow):
        return flow, density
    sentence = (
        f"In {counted(len(rows), 'interval')}, first at {time_label(int(merged.times[rows[0]]))}, "
        f"no link has any flow though {evidence}. Nothing was counting, so these flows are missing."
    )
    if context.assume("dead_detectors", "missing", sentence) == "keep":
        return flow, density
    uncounted = np.isin(np.arange(len(flow)), rows)[:, None]
    return np.where(uncounted, np.nan, flow), np.where(uncounted & (density == 0), np.nan, density)
