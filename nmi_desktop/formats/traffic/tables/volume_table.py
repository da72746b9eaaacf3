"""Volumes in a table of their own: a static assignment's result, or AADTs by link or by point."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks import volumes
from nmi_desktop.formats.networks.sites import Site, SiteTable, sites_of_rows
from nmi_desktop.formats.networks.topology import REVERSE_SUFFIX, links_by_ends
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.headers import period_named
from nmi_desktop.formats.text.ids import IdIndex
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import read_rows
from nmi_desktop.formats.text.timestamps import parse_timestamp
from nmi_desktop.formats.traffic.assembly.matching import match_sites
from nmi_desktop.formats.traffic.grids import group_means
from nmi_desktop.formats.traffic.tables.reshaping import ColumnGroups, melt
from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.network import Network

_KEYS = ("detector_id", "link_id", "id", "from_node", "to_node", "direction")


def read(source: Source, context: ImportContext) -> SiteTable:
    table = read_rows(source, context)
    roles = table.roles("network_columns", context)
    if "volume_ab" in roles and "volume" not in context.choices.network_columns:
        columns = {way: roles.get(f"volume_{way.lower()}") for way in ("AB", "BA")}
        ways = {way: {"volume": at} for way, at in columns.items() if at is not None}
        heading = table.header[roles["volume_ab"]]
        table, roles = melt(
            source, table, roles, ColumnGroups("direction", ways, {"volume": heading})
        )
        # A one-way link has an empty cell or a zero for the way back.
        is_back = np.array(table.texts(roles["direction"])) == "BA"
        table = table.where(~is_back | (table.numbers(roles["volume"], context) > 0))
    return SiteTable(table, roles, _ids(table, roles))


def _ids(table: InputTable, roles: Mapping[str, int]) -> list[str]:
    return table.ids(next((roles[r] for r in _KEYS[:3] if r in roles), None))


def has_volumes(listed: SiteTable, context: ImportContext) -> bool:
    return volumes.volume_column(listed.roles, context.choices.network_columns) is not None


def with_volumes(network: Network, listed: SiteTable, context: ImportContext) -> Network:
    roles = listed.roles
    column = volumes.volume_column(roles, context.choices.network_columns)
    assert column is not None
    table, heading, hours = _one_period(listed.table, roles, column, context)
    _require_each_site_once(table, roles)
    values = volumes.read_volumes(table, column, context) / hours
    sites = _sites(table, roles, context)
    of_points = listed.is_list or "detector_id" in roles
    link_of = match_sites(table.name, sites, of_points, network, context)
    unknown = [k for k in sites if k not in link_of and k not in context.left_out_ids]
    # Trips between pairs of nodes are volumes too, but of no link.
    if not link_of or (not any(listed.ids) and len(unknown) >= len(link_of)):
        raise InputError(
            f"{table.name}: the network has no link for {name_some(unknown or sites)}. Its IDs "
            f"are like {name_some(network.link_ids[:3])}. Check which columns hold the IDs."
        )
    if unknown:
        context.warn(
            f"{table.name}: left out {counted(len(unknown), 'volume')} that the network has no "
            f"link for ({name_some(unknown)})."
        )
    values = values[[key in link_of for key in sites]]
    links = np.array([link_of[key] for key in sites if key in link_of])
    others = _other_directions({k: s for k, s in sites.items() if k in link_of}, link_of, network)
    two_way = others >= 0
    values = volumes.one_direction(values, two_way, table.name, context)
    links, values = np.r_[links, others[two_way]], np.r_[values, values[two_way]]
    per_link = group_means(links, values, len(network))
    context.guesses["network_columns.volume"] = table.header[column]
    return replace(
        network, **volumes.network_fields(per_link, network.lanes, table.name, heading, context)
    )


def _one_period(
    table: InputTable, roles: Mapping[str, int], column: int, context: ImportContext
) -> tuple[InputTable, str, float]:
    """The last year's rows or the busiest period's, what to call them, and their length in h."""
    heading = table.header[column]
    if (year := table.find("year")) is not None and len(table.distinct(year)[0]) > 1:
        # Not every site is counted every year.
        site = table.groups([roles[role] for role in _KEYS if role in roles])
        years = np.nan_to_num(table.numbers(year, context))
        latest = np.zeros(site.max() + 1)
        np.maximum.at(latest, site, years)
        table = table.where(years == latest[site])
        context.warn(f"{table.name} has volumes of several years; each site's last was read.")
    if "time" not in roles:
        is_daily = "date" in roles and not period_named(heading)
        return table, heading + " (daily)" * is_daily, 1.0
    periods, period = table.distinct(roles["time"])
    hours = np.array([_hours(text) for text in periods])
    totals = np.bincount(period, np.nan_to_num(table.numbers(column, context)))
    busiest = int((totals / np.nan_to_num(hours, nan=1)).argmax())
    if not any(re.search(r"[a-z_:]", text, re.I) for text in periods):
        return table, heading, 1.0  # A travel time.
    if len(periods) > 1:
        context.warn(
            f"{table.name} has several periods; the busiest, {periods[busiest]}, was read."
        )
    table = table.where(period == busiest)
    if np.isnan(hours[busiest]):
        return table, heading, 1.0
    if hours[busiest] >= 24:
        return table, f"{heading} (daily)", 1.0
    return table, f"{heading} (hourly)", hours[busiest]


def _hours(period: str) -> float:
    try:
        duration = parse_timestamp(period).duration
    except ValueError:
        duration = None
    return np.nan if duration is None else duration / 3600 or 24.0


def _require_each_site_once(table: InputTable, roles: Mapping[str, int]) -> None:
    keys = [roles[role] for role in (*_KEYS, "date", "geometry", "x", "y") if role in roles]
    if table.group_count(keys) <= len(table) / 2:
        raise NeedsChoice(
            f"{table.name} has several rows for each link or detector, and no column was "
            f"recognised as the time. Its columns are {name_some(table.header, 8)}.",
            "columns",
        )


def _sites(table: InputTable, roles: Mapping[str, int], context: ImportContext) -> dict[str, Site]:
    """One for each row, under its ID where that is its own."""
    sites: dict[str, Site] = {}
    rows = zip(
        _ids(table, roles), table.rows, sites_of_rows(table, roles, False, context), strict=True
    )
    for own, row, site in rows:
        name = own or f"{site.from_node}_{site.to_node}"
        name = f"{name} (row {row})" if name in sites else name
        sites[name] = replace(site, station=own)
    return sites


def _other_directions(
    sites: Mapping[str, Site], link_of: Mapping[str, int], network: Network
) -> Ints:
    """Per site, the link back if the site stands for a whole two-way road, and else -1."""
    by_ends, ids, taken = links_by_ends(network), IdIndex(network.link_ids), set(link_of.values())
    others = []
    for key, site in sites.items():
        link = link_of[key]
        back = by_ends.get((network.to_nodes[link], network.from_nodes[link]), [])
        if ids.count([site.link_id or site.station or key]) and site.shape is None:
            back = [
                b for b in back if network.link_ids[b] == network.link_ids[link] + REVERSE_SUFFIX
            ]
        # Where the table names the link back too, each has its own volume.
        back = [b for b in back if b != link and (site.shape is not None or b not in taken)]
        others.append(back[0] if back and not site.direction and not site.from_node else -1)
    return np.array(others)
