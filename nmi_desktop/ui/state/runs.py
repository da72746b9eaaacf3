"""Keeping the current scenario answered: at once by kriging, and by training when asked."""

import time
from contextlib import suppress
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal, Slot

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.experiments.sweep import BASELINES, variants
from nmi_desktop.study.output.answer import busiest_links
from nmi_desktop.study.plan.budgets import BudgetScale
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.ui.state import ahead
from nmi_desktop.ui.state.document import Document
from nmi_desktop.ui.workers import JobRunner

# The comparisons wait this long for the slider to come to rest.
_REST_MS = 350
# Comparisons that land closer together than this are drawn together.
_GATHER_MS = 200
# A selection that is over sooner than this is shown whole, or a drag would flicker.
_SHOW_GROWTH_AFTER_S = 0.5
# Where stops are slow to score, this many of the nearest still come before the comparisons.
_NEAR_STOPS = 7


class Runs(QObject):
    """Three lanes, so that neither training nor the comparisons make an answer wait."""

    changed = Signal()
    failed = Signal(object)
    notified = Signal(str)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self.quick = JobRunner(self)
        self.training = JobRunner(self, low_priority=True)
        self.background = JobRunner(self, low_priority=True)
        # Of the current scenario: the sensors so far, and why it cannot be answered.
        self.growing: Selection | None = None
        self.problem = ""
        self.in_training: Scenario | None = None
        self.interim: Result | None = None
        self._asked: Scenario | None = None
        self._asked_at = 0.0
        self._trained_on = document.dataset
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._add_comparisons)
        self._gathering = QTimer(self, singleShot=True, interval=_GATHER_MS)
        self._gathering.timeout.connect(self._show_landed)
        self.quick.partial.connect(self._quick_partial)
        self.quick.done.connect(self._quick_done)
        self.quick.failed.connect(self._quick_failed)
        self.training.partial.connect(self._training_partial)
        self.training.done.connect(self._trained)
        self.training.failed.connect(self._training_failed)
        self.background.partial.connect(self._landed)
        self.background.done.connect(self._show_landed)
        self.background.failed.connect(self.failed)
        document.opened.connect(self._reopened)
        document.days_changed.connect(self._answer)
        document.edited.connect(self._answer_if_new)

    @property
    def busy(self) -> bool:
        return (
            self.quick.busy or self.training.busy or self.background.busy or self._rest.isActive()
        )

    def run(self) -> None:
        """What the Run button does. Training starts afresh even if its result is at hand."""
        self._answer()
        scenario = self._document.scenario
        if scenario.is_slow:
            self.in_training, self.interim = scenario.canonical, None
            self._trained_on = self._document.dataset
            self.training.start(partial(self._document.study.run_again, scenario))
            self.changed.emit()

    def stop(self) -> None:
        self._rest.stop()
        for lane in (self.quick, self.training, self.background):
            lane.cancel()
        self.growing = self.in_training = self.interim = None
        self.changed.emit()

    def refresh_comparisons(self) -> None:
        self.background.cancel()
        self._rest.start()

    @Slot()
    def _reopened(self) -> None:
        self.stop()
        self._answer(first=True)

    @Slot()
    def _answer_if_new(self) -> None:
        if self._document.scenario.canonical != self._asked:
            self._answer()

    def _answer(self, first: bool = False) -> None:
        document, scenario = self._document, self._document.scenario
        self._asked, self._asked_at = scenario.canonical, time.monotonic()
        self.growing, self.problem = None, ""
        if self._trained_on is not document.dataset:
            self.interim = None
        self._rest.stop()
        self.background.cancel()
        self.quick.cancel()
        if len(document.dataset.network):
            if wanted := self._unanswered(scenario):
                self.quick.start(partial(_open if first else _run_each, document.study, wanted))
            else:
                self._look_ahead()
        self.changed.emit()

    def _unanswered(self, scenario: Scenario) -> list[Result | Scenario]:
        """Its quick runs, and a trained model that has yet to be scored."""
        stored = self._document.study.results.get
        tasks = [stored(each) or each for each in scenario.quick_runs]
        tasks += filter(None, [stored(scenario)] * scenario.is_slow)
        return [task for task in tasks if isinstance(task, Scenario) or not task.is_scored(False)]

    def _look_ahead(self) -> None:
        document = self._document
        if stops := ahead.quick_stops(document.study, document.scenario):
            self.background.start(partial(ahead.run_stops, document.study, stops))
        self._rest.start()

    @Slot()
    def _landed(self) -> None:
        if not self._gathering.isActive():
            self._gathering.start()

    @Slot()
    def _show_landed(self) -> None:
        self._gathering.stop()
        self.changed.emit()

    @Slot(object)
    def _quick_partial(self, value: object) -> None:
        if isinstance(value, Result):
            self.changed.emit()
        elif (
            isinstance(value, Selection)
            and time.monotonic() - self._asked_at > _SHOW_GROWTH_AFTER_S
        ):
            self.growing = value
            self.changed.emit()

    @Slot()
    def _quick_done(self) -> None:
        self.growing = None
        self._look_ahead()
        self.changed.emit()

    @Slot(object)
    def _quick_failed(self, error: BaseException) -> None:
        self.growing = None
        if isinstance(error, InputError):
            self.problem = str(error)
        else:
            self.failed.emit(error)
        self.changed.emit()

    @Slot(object)
    def _training_partial(self, value: object) -> None:
        if isinstance(value, Result) and self._trained_on is self._document.dataset:
            self.interim = value
            self.changed.emit()

    @Slot(object)
    def _trained(self, result: Result) -> None:
        self.in_training = self.interim = None
        kept = self._document.add_result(result, self._trained_on)
        if result.stopped_early and kept.parameters is not result.parameters:
            self.notified.emit(
                "This scenario had been trained further before; that better run is kept."
            )
        self._answer()

    @Slot(object)
    def _training_failed(self, error: BaseException) -> None:
        self.in_training = self.interim = None
        self.failed.emit(error)
        self.changed.emit()

    @Slot()
    def _add_comparisons(self) -> None:
        """What completes the answer comes first, then what the next move would wait for."""
        document, base = self._document, self._document.scenario
        if self.background.busy:
            # Still looking ahead.
            self._rest.start()
            return
        if not (own := document.results_for(base)):
            return
        stops, curve = ahead.other_budgets(base, BudgetScale.of(document.dataset, base))
        wanted = stops[:_NEAR_STOPS]
        wanted += [
            each for method in BASELINES for each in variants(base, method, base.effective_budget)
        ]
        wanted += [each for named in document.scenarios for each in named.scenario.quick_runs]
        # These take seconds of a core, which a training needs more.
        wanted += [] if self.training.busy else [*stops[_NEAR_STOPS:], *curve]
        tasks: list[Result | Scenario] = [s for s in wanted if document.result_of(s) is None]
        tasks += [result for result in document.results if not result.is_scored(links=False)]
        in_full = [result for result in reversed(own) if not result.is_scored(links=True)]
        if tasks or in_full:
            job = partial(_fill_in, document.study, in_full, [busiest_links(base), *tasks])
            self.background.start(job)


