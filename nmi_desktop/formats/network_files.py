"""From an import's files to its network: the roads, lists of detectors, and volumes."""

from collections.abc import Sequence
from pathlib import Path

from nmi_desktop.formats.catalogue import DETECTORS, IGNORE, NETWORK, VOLUMES
from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.inventory import InputFile, Inventory
from nmi_desktop.formats.discovery.probe import Probe
from nmi_desktop.formats.discovery.unused_files import nothing_found
from nmi_desktop.formats.networks import gmns, point_network
from nmi_desktop.formats.networks.sites import SiteTable, collect_sites
from nmi_desktop.formats.traffic.tables import volume_table
from nmi_desktop.formats.unusable import optional, report_unused
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.network import Network


def read_network(
    inventory: Inventory, lists: Sequence[SiteTable], context: ImportContext
) -> Network | None:
    has_places = any(listed.has_places for listed in lists)
    found = None if context.choices.detectors == "points" else inventory.network(context)
    if found and has_places and _cannot_be_drawn(found, context):
        context.warn(
            f"{found.source.name} has no node.csv or shapes, so the detectors stand alone."
        )
        found = None
    for other in inventory.holding(NETWORK):
        if found is None or other.source.name != found.source.name:
            context.formats[other.source.name] = IGNORE
            if found is not None:
                context.leave_out(other.source.name, f"the network is {found.source.name}")
            elif context.chosen("detectors"):
                context.leave_out(other.source.name, "the detectors stand alone, as chosen")
    if found is not None:
        context.network = found.read(context)
    return context.network


def _cannot_be_drawn(found: InputFile, context: ImportContext) -> bool:
    return (
        found.format == "gmns"
        and not any(gmns.companion(found.source, kind) for kind in ("node", "geometry"))
        and not Probe(found.source, context.choices, given=False).has_lines
    )


def detectors_alone(
    path: Path, inventory: Inventory, lists: Sequence[SiteTable], context: ImportContext
) -> Network:
    tables = [found.read(context) for found in inventory.holding(VOLUMES)]
    lists = [*lists, *tables]
    if not (placed := [listed for listed in lists if listed.has_places]):
        for listed in tables:
            context.leave_out(listed.table.name, "volumes, with no network to put them on")
        raise nothing_found("network", [path], inventory, context)
    ids = list(dict.fromkeys(key for listed in placed for key in listed.ids))
    sites = point_network.on_mainline(collect_sites(ids, lists, context, sizes=True), context)
    return point_network.from_sites(placed[0].table.name, sites, context)


def read_lists(
    inventory: Inventory, context: ImportContext
) -> tuple[list[SiteTable], list[InputError]]:
    lists, faults = [], []
    for found in inventory.holding(DETECTORS):
        try:
            lists.append(found.read(context))
            context.listed_ids |= lists[-1].all_ids
            context.listed_lanes |= lists[-1].lanes
        except InputError as error:
            if found.is_explicit:
                raise
            faults.append(error)
            report_unused(found.source.name, error, context)
    return lists, faults


def add_volumes(
    network: Network,
    inventory: Inventory,
    lists: Sequence[SiteTable],
    context: ImportContext,
    is_all_there_is: bool = False,
) -> Network:
    """From the first table that has any. They replace those in the network's own columns."""
    tables = []
    for found in inventory.holding(VOLUMES):
        with optional(found.source.name, context):
            tables.append(found.read(context))
    result, used = network, ""
    for listed in [*tables, *lists]:
        name = listed.table.name
        if used or not volume_table.has_volumes(listed, context):
            if not listed.is_list:
                context.leave_out(name, f"the volumes are in {used}" if used else "no volumes")
            continue
        try:
            result, used = volume_table.with_volumes(network, listed, context), name
        except InputError as error:
            # Traffic whose time column has an unknown name looks like volumes at first.
            if is_all_there_is and isinstance(error, NeedsChoice) and error.key == "columns":
                raise
            report_unused(name, error, context)
    context.network = result
    return result
