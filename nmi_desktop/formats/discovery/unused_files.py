"""Every file is used, or named with the reason why not."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from nmi_desktop.formats.catalogue import COMPANION, IGNORE, NETWORK, TRAFFIC
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.inventory import Inventory
from nmi_desktop.formats.discovery.probe import SIDECARS, Probe
from nmi_desktop.formats.traffic.assembly.locating import Unmatched
from nmi_desktop.traffic.errors import InputError, name_some

NO_DATA = "no network or traffic was recognised"
POLYGONS = "polygons, which can be the boundary of an OpenStreetMap extract"
_BY_ENDING = {
    ".inpx": "Vissim networks are not read; export the links as a GIS layer",
    ".ang": "Aimsun models are not read; export the sections as a GIS layer",
    ".ver": "Visum models are not read; export the links as a GIS layer",
    ".att": "of Vissim's lists, link segment and data collection results are read",
    ".nmiproj": "a project, which opens by itself",
    **dict.fromkeys((".7z", ".rar", ".tar", ".tgz", ".bz2", ".xz"), "unpack it first"),
}
_BY_XML_ROOT = {
    "network": "MATSim and Vissim networks are not read; export the links as a GIS layer",
    "meandata": "SUMO output with emissions or noise, and no densities",
    "e3Detector": "SUMO's E3 output is not read; have it write edgeData",
    "instantE1": "SUMO's output of single vehicles is not read; have it write edgeData",
    "fcd-export": "trajectories are not read; have SUMO write edgeData",
}


def why_unrecognised(probe: Probe) -> str:
    if probe.has_areas:
        return POLYGONS
    if probe.has_dates:
        return 'it has dates, but no column was recognised as traffic; name it in "columns"'
    return _BY_XML_ROOT.get(probe.xml_root) or _BY_ENDING.get(probe.source.suffix, NO_DATA)


def unused_file_notes(context: ImportContext) -> list[str]:
    """Sentences that name whatever no reader has used."""
    layers = {Path(name.split(" [")[0]).stem for name in context.opened}
    reasons = dict(context.unused)
    for name, kind in context.formats.items():
        is_sidecar = Path(name).suffix.lower() in SIDECARS and Path(name).stem in layers
        if name in context.opened or is_sidecar:
            # One reader may open a file that was not recognised by itself.
            if kind == IGNORE and reasons.get(name) in (NO_DATA, POLYGONS):
                context.formats[name] = COMPANION
        elif kind == COMPANION and name not in context.explained:
            reasons.setdefault(name, "the network does not need it")
    names = defaultdict(list)
    for name, reason in reasons.items():
        if reason not in (NO_DATA, POLYGONS) or name.rpartition("/")[2] not in context.opened:
            names[reason].append(name)
    return [f"Not used: {name_some(some, 20)} ({reason})." for reason, some in names.items()]


def with_likely_cause(
    error: InputError, list_faults: Sequence[InputError], context: ImportContext
) -> InputError:
    """Traffic that finds no place may lack just the file that could not be read."""
    if not isinstance(error, Unmatched):
        return error
    unread = [w for w in context.warnings if any(name in w for name in context.explained)]
    sentences = [str(error), *unread, *unused_file_notes(context)]
    return next(iter(list_faults), InputError(" ".join(sentences)))


def nothing_found(
    what: str, paths: Sequence[Path], inventory: Inventory, context: ImportContext
) -> InputError:
    if inventory.rejected:
        return inventory.rejected[0].error
    wanted = {
        NETWORK: "an OpenStreetMap extract, link.csv with node.csv, a GIS layer of lines, "
        "a SUMO .net.xml or network.dat",
        TRAFFIC: "flow.csv, a table with a time and counts, or a simulator's output",
    }
    problem = f"Found no {what} in {name_some(paths)}. Give {wanted[what]}."
    return InputError(" ".join([problem, *context.warnings, *unused_file_notes(context)]))
