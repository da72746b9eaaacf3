"""Laying intervals along an axis, with long gaps closed up and ticks on clock times."""

import numpy as np
from numpy.typing import NDArray

from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.traffic.dataset import DAY_S, FIRST_DATE_S, UNDATED
from nmi_desktop.ui.plots.axes import Axis, Tick

TICK_STEPS_S = (
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12)),
    *(DAY_S * days for days in (1, 2, 7, 14, 28, 91, 364)),
)
# The widest that a gap is drawn, as a share of the time with data.
WIDEST_GAP = 0.025
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


class Timeline:
    """`x` is each interval's place on the axis, in intervals."""

    def __init__(self, times: NDArray[np.datetime64], after_gap: Bools) -> None:
        self._seconds = (times - UNDATED).astype("timedelta64[s]").astype(np.int64)
        steps = np.diff(self._seconds)
        self._interval_s = float(steps.min()) if len(steps) else 60.0
        gaps = int(after_gap[1:].sum())
        widest = 1 + max(len(times) * min(WIDEST_GAP, 0.25 / max(gaps, 1)), 1)
        advance = steps / self._interval_s
        self.x = np.r_[0.0, np.minimum(advance, widest).cumsum()][: len(times)]
        # Within a stretch, distance along the axis is true to time.
        self._stretch_starts = np.r_[0, np.flatnonzero(advance > widest) + 1]
        self._dated = bool(len(times)) and self._seconds[0] >= FIRST_DATE_S

    def axis(self, most_ticks: float) -> Axis:
        length = max(float(self.x[-1]), 1.0)
        least_step = length * self._interval_s / max(most_ticks, 2)
        step = next((s for s in TICK_STEPS_S if s >= least_step), TICK_STEPS_S[-1])
        several_days = self._dated and self._seconds[-1] // DAY_S > self._seconds[0] // DAY_S
        days: dict[int, Tick] = {}
        clocks: list[Tick] = []
        ends = np.r_[self._stretch_starts[1:], len(self.x)] - 1
        for start, end in zip(self._stretch_starts, ends, strict=True):
            first, last = int(self._seconds[start]), int(self._seconds[end])
            moments = list(range(-(-first // step) * step, last + 1, step))
            for moment in [first, *moments] if several_days or not moments else moments:
                at = float(self.x[start] + (moment - first) / self._interval_s)
                if several_days and moment // DAY_S not in days:
                    days[moment // DAY_S] = (at, _date_text(moment))
                elif not several_days or (step < DAY_S and moment % DAY_S):
                    clocks.append((at, f"{moment // 3600 % 24:02d}:{moment // 60 % 60:02d}"))
        return Axis(0.0, length, [*days.values(), *clocks])


def _date_text(seconds: int) -> str:
    day = (UNDATED + np.timedelta64(seconds, "s")).item()
    return f"{day.day} {MONTHS[day.month - 1]}"
