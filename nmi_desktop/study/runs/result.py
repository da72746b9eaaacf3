"""What a run leaves behind. Small: link estimates are made from the model when wanted."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nmi_desktop.reconstruction.task import LOSSES, STOPPED_EARLY, Parameters
from nmi_desktop.study.plan.scenario import NO_RECONSTRUCTOR, Scenario
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.regions import Regions
from nmi_desktop.traffic.scores import Evaluation, Scores
from nmi_desktop.traffic.split import TEST_ON, Split

# In place of a subset's name: the error to expect on a day that was not fitted.
NEW_DAY = "new_day"
FROM_DAYS, FROM_DISTURBED, FROM_SAMPLING = "days", "disturbed", "sampling"


@dataclass(frozen=True)
class NewDay:
    scores: Scores
    # FROM_DAYS: the mean over held-out days. FROM_DISTURBED: over disturbed copies of fitted ones.
    # FROM_SAMPLING: what samples of this size give elsewhere.
    source: str
    # How many held-out days were scored, and the largest joint error among them.
    days: int
    worst: float
    # The joint error without the test intervals, to choose settings by.
    on_validation: float
    # FROM_SAMPLING, where there is no traffic: the range that the joint error is likely to lie in.
    likely: tuple[float, float] | None = None


@dataclass(frozen=True)
class Phase:
    """What stands at the end of a phase, with all before it."""

    sensors: int
    cost: float
    new_day: NewDay | None


@dataclass(frozen=True, eq=False)
class RegionResult:
    # Of the region's averages alone, over all the dataset's intervals. None without traffic.
    evaluation: Evaluation | None
    new_day: NewDay | None
    band_scale: tuple[float, float] = (1.0, 1.0)


@dataclass(frozen=True, eq=False)
class FaultCurve:
    """Joint RMSE as one kind of fault grows."""

    # Shares, from 0 to 1.
    levels: Floats
    # By NEW_DAY and 'test': (levels, trials).
    errors: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class StressTest:
    # By 'noise', 'missing' and 'failed'.
    curves: Mapping[str, FaultCurve]
    # In the selection's order: the joint RMSE without that sensor, by NEW_DAY and 'test', and the
    # link that would best take its place (-1 where none is allowed).
    error_without: Mapping[str, Floats]
    replacements: Ints
    # Of the trials.
    seed: int = 0

    @property
    def subset(self) -> str:
        """The one to lead with. A test from a version 1 project has 'test' alone."""
        return next(iter(self.error_without))

    def increases(self, subset: str) -> Floats:
        """What losing each sensor adds to the joint RMSE."""
        return np.asarray(self.error_without[subset] - self.baseline(subset))

    def baseline(self, subset: str) -> float:
        return float(next(iter(self.curves.values())).errors[subset][0, 0])


@dataclass(frozen=True, eq=False)
class Result:
    scenario: Scenario
    split: Split
    selection: Selection
    # Of the new sensors.
    cost: float
    parameters: Parameters
    # None without a reconstructor, or while days that were added have not been scored.
    evaluation: Evaluation | None
    # By stage: 'split', 'selection', 'reconstruction', 'evaluation'.
    seconds: Mapping[str, float]
    # What the user should know about this run, in sentences.
    notes: tuple[str, ...] = ()
    # A look at a training run that is still going.
    interim: bool = False
    new_day: NewDay | None = None
    # For density and flow: what the validation days say the MFD's bands must be multiplied by.
    band_scale: tuple[float, float] = (1.0, 1.0)
    # Added on request.
    stress: StressTest | None = None
    regions: Regions | None = None
    # In the order of `regions.names`, and of `selection.phase_ends`.
    by_region: tuple[RegionResult, ...] = ()
    by_phase: tuple[Phase, ...] = ()

    def scores(self, subset: str = NEW_DAY) -> Scores:
        """As shown: the days tested on are averaged, as for a new day. NaN where there are none."""
        if subset == TEST_ON and self.evaluation and self.evaluation.mean_test_on:
            return self.evaluation.mean_test_on
        return self.pooled_scores(subset)

    def pooled_scores(self, subset: str) -> Scores:
        """As in the files: the days tested on are one series."""
        if subset == NEW_DAY:
            return self.new_day.scores if self.new_day else Scores()
        return self.evaluation.scores.get(subset, Scores()) if self.evaluation else Scores()

    def error(self, measure: str = "joint", subset: str = NEW_DAY) -> float:
        return float(getattr(self.scores(subset), measure))

    def is_scored(self, links: bool) -> bool:
        """Whether it has its own scores, and its phases'."""
        return self.has_scores(links) and len(self.by_phase) == len(self.selection.phase_ends)

    def has_scores(self, links: bool) -> bool:
        """Of the network averages, or of the links and the regions too."""
        if self.scenario.reconstructor == NO_RECONSTRUCTOR:
            return True
        if not len(self.split.codes):
            return self.new_day is not None
        has_averages = self.evaluation is not None and self.new_day is not None
        return has_averages and (not links or self.evaluation.has_link_scores)  # type: ignore[union-attr]

    @property
    def losses(self) -> Floats:
        """(epochs, 2): training and validation loss. No rows for a method that does not train."""
        return self.parameters.get(LOSSES, np.empty((0, 2)))

    @property
    def stopped_early(self) -> bool:
        """Whether the user ended the training, so that a new run would give another result."""
        return STOPPED_EARLY in self.parameters

    @property
    def nbytes(self) -> int:
        series = 6 * 8 * len(self.split.codes) * (1 + len(self.by_region))
        return series + sum(array.nbytes for array in self.parameters.values())
