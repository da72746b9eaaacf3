"""Regions as users have them: polygons, a table of links, or an attribute of the network."""

from pathlib import Path

import numpy as np
import shapely

from nmi_desktop.formats.layers import shapes_in, tables_in
from nmi_desktop.formats.link_lists import link_ids_in
from nmi_desktop.formats.text.headers import find_roles
from nmi_desktop.formats.text.shapes import on_the_map
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.network import Network

# (link ID, region name)
Membership = tuple[tuple[str, str], ...]

_NAME_COLUMNS = ("region", "name", "district", "zone", "label", "id")
_AREAS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


def read_regions(path: Path, network: Network) -> tuple[Membership, list[str]]:
    """The links' regions, and notes on overlaps and on regions that hold no link."""
    tables = tables_in(Path(path))
    listed = [table for table in tables if "link_id" in find_roles(table.header)]
    if with_regions := [table for table in listed if table.find("region") is not None]:
        pairs = _listed(with_regions[0], network)
        names = [name for _, name in pairs]
    else:
        pairs, names = _enclosed(Path(path), tables, network)
    return _resolved(Path(path).name, pairs, names)


def regions_named_by(word: str | Path, network: Network) -> tuple[int | dict[str, str], list[str]]:
    """A number of regions to find, a file or an attribute; and any notes."""
    if isinstance(word, str) and word.strip().lstrip("+-").isdecimal():
        return int(word), []
    if isinstance(word, str) and not Path(word).exists():
        return dict(regions_from_attribute(network, word)), []
    membership, notes = read_regions(Path(word), network)
    return dict(membership), notes


def regions_from_attribute(network: Network, attribute: str) -> Membership:
    if attribute not in network.attributes:
        known = f"It has {name_some(network.attributes, 20)}." if network.attributes else ""
        raise InputError(
            f"There is no file '{attribute}', and the network has no such attribute. {known} Give "
            "a number of regions, a file of polygons, or a table of link_id and region."
        )
    pairs = list(zip(network.link_ids, map(str.strip, network.attributes[attribute]), strict=True))
    return _resolved(f"The attribute '{attribute}'", [pair for pair in pairs if pair[1]], [])[0]


def _listed(table: InputTable, network: Network) -> list[tuple[str, str]]:
    names = map(str.strip, table.texts(table.require("region")))
    return [pair for pair in zip(link_ids_in(table, network), names, strict=True) if all(pair)]


def _enclosed(
    path: Path, tables: list[InputTable], network: Network
) -> tuple[list[tuple[str, str]], list[str]]:
    """A link lies where its midpoint does. One on a border goes to the first of the two."""
    names: list[str] = []
    areas: list[shapely.Geometry] = []
    for table in tables:
        shapes = shapes_in(table)
        rows = np.flatnonzero(np.isin(shapely.get_type_id(shapes), _AREAS))
        if len(rows):
            names += np.array(_names(table, len(names)), dtype=object)[rows].tolist()
            moved = on_the_map(shapes[rows], table.crs, network)
            is_on_it = np.isfinite(shapely.bounds(moved)).all(axis=1)
            areas += shapely.make_valid(np.where(is_on_it, moved, shapely.Polygon())).tolist()
    if not areas:
        raise InputError(
            f"{path.name} holds no polygons. Give areas, or a table of link_id and region."
        )
    tree = shapely.STRtree(shapely.points(network.map_midpoints))
    (inside, links), (around, touched) = (tree.query(areas, how) for how in ("contains", "touches"))
    touched, first = np.unique(touched, return_index=True)
    alone = ~np.isin(touched, links)
    members = zip(np.r_[links, touched[alone]], np.r_[inside, around[first][alone]], strict=True)
    return [(network.link_ids[link], names[area]) for link, area in members], names


def _names(table: InputTable, before: int) -> list[str]:
    headings = [heading.lower() for heading in table.header]
    columns = [
        column
        for matches in (str.__eq__, str.__contains__)
        for wanted in _NAME_COLUMNS
        for column, heading in enumerate(headings)
        if matches(heading, wanted) and (wanted != "id" or heading.endswith(wanted))
    ]
    texts = next((texts for texts in map(table.texts, columns) if any(texts)), [""] * len(table))
    return [text.strip() or str(before + row + 1) for row, text in enumerate(texts)]


def _resolved(
    source: str, pairs: list[tuple[str, str]], names: list[str]
) -> tuple[Membership, list[str]]:
    region_of: dict[str, str] = {}
    twice = {link: None for link, name in pairs if region_of.setdefault(link, name) != name}
    if not region_of:
        raise InputError(
            f"{source} puts no link in any region. Check that it covers this network, and the "
            "coordinate system that it states."
        )
    notes = []
    if twice:
        notes.append(
            f"{source}: regions overlap on {len(twice):,} links, which go to the one that comes "
            f"first: {name_some(twice, 3)}."
        )
    used = set(region_of.values())
    if empty := [name for name in dict.fromkeys(names) if name not in used]:
        notes.append(f"{source}: region {name_some(empty)} holds no link, and is left out.")
    return tuple(region_of.items()), notes
