"""Putting the recordings' IDs on a network, which is made from them if there is none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks import lines, point_network
from nmi_desktop.formats.networks.sites import (
    Site,
    SiteTable,
    by_validity,
    collect_sites,
    with_matching_ids,
)
from nmi_desktop.formats.text.ids import IdIndex, without_decimals
from nmi_desktop.formats.text.shapes import is_line
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.traffic.assembly.matching import match_sites
from nmi_desktop.formats.traffic.assembly.two_way import settle_two_way_counts
from nmi_desktop.formats.traffic.recording import Recording, ids_of, quantities_of
from nmi_desktop.formats.unusable import report_unused
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.network import Network


class Unmatched(InputError):
    """Nothing tells where the traffic was measured."""


@dataclass(frozen=True, eq=False)
class Located:
    network: Network
    # With the unmatched IDs taken out, and the others in one spelling.
    recordings: list[Recording]
    link_of: Mapping[str, int]
    # The IDs that count both directions, to be halved between them.
    two_way_ids: set[str]


def locate(
    recordings: Sequence[Recording],
    lists: Sequence[SiteTable],
    network: Network | None,
    context: ImportContext,
    strict: bool,
) -> Located:
    """With `strict`, an ID that the network lacks is a mistake whatever the format."""
    stations_named = {
        key for r in recordings if lists for key in (r.sites and r.sites.stations) or r.ids
    }
    lists = [with_matching_ids(listed, stations_named, context) for listed in lists]
    if network is not None:
        others = [listed for listed in lists if not _is_about(listed, recordings, network)]
        lists = [listed for listed in lists if listed not in others]
        for listed in others:
            context.leave_out(listed.table.name, "the traffic is not of the places that it lists")
    lists = by_validity(lists, min(int(recording.times.min()) for recording in recordings))
    tables = [*lists, *(recording.sites for recording in recordings if recording.sites)]
    context.left_out_ids |= {key for key, link_id in context.links.items() if not link_id}
    is_given, sites = network is not None, dict[str, Site]()
    has_list = bool(lists) or any(context.links.values())
    if network is not None and not has_list and all(map(_names_links, recordings)):
        index = IdIndex(network.link_ids)
        recordings = [
            r if r.is_edge_data else replace(r, ids=index.repair(r.ids, r.source, context))
            for r in recordings
        ]
        link_of = network.position_of
    else:
        index = IdIndex(key for listed in lists for key in listed.ids)
        recordings = [
            replace(r, ids=index.repair(without_decimals(r.ids), r.source, context))
            for r in recordings
        ]
        network, link_of, sites = _match_by_sites(recordings, tables, network, context)
        context.links |= {key: network.link_ids[link] for key, link in link_of.items()}
    # A detector that stands alone is a link, whatever it counts.
    skipped, two_way_ids = settle_two_way_counts(
        recordings if is_given else [], sites, link_of, network, context
    )
    link_of = {key: link for key, link in link_of.items() if key not in skipped}
    context.left_out_ids |= skipped
    recordings = [r for r in recordings if not skipped.issuperset(r.ids)]
    context.links |= dict.fromkeys(skipped, "")
    context.links |= {key: "" for key in ids_of(recordings) if key not in link_of}
    context.network = network
    context.matched_ids = len(link_of.keys() & ids_of(recordings))
    kept, strays = [], []
    for recording in recordings:
        try:
            kept.append(_matched_only(recording, link_of, network, context, strict))
        except Unmatched as error:
            strays.append((recording, error))
    held = quantities_of(kept)
    for recording, fault in strays:
        is_needed = len(held) < 2 and not recording.measures.keys() <= held
        if strict or recording.is_native or is_needed:
            raise fault
        report_unused(recording.source, fault, context)
    return Located(network, kept, link_of, two_way_ids)


def _is_about(listed: SiteTable, recordings: Sequence[Recording], network: Network) -> bool:
    """Whether a list of points explains the traffic's IDs, and is not, say, a list of nodes."""
    if any(recording.of_detectors for recording in recordings):
        return True
    ids = ids_of(recordings)
    as_listed, as_links = IdIndex(listed.ids).count(ids), IdIndex(network.link_ids).count(ids)
    says_links = any(r.is_edge_data or (r.sites and "link_id" in r.sites.roles) for r in recordings)
    may_be_detectors = "detector_id" in listed.roles and not says_links
    return as_listed > 2 * as_links or (may_be_detectors and as_listed >= max(as_links, 1))


def _names_links(recording: Recording) -> bool:
    """Whether its IDs alone say which link is meant."""
    if recording.sites is None:
        return True
    tells_more = recording.sites.roles.keys() & {"from_node", "direction"}
    return not (recording.of_detectors or recording.needs_no_network or tells_more)


