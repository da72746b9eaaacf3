"""Scoring a result on the dataset's days, and the error to expect on a new one."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from nmi_desktop.study.runs.disturbed import DisturbedDays
from nmi_desktop.study.runs.estimator import Estimator
from nmi_desktop.study.runs.prepared import Prepared
from nmi_desktop.study.runs.result import FROM_DAYS, FROM_DISTURBED, NewDay, RegionResult, Result
from nmi_desktop.study.runs.sampling import expected_error
from nmi_desktop.traffic.arrays import FLOW
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.fitting import Readings
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.traffic.scores import Evaluation, Scores, evaluate, joint_error, normalisers
from nmi_desktop.traffic.split import Split

COVERAGE = 0.9
# The model's own size of the bands counts for as much as this many validation days.
_PRIOR_DAYS = 4


@dataclass(frozen=True, eq=False)
class Scorer:
    estimator: Estimator
    prepared: Prepared
    # Whether the links are scored too, which takes most of the time.
    links: bool
    # The one to score, in place of the whole network.
    region: int | None = None
    # Shared with the regions' scorers, which are made from this one. They get the same readings.
    _on_disturbed: dict[DisturbedDays, Estimate] = field(default_factory=dict)

    def needs_links(self, dataset: Dataset) -> bool:
        is_quick = self.estimator.is_kriging and self.region is None
        return self.links or not is_quick or self.prepared.has_gaps(dataset)

    def scored(self, dataset: Dataset, readings: Readings, estimate: Estimate | None) -> Result:
        """The estimator's result with its scores. The regions' come with those of the links."""
        result = self.estimator.result
        evaluation, new_day, scale = self._scores(dataset, readings, estimate)
        regions = result.regions if self.links or not dataset.has_traffic else None
        by_region = []
        for region in range(len(regions.names) if regions else 0):
            self.estimator.context.progress.check()
            scorer = replace(self, region=region)
            by_region.append(RegionResult(*scorer._scores(dataset, readings, estimate)))
        return replace(
            result,
            evaluation=evaluation,
            new_day=new_day,
            band_scale=scale,
            by_region=tuple(by_region),
        )

    def _scores(
        self, dataset: Dataset, readings: Readings, estimate: Estimate | None
    ) -> tuple[Evaluation | None, NewDay, tuple[float, float]]:
        if not dataset.has_traffic:
            return None, expected_error(self.estimator, self.region), (1.0, 1.0)
        split = self.estimator.result.split
        evaluation = self.evaluation(dataset, split, readings, estimate)
        banded, scale = with_calibrated_bands(dataset, split, evaluation)
        return banded, self.new_day(dataset, evaluation, readings), scale

    def evaluation(
        self, dataset: Dataset, split: Split, readings: Readings, estimate: Estimate | None = None
    ) -> Evaluation:
        """The one way in which any days are scored: fitted, held out, added or disturbed."""
        estimator, own = self.estimator, len(dataset.own.times)
        if estimate is None and self.needs_links(dataset):
            estimate = estimator.estimate(readings, own)
        mfd = estimator.kriged_mfd(readings, own) if estimate is None else estimate.mfd
        scored, sensors, regions = (
            dataset,
            estimator.result.selection.links,
            estimator.result.regions,
        )
        has_readings = np.asarray(~np.isnan(dataset.flow.take(sensors, axis=1)).all(axis=1))
        if self.region is not None and regions is not None and estimate is not None:
            links, mfd = regions.links(self.region), estimator.regional_mfd(estimate, self.region)
            scored, estimate = dataset.of_links(links), estimate.of_links(links, mfd)
            sensors = np.flatnonzero(np.isin(links, sensors))
        evaluation = evaluate(scored, estimate or mfd, sensors, split, has_readings)
        unfamiliar = np.zeros(len(dataset.times), dtype=bool)
        is_new = split.held_out_days(dataset) | dataset.test_only
        if is_new.any():
            unfamiliar = estimator.unfamiliar(readings, own) & is_new[dataset.day_of]
        margin = estimator.mfd_margin(readings, own, mfd, self.region)
        return replace(evaluation, margin=margin, unfamiliar=unfamiliar)

    def new_day(self, dataset: Dataset, evaluation: Evaluation, readings: Readings) -> NewDay:
        """From the dataset's evaluation and readings."""
        if not self.prepared.own.has_traffic:
            return expected_error(self.estimator, self.region)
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
        copies = self.prepared.disturbed(self.estimator.context.cache, hourly)
        disturbed = copies.readings(readings, self.estimator.result.selection.links)
        estimate = None
        if self.needs_links(copies.dataset):
            if copies not in self._on_disturbed:
                own = len(copies.dataset.times)
                self._on_disturbed[copies] = self.estimator.estimate(disturbed, own)
            estimate = self._on_disturbed[copies]
        return self.evaluation(copies.dataset, copies.split, disturbed, estimate), copies.split


def _pooled(evaluation: Evaluation, split: Split, subsets: tuple[str, ...]) -> dict[str, float]:
    """The errors of the network averages over these subsets together."""
    sizes = [split.mask(subset).sum() for subset in subsets]
    return {
        measure: math.sqrt(
            np.average([getattr(evaluation.scores[s], measure) ** 2 for s in subsets], None, sizes)
        )
        for measure in ("flow", "density", "joint", "flow_share", "density_share")
    }


def with_calibrated_bands(
    dataset: Dataset, split: Split, evaluation: Evaluation
) -> tuple[Evaluation, tuple[float, float]]:
    """Bands widened to hold 90% of the validation days, as far as there are enough to tell.

    They are never narrowed: those days lie among the fitted ones, and next season's will not.
    """
    assert evaluation.margin is not None
    rows = split.held_out_days(dataset)[dataset.day_of] & split.mask("validation")
    rows &= evaluation.scored_days[dataset.day_of]
    margin, scale = evaluation.margin.stacked, np.ones(2)
    misses = np.abs(evaluation.estimated.stacked - evaluation.observed.stacked)
    measured = slice(None) if dataset.has_density else slice(FLOW, None)
    rows &= ((misses >= 0) & (margin > 0))[:, measured].all(axis=1)
    # Days that follow each other are alike, and say less of next season than their number.
    if days := math.sqrt(len(np.unique(dataset.day_of[rows]))):
        needed = np.quantile((misses[rows] / margin[rows])[:, measured], COVERAGE, axis=0)
        variance = (days * needed**2 + _PRIOR_DAYS) / (days + _PRIOR_DAYS)
        scale[measured] = np.sqrt(np.maximum(variance, 1))
    return replace(evaluation, margin=Mfd.from_stacked(margin * scale)), (scale[0], scale[1])


def _on_validation(evaluation: Evaluation, split: Split) -> float:
    """Normalised by peaks that owe nothing to the test intervals."""
    seen = split.mask("train") | split.mask("validation")
    top_density, top_flow = normalisers(evaluation.observed[seen])
    scores = evaluation.scores["validation"]
    return joint_error(scores.flow / top_flow, scores.density / top_density)
