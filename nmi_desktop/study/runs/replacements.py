"""Where a sensor could go if its own link turned out not to take it."""

import numpy as np

from nmi_desktop.model.design import gains_after_each_loss
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.arrays import Bools, Ints
from nmi_desktop.traffic.progress import Progress


def best_replacements(study: Study, result: Result, progress: Progress) -> Ints:
    """For each sensor, the allowed link that would help the rest most if it were lost, or -1."""
    setting, constraints = study.estimator(result, progress).setting, result.scenario.constraints
    network, links, sensors = study.dataset.network, setting.data.links, setting.sensors
    excluded = network.positions(constraints.exclude, "Excluded")
    free = ~np.isin(links, np.concatenate([result.selection.links, excluded]))
    points = network.map_midpoints[links]

    def crowds(sensor: int) -> Bools:
        return np.hypot(*(points - points[sensor]).T) < constraints.min_spacing_m

    crowding = np.zeros(len(points), dtype=int)
    for sensor in sensors:
        crowding += crowds(sensor)
    best = np.full(len(sensors), -1)
    for rank, gains in enumerate(gains_after_each_loss(setting.posterior)):
        progress.step("Finding replacements", rank, len(sensors))
        if (allowed := free & (crowding == crowds(sensors[rank]))).any():
            best[rank] = links[np.where(allowed, gains, -np.inf).argmax()]
    return best
