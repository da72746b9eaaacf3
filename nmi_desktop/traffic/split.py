"""Dealing intervals into training, validation and test subsets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmi_desktop.traffic.arrays import Bools, Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError, name_some

SUBSETS = ("train", "validation", "test")
# The subset of the days that are only tested on.
TEST_ON = "test_on"
_LABELS = (*SUBSETS, TEST_ON)
PAPER_BLOCK = 12
# From this many days on, whole days are held out.
MIN_DAYS = 5
# A long series is held out in runs of days, this many in all: the day after a fitted one has the
# same roadworks and the same season, and would flatter every method.
_RUNS_OF_DAYS = 10
_HELD_OUT_SHARE = 0.4
_DEAL = (0, 1, 2, 0, 1, 2, 0)
# One round of the deal, in blocks of two, so that every subset has a lag to look at.
MIN_INTERVALS = 2 * len(_DEAL)


@dataclass(frozen=True, eq=False)
class Split:
    # Per interval, an index into SUBSETS, or one past it for TEST_ON.
    codes: Ints
    notes: tuple[str, ...] = ()

    def mask(self, subset: str) -> Bools:
        """The intervals of one subset. 'all' is those of the dataset's own days."""
        if subset == "all":
            return np.asarray(self.codes < len(SUBSETS))
        return np.asarray(self.codes == _LABELS.index(subset))

    def over(self, dataset: Dataset) -> "Split":
        """The same split of the own days, followed by this dataset's test-only days."""
        own = self.codes[self.mask("all")]
        tested = np.full(len(dataset.times) - len(own), len(SUBSETS), np.int8)
        return Split(np.concatenate([own, tested]), self.notes)

    def held_out_days(self, dataset: Dataset) -> Bools:
        """Per day: whether it is one of the own days, and has no interval in training."""
        learned = np.bincount(dataset.day_of, self.mask("train") | self.mask(TEST_ON))
        return np.asarray(learned == 0)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(_LABELS[code] for code in self.codes.tolist())

    def run_starts(self, after_gap: Bools) -> Bools:
        """Per interval: whether a gap or a change of subset lies just before it."""
        return np.asarray(after_gap | (np.diff(self.codes, prepend=-1) != 0))


def default_split(dataset: Dataset) -> Split:
    if not dataset.has_traffic:
        return Split(np.empty(0, np.int8))
    has_days = len(dataset.days) >= MIN_DAYS and len(dataset.times) >= MIN_INTERVALS
    return deal_days(dataset) if has_days else deal_blocks(dataset)


def deal_days(dataset: Dataset) -> Split:
    """Hold out whole days, evenly over the range of loads. Both extremes are learned from."""
    days = len(dataset.days)
    runs = min(days, _RUNS_OF_DAYS)
    run_of = (np.arange(days) * runs // days)[dataset.day_of]
    # A run with hardly any data can neither teach nor judge, so it is not dealt.
    seen = np.bincount(run_of, dataset.observed_share)
    order = _by_density(dataset, run_of)
    if (usable := seen[order] >= seen.max() / 2).sum() >= 3:
        order = order[usable]
    count = max(int(_HELD_OUT_SHARE * len(order)), 2)
    places = np.arange(1, count + 1) * len(order) // (count + 1)
    codes = np.zeros(runs, np.int8)
    codes[order[places]] = np.resize((1, 2, 2, 1), count)
    return Split(codes[run_of])


def _by_density(dataset: Dataset, group_of: Ints) -> Ints:
    """Groups of intervals, in order of their mean network density, or flow for want of that."""
    density = dataset.mfd.density if dataset.has_density else dataset.mfd.flow
    counted = np.bincount(group_of, ~np.isnan(density))
    means = np.bincount(group_of, np.nan_to_num(density)) / np.maximum(counted, 1)
    return np.argsort(means, kind="stable")


def deal_blocks(dataset: Dataset, block: int = PAPER_BLOCK) -> Split:
    """Sort blocks of intervals by network density and deal them, so each subset spans all loads."""
    intervals = len(dataset.times)
    if intervals == 0:
        raise InputError(f"{dataset.name} has no traffic. Add flow and density for its links.")
    if intervals < MIN_INTERVALS:
        raise InputError(
            f"{dataset.name} has only {intervals} intervals, too few to train, validate and test "
            f"on. Provide at least {MIN_INTERVALS}: a longer period or a shorter interval."
        )
    place_in_run = np.arange(intervals) - run_start_of(dataset.after_gap)
    length = min(block, intervals)
    while np.count_nonzero(place_in_run % length == 0) < len(_DEAL):
        length -= 1
    block_of = np.cumsum(place_in_run % length == 0) - 1
    order = _by_density(dataset, block_of)
    codes = np.empty(len(order), dtype=np.int8)
    codes[order] = np.resize(_DEAL, len(order))
    shortened = f"The series is short, so the split uses blocks of {length} intervals, not {block}."
    return Split(codes[block_of], () if length == block else (shortened,))


def split_from_labels(labels: Sequence[str], intervals: int) -> Split:
    """The user's own split: one subset name per interval."""
    if len(labels) != intervals:
        raise InputError(
            f"The split has {len(labels):,} intervals and the data {intervals:,}. "
            "Give every interval one subset."
        )
    if unknown := sorted(set(labels) - set(SUBSETS)):
        raise InputError(f"The split names {name_some(unknown)}. Use train, validation or test.")
    if scarce := [subset for subset in SUBSETS if labels.count(subset) < 2]:
        raise InputError(f"The split needs at least two intervals in {name_some(scarce)}.")
    return Split(np.array([SUBSETS.index(label) for label in labels], dtype=np.int8))


def run_start_of(starts: Bools) -> Ints:
    """Per interval, the first interval of the unbroken run that it lies in."""
    return np.maximum.accumulate(np.where(starts, np.arange(len(starts)), 0))
