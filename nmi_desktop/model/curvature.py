"""What a linear estimate misses: queues grow faster than the load, and flow levels off.

The fitted days' errors are regressed on the estimated density and flow, to the second order.
"""

import numpy as np

from nmi_desktop.traffic.arrays import Floats, Ints, usable_scale

# Means over this long are about as steady as the filtered estimates that are corrected.
_PERIOD_S = 600
_RIDGE = 1e-3


class Curvature:
    """Of the (intervals, 2) network averages, or of their unobserved part."""

    def __init__(self, true: Floats, estimated: Floats, seconds: Ints, days: int) -> None:
        _, period, counts = np.unique(seconds // _PERIOD_S, False, True, True)
        true, estimated = (
            np.stack([np.bincount(period, column) / counts for column in values.T], axis=1)
            for values in (true, estimated)
        )
        self._peaks = usable_scale(estimated.max(axis=0))
        terms = self._terms(estimated)
        normal = terms.T @ terms + _RIDGE * len(terms) * np.eye(terms.shape[1])
        # A lone day does not tell which of its errors come again.
        self._coefficients = (1 - 1 / days) * np.linalg.solve(normal, terms.T @ (true - estimated))

    def corrected(self, estimated: Floats) -> Floats:
        return np.maximum(estimated + self._terms(estimated) @ self._coefficients, 0)

    def _terms(self, estimated: Floats) -> Floats:
        """Beyond the fitted peaks, the correction grows no further."""
        density, flow = np.clip(estimated / self._peaks, 0, 1).T
        return np.stack([density, flow, density**2, flow**2, density * flow], axis=1)
