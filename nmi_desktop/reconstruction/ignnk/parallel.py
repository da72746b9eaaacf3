"""One interval per core. That is twice as fast as sharing each small product between cores,
and the result does not depend on how many there are."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import torch

from nmi_desktop.runtime.progress import Progress

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_CORES = torch.get_num_threads()


class Cores:
    """A context manager, so that no thread outlives its job."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._pool = ThreadPoolExecutor(_CORES, initializer=_use_one_core)

    def __enter__(self) -> "Cores":
        # Else the caller's small sums wake a team of threads, which spin while the workers wait.
        _use_one_core()
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)
        # A thread's own setting also becomes the default for threads that start later.
        torch.set_num_threads(_CORES)

    def map(self, work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        def checked(item: Item) -> Answer:
            self._progress.check()
            return work(item)

        return list(self._pool.map(checked, items))


def _use_one_core() -> None:
    # Asking first makes torch apply its default now, and not later on top of our setting.
    torch.get_num_threads()
    torch.set_num_threads(1)
