"""Which sensor speaks for which link: the one whose day factor is most like the link's."""

from dataclasses import dataclass

import numpy as np

from nmi_desktop.model.prior import prior_of
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.arrays import Floats, Ints

_SENSORS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Coverage:
    """Per link of the network. A sensor is its own best sensor, with strength one."""

    # A position in the network; -1 where no sensor tells anything.
    best_sensor: Ints
    # The correlation G with that sensor, from 0 to 1; NaN on links with no data.
    strength: Floats

    def represented_by(self, sensor: int) -> Ints:
        links = np.flatnonzero(self.best_sensor == sensor)
        return links[links != sensor]


def coverage_of(study: Study, result: Result, progress: Progress) -> Coverage:
    data, sensors = study.prepared(result.scenario).data, result.selection.links
    spatial = prior_of(data, study.cache).spatial
    best, strength = np.full(len(data.links), -1), np.zeros(len(data.links))
    for start in range(0, len(sensors), _SENSORS_AT_ONCE):
        progress.check()
        batch = sensors[start : start + _SENSORS_AT_ONCE]
        alike = spatial.between(np.searchsorted(data.links, batch)).T
        best = np.where(alike.max(axis=1) > strength, batch[alike.argmax(axis=1)], best)
        strength = np.maximum(strength, alike.max(axis=1))
    links = len(study.dataset.network)
    coverage = Coverage(np.full(links, -1), np.full(links, np.nan))
    coverage.best_sensor[data.links], coverage.strength[data.links] = best, strength.clip(0, 1)
    coverage.best_sensor[sensors], coverage.strength[sensors] = sensors, 1.0
    return coverage
