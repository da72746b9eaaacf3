"""What a method may learn from: the training and validation intervals, and the sensors."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nmi_desktop.traffic.arrays import Bools, Floats, Ints, usable_scale, weighted_sums
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.gaps import fill_for_fitting, usual_levels
from nmi_desktop.traffic.mfd import average_weights
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.split import Split

# More intervals than this add little to a mean or a covariance.
_SAMPLE_INTERVALS = 6000
# A queue on a link that was nearly empty is hundreds of times its root mean square in training.
# Of other links, it says no more than a reading of this many times would.
LARGEST_FACTOR = 16


@dataclass(frozen=True, eq=False)
class Course:
    """The network's (intervals, 2) averages over time."""

    seconds: Ints
    after_gap: Bools
    averages: Floats
    # False where a straight line stands in.
    known: Bools


@dataclass(frozen=True, eq=False)
class Subset:
    """The intervals of one subset. Arrays are stacked (intervals, 2, links), made on first use."""

    _dataset: Dataset
    _links: Ints
    # Positions in the dataset's series.
    intervals: Ints
    # Whether a gap, or another subset, lies just before each interval.
    run_starts: Bools
    # The subset whose means fill the gaps, if not this one.
    _training: "Subset | None" = None

    @cached_property
    def observed(self) -> Floats:
        """NaN where nothing was observed."""
        return self._dataset.stacked(self.intervals, self._links)

    @cached_property
    def measured(self) -> Bools:
        return ~np.isnan(self.observed)

    @cached_property
    def states(self) -> Floats:
        """With the gaps filled, for the methods that cannot do without."""
        if self.measured.all():
            return self.observed
        link_means = np.nanmean((self._training or self).observed, axis=0)
        return fill_for_fitting(self.observed, self.run_starts, link_means)

    @cached_property
    def sample(self) -> Floats:
        """`observed`, or a bounded number of its intervals."""
        if len(self.sampled) == len(self.intervals):
            return self.observed
        return self._dataset.stacked(self.sampled, self._links)

    @cached_property
    def sampled(self) -> Ints:
        """The intervals of `sample`."""
        drawn = np.random.default_rng(0).choice(
            self.intervals, min(len(self.intervals), _SAMPLE_INTERVALS), replace=False
        )
        return np.sort(drawn)

    @cached_property
    def stretches(self) -> Ints:
        """Equal for intervals with no gap in time between them."""
        return np.cumsum(self._dataset.after_gap, dtype=np.int64)[self.intervals]

    def course(self) -> Course:
        """Over the whole of its days: straight lines stand in for the intervals that it lacks."""
        dataset, known = self._dataset, self.intervals
        averages = np.nan_to_num(dataset.mfd.stacked[known])
        seen = dataset.observed_share[known] >= np.median(dataset.observed_share[known]) / 2
        rows = np.flatnonzero(np.isin(dataset.day_of, dataset.day_of[known]))
        filled = np.stack([np.interp(rows, known[seen], v[seen]) for v in averages.T], axis=1)
        after_gap = dataset.after_gap[rows] | (np.diff(rows, prepend=-2) != 1)
        return Course(dataset.seconds[rows], after_gap, filled, np.isin(rows, known[seen]))

    @cached_property
    def days(self) -> frozenset[int]:
        """Those that it has intervals of."""
        return frozenset(np.unique(self._dataset.day_of[self.intervals]).tolist())


