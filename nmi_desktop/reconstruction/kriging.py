"""Kriging: the model's own estimate, with the links made to add up to the network averages."""

import numpy as np

from nmi_desktop.reconstruction.calibration import scale_unobserved
from nmi_desktop.reconstruction.task import Parameters, SensorContext, Task, put_readings_back
from nmi_desktop.traffic.arrays import DENSITY, Floats, weighted_sums
from nmi_desktop.traffic.fitting import Readings

# Bumper to bumper, in veh/km/lane. Extrapolating into a gridlock must stop somewhere.
_JAM_DENSITY = 200.0
# What a full link cannot take is passed on to the others this often.
_CAPPING_ROUNDS = 4


def fit(task: Task[None]) -> Parameters:
    """The model follows from the data and the sensors, so there is nothing to store."""
    return {}


def predict(context: SensorContext, parameters: Parameters, readings: Readings) -> Floats:
    data, sensors, evidence = context.data, context.sensors, context.evidence(readings)
    everything = np.arange(len(data.links))
    states = context.posterior.links(evidence.departures, everything, context.progress)
    np.maximum(states, 0, out=states)
    put_readings_back(states, sensors, readings)
    at_sensors = weighted_sums(states.take(sensors, axis=2), data.weights[:, sensors])
    wanted = np.maximum(evidence.averages - at_sensors, 0)
    scale_unobserved(data, sensors, states, wanted)
    if (overfull := states[:, DENSITY].max(axis=1) > _JAM_DENSITY).any():
        states[overfull] = _capped(context, states[overfull], wanted[overfull])
    return states


def _capped(context: SensorContext, states: Floats, wanted: Floats) -> Floats:
    cap = np.fmax(np.fmax.reduce(context.data.train.sample[:, DENSITY]), _JAM_DENSITY)
    cap[context.sensors] = np.inf
    for _ in range(_CAPPING_ROUNDS):
        states[:, DENSITY] = np.minimum(states[:, DENSITY], cap)
        scale_unobserved(context.data, context.sensors, states, wanted)
    states[:, DENSITY] = np.minimum(states[:, DENSITY], cap)
    return states
