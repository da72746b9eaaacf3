"""The open project: its data, its scenarios with undo and redo, and its results."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal

from nmi_desktop.study.plan.scenario import NO_RECONSTRUCTOR, Scenario
from nmi_desktop.study.projects.contents import (
    Backdrop,
    NamedScenario,
    Project,
    Work,
    default_name,
    project_of,
)
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study, unscored
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.network import Network

_MAX_UNDO_STEPS = 200


def _nothing_open() -> Project:
    network = Network((), (), (), np.empty(0), np.empty(0), np.empty(0, dtype=object), None, ())
    none = np.empty((0, 0), dtype=np.float32)
    dataset = Dataset("", network, np.empty(0, dtype="datetime64[s]"), 0, none, none)
    return project_of(dataset, (), Scenario())


class Document(QObject):
    opened = Signal()
    # The list of scenarios, the current one, or its settings.
    edited = Signal()
    # Days to test on were added or removed, so every result has to be scored again.
    days_changed = Signal()
    # Results, the layers or the file's name.
    changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        # Counts every change worth saving, across projects.
        self.revision = 0
        self._take(_nothing_open(), None)

    def open(self, project: Project, path: Path | None, study: Study | None = None) -> None:
        """`study` is the project's, where one is at work already."""
        self._take(project, path, study)
        self.opened.emit()

    def _take(self, project: Project, path: Path | None, study: Study | None = None) -> None:
        self.dataset = project.dataset
        self.backdrops, self.path = project.backdrops, path
        self.study = study or project.study()
        self._work = replace(project.work, results=())
        self._pin()
        self._undo: list[Work] = []
        self._redo: list[Work] = []
        self._gesture: str | None = None
        self.revision += 1
        self._saved_revision = self.revision

    def snapshot(self) -> Project:
        return Project(self.dataset, self._work, self.backdrops).with_results_of(self.study)

    @property
    def unsaved(self) -> bool:
        return self.revision != self._saved_revision

    def mark_saved(self, path: Path, revision: int) -> None:
        self.path, self._saved_revision = path, revision
        self.changed.emit()

    def mark_unsaved(self) -> None:
        self.revision += 1
        self.changed.emit()

    @property
    def scenarios(self) -> tuple[NamedScenario, ...]:
        return self._work.scenarios

    @property
    def current(self) -> int:
        return self._work.current

    @property
    def scenario(self) -> Scenario:
        return self.scenarios[self.current].scenario

    def switch_to(self, index: int) -> None:
        if index != self.current and 0 <= index < len(self.scenarios):
            self._work, self._gesture = replace(self._work, current=index), None
            self.edited.emit()

    def edit(self, scenario: Scenario, gesture: str | None = None) -> None:
        """Edits in a row with the same gesture, such as one drag of a slider, undo as one."""
        named = self.scenarios[self.current]
        # A name that the user did not choose must not go on saying 3% at 10%.
        follows = named.name == default_name(named.scenario)
        name = default_name(scenario) if follows else named.name
        self._put(self.current, NamedScenario(name, scenario), gesture)

    def end_gesture(self) -> None:
        self._gesture = None

    def rename(self, index: int, name: str) -> None:
        scenario = self.scenarios[index].scenario
        self._put(index, NamedScenario(" ".join(name.split()) or default_name(scenario), scenario))

    def add(self, named: NamedScenario, switch: bool = True) -> None:
        self._commit(
            Work((*self.scenarios, named), len(self.scenarios) if switch else self.current)
        )

    def duplicate(self) -> None:
        named = self.scenarios[self.current]
        follows = named.name == default_name(named.scenario)
        self.add(named if follows else replace(named, name=f"{named.name} (copy)"))

    def delete(self) -> None:
        if rest := self.scenarios[: self.current] + self.scenarios[self.current + 1 :]:
            self._commit(Work(rest, min(self.current, len(rest) - 1)))

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    def undo(self) -> None:
        self._travel(self._undo, self._redo)

    def redo(self) -> None:
        self._travel(self._redo, self._undo)

    def _put(self, index: int, named: NamedScenario, gesture: str | None = None) -> None:
        scenarios = list(self.scenarios)
        scenarios[index] = named
        if tuple(scenarios) != self.scenarios:
            self._commit(Work(tuple(scenarios), self.current), gesture)

    def _commit(self, work: Work, gesture: str | None = None) -> None:
        if gesture is None or gesture != self._gesture:
            self._undo = [*self._undo[1 - _MAX_UNDO_STEPS :], self._work]
        self._redo.clear()
        self._move_to(work, gesture)

    def _travel(self, source: list[Work], target: list[Work]) -> None:
        if source:
            target.append(self._work)
            self._move_to(source.pop(), None)

    def _move_to(self, work: Work, gesture: str | None) -> None:
        self._work, self._gesture = work, gesture
        self._pin()
        self.revision += 1
        self.edited.emit()

    def _pin(self) -> None:
        self.study.results.pin(s for n in self.scenarios for s in (n.scenario, n.scenario.instant))

    @property
    def results(self) -> tuple[Result, ...]:
        return tuple(self.study.results)

    def result_of(self, scenario: Scenario) -> Result | None:
        """Under these very settings, also those that the result does not depend on."""
        result = self.study.results.get(scenario)
        if result is None:
            return None
        is_current = result.stress is None or result.stress.seed == scenario.seed
        if is_current and result.scenario == scenario:
            return result
        return replace(result, scenario=scenario, stress=result.stress if is_current else None)

    def results_for(self, scenario: Scenario) -> tuple[Result, ...]:
        """Those at hand of the instant answer and the scenario's own, in that order."""
        own = [] if scenario.reconstructor == NO_RECONSTRUCTOR else [scenario]
        found = (self.result_of(each) for each in dict.fromkeys([scenario.instant, *own]))
        return tuple(result for result in found if result and result.is_scored(links=False))

    def add_result(self, result: Result, of: Dataset) -> Result:
        """One that the user asked for, which is unsaved work. Returns what the store kept."""
        kept = self.study.results.add(
            result if of is self.dataset else unscored(result, self.dataset)
        )
        self.mark_unsaved()
        return kept

    def set_test_days(self, dataset: Dataset) -> None:
        """The same own days, followed by others to test on or by none."""
        self.dataset, self.study = dataset, self.study.with_test_days(dataset)
        self._pin()
        self.revision += 1
        self.days_changed.emit()

    def set_backdrops(self, backdrops: tuple[Backdrop, ...]) -> None:
        self.backdrops = backdrops
        self.mark_unsaved()
