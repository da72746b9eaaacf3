"""The handle through which a long job reports, and is stopped."""

import threading
from collections.abc import Callable


class Cancelled(Exception):
    """Raised inside a job whose caller no longer wants its result."""


class Progress:
    """Callbacks run on the job's thread; `cancel` and `finish_early` may be called from any."""

    def __init__(
        self,
        on_step: Callable[[str, int, int], None] | None = None,
        on_partial: Callable[[object], None] | None = None,
    ) -> None:
        self._on_step = on_step
        self._on_partial = on_partial
        self._cancelled = threading.Event()
        self._finishing = threading.Event()

    def cancel(self) -> None:
        self._cancelled.set()

    def finish_early(self) -> None:
        """Ask a training run to stop and keep its best epoch so far."""
        self._finishing.set()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    @property
    def finishing_early(self) -> bool:
        return self._finishing.is_set()

    @property
    def wants_partials(self) -> bool:
        """False where nobody listens, so that a job can skip building interim results."""
        return self._on_partial is not None

    def check(self) -> None:
        if self.cancelled:
            raise Cancelled

    def step(self, stage: str, done: int, total: int) -> None:
        """Report that `done` of `total` parts of a stage are finished; total 0 means unknown."""
        self.check()
        if self._on_step is not None:
            self._on_step(stage, done, total)

    def partial(self, value: object) -> None:
        self.check()
        if self._on_partial is not None:
            self._on_partial(value)

    def relay(
        self,
        on_partial: Callable[[object], None] | None = None,
        on_step: Callable[[str, int, int], None] | None = None,
    ) -> "Progress":
        """A handle for part of the job: stopped with this one, with partials of its own."""
        part = Progress(on_step or self._on_step, on_partial)
        part._cancelled = self._cancelled
        part._finishing = self._finishing
        return part
