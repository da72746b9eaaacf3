"""A memory-bounded store for the stages of a run, shared between threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from nmi_desktop.runtime.progress import Progress

T = TypeVar("T")

DEFAULT_BYTES = 400 * 2**20
# Charged to every entry, so that many small ones are bounded too.
_OVERHEAD_BYTES = 64 * 2**10


class Cache:
    """Drops the least recently used values first. A value's size is its `nbytes`.

    One value larger than the whole bound may stay beside the rest: a very large network's
    information matrix takes minutes to compute again.
    """

    def __init__(self, max_bytes: int = DEFAULT_BYTES) -> None:
        self.max_bytes = max_bytes
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._computing: set[Hashable] = set()
        self._changed = threading.Condition()

    def get(self, key: Hashable, compute: Callable[[], T], progress: Progress | None = None) -> T:
        """The stored value, else compute it; a thread that wants the same key waits for that."""
        with self._changed:
            while key in self._computing:
                if progress is not None:
                    progress.check()
                self._changed.wait(0.02)
            if key in self._entries:
                return self.peek(key)
            self._computing.add(key)
        try:
            value = compute()
            self.put(key, value)
            return value
        finally:
            with self._changed:
                self._computing.discard(key)
                self._changed.notify_all()

    def peek(self, key: Hashable) -> Any:
        with self._changed:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def pop(self, key: Hashable) -> Any:
        with self._changed:
            return self._entries.pop(key, (None, 0))[0]

    def put(self, key: Hashable, value: object) -> None:
        size = getattr(value, "nbytes", 0) + _OVERHEAD_BYTES
        with self._changed:
            self._entries.pop(key, None)
            self.make_room(size)
            self._entries[key] = (value, size)

    def make_room(self, size: int) -> None:
        """Free what must go for a value of this size, before it is allocated."""
        with self._changed:
            oversized = size > self.max_bytes
            same_kind = [
                key
                for key, (_, held) in self._entries.items()
                if (held > self.max_bytes) == oversized
            ]
            total = size + sum(self._entries[key][1] for key in same_kind)
            for key in same_kind:
                if total <= self.max_bytes:
                    break
                total -= self._entries.pop(key)[1]

    @property
    def nbytes(self) -> int:
        with self._changed:
            return sum(size for _, size in self._entries.values())
