"""Coverage C and redundancy R (equations 7 and 8), cached lag by lag.

Matrices here have one row per candidate sensor, so `coverage[i, j]` is the paper's C_ji.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nmi_desktop.selection.pair_counts import LagCounts
from nmi_desktop.selection.states import joint_states, lagged_rows
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.cache import Cache
from nmi_desktop.traffic.fitting import FittingData
from nmi_desktop.traffic.progress import Progress

_STEPS_16_BIT = 2**16 - 1


class Information:
    """Where two float32 matrices do not fit the cache, one holds 16-bit upper bounds instead.

    The greedy then uses it to rule candidates out, and counts the few rows it needs afresh.
    """

    def __init__(self, data: FittingData, bins: int, max_lag: int, cache: Cache) -> None:
        self._data, self._bins, self._max_lag, self._cache = data, bins, max_lag, cache
        self._links = len(data.network)
        self.compact = 2.5 * 4 * self._links**2 > cache.max_bytes
        # Multiplies the entries of `matrix` into NMI.
        self.scale = 1 / _STEPS_16_BIT if self.compact else 1.0
        self._matrices: dict[int, Floats | None] = {}
        self._counts: dict[int, LagCounts | None] = {}

    def matrix(self, progress: Progress) -> NDArray[Any]:
        """Coverage for all pairs: exact, or rounded up if compact."""
        return self._up_to(self._max_lag, progress)

    def coverage(self, sensors: Ints) -> Floats:
        """Exact rows of C."""
        return self._rows(sensors, self._max_lag)

    def redundancy(self, sensors: Ints) -> Floats:
        """Exact rows of R."""
        return self._rows(sensors, 0)

    def _key(self, lag: int) -> tuple[object, ...]:
        return ("coverage", self._data, self._bins, lag)

    def _rows(self, sensors: Ints, max_lag: int) -> Floats:
        if not self.compact and max_lag not in self._matrices:
            self._matrices[max_lag] = self._cache.peek(self._key(max_lag))
        if (matrix := self._matrices.get(max_lag)) is not None:
            return np.asarray(matrix[sensors])
        rows = np.zeros((len(sensors), self._links), dtype=np.float32)
        for lag in range(max_lag + 1):
            if (counts := self._lag_counts(lag)) is not None:
                np.maximum(rows, counts.rows(sensors), out=rows)
        rows[np.arange(len(sensors)), sensors] = 0
        return rows

    def _lag_counts(self, lag: int) -> LagCounts | None:
        """None where no two training intervals lie this far apart."""
        if lag not in self._counts:
            train = self._data.train
            states = self._cache.get(
                ("states", self._data, self._bins), lambda: joint_states(train.observed, self._bins)
            )
            earlier, later = lagged_rows(train, lag)
            self._counts[lag] = LagCounts(states[earlier], states[later]) if len(later) else None
        return self._counts[lag]

    def _up_to(self, lag: int, progress: Progress) -> NDArray[Any]:
        def compute() -> NDArray[Any]:
            shape = (self._links, self._links)
            if lag == 0:
                dtype = np.dtype(np.uint16 if self.compact else np.float32)
                self._cache.make_room(self._links**2 * dtype.itemsize)
                matrix = np.zeros(shape, dtype=dtype)
            elif self.compact:
                # Raised in place: a greedy that still reads it keeps valid upper bounds.
                matrix = self._up_to(lag - 1, progress)
                self._cache.pop(self._key(lag - 1))
            else:
                matrix = self._up_to(lag - 1, progress).copy()
                self._cache.peek(self._key(0))  # R, which must outlive the lags in between
            self._raise_to_lag(matrix, lag, progress)
            return matrix

        return self._cache.get(self._key(lag), compute, progress)

    def _raise_to_lag(self, matrix: NDArray[Any], lag: int, progress: Progress) -> None:
        counts = self._lag_counts(lag)
        if not self.compact:
            # Rows will come from the matrix, and a long series' counts are large.
            del self._counts[lag]
        if counts is None:
            return

        def fill(tile: int) -> None:
            progress.check()
            targets = counts.targets_of(tile)
            # Lag 0 is symmetric: count one triangle and mirror it.
            sources = targets.stop if lag == 0 else self._links
            block = counts.block(np.arange(sources), range(tile, tile + 1)).astype(np.float32)
            np.fill_diagonal(block[targets], 0)
            if self.compact:
                block = np.ceil(block * np.float64(_STEPS_16_BIT)).astype(np.uint16)
            np.maximum(matrix[:sources, targets], block, out=matrix[:sources, targets])
            if lag == 0:
                matrix[targets, : targets.start] = block[: targets.start].T

        stage = f"Comparing links, lag {lag}"
        pool = ThreadPoolExecutor(os.cpu_count())
        try:
            for done, _ in enumerate(pool.map(fill, range(counts.tile_count)), start=1):
                progress.step(stage, done, counts.tile_count)
        finally:
            pool.shutdown(cancel_futures=True)
