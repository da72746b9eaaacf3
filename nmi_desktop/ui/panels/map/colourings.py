"""What the map can be coloured by."""

from functools import lru_cache
from typing import Any
from weakref import ref

import numpy as np

from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.network import Network
from nmi_desktop.ui.map import Colouring
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.words import COLOURINGS, link_unit, volume_unit

_SAMPLE = 20_000


def link_values(network: Network, source: Dataset | Estimate, quantity: str, rows: Any) -> Floats:
    if quantity == "speed":
        return network.speeds(source.flow[rows], source.density[rows])
    return getattr(source, quantity)[rows]


def is_pending(scene: Scene) -> bool:
    """Whether the colouring needs details that are still being worked out."""
    key = scene.focus.colour_by
    if key in ("none", "volumes") or key.startswith("observed"):
        return False
    return scene.details is None or (scene.details.early and key != "coverage")


def colouring(scene: Scene, interval: int) -> Colouring | None:
    key, details, network = scene.focus.colour_by, scene.details, scene.dataset.network
    if key == "coverage" and details and details.coverage:
        return Colouring("Correlation", "with the best sensor", details.coverage.strength, 0, 1)
    if key == "volumes" and network.volumes is not None:
        top = _rounded_maximum(network.volumes)
        return Colouring("Volume", volume_unit(network), network.volumes, 0, top)
    if not scene.shows_time:
        return None
    kind, quantity = key.split("_")
    source = scene.traffic if kind == "observed" else details.estimate if details else None
    if source is None:
        return None
    unit = link_unit(quantity, scene.units)
    values = link_values(network, source, quantity, interval) * unit.factor
    top = _scale_maximum(
        ref(scene.dataset if scene.dataset.has_traffic else scene.traffic), quantity, unit.factor
    )
    if kind == "error":
        errors = values - link_values(network, scene.traffic, quantity, interval) * unit.factor
        return Colouring("Estimated − observed", unit.label, errors, -top / 2, top / 2, "diverging")
    scale = "reversed" if quantity == "speed" else "sequential"
    return Colouring(COLOURINGS[key], unit.label, values, 0, top, scale)


@lru_cache(maxsize=3)
def _scale_maximum(dataset: "ref[Dataset]", quantity: str, factor: float) -> float:
    """One upper end for all times, days and methods, so that their colours compare."""
    data = dataset()
    assert data is not None
    # An odd step, so as not to meet the same hour of every day.
    rows = slice(None, None, min(data.flow.size // _SAMPLE, len(data.times) // 50) | 1)
    return _rounded_maximum(link_values(data.network, data, quantity, rows) * factor)


def _rounded_maximum(values: Floats) -> float:
    positive = values[values > 0]
    top = float(np.quantile(positive, 0.97)) if len(positive) else 1.0
    step = 10 ** np.floor(np.log10(top)) / (1 if top / 10 ** np.floor(np.log10(top)) > 2 else 5)
    return float(np.ceil(top / step) * step)
