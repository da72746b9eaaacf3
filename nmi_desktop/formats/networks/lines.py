"""Any table of lines as a network: a GIS layer, or a table with a column of shapes."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import shapely

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks import (
    georeference,
    modes,
    osm_layers,
    osm_tags,
    speeds,
    topology,
    volumes,
)
from nmi_desktop.formats.networks.directions import lanes_each_way
from nmi_desktop.formats.networks.topology import REVERSE_SUFFIX
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.headers import base_name
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.shapes import Shapes, is_line, row_shapes
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import read_rows
from nmi_desktop.formats.text.vocabulary import words
from nmi_desktop.formats.units import length_unit
from nmi_desktop.traffic import messages
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.errors import InputError, counted
from nmi_desktop.traffic.limits import check_size
from nmi_desktop.traffic.network import Network

_MAX_CLASSES = 60


def read(source: Source, context: ImportContext) -> Network:
    table = osm_layers.with_packed_tags(read_rows(source, context))
    return from_table(table, table.roles("network_columns", context), context)


def from_table(
    table: InputTable,
    roles: Mapping[str, int],
    context: ImportContext,
    ids: list[str] | None = None,
) -> Network:
    check_size(table.name, len(table))
    shapes = row_shapes(table, roles, context)
    if ids is None and "link_id" in roles:
        # A spreadsheet's empty rows and totals come along into a layer.
        rows = np.flatnonzero(is_line(shapes) | (np.array(table.texts(roles["link_id"])) != ""))
        table, shapes = table.take(rows), shapes[rows]
    lines = np.flatnonzero(is_line(shapes))
    if not len(lines):
        raise InputError(f"{table.name} holds no lines. Choose a layer of road links.")
    ids = ids or link_ids(table, roles, context)
    others = [ids[row] for row in np.flatnonzero(~is_line(shapes))]
    context.leave_out_ids(table.name, others, "feature", "with no line")
    kept = [ids[row] for row in lines]
    return build(table.take(lines), roles, kept, shapes[lines], table.crs, None, context)


def link_ids(table: InputTable, roles: Mapping[str, int], context: ImportContext) -> list[str]:
    column = roles.get("link_id", roles.get("id"))
    if column is not None:
        ids = table.ids(column)
        blank = np.array([not link_id for link_id in ids])
        repeated = {link_id for link_id, uses in Counter(ids).items() if uses > 1}
        if not blank.any() and not repeated:
            if base_name(table.header[column]) == "fid":
                context.warn(f"{table.name} has no link IDs, so its feature numbers were used.")
            return ids
        if "link_id" in roles:
            table.refuse(blank, column, "is no link ID. Give every link one.")
            first = next(link_id for link_id in ids if link_id in repeated)
            again = ids.index(first, ids.index(first) + 1)
            raise table.bad_cell(again, column, "is a duplicate ID. Give every link its own.")
    context.warn(
        f"{table.name} has no column of unique link IDs, so its rows were numbered from 1."
    )
    return [str(number + 1) for number in range(len(table))]


def build(
    table: InputTable,
    roles: Mapping[str, int],
    ids: list[str],
    shapes: Shapes,
    stated_crs: str | None,
    stated_unit: str | None,
    context: ImportContext,
    nodes: tuple[list[str], list[str]] | None = None,
) -> Network:
    """Directed links from one line a row. `nodes` are the rows' ends, where already known."""
    roads = _open_to_cars(table, ids, context)
    table, ids = table.take(roads), [ids[row] for row in roads]
    nodes = nodes and ([nodes[0][row] for row in roads], [nodes[1][row] for row in roads])
    lines = topology.single_lines(shapes[roads])
    stated = table.numbers(roles.get("length"), context)
    if "length" in roles:
        table.refuse(stated < 0, roles["length"], "is a negative length. Correct it.")
        stated_unit = length_unit(words(table.header[roles["length"]])) or stated_unit
    crs = georeference.resolve_crs(table.name, lines, stated_crs, stated, context)
    length_km = georeference.resolve_lengths(
        table.name, ids, lines, crs, stated, stated_unit, context
    )
    starts, ends = nodes or _nodes(table, roles, lines, crs, length_km, context)
    along, against = lanes_each_way(
        table, roles, topology.has_opposite(starts, ends, lines), context
    )
    _report_directions(table.name, ids, along, against, context)

    lanes = np.column_stack([along, against]).astype(float)
    rows, backward = np.nonzero(lanes > 0)
    check_size(table.name, len(rows))
    links = list(zip(rows.tolist(), backward.tolist(), strict=True))
    link_names = [ids[row] + REVERSE_SUFFIX * bool(back and along[row]) for row, back in links]
    if len(set(link_names)) < len(link_names):
        raise NeedsChoice(
            f"{table.name} has IDs ending in '{REVERSE_SUFFIX}' that clash with those of the "
            "two-way lines' reverse links. Rename them, or take the IDs from another column.",
            "network_columns",
        )
    names = table.texts(roles.get("name"))
    return Network(
        link_ids=tuple(link_names),
        from_nodes=tuple((ends if back else starts)[row] for row, back in links),
        to_nodes=tuple((starts if back else ends)[row] for row, back in links),
        length_km=length_km[rows],
        lanes=lanes[rows, backward],
        geometry=np.where(backward, shapely.reverse(lines[rows]), lines[rows]),
        crs=crs,
        names=tuple(names[row] for row in rows),
        attributes={
            name: tuple(texts[row] for row in rows)
            for name, texts in _classes(table, roles).items()
        },
        credit=osm_tags.CREDIT if table.has_any("osm_id", "osm_way_id") else "",
        free_speed=speeds.free_speeds(table, bool(context.us_units))[rows],
        **volumes.of_lines(table, roles, lanes, (rows, backward), context),
    )


