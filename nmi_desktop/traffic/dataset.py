"""A network with flow and density on its links, over one day or many."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.mfd import Mfd, network_averages
from nmi_desktop.traffic.network import Network

# Clock times with no date count from this moment.
UNDATED = np.datetime64("1970-01-01T00:00:00", "s")
DAY_S = 86_400
_FIRST_DATE_S = 365 * DAY_S


@dataclass(frozen=True)
class Day:
    """The intervals from `start` up to `stop`."""

    name: str
    start: int
    stop: int
    # Scored, but never learned from or split. Such days come after all the others.
    test_only: bool = False

    @property
    def intervals(self) -> slice:
        return slice(self.start, self.stop)


@dataclass(frozen=True, eq=False)
class Dataset:
    """A network that has no traffic yet is a dataset of no intervals."""

    name: str
    network: Network
    # The start of each interval, as datetime64[s], rising within a day. Undated days are told
    # apart by their hours: the second one's 05:00 is 29:00.
    times: NDArray[np.datetime64]
    interval_s: int
    # Intervals × links, float32. NaN is missing, which is not zero.
    flow: Floats
    density: Floats
    # What the reader assumed, repaired or left out, in sentences for the user.
    warnings: tuple[str, ...] = ()
    # Where the source tells days apart, as folders and replications do; else the calendar does.
    named_days: tuple[Day, ...] = ()

    @property
    def has_traffic(self) -> bool:
        return len(self.times) > 0

    @cached_property
    def seconds(self) -> Ints:
        return np.asarray((self.times - UNDATED).astype("timedelta64[s]").astype(np.int64))

    @cached_property
    def days(self) -> tuple[Day, ...]:
        if self.named_days or not self.has_traffic:
            return self.named_days
        dates = self.seconds // DAY_S
        # One evening that runs past midnight is one day.
        is_one = np.ptp(self.seconds) < DAY_S
        starts = [0] if is_one else np.flatnonzero(np.diff(dates, prepend=-1)).tolist()
        if self.seconds[0] >= _FIRST_DATE_S:
            names = np.datetime_as_string(self.times[starts], unit="D").tolist()
        else:
            names = [self.name] if is_one else [f"Day {date + 1}" for date in dates[starts]]
        return tuple(map(Day, names, starts, [*starts[1:], len(dates)]))

    def work_out_summaries(self) -> None:
        """For a loading job to call, so that the window's thread finds them done."""
        _ = self.has_data, self.mfd, self.time_labels

    @cached_property
    def has_data(self) -> Bools:
        """Per link: whether it has both a flow and a density in any interval."""
        return np.asarray((~np.isnan(self.flow) & ~np.isnan(self.density)).any(axis=0))

    @cached_property
    def after_gap(self) -> Bools:
        """Per interval: whether it does not follow on from the one before. True for the first."""
        starts = np.ones(len(self.times), dtype=bool)
        starts[1:] = np.diff(self.times) != np.timedelta64(self.interval_s, "s")
        for before, day in pairwise(self.named_days):
            # Two simulated days of 24 hours each are not one series of 48.
            is_undated = self.seconds[day.start] < _FIRST_DATE_S
            starts[day.start] |= is_undated or day.test_only != before.test_only
        return starts

    @cached_property
    def mfd(self) -> Mfd:
        return network_averages(self.network, self.density, self.flow)

    @cached_property
    def time_labels(self) -> tuple[str, ...]:
        """'05:00' or '2026-04-02 05:00', with seconds only where some interval needs them."""
        whole_minutes = not (self.seconds % 60).any()
        stamps = np.datetime_as_string(self.times, unit="m" if whole_minutes else "s")
        return tuple(
            stamp.replace("T", " ")
            if s >= _FIRST_DATE_S
            else f"{s // 3600:02d}:{s // 60 % 60:02d}" + ("" if whole_minutes else f":{s % 60:02d}")
            for s, stamp in zip(self.seconds.tolist(), stamps.tolist(), strict=True)
        )
