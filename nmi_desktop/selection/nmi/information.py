"""Coverage C and redundancy R (equations 7 and 8), cached lag by lag."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nmi_desktop.runtime.cache import Cache
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.selection.nmi.pair_counts import LagCounts
from nmi_desktop.selection.nmi.states import joint_states, lagged_rows
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.fitting import FittingData

_STEPS_16_BIT = 2**16 - 1
_MIRRORED_ROWS = 256
# Between its tiles, counting holds Python's lock: more threads would only queue for it.
_MAX_THREADS = 8


class Information:
    """Where two float32 matrices do not fit the cache, one holds 16-bit upper bounds instead.

    The greedy then uses it to rule candidates out, and counts the few columns it needs afresh.
    """

    def __init__(self, data: FittingData, bins: int, max_lag: int, cache: Cache) -> None:
        self._data, self._bins, self._max_lag, self._cache = data, bins, max_lag, cache
        self._links = len(data.network)
        self.compact = 2.5 * 4 * self._links**2 > cache.max_bytes
        # Multiplies the entries of `matrix` into NMI.
        self.scale = 1 / _STEPS_16_BIT if self.compact else 1.0
        self._matrices: dict[int, Floats | None] = {}
        self._counts: dict[int, LagCounts | None] = {}
        # The greedy asks for a leader's column several times over.
        self._columns = Cache(max_bytes=2**24)

    def matrix(self, progress: Progress) -> NDArray[Any]:
        """C_ji as (targets j, sensors i): exact, or rounded up if compact."""
        return self._up_to(self._max_lag, progress)

    def coverage(self, sensor: int) -> Floats:
        """One exact column of C."""
        return self._column(sensor, self._max_lag)

    def redundancy(self, sensor: int) -> Floats:
        """One exact column of R."""
        return self._column(sensor, 0)

    def _key(self, lag: int) -> tuple[object, ...]:
        return ("coverage", self._data, self._bins, lag)

    def _column(self, sensor: int, max_lag: int) -> Floats:
        if not self.compact and max_lag not in self._matrices:
            self._matrices[max_lag] = self._cache.peek(self._key(max_lag))
        if (matrix := self._matrices.get(max_lag)) is not None:
            # R is symmetric, and a row is many times quicker to read.
            return np.ascontiguousarray(matrix[:, sensor] if max_lag else matrix[sensor])
        return self._columns.get((sensor, max_lag), lambda: self._count_column(sensor, max_lag))

    def _count_column(self, sensor: int, lag: int) -> Floats:
        column = self._column(sensor, lag - 1) if lag else np.zeros(self._links, dtype=np.float32)
        if lag not in self._counts:
            earlier, later = self._aligned_states(lag)
            self._counts[lag] = LagCounts(earlier, later) if len(later) else None
        if (counts := self._counts[lag]) is not None:
            column = np.maximum(column, counts.rows(slice(sensor, sensor + 1))[0], dtype=np.float32)
            column[sensor] = 0
        return column

    def _aligned_states(self, lag: int) -> tuple[Ints, Ints]:
        """At t and at t + lag; empty where no two training intervals lie this far apart."""
        train = self._data.train
        states = self._cache.get(
            ("states", self._data, self._bins), lambda: joint_states(train.observed, self._bins)
        )
        earlier, later = lagged_rows(train, lag)
        return states[earlier], states[later]

    def _up_to(self, max_lag: int, progress: Progress) -> NDArray[Any]:
        def compute() -> NDArray[Any]:
            # There is no room to copy a compact matrix, and a greedy may still be reading it.
            first_lag = 0 if self.compact else max_lag
            if first_lag == 0:
                dtype = np.dtype(np.uint16 if self.compact else np.float32)
                self._cache.make_room(self._links**2 * dtype.itemsize)
                matrix = np.zeros((self._links, self._links), dtype=dtype)
            else:
                matrix = self._up_to(max_lag - 1, progress).copy()
                self._cache.peek(self._key(0))  # R, which must outlive the lags in between
            for lag in range(first_lag, max_lag + 1):
                self._raise_to_lag(matrix, lag, progress)
            return matrix

        return self._cache.get(self._key(max_lag), compute, progress)

    def _raise_to_lag(self, matrix: NDArray[Any], lag: int, progress: Progress) -> None:
        earlier, later = self._aligned_states(lag)
        if not len(later):
            return
        counts = LagCounts(later, earlier)

        def fill(targets: slice) -> None:
            progress.check()
            # Lag 0 is symmetric: count one triangle and mirror it.
            sensors = targets.stop if lag == 0 else self._links
            block = counts.rows(targets, sensors).astype(np.float32)
            np.fill_diagonal(block[:, targets], 0)
            if self.compact:
                block = np.ceil(block * np.float64(_STEPS_16_BIT)).astype(np.uint16)
            np.maximum(matrix[targets, :sensors], block, out=matrix[targets, :sensors])

        batches = counts.batches()
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS))
        try:
            for done, _ in enumerate(pool.map(fill, batches), start=1):
                progress.step(f"Comparing links, lag {lag}", done, len(batches))
        finally:
            pool.shutdown(cancel_futures=True)
        if lag == 0:
            _mirror_lower_triangle(matrix)


def _mirror_lower_triangle(matrix: NDArray[Any]) -> None:
    for start in range(0, len(matrix), _MIRRORED_ROWS):
        stop = start + _MIRRORED_ROWS
        upper = matrix[:stop, start:stop]
        np.maximum(upper, matrix[start:stop, :stop].T, out=upper)
