"""The PCA baseline: regress one component score per sensor on the readings, and project back."""

import numpy as np

from nmi_desktop.model.components import principal_components
from nmi_desktop.reconstruction.task import (
    Parameters,
    SensorContext,
    Task,
    put_readings_back,
)
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.fitting import Readings
from nmi_desktop.traffic.gaps import carry_forward

# Directions weaker than this, beside the strongest, are the rounding of float32 readings.
_ROUNDING = 1e-5
# The weights nearly cancel, so the sums need float64, which a whole year would not fit in.
_INTERVALS_AT_ONCE = 512


def fit(task: Task[None]) -> Parameters:
    context = task.context
    components = principal_components(context.data, context.cache)
    components.require(len(context.sensors))
    inputs = _standardised(context, context.data.train.states[:, :, context.sensors])
    scores = components.scores[:, : len(context.sensors)]
    coefficients = np.linalg.lstsq(inputs, scores, rcond=_ROUNDING)[0]
    # Stored per training interval, not per component: an eigenvector's sign differs by machine.
    to_intervals = coefficients @ (scores / np.square(scores).sum(axis=0)).T
    return {"interval_weights": to_intervals}


def predict(context: SensorContext, parameters: Parameters, readings: Readings) -> Floats:
    """Projecting scores back is a weighted sum of the training intervals' deviations."""
    mean, _ = context.data.statistics
    carried = carry_forward(readings.states, readings.after_gap) * readings.factors
    fitted = (context.data.train.states - mean).reshape(len(context.data.train.states), -1)
    inputs = np.nan_to_num(_standardised(context, carried)).astype(float)
    to_links = parameters["interval_weights"] @ fitted
    states = np.empty((len(inputs), *mean.shape), np.float32)
    for start in range(0, len(inputs), _INTERVALS_AT_ONCE):
        rows = slice(start, start + _INTERVALS_AT_ONCE)
        states[rows] = np.maximum((inputs[rows] @ to_links).reshape(-1, *mean.shape) + mean, 0)
    put_readings_back(states, context.sensors, readings)
    return states


def _standardised(context: SensorContext, states: Floats) -> Floats:
    return context.data.standardised(states, context.sensors).reshape(len(states), -1)
