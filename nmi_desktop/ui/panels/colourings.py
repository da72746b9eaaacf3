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
from nmi_desktop.ui.words import LINK_UNITS

COLOURINGS = {
    "none": "Plain roads",
    **{
        f"{source}_{quantity}": f"{source.capitalize()} {quantity}"
        for source in ("observed", "estimated")
        for quantity in LINK_UNITS
    },
    "error_density": "Error in density",
    "error_flow": "Error in flow",
    "coverage": "Likeness to a sensor",
}
_SAMPLE = 20_000


def colourings_for(scene: Scene) -> dict[str, str]:
    """Field readings have no truth, and so no error."""
    return {k: v for k, v in COLOURINGS.items() if not (scene.from_field and k.startswith("error"))}


def link_values(network: Network, source: Dataset | Estimate, quantity: str, rows: Any) -> Floats:
    if quantity == "speed":
        return network.speeds(source.flow[rows], source.density[rows])
    return getattr(source, quantity)[rows]


def is_pending(scene: Scene) -> bool:
    """Whether the colouring needs details that are still being worked out."""
    key = scene.focus.colour_by
    if key == "none" or key.startswith("observed"):
        return False
    return scene.details is None or (scene.details.early and key != "coverage")


def colouring(scene: Scene, interval: int) -> Colouring | None:
    key, details, network = scene.focus.colour_by, scene.details, scene.dataset.network
    if key == "coverage" and details and details.coverage:
        return Colouring(
            "Likeness", "correlation with the best sensor", details.coverage.strength, 0, 1
        )
    if "_" not in key or not scene.traffic.has_traffic:
        return None
    kind, quantity = key.split("_")
    source = scene.traffic if kind == "observed" else details.estimate if details else None
    if source is None:
        return None
    values, top = (
        link_values(network, source, quantity, interval),
        _top(ref(scene.dataset), quantity),
    )
    title, unit = COLOURINGS[key], LINK_UNITS[quantity]
    if kind == "error":
        errors = values - link_values(network, scene.traffic, quantity, interval)
        return Colouring("Estimated − observed", unit, errors, -top / 2, top / 2, "diverging")
    return Colouring(
        title, unit, values, 0, top, "reversed" if quantity == "speed" else "sequential"
    )


@lru_cache(maxsize=len(LINK_UNITS))
def _top(dataset: "ref[Dataset]", quantity: str) -> float:
    """One round upper end for all times, days and methods, so that their colours compare."""
    data = dataset()
    assert data is not None
    rows = slice(None, None, max(1, data.flow.size // _SAMPLE))
    values = link_values(data.network, data, quantity, rows)
    positive = values[values > 0]
    top = float(np.quantile(positive, 0.97)) if len(positive) else 1.0
    step = 10 ** np.floor(np.log10(top)) / (1 if top / 10 ** np.floor(np.log10(top)) > 2 else 5)
    return float(np.ceil(top / step) * step)
