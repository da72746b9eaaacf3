"""GMNS: link.csv, with node.csv and optionally config.csv, geometry.csv and movement.csv."""

import re
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import shapely

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks import lines, topology
from nmi_desktop.formats.networks.topology import REVERSE_SUFFIX
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.headers import find_roles
from nmi_desktop.formats.text.ids import IdIndex, without_decimals
from nmi_desktop.formats.text.shapes import Shapes, column_shapes, is_line, parse_shape
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import TABLE_SUFFIXES, parts_of, read_rows
from nmi_desktop.formats.text.vocabulary import words
from nmi_desktop.formats.units import length_unit, stated_unit
from nmi_desktop.formats.unusable import optional
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.limits import check_size
from nmi_desktop.traffic.network import Network

_TABLE_NAME = re.compile(r"(.*[ _.-])?(link|node|config|geometry|movement)s?")


def table_kind(source: Source) -> tuple[str, str] | None:
    """The prefix of its name and which GMNS table it is, as in ('city_', 'link')."""
    named = _TABLE_NAME.fullmatch((source.part or source.stem).lower().strip())
    return (named[1] or "", named[2]) if named and source.suffix in TABLE_SUFFIXES else None


def companion(links: Source, kind: str) -> Source | None:
    prefix = (table_kind(links) or ("",))[0]
    nearby = [*(parts_of(links.path) if links.part else ()), *links.siblings()]
    found = (s for wanted in (prefix, "") for s in nearby if table_kind(s) == (wanted, kind))
    return next(found, None)


def read(source: Source, context: ImportContext) -> Network:
    table = read_rows(source, context)
    check_size(table.name, len(table))
    roles = table.roles("network_columns", context)
    _require_columns(table, roles, context)
    config = _config(source, context)
    ids = _link_ids(table, roles, context)
    shapes = _shapes(source, table, roles, context)
    starts, ends, places = _nodes(source, table, roles, shapes, context)
    flags = table.numbers(table.find("dir_flag"), context)
    shapes = _in_direction_of_travel(shapes, places, flags)
    unit = length_unit(words(config["long_length"]))
    network = lines.build(table, roles, ids, shapes, config["crs"], unit, context, (starts, ends))
    if movements := companion(source, "movement"):
        with optional(movements.name, context):
            network = _with_movements(network, movements, context)
    return network


def _link_ids(table: InputTable, roles: Mapping[str, int], context: ImportContext) -> list[str]:
    """Models that know their links by their end nodes often leave the IDs blank or at 0."""
    starts, ends = (table.ids(roles[end]) for end in ("from_node", "to_node"))
    pairs = [f"{start}_{end}" for start, end in zip(starts, ends, strict=True)]
    column = roles.get("link_id", roles.get("id"))
    is_unfilled = len(set(table.texts(column)) - {"", "0"}) < len(table) / 2
    is_declined = context.choices.network_columns.get("link_id") == ""
    can_do_without = len(set(pairs)) == len(pairs)
    if can_do_without and (is_declined or (column is not None and is_unfilled)):
        context.warn(
            f"{table.name} gives no link IDs, so links are named by their nodes, like '{pairs[0]}'."
        )
        return pairs
    try:
        if column is None and not is_declined:
            raise table.lacks("link_id")
        return lines.link_ids(table, roles, context)
    except InputError as error:
        remedy = 'Or choose another column as link_id, or none ("").'
        raise NeedsChoice(f"{error} {remedy}", "network_columns") from None


def _require_columns(table: InputTable, roles: Mapping[str, int], context: ImportContext) -> None:
    if "from_node" not in roles or "to_node" not in roles:
        raise table.lacks("to_node_id" if table.find("to_node_id") is None else "from_node_id")
    if not roles.keys() & {"lanes", "lanes_ab"} and context.choices.default_lanes is None:
        raise NeedsChoice(str(table.lacks("lanes")), "default_lanes")


def _config(links: Source, context: ImportContext) -> dict[str, str]:
    config = dict.fromkeys(("dataset_name", "long_length", "speed", "crs"), "")
    if source := companion(links, "config"):
        with optional(source.name, context):
            table = read_rows(source, context)
            config = {name: table.texts(table.find(name))[0] for name in config}
    context.name = config["dataset_name"]
    if speed := stated_unit("speed", words(config["speed"])).scale:
        context.us_units = speed == "mph"
    return config | {"crs": without_decimals([config["crs"]])[0]}


