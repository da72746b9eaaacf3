"""The queue of studies. Their runs land in the document one by one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.outcome import Skipped
from nmi_desktop.study.experiments.sensitivity import sensitivity_scenarios, tune
from nmi_desktop.study.experiments.stress import TRIALS, stress_test
from nmi_desktop.study.experiments.sweep import sweep_scenarios
from nmi_desktop.study.plan.scenario import Method, Scenario
from nmi_desktop.study.projects.contents import NamedScenario
from nmi_desktop.study.runs.result import FaultCurve, Result, StressTest
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.ui.job_queue import JobQueue, Queued
from nmi_desktop.ui.state.document import Document
from nmi_desktop.ui.workers import Job


class Studies(QObject):
    changed = Signal()
    finished = Signal()
    notified = Signal(str)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self.queue = JobQueue(self)
        # Why a method stopped short, by its label.
        self.skipped: dict[str, str] = {}
        # The stress test under way: whose it is, and its curves so far.
        self.stressing: tuple[Scenario, Mapping[str, FaultCurve]] | None = None
        document.opened.connect(self.stop)

    def stop(self) -> None:
        self.skipped, self.stressing = {}, None
        self.queue.cancel()

    def sweep(self, methods: Sequence[Method], scheduler: str) -> None:
        self._run_all("Budget sweep", sweep_scenarios(self._document.scenario, methods), scheduler)

    def sensitivity(self, base: Scenario, scheduler: str) -> None:
        self._run_all("Sensitivity", sensitivity_scenarios(base), scheduler)

    def tune(self, base: Scenario, scheduler: str) -> None:
        job = partial(tune, self._document.study, base, scheduler=scheduler or None)
        self._add(
            "Tuning",
            job,
            partial(self._tuned, self._document.scenario),
            partial(self._landed, self._document.dataset),
        )

    def stress(self, result: Result) -> None:
        job = partial(stress_test, self._document.study, result, TRIALS)
        self._add(
            "Stress test",
            job,
            partial(self._stressed, self._document.dataset, result),
            partial(self._stressing, result),
        )

    def _run_all(self, title: str, scenarios: Sequence[Scenario], scheduler: str) -> None:
        self.skipped = {}
        job = partial(run_many, self._document.study, scenarios, scheduler=scheduler or None)
        self._add(
            title,
            job,
            partial(self._completed, title),
            partial(self._landed, self._document.dataset),
        )

    def _add(
        self,
        title: str,
        job: Job,
        on_done: Callable[[Any], None],
        on_partial: Callable[[Any], None],
    ) -> None:
        self.queue.add(Queued(title, job, on_done, on_partial))

    def _landed(self, of: Dataset, outcome: Result | Skipped) -> None:
        if isinstance(outcome, Skipped):
            self.skipped = {outcome.scenario.method_label: outcome.reason, **self.skipped}
            self.changed.emit()
        else:
            self._document.add_result(outcome, of)

    def _completed(self, title: str, _: object) -> None:
        self.notified.emit(f"{title} finished.")
        self.finished.emit()

    def _tuned(self, original: Scenario, best: Result) -> None:
        tuned = replace(original, selector="nmi", sensors=None, nmi=best.scenario.nmi)
        if tuned == original:
            self.notified.emit(
                "Tuning found nothing better on validation than the present settings."
            )
        else:
            # The view moves only if the user has not moved on in the meantime.
            named = NamedScenario(f"Tuned for {original.budget}", tuned)
            self._document.add(named, switch=self._document.scenario == original)
            self.notified.emit(f"The scenario '{named.name}' has the best settings on validation.")
        self.finished.emit()

    def _stressing(self, result: Result, curves: Mapping[str, FaultCurve]) -> None:
        self.stressing = result.scenario, curves
        self.changed.emit()

    def _stressed(self, of: Dataset, result: Result, test: StressTest) -> None:
        self.stressing = None
        self._document.add_result(replace(result, stress=test), of)
        self.notified.emit("Stress test finished.")
