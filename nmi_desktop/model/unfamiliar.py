"""Telling traffic that is unlike any that was fitted, where no error figure holds."""

import numpy as np

from nmi_desktop.model.prior import Prior
from nmi_desktop.traffic.arrays import Bools, Floats, usable_scale

# As a share of the peaks: this far from every point of the fitted MFD.
DISTANCE = 0.3
# A few sensors are noisy together now and then; what is really new lasts.
_LASTING_INTERVALS = 3


def unfamiliar_intervals(prior: Prior, averages: Floats) -> Bools:
    """From the model's (intervals, 2) estimates of the network averages."""
    from scipy.spatial import KDTree

    peaks = usable_scale(prior.fitted_averages.max(axis=0))
    distance, _ = KDTree(prior.fitted_averages / peaks).query(averages / peaks)
    lasting = np.ones(min(_LASTING_INTERVALS, len(averages)))
    run_starts = np.convolve(distance > DISTANCE, lasting, "valid") == len(lasting)
    return np.asarray(np.convolve(run_starts, lasting) > 0)
