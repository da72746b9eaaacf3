"""The four-term training objective (equations 19–22)."""

import numpy as np
from torch import Tensor

from nmi_desktop.reconstruction.ignnk.model import Ignnk
from nmi_desktop.reconstruction.ignnk.settings import IgnnkSettings
from nmi_desktop.reconstruction.task import SensorContext
from nmi_desktop.traffic.arrays import usable_deviation


class Loss:
    """Every term is a mean over intervals, so a batch can be summed one interval at a time."""

    def __init__(self, model: Ignnk, context: SensorContext, settings: IgnnkSettings) -> None:
        data, sensors = context.data, context.sensors
        mean, deviation = data.statistics
        lane_km = data.network.lane_km
        observed = np.isin(np.arange(len(lane_km)), sensors)
        link_weights = np.zeros(len(lane_km))
        for group, share in ((~observed, 1.0), (observed, settings.sensor_weight)):
            if (total := lane_km[group].sum()) > 0:
                link_weights[group] = share * lane_km[group] / (2 * total)
        network_scale = usable_deviation(data.train_averages)[:, None]
        self._link_weights = model.tensor(link_weights)
        self._to_average = model.tensor(data.weights_without(sensors) * deviation / network_scale)
        self._offset = model.tensor(mean / network_scale)
        self._slope = model.tensor(deviation / network_scale)
        self._mfd_weight = settings.mfd_weight
        self._physics_weight = settings.physics_weight / len(lane_km)

    def __call__(self, predicted: Tensor, true: Tensor) -> Tensor:
        """The loss summed over intervals, for standardised (..., 2, links) states.

        A true value of NaN was not observed, and is no error.
        """
        error = predicted - true.where(~true.isnan(), predicted.detach())
        links = (error.square() * self._link_weights).sum()
        mfd = (error * self._to_average).sum(dim=-1).square().sum()
        negative = (predicted * self._slope + self._offset).clamp(max=0).square().sum()
        return links + self._mfd_weight * mfd + self._physics_weight * negative
