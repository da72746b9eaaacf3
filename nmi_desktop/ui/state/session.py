"""The window's whole state. A change starts the jobs that it calls for, then asks for a redraw."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal, Slot

from nmi_desktop.study.experiments.sweep import budget_curves
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.dataset import VOLUMES_ONLY, Dataset
from nmi_desktop.ui.job_queue import JobQueue
from nmi_desktop.ui.state.details import DetailFinder, DetailRequest
from nmi_desktop.ui.state.document import Document
from nmi_desktop.ui.state.focus import Focus
from nmi_desktop.ui.state.preferences import Preferences
from nmi_desktop.ui.state.runs import Runs
from nmi_desktop.ui.state.scene import RunningJobs, Scene, SceneSource, last_finished
from nmi_desktop.ui.state.studies import Studies
from nmi_desktop.ui.workers import JobRunner


class Session(SceneSource):
    failed = Signal(object)
    # A line for the status bar.
    notified = Signal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.document = Document(self)
        self.document.opened.connect(self._reopened)
        self.document.edited.connect(self._edited)
        self.document.days_changed.connect(self._days_changed)
        self.runs, self.studies = Runs(self.document, self), Studies(self.document, self)
        self.finder, self.opener = DetailFinder(self), JobRunner(self)
        # Saves and exports always finish. Reading files and preparing a report can be stopped.
        self.file_jobs, self.side_jobs = JobQueue(self), JobQueue(self)
        self.focus, self.preferences = Focus(), Preferences.load()
        # None until the user goes to a time.
        self._interval: int | None = None
        self._scene: Scene | None = None
        self._last_shown: tuple[Result, ...] = ()
        self._seen = self._identity()
        self._curves = lru_cache(maxsize=1)(budget_curves)
        self._closed = False
        self._turn = QTimer(self, singleShot=True, interval=0)
        self._turn.timeout.connect(self._publish)
        for source in (self.document, self.runs, self.studies, self.studies.queue, self.finder):
            source.changed.connect(self.invalidate)
        for failing in (self.runs, self.studies.queue, self.finder, self.file_jobs, self.side_jobs):
            failing.failed.connect(self.failed)
        for runner in self.stoppable:
            for signal in (runner.started, runner.done, runner.failed, runner.cancelled):
                signal.connect(self.activity_changed)
        self.runs.notified.connect(self.notified)
        self.studies.notified.connect(self.notified)
        self.studies.finished.connect(self.runs.refresh_comparisons)

    @property
    def scene(self) -> Scene:
        if self._scene is None:
            self._scene = self._compose()
        return self._scene

    @property
    def interval(self) -> int:
        if self._interval is not None:
            return self._interval
        return _busiest(self.scene.traffic, self.scene.day)

    @property
    def is_opening(self) -> bool:
        return self.opener.busy

    @property
    def can_stop(self) -> bool:
        return any(runner.busy for runner in self.stoppable)

    def set_focus(self, **changes: Any) -> None:
        """Change fields of the focus."""
        focus = replace(self.focus, **changes).within(self.document.dataset)
        if focus.readings is not self.focus.readings:
            self._interval = None
        if focus != self.focus:
            self.focus = focus
            self.invalidate()

    def prefer(self, **changes: Any) -> None:
        """Change preferences, for later launches too."""
        before, self.preferences = self.preferences, replace(self.preferences, **changes)
        self.preferences.save_changes(before)
        self.invalidate()

    def go_to_interval(self, interval: int) -> None:
        scene = self.scene
        if 0 <= interval < len(scene.traffic.times):
            self._interval = interval
            if scene.chosen_day != scene.traffic.day_of[interval]:
                self.invalidate()
            self.interval_changed.emit()

    def go_to_day(self, day: int) -> None:
        """At its most congested moment."""
        traffic = self.scene.traffic
        if day < len(traffic.days):
            self.go_to_interval(_busiest(traffic, traffic.days[day].intervals))

    def stop(self) -> None:
        self.runs.stop()
        self.studies.stop()

    @property
    def stoppable(self) -> list[JobRunner]:
        """Those that matter most to the user first."""
        runs = self.runs
        return [
            *(self.opener, self.side_jobs.runner, runs.quick, runs.training),
            *(self.studies.queue.runner, self.finder.runner, runs.background),
        ]

    @property
    def long_job(self) -> str:
        """What the user has started and would be sorry to lose; empty if nothing."""
        studies = [f"The {title.lower()}" for title in self.studies.queue.titles]
        return "Training" if self.runs.training.busy else next(iter(studies), "")

    @property
    def busy(self) -> bool:
        return self.runs.busy or self._turn.isActive() or self.can_stop

    def shut_down(self) -> None:
        """Cancel every job, then wait for its thread."""
        self._closed = True
        self.stop()
        for queue in (self.file_jobs, self.side_jobs):
            queue.cancel()
        for runner in (*self.stoppable, self.file_jobs.runner):
            runner.shutdown()
        self._turn.stop()

    @Slot()
    def invalidate(self) -> None:
        self._scene = None
        # Starting it again would put the redraw off for as long as changes keep coming.
        if not self._closed and not self._turn.isActive():
            self._turn.start()

    @Slot()
    def _publish(self) -> None:
        scene = self.scene
        self._last_shown = scene.results
        self.finder.request(self.document.study, self._detail_request(scene.finished))
        self.changed.emit()

    @Slot()
    def _reopened(self) -> None:
        dataset = self.document.dataset
        colour_by = "volumes" if dataset.level == VOLUMES_ONLY else "none"
        self.focus = Focus(self.focus.measure, colour_by=colour_by).within(dataset)
        self._last_shown, self._interval, self._seen = (), None, self._identity()
        self.invalidate()

    @Slot()
    def _edited(self) -> None:
        (count, current, canonical), self._seen = self._seen, self._identity()
        document, focus = self.document, self.focus
        if len(document.scenarios) != count:
            focus = replace(focus, compared=None)
        elif focus.compared == document.current:
            # Switching to the compared scenario turns the comparison round.
            focus = replace(focus, compared=current)
        if document.scenario.canonical != canonical:
            focus = replace(focus, failed=frozenset())
        self.focus = focus
        self.invalidate()

    def _identity(self) -> tuple[int, int, object]:
        return len(self.document.scenarios), self.document.current, self.document.scenario.canonical

    @Slot()
    def _days_changed(self) -> None:
        self._last_shown, self._interval = (), None
        self.focus = self.focus.within(self.document.dataset)
        self.invalidate()

    def _compose(self) -> Scene:
        document, runs, studies = self.document, self.runs, self.studies
        scenario, traffic = document.scenario, self.focus.readings or document.dataset
        results = document.results_for(scenario)
        if runs.in_training == scenario.canonical:
            results = (*document.results_for(scenario.instant), *filter(None, [runs.interim]))
        details = self.finder.found(self._detail_request(last_finished(results)))
        shown = results or self._last_shown
        selection = shown[-1].selection if shown else None
        return Scene(
            dataset=document.dataset,
            backdrops=document.backdrops,
            scenarios=document.scenarios,
            current=document.current,
            can_undo=document.can_undo,
            can_redo=document.can_redo,
            focus=self.focus,
            preferences=self.preferences,
            running=RunningJobs(
                runs.in_training, tuple(studies.queue.titles), studies.skipped, studies.stressing
            ),
            chosen_day=None if self._interval is None else int(traffic.day_of[self._interval]),
            results=shown,
            stale=bool(shown) and not results,
            selection=selection if results else runs.growing or selection,
            details=details,
            problem=runs.problem or (details.problem if details else ""),
            curves=self._curves(document.results, replace(scenario, budget=Budget())),
            result_of=document.result_of,
            results_for=document.results_for,
        )

    def _detail_request(self, result: Result | None) -> DetailRequest | None:
        focus, dataset = self.focus, self.document.dataset
        estimate = focus.needs_estimate and (focus.readings or dataset).has_traffic
        coverage = focus.needs_coverage and dataset.has_traffic
        if result is None or not (estimate or coverage):
            return None
        model = id(result.parameters)
        return DetailRequest(
            result, model, dataset, focus.readings, focus.failed, estimate, coverage
        )


def _busiest(traffic: Dataset, rows: slice) -> int:
    if not traffic.has_traffic:
        return 0
    load = traffic.mfd.density if traffic.has_density else traffic.mfd.flow
    return int(rows.start + np.nan_to_num(load[rows]).argmax())
