"""A network with flow and density on its links, over one day or many."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nmi_desktop.traffic.arrays import DENSITY, FLOW, Bools, Floats, Ints
from nmi_desktop.traffic.mfd import Mfd, network_averages
from nmi_desktop.traffic.network import Network

# Clock times with no date count from this moment.
UNDATED = np.datetime64("1970-01-01T00:00:00", "s")
DAY_S = 86_400
FIRST_DATE_S = 365 * DAY_S
# How much is known of a network's traffic.
MAP_ONLY, VOLUMES_ONLY, COUNTS_ONLY, FLOW_AND_DENSITY = "map", "volumes", "counts", "full"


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

    def moved(self, intervals: int) -> "Day":
        return replace(self, start=self.start + intervals, stop=self.stop + intervals)


@dataclass(frozen=True)
class ImportRecord:
    """How the traffic was read, so that further days and field readings can be read alike."""

    # Import choices, by their keys: those that the user made, and those that were assumed.
    choices: dict[str, Any] = field(default_factory=dict)
    assumed: dict[str, Any] = field(default_factory=dict)
    # The files' formats and their headings, by which files of the same kind are known.
    layout: tuple[str, ...] = ()
    # Detector ID to link ID, or to '' where it was left out.
    links: dict[str, str] = field(default_factory=dict)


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
    # The warnings about the test-only days.
    test_warnings: tuple[str, ...] = ()
    import_record: ImportRecord = field(default_factory=ImportRecord)

    @property
    def has_traffic(self) -> bool:
        return len(self.times) > 0

    @cached_property
    def has_density(self) -> bool:
        """False for counts alone, whose density table is NaN throughout."""
        days = self.own.days or self.days
        return any(not np.isnan(self.density[day.intervals]).all() for day in days)

    @property
    def level(self) -> str:
        """Of the own days."""
        if self.own.has_traffic:
            return FLOW_AND_DENSITY if self.has_density else COUNTS_ONLY
        return MAP_ONLY if self.network.volumes is None else VOLUMES_ONLY

    @property
    def is_dated(self) -> bool:
        return self.has_traffic and bool(self.seconds[0] >= FIRST_DATE_S)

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
        if self.is_dated:
            names = np.datetime_as_string(self.times[starts], unit="D").tolist()
        else:
            names = [self.name] if is_one else [f"Day {date + 1}" for date in dates[starts]]
        return tuple(map(Day, names, starts, [*starts[1:], len(dates)]))

    @cached_property
    def day_of(self) -> Ints:
        """Per interval, its day's place in `days`."""
        return np.repeat(np.arange(len(self.days)), [day.stop - day.start for day in self.days])

    @cached_property
    def test_only(self) -> Bools:
        """Per day."""
        return np.array([day.test_only for day in self.days], dtype=bool)

    @property
    def has_test_days(self) -> bool:
        return bool(self.named_days) and self.named_days[-1].test_only

    @property
    def own(self) -> "Dataset":
        """Without the days that are only tested on."""
        return self._own if self.has_test_days else self

    @cached_property
    def _own(self) -> "Dataset":
        own = self.of_days([day for day in self.days if not day.test_only])
        return replace(own, test_warnings=())

    @cached_property
    def test_days(self) -> "Dataset":
        days = [day for day in self.days if day.test_only]
        name = " to ".join(dict.fromkeys(day.name for day in days[:1] + days[-1:]))
        return replace(self.of_days(days), name=name)

    def of_days(self, days: Sequence[Day]) -> "Dataset":
        """A view of days that follow each other."""
        if len(days) == len(self.days):
            return self
        rows = slice(days[0].start, days[-1].stop) if days else slice(0, 0)
        return replace(
            self,
            times=self.times[rows],
            flow=self.flow[rows],
            density=self.density[rows],
            named_days=tuple(day.moved(-rows.start) for day in days),
        )

    def stacked(self, intervals: Ints | slice, links: Ints | None = None) -> Floats:
        """(intervals, 2, links), a copy. Counts alone get a density of zero, which says nothing."""
        times = self.times[intervals]
        states = np.empty((len(times), 2, len(self.network if links is None else links)), "f4")
        for variable, table in ((DENSITY, self.density), (FLOW, self.flow)):
            rows = table[intervals]
            states[:, variable] = rows if links is None else rows.take(links, axis=1)
        if not self.has_density:
            states[:, DENSITY] = 0 * states[:, FLOW]
        return states

    def of_links(self, links: Ints) -> "Dataset":
        flow, density = self.flow.take(links, axis=1), self.density.take(links, axis=1)
        return replace(self, network=self.network.subset(links), flow=flow, density=density)

    def observed(self) -> Bools:
        """Intervals × links: whether all that the dataset measures is there."""
        counted = ~np.isnan(self.flow)
        return np.asarray(counted & ~np.isnan(self.density) if self.has_density else counted)

    def precompute_summaries(self) -> None:
        """For a loading job to call, so that the window's thread finds them done."""
        _ = self.has_data, self.mfd, self.clock_labels, self.day_of, self.own.has_data

    @cached_property
    def has_data(self) -> Bools:
        """Per link: whether it is observed in any interval."""
        return np.asarray(self.observed().any(axis=0))

    @cached_property
    def observed_share(self) -> Floats:
        """Per interval: the share of the lane-length with data that is observed in it."""
        lane_km = self.network.lane_km * self.has_data
        return np.asarray(np.einsum("tp,p->t", self.observed(), lane_km / (lane_km.sum() or 1)))

    @cached_property
    def is_complete(self) -> bool:
        """Whether the links that have data have it in every interval."""
        return bool((self.observed().all(axis=0) == self.has_data).all())

    @cached_property
    def after_gap(self) -> Bools:
        """Per interval: whether it does not follow on from the one before. True for the first."""
        starts = np.ones(len(self.times), dtype=bool)
        starts[1:] = np.diff(self.times) != np.timedelta64(self.interval_s, "s")
        for before, day in pairwise(self.named_days):
            # Two simulated days of 24 hours each are not one series of 48.
            is_undated = self.seconds[day.start] < FIRST_DATE_S
            starts[day.start] |= is_undated or day.test_only != before.test_only
        return starts

    @cached_property
    def mfd(self) -> Mfd:
        return network_averages(self.network, self.density, self.flow)

    @cached_property
    def clock_labels(self) -> tuple[str, ...]:
        """For people: 'day-02 05:00' where the files have '29:00'."""
        if len(self.days) < 2:
            return self.time_labels
        labels = list(self.time_labels)
        for day in self.days:
            if (first := int(self.seconds[day.start])) < FIRST_DATE_S:
                for row in range(day.start, day.stop):
                    hours, rest = labels[row].split(":", 1)
                    labels[row] = f"{day.name} {int(hours) - first // DAY_S * 24:02d}:{rest}"
        return tuple(labels)

    @cached_property
    def time_labels(self) -> tuple[str, ...]:
        """'05:00' or '2026-04-02 05:00', with seconds only where some interval needs them."""
        whole_minutes = not (self.seconds % 60).any()
        stamps = np.datetime_as_string(self.times, unit="m" if whole_minutes else "s")
        return tuple(
            stamp.replace("T", " ")
            if s >= FIRST_DATE_S
            else f"{s // 3600:02d}:{s // 60 % 60:02d}" + ("" if whole_minutes else f":{s % 60:02d}")
            for s, stamp in zip(self.seconds.tolist(), stamps.tolist(), strict=True)
        )
