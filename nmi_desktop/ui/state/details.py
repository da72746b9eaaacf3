"""Link-level facts about the result on show, worked out only while something needs them."""

from dataclasses import dataclass, field
from functools import partial

from PySide6.QtCore import QObject, Signal, Slot

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.experiments.stress import without_sensors
from nmi_desktop.study.runs.coverage import Coverage, coverage_of
from nmi_desktop.study.runs.field import FieldEstimate, estimate_field
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.ui.workers import JobRunner


@dataclass(frozen=True)
class DetailRequest:
    """Equal requests have equal answers."""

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
    request: DetailRequest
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
        self._request: DetailRequest | None = None
        self._details: Details | None = None
        self.runner.partial.connect(self._arrived)
        self.runner.done.connect(self._arrived)
        self.runner.failed.connect(self.failed)

    def request(self, study: Study, request: DetailRequest | None) -> None:
        """Look for the answer unless that has been done. `changed` follows."""
        if request != self._request:
            self._request, self._details = request, None
            self.runner.cancel()
            if request is not None:
                self.runner.start(partial(find_details, study, request))

    def found(self, request: DetailRequest | None) -> Details | None:
        return self._details if request == self._request else None

    @Slot(object)
    def _arrived(self, details: Details) -> None:
        self._details = details
        self.changed.emit()


def find_details(study: Study, request: DetailRequest, progress: Progress) -> Details:
    result = request.result
    progress.step("Estimating the links", 0, 0)
    coverage = coverage_of(study, result, progress) if request.coverage else None
    if coverage is not None and result.scenario.is_slow:
        progress.partial(Details(request, None, coverage, early=True))
    try:
        if request.readings is not None:
            found = estimate_field(study, result, request.readings, progress)
            return Details(request, found.estimate, coverage, field=found)
        if request.failed:
            estimate, degraded = without_sensors(study, result, sorted(request.failed), progress)
            return Details(request, estimate, coverage, degraded)
        if not request.estimate:
            return Details(request, None, coverage)
        return Details(request, study.estimate(result, progress), coverage)
    except InputError as error:
        return Details(request, None, coverage, problem=str(error))
