"""Compiling the NMI selector's kernels before anyone waits for them."""

import numpy as np
import shapely

from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import UNDATED, Dataset
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.progress import Progress

_LINKS, _INTERVALS = 40, 60


def warm_up(progress: Progress) -> None:
    """Plan for a made-up corridor. After installing, that takes seconds; later, a moment."""
    nodes = tuple(map(str, range(_LINKS + 1)))
    lines = shapely.linestrings([[(x, 0), (x + 1, 0)] for x in range(_LINKS)])
    ones, ids = np.ones(_LINKS), nodes[:-1]
    network = Network(ids, ids, nodes[1:], ones, ones, np.asarray(lines), None, ids)
    times = UNDATED + np.arange(_INTERVALS) * np.timedelta64(60, "s")
    flow, density = 1 + np.random.default_rng(0).random((2, _INTERVALS, _LINKS), dtype=np.float32)
    study = Study(Dataset("", network, times, 60, flow, density))
    study.run(Scenario(Budget(10), "nmi", "kriging"), progress, links=False)