def _open(study: Study, tasks: list[Result | Scenario], progress: Progress) -> None:
    """The first answer, where none was stored."""
    if isinstance(own := tasks[0], Scenario) and (stops := ahead.first_stops(study, own)):
        # Its own sensors come first, and are shown as they are chosen.
        progress.partial(study.select(own, progress).selection)
        ahead.run_stops(study, list(dict.fromkeys([*stops, own])), progress)
    _run_each(study, tasks, progress)


def _run_each(study: Study, tasks: list[Result | Scenario], progress: Progress) -> None:
    for task in tasks:
        if isinstance(task, Result):
            progress.partial(study.completed(task, progress, links=False))
        else:
            progress.partial(study.run(task, progress, links=False))


def _fill_in(
    study: Study,
    in_full: list[Result],
    tasks: list[Result | Scenario],
    progress: Progress,
) -> None:
    quiet = progress.relay(
        on_partial=lambda value: progress.partial(value) if isinstance(value, Result) else None,
        on_step=lambda *_: progress.step("Adding comparisons", 0, 0),
    )
    for result in in_full:
        progress.partial(study.completed(result, quiet))
    for task in tasks:
        # Another scenario's conflict is reported when the user switches to it.
        with suppress(InputError):
            _run_each(study, [task], quiet)
    # After installing, NMI's kernel is compiled on loading: better now than when it is asked for.
    for selector in SELECTORS.values():
        progress.check()
        selector.load()
