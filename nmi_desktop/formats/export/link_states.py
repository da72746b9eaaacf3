"""Every link's estimated traffic in one interval."""

from pathlib import Path

import numpy as np

from nmi_desktop.formats.export.catalogue import EXPORT_FORMATS
from nmi_desktop.formats.export.columns import by_suffix
from nmi_desktop.formats.export.link_table import LinkTable, link_columns
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.network import Network

LINK_STATE_FORMATS = EXPORT_FORMATS


def export_link_states(
    path: Path,
    network: Network,
    estimate: Estimate,
    interval: int,
    time_label: str,
    sensors: Ints,
    observed: Dataset | None = None,
) -> None:
    """`sensors` are positions in the network; `observed` has the estimate's links and intervals."""
    write = by_suffix(path, LINK_STATE_FORMATS).write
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
    write(path, LinkTable("link_states", network, links, columns))


def _state(network: Network, source: Estimate | Dataset, interval: int) -> dict[str, Floats]:
    flow, density = source.flow[interval], source.density[interval]
    return {"flow": flow, "density": density, "speed": network.speeds(flow, density).round(2)}
