"""The formats that can be read. A new one is a module and a line here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.probe import Probe
from nmi_desktop.formats.networks import dynasmart as dynasmart_network
from nmi_desktop.formats.networks import gmns, lines, osm, sites
from nmi_desktop.formats.networks import sumo as sumo_network
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.headers import QUANTITIES
from nmi_desktop.formats.traffic.simulators import (
    aimsun,
    dtalite,
    dynasmart,
    sumo,
    sumo_loops,
    vissim,
)
from nmi_desktop.formats.traffic.tables import long_table, pems, pems_raw, volume_table, wide_table

NETWORK, TRAFFIC, DETECTORS, VOLUMES = "network", "traffic", "detectors", "volumes"
# Not formats: a file that is left alone, and one that another file's reader opens by itself.
IGNORE, COMPANION = "ignore", "companion"


@dataclass(frozen=True)
class Format:
    label: str
    # What `read` returns: a Network, a SiteTable, or a Recording or one for each run.
    holds: str
    recognise: Callable[[Probe], bool]
    read: Callable[[Source, ImportContext], Any]
    # In a folder, it is read only if there is no other traffic.
    is_fallback: bool = False


def is_wide(key: str) -> bool:
    return key.startswith("wide-")


def _wide(quantity: str) -> Format:
    return Format(
        f"Wide table of {quantity}",
        TRAFFIC,
        lambda file: file.wide_quantity == quantity,
        partial(wide_table.read, quantity=quantity),
    )


# A file is of the first format that recognises it. Of a folder's networks, the first is opened.
FORMATS: Mapping[str, Format] = {
    "gmns": Format("GMNS network", NETWORK, lambda file: file.is_gmns, gmns.read),
    "sumo-net": Format(
        "SUMO network", NETWORK, lambda file: file.xml_root == "net", sumo_network.read
    ),
    "dynasmart-net": Format(
        "DYNASMART network",
        NETWORK,
        lambda file: file.source.ends_with("network.dat"),
        dynasmart_network.read,
    ),
    "sumo": Format("SUMO edgeData", TRAFFIC, lambda file: file.is_edge_data, sumo.read),
    "sumo-loops": Format(
        "SUMO detectors", TRAFFIC, lambda file: file.is_loop_data, sumo_loops.read, is_fallback=True
    ),
    "dynasmart": Format(
        "DYNASMART-P output",
        TRAFFIC,
        lambda file: bool(dynasmart.output_name(file.source)),
        dynasmart.read,
    ),
    "aimsun": Format(
        "Aimsun output",
        TRAFFIC,
        lambda file: file.is_database and aimsun.recognise(file.source.path),
        aimsun.read,
    ),
    "vissim": Format(
        "Vissim link segments",
        TRAFFIC,
        lambda file: file.vissim_list == vissim.SEGMENTS,
        vissim.read,
    ),
    "vissim-points": Format(
        "Vissim data collection",
        TRAFFIC,
        lambda file: file.vissim_list == vissim.POINTS,
        vissim.read_points,
        is_fallback=True,
    ),
    "pems": Format("PeMS station data", TRAFFIC, lambda file: pems.recognise(file.head), pems.read),
    "pems-raw": Format(
        "PeMS 30-second data", TRAFFIC, lambda file: pems_raw.recognise(file.head), pems_raw.read
    ),
    "dtalite": Format(
        "DTALite output", TRAFFIC, lambda file: dtalite.recognise(file.head), dtalite.read
    ),
    "long": Format("Long table", TRAFFIC, lambda file: file.is_long_table, long_table.read),
    **{f"wide-{quantity}": _wide(quantity) for quantity in QUANTITIES},
    "site": Format(
        "Table of one site",
        TRAFFIC,
        lambda file: file.is_of_one_site,
        long_table.read,
        is_fallback=True,
    ),
    "volumes": Format(
        "Daily or peak volumes", VOLUMES, lambda file: file.lists_volumes, volume_table.read
    ),
    "lines": Format("Layer of lines", NETWORK, lambda file: file.has_lines, lines.read),
    "segments": Format("List of segments", NETWORK, lambda file: file.has_two_ends, lines.read),
    "osm": Format("OpenStreetMap", NETWORK, lambda file: file.is_osm, osm.read),
    "detectors": Format(
        "List of detectors", DETECTORS, lambda file: file.lists_detectors, sites.read_list
    ),
}
