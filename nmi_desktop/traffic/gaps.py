"""Stand-ins for missing values. They choose no sensor and are never scored against."""

import numpy as np

from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.traffic.split import run_start_of

# The longest gap, in intervals, that the last value is carried across.
SHORT_GAP = 3


def carry_forward(states: Floats, run_starts: Bools) -> Floats:
    """Bridge short gaps with the last value of the same run. Never reads a later interval."""
    filled = states.copy()
    place_in_run = np.arange(len(states)) - run_start_of(run_starts)
    for age in range(1, SHORT_GAP + 1):
        reachable = (place_in_run[age:] >= age)[:, None, None]
        np.copyto(filled[age:], states[:-age], where=np.isnan(filled[age:]) & reachable)
    return filled


def fill_for_fitting(states: Floats, run_starts: Bools, link_means: Floats) -> Floats:
    """Carry short gaps; give longer ones the link's mean, scaled to the interval's load."""
    if not np.isnan(states).any():
        return states
    filled = carry_forward(states, run_starts)
    guesses = relative_load(filled, link_means)[:, :, None] * link_means
    return np.where(np.isnan(filled), guesses, filled).astype(np.float32)


def usual_levels(states: Floats) -> Floats:
    """Each link's mean from its observed values, allowing for the load at which it was observed."""
    observed = ~np.isnan(states)
    totals = np.nansum(states, axis=0, dtype=float)
    load = relative_load(states, totals / np.maximum(observed.sum(axis=0), 1))
    exposure = np.einsum("tvp,tv->vp", observed, load)
    levels = np.divide(totals, exposure, out=np.zeros_like(totals), where=exposure > 0)
    return np.asarray(levels * load.mean(axis=0)[:, None], dtype=np.float32)


def relative_load(states: Floats, levels: Floats) -> Floats:
    """(intervals, 2): the observed links' total over their usual one. One where none is."""
    usual = np.einsum("tvp,vp->tv", ~np.isnan(states), levels)
    return np.divide(np.nansum(states, axis=2), usual, out=np.ones_like(usual), where=usual > 0)
