"""The window's whole state, and the one signal that says it should be drawn again."""

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal, Slot

from nmi_desktop.study.runs.result import NEW_DAY, Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.split import TEST_ON
from nmi_desktop.ui.state.details import DetailFinder, Details, Question
from nmi_desktop.ui.state.document import Document
from nmi_desktop.ui.state.focus import Focus
from nmi_desktop.ui.state.runs import Runs
from nmi_desktop.ui.state.scene import Scene, last_finished
from nmi_desktop.ui.state.studies import Studies
from nmi_desktop.ui.workers import JobRunner


class Session(QObject):
    # Once per turn of the event loop, however much has changed.
    changed = Signal()
    # Apart from `changed`, because playing moves it many times a second.
    interval_changed = Signal()
    # The user pressed Run, and wants to see the sensors appear.
    replayed = Signal()
    failed = Signal(object)
    said = Signal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.document = Document(self)
        self.document.opened.connect(self._reopened)
        self.document.edited.connect(self._edited)
        self.document.days_changed.connect(self._days_changed)
        self.runs = Runs(self.document, self)
        self.studies = Studies(self.document, self)
        self.finder = DetailFinder(self)
        self._focus = Focus()
        self._interval = 0
        self._scene: Scene | None = None
        self._last_shown: tuple[Result, ...] = ()
        self._seen = self._identity()
        self._closed = False
        self._redraw = QTimer(self, singleShot=True, interval=0)
        self._redraw.timeout.connect(self.changed)
        for source in (self.document, self.runs, self.studies, self.studies.queue, self.finder):
            source.changed.connect(self.invalidate)
        for failing in (self.runs, self.studies.queue, self.finder):
            failing.failed.connect(self.failed)
        self.runs.said.connect(self.said)
        self.studies.said.connect(self.said)
        self.studies.finished.connect(self.runs.refresh_context)

    @property
    def scene(self) -> Scene:
        if self._scene is None:
            self._scene = self._compose()
        return self._scene

    @property
    def focus(self) -> Focus:
        return self._focus

    def look(self, **changes: Any) -> None:
        """Change fields of the focus."""
        focus = replace(self._focus, **changes)
        if focus.readings is not None:
            # Readings from the field are what they are, and have no truth to differ from.
            colour_by = focus.colour_by.replace("error", "estimated")
            focus = replace(focus, failed=frozenset(), colour_by=colour_by)
        if focus != self._focus:
            self._focus = focus
            self.invalidate()

    @property
    def interval(self) -> int:
        return max(0, min(self._interval, len(self._traffic().times) - 1))

    def go_to_interval(self, interval: int) -> None:
        """Also colours the map, if it does not show a time yet."""
        self._interval = interval
        if self._day_number() != self.scene.day_number:
            self.invalidate()
        if not self.scene.shows_time:
            self.look(colour_by="estimated_density" if self.scene.result else "observed_density")
        self.interval_changed.emit()

    @Slot(int)
    def go_to_day(self, day: int) -> None:
        """At its most congested moment."""
        rows = self._traffic().days[day].intervals
        self._interval = rows.start + int(np.nan_to_num(self._traffic().mfd.density[rows]).argmax())
        self.invalidate()
        self.interval_changed.emit()

    def run(self) -> None:
        self.runs.run()
        self.replayed.emit()

    def stop(self) -> None:
        self.runs.stop()
        self.studies.stop()

    @property
    def runners(self) -> list[JobRunner]:
        """Those that matter most to the user first."""
        runs = self.runs
        return [
            runs.quick,
            runs.training,
            self.studies.queue.runner,
            self.finder.runner,
            runs.context,
        ]

    @property
    def long_job(self) -> str:
        """What the user has started and would be sorry to lose; empty if nothing."""
        studies = [f"The {title.lower()}" for title in self.studies.queue.titles]
        return "Training" if self.runs.training.busy else next(iter(studies), "")

    @property
    def busy(self) -> bool:
        return self.runs.busy or self._redraw.isActive() or any(r.busy for r in self.runners)

    def shut_down(self) -> None:
        self._closed = True
        self.stop()
        for runner in self.runners:
            runner.shutdown()
        self._redraw.stop()

    @Slot()
    def invalidate(self) -> None:
        self._scene = None
        if not self._closed:
            self._redraw.start()

    @Slot()
    def _reopened(self) -> None:
        self._focus, self._last_shown = (
            Focus(self._focus.measure, losses=self._focus.losses, sweeping=self._focus.sweeping),
            (),
        )
        self._seen = self._identity()
        density = self.document.dataset.mfd.density
        self._interval = int(np.nan_to_num(density).argmax()) if len(density) else 0
        self.invalidate()

    @Slot()
    def _edited(self) -> None:
        (count, current, essence), self._seen = self._seen, self._identity()
        document, focus = self.document, self._focus
        if len(document.scenarios) != count:
            focus = replace(focus, rival=None)
        elif focus.rival == document.current:
            # Switching to the rival turns the comparison round.
            focus = replace(focus, rival=current)
        if document.scenario.essence != essence:
            focus = replace(focus, failed=frozenset())
        self._focus = focus
        self.invalidate()

    def _identity(self) -> tuple[int, int, object]:
        return len(self.document.scenarios), self.document.current, self.document.scenario.essence

    @Slot()
    def _days_changed(self) -> None:
        self._last_shown = ()
        if self._focus.subset == TEST_ON and not self.document.dataset.has_test_days:
            self._focus = replace(self._focus, subset=NEW_DAY)
        self.invalidate()

    def _traffic(self) -> Dataset:
        return self._focus.readings or self.document.dataset

    def _day_number(self) -> int:
        traffic = self._traffic()
        return int(traffic.day_of[self.interval]) if traffic.has_traffic else 0

    def _compose(self) -> Scene:
        document, runs, scenario = self.document, self.runs, self.document.scenario
        results = document.results_for(scenario)
        if runs.in_training == scenario.essence:
            results = (*document.results_for(scenario.instant), *filter(None, [runs.interim]))
        stale = not results and bool(self._last_shown)
        details = self._details(last_finished(results))
        self._last_shown = results = results or self._last_shown
        selection = results[-1].selection if results else None
        return Scene(
            dataset=document.dataset,
            traffic=self._traffic(),
            day_number=self._day_number(),
            scenario=scenario,
            focus=self._focus,
            results=results,
            stale=stale,
            selection=(runs.growing or selection) if stale or not results else selection,
            rival=self._rival(),
            details=details,
            problem=runs.problem or (details.problem if details else ""),
            all_results=document.results,
        )

    def _rival(self) -> tuple[str, Result] | None:
        if self._focus.rival is None or self._focus.readings is not None:
            return None
        named = self.document.scenarios[self._focus.rival]
        results = self.document.results_for(named.scenario)
        return (named.name, results[-1]) if results else None

    def _details(self, result: Result | None) -> Details | None:
        focus, question = self._focus, None
        if result and not self._closed and (focus.needs_estimate or focus.needs_coverage):
            question = Question(
                result,
                id(result.parameters),
                self.document.dataset,
                focus.readings,
                focus.failed,
                focus.needs_estimate,
                focus.needs_coverage,
            )
        return self.finder.ask(self.document.study, question)
