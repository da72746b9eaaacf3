"""Compiling the NMI selector's kernels before anyone waits for them."""

import numpy as np
import shapely

from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import UNDATED, Dataset
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.progress import Progress

# Enough links and sensors for the selector to shortlist. Short and long series are counted in
# different types, and so by different kernels.
_LINKS, _SENSORS, _INTERVALS = 100, 40, (600, 60)


def warm_up(progress: Progress) -> None:
    """Plan for a made-up corridor. After installing, that takes seconds; later, a moment."""
    nodes = tuple(map(str, range(_LINKS + 1)))
    lines = shapely.linestrings([[(x, 0), (x + 1, 0)] for x in range(_LINKS)])
    ones, ids = np.ones(_LINKS), nodes[:-1]
    network = Network(ids, ids, nodes[1:], ones, ones, np.asarray(lines), None, ids)
    for intervals in _INTERVALS:
        times = UNDATED + np.arange(intervals) * np.timedelta64(60, "s")
        flow, density = np.random.default_rng(0).random((2, intervals, _LINKS), dtype=np.float32)
        study = Study(Dataset("", network, times, 60, flow, density))
        study.select(Scenario(Budget(_SENSORS, "count"), "nmi"), progress)
