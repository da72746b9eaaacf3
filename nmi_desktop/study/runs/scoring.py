"""Scoring a result on the dataset's days, and the error to expect on a new one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nmi_desktop.study.runs.estimator import Estimator
from nmi_desktop.study.runs.prepared import Prepared
from nmi_desktop.study.runs.result import FROM_DAYS, FROM_DISTURBED, NewDay
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.fitting import Readings
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.traffic.scores import Evaluation, Scores, evaluate, normalisers
from nmi_desktop.traffic.split import Split

COVERAGE = 0.9
# The model's own size of the bands counts for as much as this many validation days.
_DAYS_OF_TRUST = 4


@dataclass(frozen=True, eq=False)
class Scorer:
    estimator: Estimator
    prepared: Prepared
    # Whether the links are scored too, which takes most of the time.
    links: bool

    def needs_links(self, dataset: Dataset) -> bool:
        return self.links or not self.estimator.is_kriging or self.prepared.has_gaps(dataset)

    def evaluation(
        self, dataset: Dataset, split: Split, readings: Readings, estimate: Estimate | None = None
    ) -> Evaluation:
        """The one way in which any days are scored: fitted, held out, added or disturbed."""
        estimator, own = self.estimator, len(dataset.own.times)
        if estimate is None and self.needs_links(dataset):
            estimate = estimator.estimate(readings, own)
        mfd = estimator.kriged_mfd(readings, own) if estimate is None else estimate.mfd
        evaluation = evaluate(dataset, estimate or mfd, estimator.result.selection.links, split)
        unfamiliar = np.zeros(len(dataset.times), dtype=bool)
        is_new = split.held_out_days(dataset) | dataset.test_only
        if is_new.any():
            unfamiliar = estimator.unfamiliar(readings, own) & is_new[dataset.day_of]
        margin = estimator.mfd_margin(readings, own, mfd)
        return replace(evaluation, margin=margin, unfamiliar=unfamiliar)

    def new_day(self, dataset: Dataset, evaluation: Evaluation, readings: Readings) -> NewDay:
        """From the dataset's evaluation and readings."""
        split = self.prepared.split.over(dataset)
        held_out = split.held_out_days(dataset)
        if days := int((evaluation.scored_days & held_out).sum()):
            scores, worst = evaluation.mean_of(held_out), evaluation.worst_of(held_out)
            return NewDay(scores, FROM_DAYS, days, worst, _on_validation(evaluation, split))
        evaluation, split = replace(self, links=False)._on_copies(readings, hourly=False)
        of_links = (
            self._on_copies(readings, hourly=True)[0].scores["all"] if self.links else Scores()
        )
        scores = replace(of_links, **_pooled(evaluation, split, ("validation", "test")))
        return NewDay(scores, FROM_DISTURBED, 0, math.nan, _on_validation(evaluation, split))

    def _on_copies(self, readings: Readings, hourly: bool) -> tuple[Evaluation, Split]:
        copies = self.prepared.disturbed(self.estimator.setting.cache, hourly)
        disturbed = copies.readings(readings, self.estimator.result.selection.links)
        return self.evaluation(copies.dataset, copies.split, disturbed), copies.split


def _pooled(evaluation: Evaluation, split: Split, subsets: tuple[str, ...]) -> dict[str, float]:
    """The errors of the network averages over these subsets together."""
    sizes = [split.mask(subset).sum() for subset in subsets]
    return {
        measure: math.sqrt(
            np.average([getattr(evaluation.scores[s], measure) ** 2 for s in subsets], None, sizes)
        )
        for measure in ("flow", "density", "joint")
    }


def with_calibrated_bands(
    dataset: Dataset, split: Split, evaluation: Evaluation
) -> tuple[Evaluation, tuple[float, float]]:
    """Bands sized to hold 90% of the validation days, as far as there are enough to tell."""
    assert evaluation.margin is not None
    rows = split.held_out_days(dataset)[dataset.day_of] & split.mask("validation")
    rows &= evaluation.scored_days[dataset.day_of]
    margin, scale = evaluation.margin.stacked, np.ones(2)
    misses = np.abs(evaluation.estimated.stacked - evaluation.observed.stacked)
    rows &= (misses >= 0).all(axis=1) & (margin > 0).all(axis=1)
    if days := len(np.unique(dataset.day_of[rows])):
        needed = np.quantile(misses[rows] / margin[rows], COVERAGE, axis=0)
        scale = np.sqrt((days * needed**2 + _DAYS_OF_TRUST) / (days + _DAYS_OF_TRUST))
    return replace(evaluation, margin=Mfd.from_stacked(margin * scale)), (scale[0], scale[1])


def _on_validation(evaluation: Evaluation, split: Split) -> float:
    """Normalised by peaks that owe nothing to the test intervals."""
    seen = split.mask("train") | split.mask("validation")
    top_density, top_flow = normalisers(evaluation.observed[seen])
    scores = evaluation.scores["validation"]
    return math.hypot(scores.flow / top_flow, scores.density / top_density)
