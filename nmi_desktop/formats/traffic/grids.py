"""Arithmetic on grids of times × sites, in which NaN is missing."""

import numpy as np

from nmi_desktop.traffic.arrays import Floats, Ints

_SAMPLE = 200_000


def divide(top: Floats | Ints, bottom: Floats | Ints) -> Floats:
    """NaN unless the divisor is above zero."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def group_means(groups: Ints, values: Floats, size: int) -> Floats:
    """For each of the groups from 0 to `size`; NaN where one has no value."""
    known = ~np.isnan(values)
    groups, values = groups[known], values[known]
    return divide(np.bincount(groups, values, size), np.bincount(groups, minlength=size))


def sample_rows(values: Floats) -> Floats:
    """Enough intervals to judge by. The stride is odd, so that it meets all times of day."""
    return values[:: (values.size // (5 * _SAMPLE)) | 1]


def positive_sample(values: Floats) -> Floats:
    flat = values.ravel()
    # An odd stride, so that the sample does not fall on the same few links.
    sample = flat[:: (len(flat) // _SAMPLE) | 1]
    return np.asarray(sample[np.isfinite(sample) & (sample > 0)])


def positive_percentile(values: Floats, percentile: float) -> float:
    """Of the values above zero; NaN if there are none."""
    sample = positive_sample(values)
    return float(np.percentile(sample, percentile)) if len(sample) else np.nan
