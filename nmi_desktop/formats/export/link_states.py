"""Every link's estimated traffic in one interval."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from nmi_desktop.formats.export.catalogue import EXPORT_FORMATS
from nmi_desktop.formats.export.columns import by_suffix
from nmi_desktop.formats.export.link_table import LinkTable, link_columns
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.network import Network


def export_link_states(
    path: Path,
    network: Network,
    estimate: Estimate,
    interval: int,
    time_label: str,
    sensors: Ints,
    observed: Dataset | None = None,
    units: Units = METRIC,
) -> None:
    """`sensors` are positions in the network; `observed` has the estimate's links and intervals."""
    write = by_suffix(path, EXPORT_FORMATS).write
    links = np.arange(len(network))
    columns = {
        **link_columns(network, links),
        "time": np.full(len(links), time_label, dtype=object),
        "sensor": np.isin(links, sensors),
        **_state(network, estimate, interval),
    }
    for name, margin in (("flow", estimate.flow_margin), ("density", estimate.density_margin)):
        if margin is not None:
            columns[f"{name}_low"] = np.maximum(columns[name] - margin[interval], 0)
            columns[f"{name}_high"] = columns[name] + margin[interval]
    if observed is not None:
        for name, values in _state(network, observed, interval).items():
            columns[f"observed_{name}"] = values
    if units != METRIC:
        columns |= _in_miles(columns, units)
    write(path, LinkTable("link_states", network, links, columns))


def _in_miles(metric: Mapping[str, Floats], units: Units) -> dict[str, Floats]:
    """Further columns, so that a name means one unit in every file."""
    added = {"length_mi": (metric["length_km"] * units.length.factor).round(6)}
    for name, values in metric.items():
        if "density" in name:
            added[name.replace("density", "vpmpl")] = (values * units.density.factor).round(2)
        elif "speed" in name:
            added[name.replace("speed", "mph")] = (values * units.speed.factor).round(2)
    return added


def _state(network: Network, source: Estimate | Dataset, interval: int) -> dict[str, Floats]:
    flow, density = source.flow[interval], source.density[interval]
    return {"flow": flow, "density": density, "speed": network.speeds(flow, density).round(2)}