def _shapes(
    source: Source, table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> Shapes:
    shapes = np.full(len(table), None, dtype=object)
    if "geometry" in roles:
        shapes = column_shapes(table, roles["geometry"], context)
    key = table.find("geometry_id")
    if key is not None and (other := companion(source, "geometry")):
        by_key = {}
        with optional(other.name, context):
            shared = read_rows(other, context)
            keys = shared.texts(shared.require("geometry_id"))
            drawn = column_shapes(shared, shared.require("geometry"), context)
            by_key = dict(zip(keys, drawn, strict=True))
        index = IdIndex(by_key)
        for row, text in enumerate(table.texts(key)):
            if shapes[row] is None:
                shapes[row] = by_key.get(index.find(text, table.name) or "")
    shapes[~is_line(shapes)] = None
    return topology.single_lines(shapes)


def _nodes(
    source: Source,
    table: InputTable,
    roles: Mapping[str, int],
    shapes: Shapes,
    context: ImportContext,
) -> tuple[list[str], list[str], Floats | None]:
    """Each link's end nodes, and their coordinates where there is a node table."""
    columns = roles["from_node"], roles["to_node"]
    named = [table.texts(column) for column in columns]
    for column, names in zip(columns, named, strict=True):
        table.refuse(np.array([not name for name in names]), column, "is no node ID. Fill it in.")
    node_source = companion(source, "node")
    nodes, are_needed = None, shapely.is_missing(shapes).any()
    if node_source is not None:
        # Links that have their own shapes can do without it.
        with nullcontext() if are_needed else optional(node_source.name, context):
            nodes = read_rows(node_source, context)
    if nodes is None:
        if are_needed:
            raise InputError(
                f"{source.path.parent} has no node.csv, which places the links of {source.name}. "
                "Add it, with the columns node_id, x_coord and y_coord."
            )
        context.warn(f"With no node.csv, the links were placed by the shapes in {source.name}.")
        both = without_decimals(named[0] + named[1])
        return both[: len(table)], both[len(table) :], None
    place_of = _node_places(nodes, context)
    index = IdIndex(place_of)
    starts, ends = (index.repair(names, table.name, context) for names in named)
    for column, names in zip(columns, (starts, ends), strict=True):
        unknown = np.array([name not in place_of for name in names])
        table.refuse(unknown, column, f"is not a node in {nodes.name}. Add or correct it.")
    places = [(place_of[start], place_of[end]) for start, end in zip(starts, ends, strict=True)]
    return starts, ends, np.array(places)


def _node_places(table: InputTable, context: ImportContext) -> dict[str, tuple[float, float]]:
    roles = find_roles(table.header)
    key = table.find("node_id", "node")
    if key is None and (key := roles.get("id")) is None:
        raise table.lacks("node_id")
    if "geometry" in roles and "x" not in roles and parse_shape(table.cell(0, roles["geometry"])):
        points = shapely.centroid(column_shapes(table, roles["geometry"], context))
        x, y, columns = shapely.get_x(points), shapely.get_y(points), [roles["geometry"]] * 2
    else:
        columns = [roles[a] if a in roles else table.require(f"{a}_coord") for a in "xy"]
        x, y = (table.numbers(column, context) for column in columns)
    for column, values in zip(columns, (x, y), strict=True):
        table.refuse(np.isnan(values), column, "is no coordinate. Fill it in.")
    place_of: dict[str, tuple[float, float]] = {}
    ids = table.ids(key)
    places = zip(x.tolist(), y.tolist(), strict=True)
    for row, (node, place) in enumerate(zip(ids, places, strict=True)):
        if place_of.setdefault(node, place) != place:
            raise table.bad_cell(row, key, "is a duplicate ID at another place. Correct it.")
    return place_of


def _in_direction_of_travel(shapes: Shapes, places: Floats | None, flags: Floats) -> Shapes:
    """The nodes show which way a shape is drawn more reliably than dir_flag does."""
    drawn = ~shapely.is_missing(shapes)
    backward = flags == -1
    result = shapes.copy()
    if places is not None:
        result[~drawn] = shapely.linestrings(places[~drawn])
        ends = topology.line_ends(result)
        along, against = (
            np.linalg.norm(e - places, axis=2).sum(axis=1) for e in (ends, ends[:, ::-1])
        )
        backward = drawn & np.where(np.isclose(along, against, atol=0), backward, against < along)
    result[backward] = shapely.reverse(result[backward])
    return result


def _with_movements(network: Network, source: Source, context: ImportContext) -> Network:
    table = read_rows(source, context)
    index = IdIndex([*network.link_ids, *context.left_out_ids])

    def directions(text: str) -> list[int]:
        link_id = index.find(text, table.name) or ""
        both = (link_id, link_id + REVERSE_SUFFIX)
        return [network.position_of[name] for name in both if name in network.position_of]

    inbound, outbound = (table.texts(table.require(name)) for name in ("ib_link_id", "ob_link_id"))
    pairs = [
        (feeding, fed)
        for first, second in set(zip(inbound, outbound, strict=True))
        for feeding in directions(first)
        for fed in directions(second)
        if network.to_nodes[feeding] == network.from_nodes[fed]
    ]
    if unknown := sorted({text for text in inbound + outbound if not index.count([text])}):
        context.warn(
            f"{table.name}: left out the movements of {counted(len(unknown), 'unknown link')} "
            f"({name_some(unknown)})."
        )
    # A movement table often covers the signalised junctions alone.
    covered = {network.to_nodes[feeding] for feeding, _ in pairs}
    pairs += [(a, b) for a, b in network.edges.tolist() if network.to_nodes[a] not in covered]
    return replace(network, movements=topology.movement_array(pairs))
