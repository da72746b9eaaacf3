"""Jobs that must all happen, one after another: studies, saves and exports."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, Signal, Slot

from nmi_desktop.ui.workers import Job, JobRunner


@dataclass(frozen=True)
class Queued:
    """The callbacks run on the GUI thread."""

    title: str
    job: Job
    on_done: Callable[[Any], None] | None = None
    on_partial: Callable[[Any], None] | None = None


class JobQueue(QObject):
    changed = Signal()
    failed = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runner = JobRunner(self, low_priority=True, throttled=True)
        self._jobs: deque[Queued] = deque()
        self.runner.partial.connect(self._partial)
        self.runner.done.connect(self._done)
        self.runner.failed.connect(self._failed)

    @property
    def titles(self) -> list[str]:
        """The running job's first."""
        return [queued.title for queued in self._jobs]

    def add(self, queued: Queued) -> None:
        self._jobs.append(queued)
        self._start_next()

    def cancel(self) -> None:
        self._jobs.clear()
        self.runner.cancel()
        self.changed.emit()

    def _start_next(self) -> None:
        if self._jobs and not self.runner.busy:
            self.runner.start(self._jobs[0].job)
        self.changed.emit()

    @Slot(object)
    def _partial(self, value: object) -> None:
        if (on_partial := self._jobs[0].on_partial) is not None:
            on_partial(value)

    @Slot(object)
    def _done(self, value: object) -> None:
        finished = self._jobs.popleft()
        try:
            if finished.on_done is not None:
                finished.on_done(value)
        finally:
            self._start_next()

    @Slot(object)
    def _failed(self, error: object) -> None:
        self._jobs.popleft()
        self.failed.emit(error)
        self._start_next()
