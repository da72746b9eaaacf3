"""What the user should know about a result's scores."""

import numpy as np

from nmi_desktop.study.runs.result import FROM_DAYS, FROM_SAMPLING, NEW_DAY, NewDay, Result
from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import counted, name_some
from nmi_desktop.traffic.scores import MIN_COVERAGE, Evaluation
from nmi_desktop.traffic.split import TEST_ON

_SUBSET_WORDS = {
    "train": "the training intervals",
    "validation": "the validation intervals",
    "test": "the test intervals",
    "all": "the whole series",
    TEST_ON: "the days tested on",
}


def notes_on(dataset: Dataset, result: Result) -> list[str]:
    notes, evaluation = list(result.notes), result.evaluation
    if dataset.own.has_traffic and not (has_data := dataset.own.has_data).all():
        lane_km = dataset.network.lane_km
        notes.append(
            f"The figures speak for the {has_data.sum():,} of {len(has_data):,} links that have "
            f"data: {lane_km[has_data].sum() / lane_km.sum():.1%} of the network's lane-length."
        )
    if evaluation is None:
        return notes
    unscored = [
        _SUBSET_WORDS[name]
        for name, scores in evaluation.scores.items()
        if np.isnan(scores.joint) and result.split.mask(name).any()
    ]
    if len(dataset.days) > 1 and len(evaluation.by_day):
        days = [d.name for n, d in enumerate(dataset.days) if np.isnan(evaluation.of_day(n).joint)]
        unscored += [f"{counted(len(days), 'day')} ({name_some(days, 3)})"] * bool(days)
    if unscored:
        notes.append(
            f"Too little of the network was observed to score {', '.join(unscored)}. A score takes "
            f"a sensor's readings and {MIN_COVERAGE:.0%} of the other lanes, for "
            f"{MIN_COVERAGE:.0%} of the time. A few quiet hours do not count as a day."
        )
    flagged = unfamiliar_days(dataset, evaluation)
    if names := [day.name for day, flag in zip(dataset.days, flagged, strict=True) if flag]:
        notes.append(
            f"Traffic is unlike anything fitted on {name_some(names)}. Expect a larger error on "
            "such a day than on a usual new one, and trust the bands less."
        )
    return notes


def unfamiliar_days(dataset: Dataset, evaluation: Evaluation) -> Bools:
    if evaluation.unfamiliar is None:
        return np.zeros(len(dataset.days), dtype=bool)
    return np.asarray(np.bincount(dataset.day_of, evaluation.unfamiliar) > 0)


def scored_intervals(dataset: Dataset, result: Result, subset: str) -> Bools | None:
    """The intervals that a subset's figures come from; None if that is all of them."""
    if subset != NEW_DAY:
        mask = result.split.mask(subset)
    elif not (mask := result.split.held_out_days(dataset)[dataset.day_of]).any():
        mask = result.split.mask("all")
    return None if mask.all() else mask


def basis_of(new_day: NewDay) -> str:
    """What the error on a new day rests on."""
    if new_day.source == FROM_DAYS:
        return f"from {counted(new_day.days, 'held-out day')}"
    if new_day.source == FROM_SAMPLING:
        return "from samples of this size on other networks"
    return "from disturbed copies of the fitted traffic"
