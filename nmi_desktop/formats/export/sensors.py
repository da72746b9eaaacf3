"""The chosen sensors, in order of selection."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nmi_desktop.formats.export.catalogue import EXPORT_FORMATS, ExportFormat
from nmi_desktop.formats.export.columns import by_suffix
from nmi_desktop.formats.export.link_table import LinkTable, link_columns
from nmi_desktop.formats.export.sumo_detectors import write_sumo_detectors
from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.regions import Regions
from nmi_desktop.traffic.sites import bearings, cross_streets, directions

SENSOR_FORMATS = {
    **EXPORT_FORMATS,
    ".add.xml": ExportFormat("SUMO detectors", write_sumo_detectors),
    ".xml": ExportFormat("SUMO detectors", write_sumo_detectors),
}


def sensor_columns(
    network: Network, selection: Selection, units: Units = METRIC, regions: Regions | None = None
) -> dict[str, NDArray[Any]]:
    """Scripts rely on the columns up to the selector's terms, so any others go after those."""
    links = selection.links
    rank = np.arange(1, len(links) + 1, dtype=np.int32)
    upstream, downstream = cross_streets(network, links)
    columns = {
        "rank": rank,
        **link_columns(network, links),
        "kept": rank <= selection.kept,
        **{name: np.asarray(term) for name, term in selection.terms.items()},
        "direction": np.array(directions(network, links), dtype=object),
        "bearing": bearings(network, links),
        "cross_from": np.array(upstream, dtype=object),
        "cross_to": np.array(downstream, dtype=object),
    }
    if selection.phase_ends:
        columns["phase"] = selection.phases.astype(np.int32)
    if regions is not None:
        # NO_REGION is -1, which picks the blank.
        columns["region"] = np.array([*regions.names, ""], dtype=object)[regions.of_link[links]]
    if units != METRIC:
        length = network.length_km[links] * units.length.factor
        columns[f"length_{units.length.label}"] = length.round(6)
    return columns


def export_sensors(
    path: Path,
    network: Network,
    selection: Selection,
    *,
    as_points: bool = False,
    units: Units = METRIC,
    regions: Regions | None = None,
) -> None:
    """Write the format that the suffix names. `as_points` puts each sensor halfway on its link."""
    write = by_suffix(path, SENSOR_FORMATS).write
    columns = sensor_columns(network, selection, units, regions)
    write(path, LinkTable("sensors", network, selection.links, columns, as_points))
