"""Background jobs: each runner does one at a time, and the newest request wins."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable

from PySide6.QtCore import QObject, QThread, QTimer, Signal, Slot

from nmi_desktop.runtime.progress import Cancelled, Progress
from nmi_desktop.ui.turns import turns_taken

Job = Callable[[Progress], object]

# macOS gives a thread 512 kB, which LAPACK and numba's compiler overflow.
STACK_BYTES = 16 * 2**20
REPORT_EVERY_MS = 15
# A burst of partial results is handed over in turns this long, so that the window still paints.
TURN_S = 0.01
# How long a request waits for a cancelled job to end. Each further one still running quadruples
# it, so one stuck job hardly delays the newest, and a slider drag cannot pile threads up.
GRACE_MS = 40
# A throttled job waits at most this long for a partial result to be drawn. Drawing beside a
# running job takes several times as long, as every call into Qt or numpy releases the GIL.
LONGEST_PAUSE_S = 0.25


class _JobThread(QThread):
    """One job. It only leaves reports behind; the runner collects them on the GUI thread."""

    def __init__(self, job: Job, low_priority: bool, throttled: bool) -> None:
        super().__init__()
        self._low_priority = low_priority
        self.setStackSize(STACK_BYTES)
        self._job = job
        # Pairs of the runner's signal name and its arguments.
        self.reports: deque[tuple[str, tuple[object, ...]]] = deque()
        self.steps: deque[tuple[str, int, int]] = deque(maxlen=1)
        # The callbacks must not hold `self`: a cycle would let any thread's collector free it.
        reports, steps = self.reports, self.steps
        self.drawn = drawn = threading.Event()

        def report_partial(value: object) -> None:
            reports.append(("partial", (value,)))
            if throttled:
                drawn.clear()
                drawn.wait(LONGEST_PAUSE_S)

        self.progress = Progress(
            on_step=lambda stage, done, total: steps.append((stage, int(done), int(total))),
            on_partial=report_partial,
        )

    def run(self) -> None:
        if self._low_priority:
            _lower_priority(self)
        _run_job(self._job, self.progress, self.reports)


# Qt aborts the process if a running thread is freed, so no runner is a thread's only owner.
_unfinished: set[_JobThread] = set()


def _release_finished() -> None:
    _unfinished.difference_update([run for run in _unfinished if run.isFinished() and run.wait()])


def _lower_priority(thread: QThread) -> None:
    """Let the window and the quick answers have the cores first."""
    thread.setPriority(QThread.Priority.LowPriority)
    if sys.platform == "linux":
        # Qt's priorities do nothing there, but niceness is per thread, and inherited. Any nicer,
        # and a busy computer leaves the thread waiting while it holds the GIL.
        os.nice(4)


def _run_job(job: Job, progress: Progress, reports: deque[tuple[str, tuple[object, ...]]]) -> None:
    try:
        reports.append(("done", (job(progress),)))
    except Cancelled:
        reports.append(("cancelled", ()))
    except (Exception, SystemExit) as error:
        reports.append(("failed", (error,)))


class JobRunner(QObject):
    """Runs one job at a time off the GUI thread. All signals arrive on the GUI thread.

    A job ends in exactly one of `done`, `failed` and `cancelled`, and `busy` is already False
    by then. A job that a newer `start` replaces ends silently. Call `shutdown` before closing.
    """

    started = Signal()
    stepped = Signal(str, int, int)
    partial = Signal(object)
    done = Signal(object)
    failed = Signal(object)
    cancelled = Signal()

    def __init__(
        self, parent: QObject | None = None, low_priority: bool = False, throttled: bool = False
    ) -> None:
        """A throttled runner's jobs wait while their partial results are drawn."""
        super().__init__(parent)
        self._low_priority, self._throttled, self._turns_seen = low_priority, throttled, 0
        self._current: _JobThread | None = None
        self._launched: list[_JobThread] = []
        self._reporting = QTimer(self, interval=REPORT_EVERY_MS)
        self._reporting.timeout.connect(self._report)
        self._grace = QTimer(self, singleShot=True)
        self._grace.timeout.connect(self._launch)

    @property
    def busy(self) -> bool:
        return self._current is not None

    def start(self, job: Job) -> None:
        """Replace the running job, if any, without waiting. `started` is emitted at once."""
        self._abandon()
        self._current = _JobThread(job, self._low_priority, self._throttled)
        self._reporting.start()
        if not self._launched:
            self._launch()
        elif not self._grace.isActive():
            self._grace.start(GRACE_MS * 4 ** min(len(self._launched) - 1, 6))
        self.started.emit()

    def cancel(self) -> None:
        """Stop the job and emit `cancelled` at once. Does nothing when idle."""
        if self.busy:
            self._abandon()
            self.cancelled.emit()

    def finish_early(self) -> None:
        """Ask the job to stop and return its best so far; it then ends in `done`."""
        if self._current is not None:
            self._current.progress.finish_early()

    def shutdown(self) -> None:
        """Cancel, then wait until every thread of this runner has ended."""
        self.cancel()
        self._abandon()  # A slot of `cancelled` may have started the next job of a queue.
        self._grace.stop()
        for run in self._launched:
            run.wait()
        self._launched.clear()
        _release_finished()

    def _abandon(self) -> None:
        if self._current is not None:
            self._current.progress.cancel()
            self._current.drawn.set()
        self._current = None
        self._reporting.stop()

    @Slot()
    def _launch(self) -> None:
        self._grace.stop()
        run = self._current
        if run is not None and not run.isRunning() and not run.isFinished():
            self._launched.append(run)
            _unfinished.add(run)
            run.finished.connect(self._reap_finished)
            run.start()

    @Slot()
    def _reap_finished(self) -> None:
        _release_finished()
        self._launched = [run for run in self._launched if run in _unfinished]
        if len(self._launched) <= 1:
            self._launch()
        self._report()

    @Slot()
    def _report(self) -> None:
        run = self._current
        if run is None:
            return
        if not run.reports and self._turns_seen == turns_taken():
            run.drawn.set()
        self._turns_seen = turns_taken()
        if run.steps:
            self.stepped.emit(*run.steps.pop())
        turn_ends = time.monotonic() + TURN_S
        # Any slot may cancel or replace the job, hence the check before each report.
        while self._current is run and run.reports and time.monotonic() <= turn_ends:
            signal, arguments = run.reports.popleft()
            if signal != "partial":
                self._current = None
                self._reporting.stop()
            getattr(self, signal).emit(*arguments)
