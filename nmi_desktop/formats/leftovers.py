"""Every file is used, or named with the reason why not."""

from collections import defaultdict
from pathlib import Path

from nmi_desktop.formats.catalogue import COMPANION, IGNORE
from nmi_desktop.formats.probe import SIDECARS, Probe
from nmi_desktop.formats.reading import ImportContext
from nmi_desktop.traffic.errors import name_some

NO_DATA = "no network or traffic was recognised"
AREAS = "polygons, which can be the boundary of an OpenStreetMap extract"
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
        return AREAS
    if probe.has_dates:
        return 'it has dates, but no column was recognised as traffic; name it in "columns"'
    return _BY_XML_ROOT.get(probe.xml_root) or _BY_ENDING.get(probe.source.suffix, NO_DATA)


def account_for_files(context: ImportContext) -> list[str]:
    """Sentences that name whatever no reader has used."""
    layers = {Path(name.split(" [")[0]).stem for name in context.opened}
    reasons = dict(context.unused)
    for name, kind in context.formats.items():
        is_sidecar = Path(name).suffix.lower() in SIDECARS and Path(name).stem in layers
        if name in context.opened or is_sidecar:
            # One reader may open a file that was not recognised by itself.
            if kind == IGNORE and reasons.get(name) in (NO_DATA, AREAS):
                context.formats[name] = COMPANION
        elif kind == COMPANION and name not in context.explained:
            reasons.setdefault(name, "the network does not need it")
    names = defaultdict(list)
    for name, reason in reasons.items():
        if reason not in (NO_DATA, AREAS) or name.rpartition("/")[2] not in context.opened:
            names[reason].append(name)
    return [f"Not used: {name_some(some, 20)} ({reason})." for reason, some in names.items()]
