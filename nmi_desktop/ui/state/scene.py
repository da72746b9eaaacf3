"""Everything on show, as one value. Panels draw from it alone, so they cannot disagree."""

from dataclasses import dataclass
from functools import cached_property

from nmi_desktop.study.experiments.sweep import BudgetCurve, budget_curves
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.notes import scored_intervals
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.scores import Evaluation
from nmi_desktop.ui.state.details import Details
from nmi_desktop.ui.state.focus import Focus


@dataclass(frozen=True, eq=False)
class Scene:
    dataset: Dataset
    # The traffic on show: the dataset's own, or readings from the field.
    traffic: Dataset
    # The one of its days that the time on show lies in.
    day_number: int
    scenario: Scenario
    focus: Focus
    # Kriging's answer, then the scenario's own method's.
    results: tuple[Result, ...]
    # The results belong to earlier settings, because the current ones have none yet.
    stale: bool
    # The sensors on the map, which may still be growing.
    selection: Selection | None
    # The scenario compared with, and its result.
    rival: tuple[str, Result] | None
    # None while they are being worked out, or when nothing needs them.
    details: Details | None
    problem: str
    all_results: tuple[Result, ...]

    @property
    def result(self) -> Result | None:
        """The one that the headline figure belongs to."""
        return self.results[-1] if self.results else None

    @property
    def finished(self) -> Result | None:
        """The one to export, stress or look into: never one that is stale or still training."""
        return None if self.stale else last_finished(self.results)

    @property
    def from_field(self) -> bool:
        return self.focus.readings is not None

    @property
    def shows_time(self) -> bool:
        """Whether the map is coloured for one interval."""
        return self.traffic.has_traffic and self.focus.colour_by not in ("none", "coverage")

    @property
    def day(self) -> slice:
        """The intervals of the day on show."""
        days = self.traffic.days
        return days[self.day_number].intervals if days else slice(0, 0)

    def evaluation(self, result: Result) -> Evaluation | None:
        """Field readings have no truth, and so no evaluation."""
        return None if self.from_field else result.evaluation

    @cached_property
    def subset_mask(self) -> Bools | None:
        """The intervals that the figures on show are scored on; None for all there are."""
        if self.from_field or self.result is None:
            return None
        return scored_intervals(self.dataset, self.result, self.focus.subset)

    @cached_property
    def curves(self) -> list[BudgetCurve]:
        return budget_curves(self.all_results, self.scenario)


def last_finished(results: tuple[Result, ...]) -> Result | None:
    return next((result for result in reversed(results) if not result.interim), None)