def _match_by_sites(
    recordings: Sequence[Recording],
    tables: Sequence[SiteTable],
    network: Network | None,
    context: ImportContext,
) -> tuple[Network, Mapping[str, int], dict[str, Site]]:
    ids = ids_of(recordings)
    source = recordings[0].source
    sites = collect_sites(ids, tables, context, sizes=network is None)
    sites = point_network.on_mainline(sites, context)
    of_detectors = any(r.of_detectors for r in recordings) or any(t.is_list for t in tables)
    if of_detectors and (network is not None) == (context.choices.detectors == "match"):
        context.consulted.add("detectors")
    if network is not None:
        known = _as_matched_earlier(source, sites, network, context)
        new = {key: site for key, site in sites.items() if key not in known}
        return network, known | match_sites(source, new, of_detectors, network, context), sites
    shapes = np.array([site.shape for site in sites.values() if site.shape is not None])
    own = [table for table in tables if "geometry" in table.roles]
    if len(shapes) and is_line(shapes).all() and context.choices.detectors != "points":
        network = _from_own_lines(own, context)
        return network, network.position_of, sites
    if len(shapes):
        context.choose("detectors", "points")
        source = next(table.table.name for table in tables if table.has_places)
    elif all(recording.needs_no_network for recording in recordings):
        context.warn(
            f"{source} comes with no network, so its sections are laid out as points in rows, with "
            "lengths and lanes worked out from its statistics. Add the network for a true map."
        )
    else:
        raise Unmatched(
            f"There is traffic in {source}, but no network to put it on. Add link.csv and "
            "node.csv, a GIS layer, a SUMO or DYNASMART network, or a list of detectors with "
            "coordinates."
        )
    network = point_network.from_sites(source, sites, context)
    return network, network.position_of, sites


def _as_matched_earlier(
    source: str, sites: Mapping[str, Site], network: Network, context: ImportContext
) -> dict[str, int]:
    """Further days need not bring the list of detectors along."""
    index, links = IdIndex(context.links), {}
    for key, site in sites.items() if context.links else ():
        if site.shape is None and site.link_id is None and site.from_node is None:
            known = index.find(key, source) or index.find(f"{key} {site.direction}", source)
            if known and context.links[known] in network.position_of:
                links[key] = network.position_of[context.links[known]]
    return links


def _from_own_lines(tables: Sequence[SiteTable], context: ImportContext) -> Network:
    """The links of traffic tables that carry their shapes; each ID's first row counts."""
    first = tables[0]
    roles = [role for role in first.roles if all(role in table.roles for table in tables)]
    rows: dict[str, tuple[str, ...]] = {}
    for listed in tables:
        columns = [listed.table.texts(listed.roles[role]) for role in roles]
        for key, row in zip(without_decimals(listed.ids), zip(*columns, strict=True), strict=True):
            rows.setdefault(key, row)
    header = [first.table.header[first.roles[role]] for role in roles]
    joined = InputTable.of(
        first.table.name, dict(zip(roles, zip(*rows.values(), strict=True), strict=True))
    )
    joined = replace(joined, header=tuple(header), crs=first.table.crs)
    # Each row is the traffic of one link, so its direction splits nothing, and its flow is no AADT.
    dropped = ("direction", "one_way", "two_way", "flow")
    kept = {role: at for at, role in enumerate(roles) if role not in dropped}
    return lines.from_table(joined, kept, context, list(rows))


def _matched_only(
    recording: Recording,
    link_of: Mapping[str, int],
    network: Network,
    context: ImportContext,
    strict: bool,
) -> Recording:
    columns = [column for column, key in enumerate(recording.ids) if key in link_of]
    if len(columns) == len(recording.ids):
        return recording
    unknown = [
        key for key in recording.ids if key not in link_of and key not in context.left_out_ids
    ]
    context.unmatched_ids = list(dict.fromkeys(context.unmatched_ids + unknown))
    problem = (
        f"{recording.source}: the network has no link for {name_some(unknown or recording.ids)}"
    )
    if not columns:
        raise Unmatched(
            f"{problem}. Its IDs are like {name_some(network.link_ids[:3])}. Check that both are "
            "of the same model, and which columns hold the IDs."
        )
    # The output of a whole SUMO network also has the edges that cars may not use.
    is_whole_output = recording.is_edge_data and len(columns) > 0.9 * len(network)
    usual = "refuse" if (strict and not is_whole_output) or recording.is_native else "skip"
    if unknown and context.choose("unknown_ids", usual) == "refuse":
        raise NeedsChoice(f"{problem}. Correct these IDs, or have them skipped.", "unknown_ids")
    if unknown:
        context.warn(f"{problem}. Left out the traffic of {counted(len(unknown), 'ID')}.")
    return recording.of_columns(columns)
