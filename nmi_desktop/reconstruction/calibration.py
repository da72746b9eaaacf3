"""The paper's correction of bias and range compression in the estimated MFD."""

import numpy as np

from nmi_desktop.traffic.arrays import Floats, Ints, weighted_sums
from nmi_desktop.traffic.fitting import FittingData


def fit_calibration(
    data: FittingData, sensors: Ints, predicted: Floats, observed: Floats
) -> Floats:
    """Gain and offset, as (2, variables), from validation intervals. NaN was not observed."""
    predicted, missing = np.maximum(predicted, 0), np.isnan(observed)
    estimated = _unobserved_share(data, sensors, predicted)
    true = _unobserved_share(data, sensors, np.where(missing, 0, observed))
    if missing.any():
        # The links that were not observed are taken to be off by as much as those that were.
        seen = _unobserved_share(data, sensors, np.where(missing, 0, predicted))
        true = np.divide(true * estimated, seen, out=np.maximum(true, estimated), where=seen > 0)
    spread = estimated - estimated.mean(axis=0)
    variance = np.square(spread).sum(axis=0)
    gain = np.divide((spread * true).sum(axis=0), variance, out=np.ones(2), where=variance > 1e-12)
    return np.stack([gain, true.mean(axis=0) - gain * estimated.mean(axis=0)])


def calibrate(data: FittingData, sensors: Ints, states: Floats, calibration: Floats) -> None:
    # Negatives go first: in an empty network they would cancel the rest and blow the factor up.
    np.maximum(states, 0, out=states)
    gain, offset = calibration
    wanted = np.maximum(gain * _unobserved_share(data, sensors, states) + offset, 0)
    scale_unobserved(data, sensors, states, wanted)


def scale_unobserved(data: FittingData, sensors: Ints, states: Floats, wanted: Floats) -> None:
    """Give the unobserved links their wanted share, by one factor per interval and variable."""
    estimated = _unobserved_share(data, sensors, states)
    factor = np.divide(wanted, estimated, out=np.ones_like(wanted), where=estimated > 1e-12)
    at_sensors = states.take(sensors, axis=2)
    states *= factor[:, :, None].astype(np.float32)
    states[:, :, sensors] = at_sensors


def _unobserved_share(data: FittingData, sensors: Ints, states: Floats) -> Floats:
    return weighted_sums(states, data.weights_without(sensors))
