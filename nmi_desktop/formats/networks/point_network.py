"""Detectors that stand alone: each is a link, drawn as a point."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import shapely

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks import georeference
from nmi_desktop.formats.networks.sites import Site
from nmi_desktop.formats.text.shapes import centre_points
from nmi_desktop.formats.text.vocabulary import is_non_motorised
from nmi_desktop.traffic import messages
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.limits import check_size
from nmi_desktop.traffic.network import Network

_USUAL_LENGTH_KM = 0.5
_SCHEMATIC_SPACING_M = 500.0
# Ramps, HOV lanes and connectors, as PeMS codes them beside 'ML'.
_OFF_MAINLINE = {"OR", "FR", "HV", "FF", "CD", "CH"}


def on_mainline(sites: Mapping[str, Site], context: ImportContext) -> dict[str, Site]:
    for reason, applies in (
        ("are not on the mainline", lambda kind: kind.upper() in _OFF_MAINLINE),
        ("count cyclists or pedestrians", is_non_motorised),
    ):
        if others := {key for key, site in sites.items() if applies(site.lane_type or "")}:
            context.left_out_ids.update(others)
            context.warn(f"Left out {counted(len(others), 'station')} that {reason}.")
            sites = {key: site for key, site in sites.items() if key not in others}
    return dict(sites)


def from_sites(name: str, sites: Mapping[str, Site], context: ImportContext) -> Network:
    """Sites with no place at all are laid out in rows."""
    placed = {key: site for key, site in sites.items() if site.shape is not None}
    sites = placed or sites
    if not sites:
        raise InputError(f"{name} has no mainline stations. Choose another file.")
    check_size(name, len(sites))
    if placed:
        points = centre_points(np.array([site.shape for site in sites.values()]))
        stated = next((site.crs for site in sites.values() if site.crs), None)
        crs = georeference.resolve_crs(name, points, stated, np.zeros(len(sites)), context)
    else:
        rows, columns = np.divmod(np.arange(len(sites)), int(np.ceil(np.sqrt(len(sites)))))
        points, crs = np.asarray(shapely.points(np.c_[columns, -rows] * _SCHEMATIC_SPACING_M)), None
    from_nodes, to_nodes = _nodes_by_milepost(sites)
    return Network(
        link_ids=tuple(sites),
        from_nodes=from_nodes,
        to_nodes=to_nodes,
        length_km=_lengths(sites, context),
        lanes=_lanes(sites, context),
        geometry=points,
        crs=crs,
        names=tuple(site.name or "" for site in sites.values()),
        attributes={
            part: tuple(getattr(site, part) or "" for site in sites.values())
            for part in ("route", "direction")
            if any(getattr(site, part) for site in sites.values())
        },
    )


def _lengths(sites: Mapping[str, Site], context: ImportContext) -> Floats:
    known = [site.length_km for site in sites.values() if site.length_km]
    usual = float(np.median(known)) if known else _USUAL_LENGTH_KM
    if lacking := [key for key, site in sites.items() if not site.length_km]:
        context.warn(
            f"No length is given for {counted(len(lacking), 'detector')} ({name_some(lacking)}). "
            + messages.assumed_length(usual)
        )
    return np.array([site.length_km or usual for site in sites.values()])


def _lanes(sites: Mapping[str, Site], context: ImportContext) -> Floats:
    default = 1
    if lacking := [key for key, site in sites.items() if not site.lanes]:
        sentence = (
            f"No number of lanes is given for {counted(len(lacking), 'detector')} "
            f"({name_some(lacking)}), so one lane was assumed. Values per lane depend on it."
        )
        default = context.assume("default_lanes", 1, sentence)
    return np.array([site.lanes or default for site in sites.values()], dtype=float)


def _nodes_by_milepost(sites: Mapping[str, Site]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Stations on one route and direction feed each other in the order of their mileposts."""
    starts = {key: site.from_node or f"before {key}" for key, site in sites.items()}
    ends = {key: site.to_node or f"after {key}" for key, site in sites.items()}
    roads = defaultdict(list)
    for key, site in sites.items():
        if site.milepost is not None and site.from_node is None:
            roads[site.route, (site.direction or "").upper()[:1]].append((site.milepost, key))
    for (_, direction), stations in roads.items():
        # Mileposts grow northward and eastward.
        for (_, upstream), (_, key) in pairwise(sorted(stations, reverse=direction in ("S", "W"))):
            starts[key] = ends[upstream]
    return tuple(starts.values()), tuple(ends.values())
