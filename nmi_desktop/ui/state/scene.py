"""Everything on show, as one value. Panels draw from it alone, so they cannot disagree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PySide6.QtCore import QObject, Signal

from nmi_desktop.study.experiments.sweep import BudgetCurve
from nmi_desktop.study.plan.budgets import BudgetScale
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.projects.contents import Backdrop, NamedScenario
from nmi_desktop.study.runs.notes import scored_intervals
from nmi_desktop.study.runs.result import FaultCurve, Result
from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.regions import Regions
from nmi_desktop.traffic.scores import Evaluation
from nmi_desktop.ui.state.details import Details
from nmi_desktop.ui.state.focus import ALL_DAYS, TYPICAL_DAY, Focus
from nmi_desktop.ui.state.period import Period, stretch, typical_day, weekdays
from nmi_desktop.ui.state.preferences import Preferences


@dataclass(frozen=True, eq=False)
class RunningJobs:
    """The work that the user has started."""

    # The canonical of the scenario in training.
    training: Scenario | None
    # The titles of the queued studies, the running one first.
    studies: tuple[str, ...]
    # Why a method of the last study stopped short, by its label.
    skipped: Mapping[str, str]
    # Whose stress test is running, and its curves so far.
    stress: tuple[Scenario, Mapping[str, FaultCurve]] | None


@dataclass(frozen=True, eq=False)
class Scene:
    dataset: Dataset
    backdrops: tuple[Backdrop, ...]
    scenarios: tuple[NamedScenario, ...]
    current: int
    can_undo: bool
    can_redo: bool
    focus: Focus
    preferences: Preferences
    running: RunningJobs
    # The day of the traffic on show that the user has gone to.
    chosen_day: int | None
    # The instant answer, then the scenario's own method's.
    results: tuple[Result, ...]
    # The results belong to earlier settings, because the current ones have none yet.
    stale: bool
    # The sensors on the map, which may still be growing.
    selection: Selection | None
    # None while they are being worked out, or when nothing needs them.
    details: Details | None
    problem: str
    # The same list for as long as its points are.
    curves: list[BudgetCurve]
    # Look-ups among the finished results; see Document.
    result_of: Callable[[Scenario], Result | None]
    results_for: Callable[[Scenario], tuple[Result, ...]]

    @property
    def scenario(self) -> Scenario:
        return self.scenarios[self.current].scenario

    @property
    def units(self) -> Units:
        return self.preferences.units

    @cached_property
    def budget_scale(self) -> BudgetScale:
        return BudgetScale.of(self.dataset, self.scenario)

    @property
    def is_open(self) -> bool:
        return len(self.dataset.network) > 0

    @property
    def result(self) -> Result | None:
        """The one that the headline figure belongs to."""
        return self.results[-1] if self.results else None

    @property
    def finished(self) -> Result | None:
        """The one to export, stress or look into: never one that is stale or still training."""
        return None if self.stale else last_finished(self.results)

    @cached_property
    def compared(self) -> tuple[str, Result] | None:
        """The scenario compared with, and its result."""
        if self.focus.compared is None or self.from_field:
            return None
        named = self.scenarios[self.focus.compared]
        results = self.results_for(named.scenario)
        return (named.name, results[-1]) if results else None

    @property
    def regions(self) -> Regions | None:
        return self.result.regions if self.result and self.scenario.regions else None

    @property
    def region(self) -> int | None:
        """The one picked out on the map, while the regions' tab is open."""
        region, regions = self.focus.region, self.regions
        if region is None or regions is None or self.focus.tab != "regions":
            return None
        return region if region < len(regions.names) else None

    @property
    def from_field(self) -> bool:
        return self.focus.readings is not None

    @property
    def has_truth(self) -> bool:
        """Whether there are observations to score the estimates on show against."""
        return self.dataset.has_traffic and not self.from_field

    @property
    def traffic(self) -> Dataset:
        """The traffic on show: the dataset's own, or readings from the field."""
        return self.focus.readings or self.dataset

    @property
    def shows_time(self) -> bool:
        """Whether the map is coloured for one interval."""
        return self.focus.colour_by.startswith(("observed", "estimated", "error"))

    @cached_property
    def held_out_days(self) -> Bools:
        """Per day of the traffic on show."""
        if self.result is None or not self.has_truth:
            return np.zeros(len(self.traffic.days), dtype=bool)
        return self.result.split.held_out_days(self.dataset)

    @cached_property
    def day_number(self) -> int:
        """Until the user chooses, a day that is scored: a fitted one would flatter the estimate."""
        if self.chosen_day is not None:
            return self.chosen_day
        if self.subset_mask is None:
            return 0
        scored = np.bincount(self.traffic.day_of, self.subset_mask)
        is_weekday = np.bincount(self.traffic.day_of, weekdays(self.traffic)) > 0
        return int((scored * (1 + is_weekday)).argmax())

    @property
    def day(self) -> slice:
        """The intervals of the day on show."""
        days = self.traffic.days
        return days[self.day_number].intervals if days else slice(0, 0)

    @cached_property
    def period(self) -> Period:
        if self.focus.period == TYPICAL_DAY:
            return typical_day(self.traffic, self.subset_mask)
        return stretch(self.traffic, slice(None) if self.focus.period == ALL_DAYS else self.day)

    def evaluation(self, result: Result) -> Evaluation | None:
        """Field readings have no truth, and so no evaluation."""
        return None if self.from_field else result.evaluation

    @cached_property
    def subset_mask(self) -> Bools | None:
        """The intervals that the figures on show are scored on; None for all there are."""
        if self.result is None or not self.has_truth:
            return None
        return scored_intervals(self.dataset, self.result, self.focus.subset)

    @property
    def scored_rows(self) -> Bools | None:
        """The rows of the period that are scored; None if all are, or none."""
        rows = self.period.flags(self.subset_mask)
        return rows if rows is not None and rows.any() and not rows.all() else None


class SceneSource(QObject):
    """All that a panel knows of the window's state. Reading it never starts work."""

    # Once per turn of the event loop, however much has changed.
    changed = Signal()
    # Apart from `changed`, because playing moves it many times a second.
    interval_changed = Signal()
    # A job has started or ended.
    activity_changed = Signal()
    # The user pressed Run, and wants to see the sensors appear.
    replayed = Signal()

    @property
    def scene(self) -> Scene:
        raise NotImplementedError

    @property
    def interval(self) -> int:
        """The time on show, in the scene's traffic."""
        raise NotImplementedError

    @property
    def is_opening(self) -> bool:
        raise NotImplementedError

    @property
    def can_stop(self) -> bool:
        raise NotImplementedError


def last_finished(results: tuple[Result, ...]) -> Result | None:
    return next((result for result in reversed(results) if not result.interim), None)
