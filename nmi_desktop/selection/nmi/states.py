"""Joint flow–density states (equation 3), and the pairs of intervals that a lag aligns."""

import numpy as np

from nmi_desktop.traffic.arrays import DENSITY, FLOW, Floats, Ints
from nmi_desktop.traffic.fitting import Subset


def joint_states(states: Floats, bins: int) -> Ints:
    """Label stacked training states by their own link's quantile bins: (intervals, links).

    A missing value takes one of its link's observed values at random, which tells nothing.
    """
    ordered = np.sort(states, axis=0)
    missing = np.isnan(states)
    counts = len(states) - missing.sum(axis=0)
    if missing.any():
        _, variables, links = np.nonzero(missing)
        drawn = np.random.default_rng(0).integers(counts[variables, links])
        states = states.copy()
        states[missing] = ordered[drawn, variables, links]
    # The interpolated quantile lies at or above this order statistic and below any larger value,
    # so comparing with it gives the same bins, free of rounding.
    below = (counts - 1) * np.arange(1, bins)[:, None, None] // bins
    binned = np.zeros(states.shape, dtype=np.uint8)
    for threshold in np.take_along_axis(ordered, below, axis=0):
        binned += states > threshold
    return np.asarray(np.uint8(bins) * binned[:, DENSITY] + binned[:, FLOW])


def lagged_rows(train: Subset, lag: int) -> tuple[Ints, Ints]:
    """Rows of `train` at t and at t + lag, where no gap in time lies between."""
    later = np.searchsorted(train.intervals, train.intervals + lag)
    earlier = np.flatnonzero(later < len(train.intervals))
    later = later[earlier]
    aligned = train.intervals[later] == train.intervals[earlier] + lag
    aligned &= train.stretches[later] == train.stretches[earlier]
    return earlier[aligned], later[aligned]
