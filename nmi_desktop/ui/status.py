"""The status bar: what is running, how far it is, and how long it has left."""

import time
from collections import deque
from collections.abc import Callable, Sequence

from PySide6.QtCore import QTimer, Slot
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from nmi_desktop.ui.text import plain_label
from nmi_desktop.ui.workers import JobRunner

_MESSAGE_MS = 10_000


class StatusBar(QStatusBar):
    def __init__(self, runners: Sequence[JobRunner]) -> None:
        """Of several busy runners, the earliest in this order is shown."""
        super().__init__(sizeGripEnabled=False)
        self._runners = list(runners)
        self._steps: dict[object, tuple[str, int, int]] = {}
        self._clocks = {runner: TimeLeft() for runner in runners}
        self._queued: Sequence[str] = ()
        self.message, self.activity = plain_label(), plain_label()
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setContentsMargins(5, 0, 5, 0)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedSize(160, 9)
        self.addWidget(self.message, 1)
        self.addPermanentWidget(self.activity)
        self.addPermanentWidget(self.bar)
        self._expiry = QTimer(self, singleShot=True, interval=_MESSAGE_MS)
        self._expiry.timeout.connect(self.message.clear)
        for runner in runners:
            runner.stepped.connect(self._stepped)
            for signal in (runner.started, runner.done, runner.failed, runner.cancelled):
                signal.connect(self._started_or_ended)
        self._show()

    @Slot(str)
    def show_message(self, text: str) -> None:
        self.message.setText(text)
        self._expiry.start()

    def set_queued(self, titles: Sequence[str]) -> None:
        self._queued = titles
        self._show()

    @Slot(str, int, int)
    def _stepped(self, stage: str, done: int, total: int) -> None:
        runner = next(each for each in self._runners if each is self.sender())
        text = stage
        if total:
            count = f"epoch {done + 1} of at most {total}" if "Training" in stage else ""
            count = f"{done} of {total}" if stage.startswith("Runs") else count
            left = self._clocks[runner].update(stage, done, total)
            text = ", ".join(filter(None, [stage, count, left]))
        self._steps[runner] = text, done, total
        self._show()

    @Slot()
    def _started_or_ended(self) -> None:
        runner = next(each for each in self._runners if each is self.sender())
        self._steps.pop(runner, None)
        self._clocks[runner].reset()
        self._show()

    def _show(self) -> None:
        runner = next((each for each in self._runners if each.busy), None)
        text, done, total = self._steps.get(runner, ("Working", 0, 0))
        waiting = f" · then {', '.join(self._queued)}" if self._queued else ""
        self.activity.setText(text + waiting if runner else "")
        self.bar.setVisible(runner is not None)
        # Not a moving bar where the total is unknown: it would repaint all the time.
        self.bar.setRange(0, max(total, 1))
        self.bar.setValue(done)


class TimeLeft:
    """Turns `JobRunner.stepped` into words, from the pace of the stage's recent steps."""

    WINDOW_S = 30.0
    SETTLE_S = 1.0

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._stage: str | None = None
        self._seen: deque[tuple[float, int]] = deque()

    def reset(self) -> None:
        self._seen.clear()

    def update(self, stage: str, done: int, total: int) -> str:
        """Such as "about 2 min left"; empty while there is too little to go on."""
        now = self._clock()
        if stage != self._stage or (self._seen and done < self._seen[-1][1]):
            self.reset()
        self._stage = stage
        self._seen.append((now, done))
        while len(self._seen) > 5 and now - self._seen[0][0] > self.WINDOW_S:
            self._seen.popleft()
        since, done_then = self._seen[0]
        if done >= total or done == done_then or now - since < self.SETTLE_S:
            return ""
        return time_left((total - done) * (now - since) / (done - done_then))


def time_left(seconds: float) -> str:
    """Rounded coarsely, so that the words do not flicker."""
    if seconds < 7.5:
        return "a few seconds left"
    if seconds < 57.5:
        return f"about {5 * round(seconds / 5)} s left"
    if seconds < 90 * 60:
        return f"about {max(1, round(seconds / 60))} min left"
    return f"about {round(seconds / 1800) / 2:g} h left"
