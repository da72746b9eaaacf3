"""The bands of every method that learns from traffic: the model's, given the same readings."""

from nmi_desktop.model import bands
from nmi_desktop.reconstruction import kriging
from nmi_desktop.reconstruction.task import Parameters, Setting
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.fitting import Readings


def average_margins(
    setting: Setting, parameters: Parameters, readings: Readings, averages: Floats, weights: Floats
) -> Floats:
    return bands.average_margins(setting.posterior, setting.evidence(readings), averages, weights)


def link_margins(
    setting: Setting, parameters: Parameters, readings: Readings, states: Floats
) -> Floats:
    # Kriging alone stores nothing, and its estimates are the model's own.
    kriged = kriging.predict(setting, {}, readings) if parameters else states
    return bands.link_margins(setting.posterior, setting.evidence(readings), kriged, states)
