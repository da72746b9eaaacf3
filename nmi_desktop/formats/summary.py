"""A dataset in a few figures."""

from typing import Any

import numpy as np

from nmi_desktop.formats.traffic.assembly.plausibility import missing_readings
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.dataset import Dataset


def summarise(dataset: Dataset) -> dict[str, Any]:
    """Safe for JSON: a figure that does not exist is None."""
    network = dataset.network
    has_data, missing = dataset.has_data, missing_readings(dataset)
    labels = dataset.time_labels
    return {
        "name": dataset.name,
        "level": dataset.level,
        "links": len(network),
        "nodes": len({*network.from_nodes, *network.to_nodes}),
        "length_km": float(network.length_km.sum()),
        "lane_km": float(network.lane_km.sum()),
        "crs": network.crs,
        "days": len(dataset.days),
        "intervals": len(dataset.times),
        "interval_s": int(dataset.interval_s),
        "first_interval": labels[0] if labels else None,
        "last_interval": labels[-1] if labels else None,
        "mean_flow": _mean(dataset.mfd.flow),
        "mean_density": _mean(dataset.mfd.density),
        "links_with_data": int(has_data.sum()),
        "links_without_data": int((~has_data).sum()),
        "missing_values": int(missing.sum()),
        "missing_share": float(missing.mean()) if missing.size else 0.0,
        "gaps_in_time": int(dataset.after_gap[1:].sum()),
        "warnings": list(dataset.warnings),
    }


def _mean(values: Floats) -> float | None:
    present = values[np.isfinite(values)]
    return float(present.mean()) if len(present) else None
