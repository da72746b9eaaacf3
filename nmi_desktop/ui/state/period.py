"""The stretch of time that the plots cover: one day, the typical one, or all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.dataset import DAY_S, FIRST_DATE_S, UNDATED, Dataset
from nmi_desktop.traffic.mfd import Mfd

# 1 January 1970 was a Thursday.
_FIRST_WEEKDAY = 3


@dataclass(frozen=True, eq=False)
class Period:
    """Its rows are what a plot draws. Each is one interval, or the mean of several."""

    times: NDArray[np.datetime64]
    labels: Sequence[str]
    after_gap: Bools
    # Per interval of the traffic: its row, or -1.
    row_of: Ints
    is_mean: bool = False

    def of(self, values: Floats) -> Floats:
        inside = self.row_of >= 0
        if not self.is_mean:
            return values[inside]
        inside &= ~np.isnan(values)
        rows, length = self.row_of[inside], len(self.times)
        counts = np.bincount(rows, minlength=length)
        return np.bincount(rows, values[inside], length) / np.where(counts, counts, np.nan)

    def mfd(self, mfd: Mfd) -> Mfd:
        return Mfd(self.of(mfd.density), self.of(mfd.flow))

    def flags(self, flags: Bools | None) -> Bools | None:
        """None for a mean, to which nothing about single intervals applies."""
        return None if flags is None or self.is_mean else flags[self.row_of >= 0]

    def row_at(self, interval: int) -> int | None:
        return int(self.row_of[interval]) if self.row_of[interval] >= 0 else None

    def interval_at(self, row: int, near: int) -> int:
        intervals = np.flatnonzero(self.row_of == row)
        return int(intervals[np.abs(intervals - near).argmin()]) if len(intervals) else near


def stretch(traffic: Dataset, rows: slice) -> Period:
    times, row_of = traffic.times[rows], np.full(len(traffic.times), -1)
    row_of[rows] = np.arange(len(times))
    after_gap = traffic.after_gap[rows].copy()
    after_gap[:1] = True
    return Period(times, traffic.clock_labels[rows], after_gap, row_of)


def typical_day(traffic: Dataset, preferred: Bools | None) -> Period:
    """The mean by time of day, over the weekdays among the preferred intervals if there are any."""
    used = np.ones(len(traffic.times), dtype=bool)
    for wanted in (weekdays(traffic), preferred):
        if wanted is not None and (used & wanted).any():
            used &= wanted
    clock, rows = np.unique(traffic.seconds[used] % DAY_S, return_inverse=True)
    row_of = np.full(len(used), -1)
    row_of[used] = rows
    labels = [f"{second // 3600:02d}:{second // 60 % 60:02d}" for second in clock.tolist()]
    after_gap = np.r_[True, np.diff(clock) > traffic.interval_s]
    return Period(UNDATED + clock.astype("timedelta64[s]"), labels, after_gap, row_of, True)


def weekdays(traffic: Dataset) -> Bools:
    """Per interval: whether it is known to lie on Monday to Friday."""
    is_dated = traffic.seconds >= FIRST_DATE_S
    return np.asarray(is_dated & ((traffic.seconds // DAY_S + _FIRST_WEEKDAY) % 7 < 5))
