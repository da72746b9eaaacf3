"""Days that hold the very traffic of others, and so test nothing."""

from collections.abc import Sequence

import numpy as np

from nmi_desktop.traffic.dataset import Dataset, Day
from nmi_desktop.traffic.errors import name_some
from nmi_desktop.traffic.split import Split


def repeats(
    dataset: Dataset, days: Sequence[Day], other: Dataset, others: Sequence[Day]
) -> list[Day]:
    """Those of the dataset's `days` whose flows are also those of one of the `others`."""

    def values(source: Dataset, day: Day, whole: bool) -> int:
        flow = source.flow[day.intervals]
        return hash(np.nan_to_num(flow if whole else flow[len(flow) // 2]).round(1).tobytes())

    # One interval tells nearly all days apart, so few are read in full.
    for whole in (False, True):
        ours = {day: values(dataset, day, whole) for day in days}
        theirs = {day: values(other, day, whole) for day in others}
        shared = {*ours.values()} & {*theirs.values()}
        days, others = ([day for day in side if side[day] in shared] for side in (ours, theirs))
    return list(days)


def repeat_notes(own: Dataset, split: Split) -> list[str]:
    is_held_out = split.held_out_days(own)
    held_out, fitted = (
        [own.days[n] for n in np.flatnonzero(m)] for m in (is_held_out, ~is_held_out)
    )
    # Days on which nothing was counted are alike without being copies.
    names = [
        d.name for d in repeats(own, held_out, own, fitted) if (own.flow[d.intervals] > 0).any()
    ]
    note = (
        f"The held-out traffic of {name_some(names)} is the same as a fitted day's. That is no "
        "test of another day, so the error on a new day is too low. Leave out the copies."
    )
    return [note] * bool(names)
