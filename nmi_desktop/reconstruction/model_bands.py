"""The bands of every method that learns from traffic: the model's, given the same readings."""

import numpy as np

from nmi_desktop.model import bands
from nmi_desktop.reconstruction import kriging
from nmi_desktop.reconstruction.task import Parameters, SensorContext
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.fitting import Readings


def average_margins(
    context: SensorContext,
    parameters: Parameters,
    readings: Readings,
    averages: Floats,
    weights: Floats,
) -> Floats:
    return bands.average_margins(context.posterior, context.evidence(readings), averages, weights)


def link_margins(
    context: SensorContext, parameters: Parameters, readings: Readings, states: Floats
) -> Floats:
    posterior, evidence = context.posterior, context.evidence(readings)
    # Kriging alone stores nothing, and its estimates are the model's own.
    if not parameters:
        return bands.link_margins(posterior, evidence, states)
    kriged = kriging.predict(context, {}, readings)
    return bands.link_margins(posterior, evidence, kriged, np.subtract(states, kriged, out=states))