def _open_to_cars(table: InputTable, ids: list[str], context: ImportContext) -> Ints:
    closed = modes.closed_to_cars(table)
    if closed.all():
        context.warn(f"{table.name} has no road that cars may use, so all its lines were kept.")
        return np.arange(len(table))
    paths = [ids[row] for row in np.flatnonzero(closed)]
    context.leave_out_ids(table.name, paths, "line", "that cars may not use")
    return np.flatnonzero(~closed)


def _nodes(
    table: InputTable,
    roles: Mapping[str, int],
    lines: Shapes,
    crs: str | None,
    length_km: Floats,
    context: ImportContext,
) -> tuple[list[str], list[str]]:
    if "from_node" in roles and "to_node" in roles:
        nodes = without_decimals(table.texts(roles["from_node"]) + table.texts(roles["to_node"]))
        if all(nodes):
            return nodes[: len(table)], nodes[len(table) :]
    if crs is None:
        scale = georeference.median_ratio(1000 * length_km, shapely.length(lines)) or 1
        ends = topology.line_ends(lines) * scale
    else:
        ends = topology.line_ends(georeference.in_metres(lines, crs))
    sentence = f"{table.name} {messages.ends_joined(1)}"
    return topology.snap_nodes(ends, context.assume("snap_m", 1.0, sentence))


def _report_directions(
    name: str, ids: list[str], along: Floats, against: Floats, context: ImportContext
) -> None:
    closed = [ids[row] for row in np.flatnonzero(along + against == 0)]
    if len(closed) == len(ids):
        raise InputError(f"{name} has no link with any lanes. Check its lanes and one-way columns.")
    context.leave_out_ids(name, closed, "link", "closed or with 0 lanes")
    if len(split := np.flatnonzero(along * against > 0)):
        example = ids[split[0]]
        context.warn(
            f"{name}: {counted(len(split), 'two-way line')} became two links each. Traffic for "
            f"'{example}' runs as drawn, and for '{example}{REVERSE_SUFFIX}' the other way."
        )


def _classes(table: InputTable, roles: Mapping[str, int]) -> dict[str, list[str]]:
    """Further columns that sort links into a few classes, such as facility_type."""
    used = {at for role, at in roles.items() if role not in ("lane_type", "route", "direction")}
    classes = {}
    for column, heading in enumerate(table.header):
        if column in used or not heading or words(heading) in (["dir", "flag"], ["geometry", "id"]):
            continue
        values = table.distinct(column)[0]
        if any(values) and len(values) <= _MAX_CLASSES:
            is_number = all(value.replace(".", "").isdigit() for value in values if value)
            if not is_number or {"type", "class", "zone"} & set(words(heading)):
                classes["_".join(words(heading))] = table.texts(column)
    return classes