@dataclass(frozen=True, eq=False)
class FittingData:
    """Covers only the links that have data in training; methods count links in this network."""

    network: Network
    # Where those links stand in the dataset's network.
    links: Ints
    interval_s: int
    train: Subset
    validation: Subset

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Training mean and deviation, each (2, links), with the gaps filled."""
        states = self.train.states
        return states.mean(axis=0, dtype=np.float64), states.std(axis=0, dtype=np.float64)

    @cached_property
    def observed_moments(self) -> tuple[Floats, Floats]:
        """The same from observed values alone, for choosing sensors."""
        if self.train.measured.all():
            return self.moments
        observed = self.train.observed
        return usual_levels(observed).astype(float), np.nanstd(observed, axis=0, dtype=float)

    @cached_property
    def statistics(self) -> tuple[Floats, Floats]:
        """The moments to standardise by (equation 17): a constant link's deviation is one."""
        mean, deviation = self.moments
        return mean, usable_scale(deviation, mean)

    def standardised(self, readings: Floats, sensors: Ints) -> Floats:
        mean, deviation = (values[:, sensors] for values in self.statistics)
        ceiling = LARGEST_FACTOR * np.hypot(mean, deviation)
        return np.asarray((np.minimum(readings, ceiling) - mean) / deviation)

    @property
    def has_traffic(self) -> bool:
        return len(self.train.intervals) > 0

    @cached_property
    def weights(self) -> Floats:
        return average_weights(self.network)

    def weights_without(self, sensors: Ints) -> Floats:
        """The weights of the unobserved links' share of the network averages."""
        weights = self.weights.copy()
        weights[:, sensors] = 0
        return weights

    def averages(self, states: Floats) -> Floats:
        """The (intervals, 2) network averages of complete stacked states."""
        return weighted_sums(states, self.weights)

    @cached_property
    def train_averages(self) -> Floats:
        return self.averages(self.train.states)

    @property
    def nbytes(self) -> int:
        return 10 * len(self.links) * (len(self.train.intervals) + len(self.validation.intervals))


@dataclass(frozen=True, eq=False)
class Readings:
    """What the sensors report over a series."""

    # Stacked (intervals, 2, sensors); NaN where a sensor did not report.
    states: Floats
    after_gap: Bools
    # After a gap or a split boundary.
    run_starts: Bools
    # As in a Dataset.
    seconds: Ints
    interval_s: int
    # Where only some intervals will be looked at, a slow method may skip the others.
    wanted: Bools | None = None
    # Each interval is to be estimated as if every reading up to it were this many times as large.
    # One series then stands for as many disturbed copies of itself as it has intervals.
    factors: Floats = field(default_factory=lambda: np.ones((1, 1, 1), np.float32))

    @property
    def current(self) -> Floats:
        """Each interval's own readings."""
        return self.states * self.factors

    def part(self, rows: slice) -> "Readings":
        """Rows that begin after a gap."""
        return replace(
            self,
            states=self.states[rows],
            after_gap=self.after_gap[rows],
            run_starts=self.run_starts[rows],
            seconds=self.seconds[rows],
            wanted=None if self.wanted is None else self.wanted[rows],
        )

    @property
    def nbytes(self) -> int:
        return self.states.nbytes


def fitting_data(dataset: Dataset, split: Split) -> FittingData:
    """With no traffic, it covers all links."""
    learned = dataset.observed()[split.mask("train")].any(axis=0)
    links = np.flatnonzero(learned | (not dataset.has_traffic))
    if len(links) == 0 or dataset.network.lane_km[links].sum() <= 0:
        raise InputError(
            f"{dataset.name}: no link is observed in the training intervals. "
            "Check that the traffic's link IDs match the network's."
        )
    run_starts = split.run_starts(dataset.after_gap)

    def subset(name: str, training: Subset | None = None) -> Subset:
        intervals = np.flatnonzero(split.mask(name))
        return Subset(dataset, links, intervals, run_starts[intervals], training)

    whole = len(links) == len(dataset.network)
    network = dataset.network if whole else dataset.network.subset(links)
    train = subset("train")
    return FittingData(network, links, dataset.interval_s, train, subset("validation", train))


def with_every_interval(data: FittingData, dataset: Dataset) -> FittingData:
    """For estimating days outside the dataset, which nothing in it can give away."""
    everything = Subset(dataset, data.links, np.arange(len(dataset.times)), dataset.after_gap)
    return replace(data, train=everything)


def sensor_readings(dataset: Dataset, sensors: Ints, split: Split | None = None) -> Readings:
    """The sensors' columns; `sensors` are positions in the dataset's network."""
    run_starts = dataset.after_gap if split is None else split.run_starts(dataset.after_gap)
    states = dataset.stacked(slice(None), sensors)
    return Readings(states, dataset.after_gap, run_starts, dataset.seconds, dataset.interval_s)
