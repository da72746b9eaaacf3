"""The part of the readings to disbelieve: a road is narrowed, a detector loses a lane.

A sensor whose flow and density are both far above or below what the others expect of it is moved
towards that, as in Huber's M-estimate. A queue moves them apart, and is believed.
"""

import math

import numpy as np
from scipy import sparse

from nmi_desktop.traffic.arrays import DENSITY, FLOW, Bools, Floats

ROUNDS = 3
_MAD_TO_DEVIATION = 1.48


class Outliers:
    """Readings are rows of all the sensors' densities, then all their flows."""

    def __init__(self, whitening: Floats) -> None:
        """From W, for which WᵀW is the readings' precision."""
        count, lower = len(whitening) // 2, whitening.astype("f4")
        precision = (lower.T @ lower).reshape(-1, 2, count)
        own = precision.reshape(2, count, 2, count).diagonal(axis1=1, axis2=3)
        # The covariance of each sensor's two readings, given all the others'.
        given_others = np.linalg.inv(own.T.astype(float)).T.astype("f4", order="C")
        self._deviation = np.sqrt(given_others[FLOW, FLOW])
        to_residuals = given_others[DENSITY] * precision[:, None, DENSITY]
        to_residuals += given_others[FLOW] * precision[:, None, FLOW]
        # Departures times this are each sensor's gap to what the others expect of it.
        self._to_residuals = to_residuals.reshape(lower.shape)

    def excess(self, departures: Floats, reported: Bools, growth: Floats) -> Floats:
        """`growth` is the size of each interval's errors beside the typical one."""
        count = len(self._deviation)
        first = (departures @ self._to_residuals).reshape(-1, 2, count)
        complete = reported[:, :count] & reported[:, count:]
        spread = _MAD_TO_DEVIATION * _row_medians(np.abs(first[:, FLOW]) / self._deviation)
        # The largest of so many Gaussian errors seldom passes √(2 ln n).
        limits = np.maximum(growth, spread) * math.sqrt(2 * math.log(count + 1))
        limits = limits.astype("f4")[:, None] * self._deviation
        moves = sparse.coo_array(departures.shape, dtype="f4")
        for _ in range(ROUNDS):
            # Each sensor against the others as they have been moved.
            residuals = first - (moves @ self._to_residuals).reshape(first.shape)
            residuals.reshape(departures.shape)[moves.coords] += moves.data
            rows, sensors = np.nonzero((np.abs(residuals[:, FLOW]) > limits) & complete)
            far = residuals[rows, :, sensors]
            doubt = 1 - np.square(limits[rows, sensors] / far[:, FLOW])
            doubt *= far[:, DENSITY] * far[:, FLOW] >= 0
            places = np.tile(rows, 2), np.r_[sensors, sensors + count]
            moves = sparse.coo_array(((far.T * doubt).ravel(), places), departures.shape)
        return np.asarray(moves.toarray())


def _row_medians(values: Floats) -> Floats:
    """Sorting is several times quicker than `np.median`."""
    ordered, count = np.sort(values), values.shape[1]
    return np.asarray((ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2)
