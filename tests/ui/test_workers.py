import threading
import weakref

import pytest
from PySide6.QtCore import QObject

from nmi_desktop.runtime.progress import Cancelled
from nmi_desktop.ui import workers
from nmi_desktop.ui.status import TimeLeft, time_left
from nmi_desktop.ui.workers import JobRunner


class Listener(QObject):
    def __init__(self, runner):
        super().__init__()
        self.heard, self.threads = [], set()
        for name in ("stepped", "partial", "done", "failed", "cancelled"):
            getattr(runner, name).connect(lambda *values, name=name: self.hear(name, *values))

    def hear(self, *event):
        self.heard.append(event)
        self.threads.add(threading.get_ident())


@pytest.fixture
def gate():
    return threading.Event()


@pytest.fixture
def runner(qapp, gate):
    runner = JobRunner()
    yield runner
    gate.set()
    runner.shutdown()


def test_partials_arrive_in_order_on_the_gui_thread_and_steps_are_coalesced(qtbot, runner):
    def job(progress):
        for number in range(3000):
            progress.step("Counting", number + 1, 3000)
            progress.partial(number)
        return threading.get_ident()

    listener = Listener(runner)
    with qtbot.waitSignal(runner.done) as done:
        runner.start(job)
        assert runner.busy
    steps = [event for event in listener.heard if event[0] == "stepped"]
    assert [event[1] for event in listener.heard if event[0] == "partial"] == list(range(3000))
    assert len(steps) < 1000 and steps[-1] == ("stepped", "Counting", 3000, 3000)
    assert listener.heard[-1][0] == "done" and not runner.busy
    assert listener.threads == {threading.get_ident()} != {done.args[0]}


@pytest.mark.parametrize(
    ("error", "ending"),
    [(RuntimeError("torch"), "failed"), (SystemExit(), "failed"), (Cancelled(), "cancelled")],
)
def test_a_job_that_raises_ends_exactly_once(qtbot, runner, error, ending):
    def job(progress):
        raise error

    listener = Listener(runner)
    runner.start(job)
    qtbot.waitUntil(lambda: not runner.busy)
    runner.cancel()
    assert listener.heard == [("failed", error) if ending == "failed" else ("cancelled",)]


def test_cancel_answers_at_once_and_drops_the_late_result(qtbot, runner, gate):
    listener = Listener(runner)
    runner.start(lambda progress: gate.wait())
    runner.cancel()
    assert listener.heard == [("cancelled",)] and not runner.busy
    gate.set()
    qtbot.wait(60)
    assert listener.heard == [("cancelled",)]


def test_the_newest_of_a_burst_wins_while_older_jobs_are_stuck(qtbot, runner, gate):
    begun = []
    listener = Listener(runner)
    for number in range(60):
        runner.start(lambda progress, number=number: (begun.append(number), gate.wait()))
        qtbot.wait(1)
    with qtbot.waitSignal(runner.done, timeout=20_000):
        runner.start(lambda progress: "newest")
    assert 1 <= len(begun) <= 4
    gate.set()
    qtbot.wait(40)
    assert listener.heard == [("done", "newest")]


def test_a_slot_that_restarts_hears_no_more_of_the_old_job(qtbot, runner):
    listener = Listener(runner)
    runner.partial.connect(lambda value: runner.start(lambda progress: "second"))
    with qtbot.waitSignal(runner.done):
        runner.start(lambda progress: [progress.partial(number) for number in range(5)])
    assert listener.heard == [("partial", 0), ("done", "second")]


def test_finish_early_ends_in_done_and_shutdown_waits(qtbot, runner, gate):
    left = []

    def job(progress):
        try:
            while not progress.finishing_early:
                progress.check()
                gate.wait(0.002)
            return "best so far"
        finally:
            left.append(True)

    with qtbot.waitSignal(runner.done) as done:
        runner.start(job)
        runner.finish_early()
    assert done.args == ["best so far"]
    runner.shutdown()
    runner.start(job)
    runner.shutdown()
    assert left == [True, True]


@pytest.mark.parametrize("has_parent", [False, True])
def test_a_dropped_runner_leaves_its_thread_alive_until_the_job_ends(runner, gate, has_parent):
    parent = QObject() if has_parent else None
    dropped = JobRunner(parent)
    dropped.start(lambda _: gate.wait(30))
    thread = weakref.ref(dropped._current)
    del dropped, parent
    assert thread().isRunning()
    gate.set()
    assert thread().wait()
    runner.shutdown()
    assert thread() is None


def test_time_left_follows_the_pace_of_the_current_stage():
    now = [0.0]
    estimate = TimeLeft(clock=lambda: now[0])
    assert estimate.update("Training", 0, 70) == ""
    now[0] = 20.0
    assert estimate.update("Training", 10, 70) == "about 2 min left"
    assert estimate.update("Scoring", 11, 70) == ""
    now[0] = 25.0
    assert estimate.update("Scoring", 12, 0) == ""
    assert [time_left(s) for s in (2, 22, 59, 7000)] == [
        "a few seconds left",
        "about 20 s left",
        "about 1 min left",
        "about 2 h left",
    ]


@pytest.mark.parametrize("partials", [0, 2000])
def test_every_job_runs_exactly_once(qtbot, runner, partials):
    ran = []

    def job(progress):
        ran.append(True)
        for number in range(partials):
            progress.partial(number)

    for _ in range(10):
        with qtbot.waitSignal(runner.done):
            runner.start(job)
    runner.shutdown()
    assert len(ran) == 10


def test_a_paced_job_goes_on_only_once_its_partial_result_is_taken(qtbot, monkeypatch):
    monkeypatch.setattr(workers, "LONGEST_PAUSE_S", 60)
    runner, made, seen = JobRunner(throttled=True), [], []

    def job(progress):
        for number in range(3):
            made.append(number)
            progress.partial(number)

    runner.partial.connect(lambda number: seen.append((number, made[-1])))
    with qtbot.waitSignal(runner.done, timeout=30_000):
        runner.start(job)
    runner.shutdown()
    assert seen == [(0, 0), (1, 1), (2, 2)]
