"""Link-level facts about the result on show, worked out only while something needs them."""

from dataclasses import dataclass, field
from functools import partial

from PySide6.QtCore import QObject, Signal, Slot

from nmi_desktop.study.experiments.stress import without_sensors
from nmi_desktop.study.runs.coverage import Coverage, coverage_of
from nmi_desktop.study.runs.field import FieldEstimate, estimate_field
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.progress import Progress
from nmi_desktop.ui.workers import JobRunner


@dataclass(frozen=True)
class Question:
    """Equal questions have equal answers."""

    result: Result = field(compare=False)
    # The identity of the result's arrays, which outlasts additions to the result.
    model: int
    dataset: Dataset
    readings: Dataset | None
    failed: frozenset[int]
    estimate: bool
    coverage: bool


@dataclass(frozen=True, eq=False)
class Details:
    question: Question
    estimate: Estimate | None = None
    coverage: Coverage | None = None
    # With the failed sensors switched off.
    degraded: Result | None = None
    field: FieldEstimate | None = None
    problem: str = ""
    # The coverage alone, while a slow model is still being applied.
    early: bool = False


class DetailFinder(QObject):
    changed = Signal()
    failed = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runner = JobRunner(self)
        self._question: Question | None = None
        self._details: Details | None = None
        self.runner.partial.connect(self._found)
        self.runner.done.connect(self._found)
        self.runner.failed.connect(self.failed)

    def ask(self, study: Study, question: Question | None) -> Details | None:
        """The answer if it is at hand; otherwise it is looked for, and `changed` follows."""
        if question != self._question:
            self._question, self._details = question, None
            self.runner.cancel()
            if question is not None:
                self.runner.start(partial(find_details, study, question))
        return self._details

    @Slot(object)
    def _found(self, details: Details) -> None:
        self._details = details
        self.changed.emit()


def find_details(study: Study, question: Question, progress: Progress) -> Details:
    result = question.result
    progress.step("Estimating the links", 0, 0)
    coverage = coverage_of(study, result, progress) if question.coverage else None
    if coverage is not None and result.scenario.is_slow:
        progress.partial(Details(question, None, coverage, early=True))
    try:
        if question.readings is not None:
            found = estimate_field(study, result, question.readings, progress)
            return Details(question, found.estimate, coverage, field=found)
        if question.failed:
            estimate, degraded = without_sensors(study, result, sorted(question.failed), progress)
            return Details(question, estimate, coverage, degraded)
        if not question.estimate:
            return Details(question, None, coverage)
        return Details(question, study.estimate(result, progress), coverage)
    except InputError as error:
        return Details(question, None, coverage, problem=str(error))
