"""Every candidate's marginal coverage gain (equation 11), kept up to date as coverage rises."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nmi_desktop.traffic.arrays import Floats

# So many entries of the matrix stay in the processor's cache.
_CHUNK_ENTRIES = 2**16


def marginal_gain(coverage: Floats, covered: Floats, weights: Floats) -> float:
    """G of one candidate, from its coverage of each target."""
    return float(weights @ np.maximum(coverage.astype(np.float64) - covered, 0))


def gains_between(
    matrix: NDArray[Any], scale: float, lower: Floats, upper: Floats, weights: Floats
) -> Floats:
    """The part of each candidate's gain that lies between two levels of coverage.

    A new sensor raises the coverage of few targets, and only their rows of `scale × matrix` are
    read. Over a whole selection that adds up to a few passes over the matrix.
    """
    targets = np.flatnonzero(upper > lower)
    if scale != 1:
        lower, upper = lower / np.float64(scale), upper / np.float64(scale)
    gains = np.zeros(matrix.shape[1])
    step = max(1, _CHUNK_ENTRIES // len(gains))
    for start in range(0, len(targets), step):
        rows = targets[start : start + step]
        clipped = matrix[rows].clip(lower[rows, None], upper[rows, None])
        gains += weights[rows] @ clipped.astype(np.float64, copy=False)
        gains -= weights[rows] @ lower[rows]
    return scale * gains
