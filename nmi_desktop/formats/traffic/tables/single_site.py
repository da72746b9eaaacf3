"""A file for each site, with the site's ID and place above the table or in the file's name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.headers import ID_ROLES, find_roles, quantity_named
from nmi_desktop.formats.text.ids import IdIndex
from nmi_desktop.formats.text.layout import Row
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import peek_table
from nmi_desktop.formats.text.timestamps import without_date
from nmi_desktop.formats.text.vocabulary import words

_ABOUT_A_SITE = ("x", "y", "direction", "lanes", "name")
# National Highways gives the British grid's easting and northing under this name.
_GRID_REFERENCE = re.compile(r"GPS Ref: ?(\d{5,6})\D+(\d{5,7})")
_BRITISH_GRID = "EPSG:27700"


def with_site(
    source: Source, table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> tuple[InputTable, dict[str, int]]:
    head = peek_table(source)
    facts = _facts(head.preamble)
    keys = list(facts)
    found = find_roles(keys)
    site = {role: facts[keys[found[role]]] for role in _ABOUT_A_SITE if role in found}
    if grid := _GRID_REFERENCE.search(head.title):
        site |= {"x": grid[1], "y": grid[2]}
        table = replace(table, crs=_BRITISH_GRID)
    if way := re.search(r"\b(north|south|east|west)bound\b", head.title, re.I):
        site.setdefault("direction", way[0])
    named = {keys[at] for role, at in found.items() if role in ID_ROLES}
    stated = [facts[key] for key in keys if key in named or words(key)[-1:] == ["id"]]
    site["detector_id"] = _site_id(source, sorted(stated, key=len), context)
    roles = dict(roles)
    for role in sorted(site.keys() - roles.keys()):
        roles[role] = len(table.header)
        heading = keys[found[role]] if role in found else role
        table = table.with_column(heading, [site[role]], np.zeros(len(table), np.int64))
    return table, roles


def _facts(preamble: Sequence[Row]) -> dict[str, str]:
    """From a row of names over a row of values, or from lines like 'Site: 12'."""
    rows = [[cell.strip(" #:") for cell in row if cell.strip()] for row in preamble]
    facts: dict[str, str] = {}
    for names, values in pairwise(rows):
        if (
            1 < len(names) <= len(values)
            and not re.search(r"\d", "".join(names))
            and len(find_roles(values)) == 0
        ):
            facts |= zip(names, values, strict=False)
    for row in rows:
        pair = re.split(r"\s*[:=]\s*", row[0], maxsplit=1) if len(row) == 1 else row
        if len(pair) == 2:
            facts.setdefault(*pair)
    return facts


def _site_id(source: Source, stated: list[str], context: ImportContext) -> str:
    name = without_date(source.part or source.cased_stem)
    parts = [part for part in re.split(r"[ _]+", name) if part and not quantity_named(part)]
    own = "_".join(parts).strip("-") or source.stem
    network, index = context.network, IdIndex(context.known_ids)
    known = [key for key in stated or [own, *parts, *re.findall(r"\d+", own)] if index.count([key])]
    only_link = network.link_ids if network is not None and len(network) == 1 else ()
    site = [*known, *only_link, *stated, own][0]
    origin = "the lines above the table" if site in stated else "the file's name"
    if only_link:
        origin = "the network's only link"
    context.warn(
        f"The station ID is missing from the traffic's columns, and was taken from {origin}."
    )
    return site
