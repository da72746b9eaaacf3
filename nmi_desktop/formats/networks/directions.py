"""Which way traffic runs along each line, and in how many lanes."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks import osm_layers
from nmi_desktop.formats.networks.one_way import (
    BACKWARD,
    BOTH,
    FORWARD,
    UNSTATED,
    stated_directions,
)
from nmi_desktop.formats.networks.topology import MAX_LANES
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.vocabulary import normalised_name
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.errors import counted

_SEVERAL = re.compile(r"\d+(; ?\d+)+|\['?\d+'?(, ?'?\d+'?)*\]")


def lanes_each_way(
    table: InputTable, roles: Mapping[str, int], has_opposite: Bools, context: ImportContext
) -> tuple[Floats, Floats]:
    """Lanes along each line and against it; zero where no traffic runs that way.

    `has_opposite` marks the lines whose road is drawn once more, the other way.
    """
    is_osm = osm_layers.is_osm(table)
    lanes = _lanes(table, roles.get("lanes"), context)
    along, against = _lanes_by_direction(table, roles, context)
    directions = stated_directions(table, roles, context)
    directions = np.where(
        directions == UNSTATED, _implied_directions(table, lanes, along, against), directions
    )
    if (unstated := directions == UNSTATED).any():
        directions[unstated] = _assumed_directions(table, roles, unstated, has_opposite, context)
    if (both := (directions == BOTH) & np.isnan(along + against) & (lanes > 0)).any():
        lanes = np.where(both, _one_side(table, lanes, np.fmax(along, against), context), lanes)
    # Some exports mark a street as two-way and list both of its directions as well.
    if (doubled := (directions == BOTH) & has_opposite & (is_osm | ~(against > 0))).any():
        directions[doubled] = FORWARD
        context.warn(
            f"{table.name}: {counted(doubled.sum(), 'two-way line')} already had a line the other "
            "way, and stayed single links."
        )
    along = np.where(
        np.isin(directions, (FORWARD, BOTH)), np.where(np.isnan(along), lanes, along), 0
    )
    against = np.where(
        np.isin(directions, (BACKWARD, BOTH)), np.where(np.isnan(against), lanes, against), 0
    )
    if (unknown := np.isnan(along + against)).any():
        sentence = (
            f"{table.name} gives no number of lanes for {counted(unknown.sum(), 'line')}, "
            "so one lane was assumed. Values per lane depend on it."
        )
        default = context.assume("default_lanes", 1, sentence)
        along, against = np.nan_to_num(along, nan=default), np.nan_to_num(against, nan=default)
    return along, against


def _lanes_by_direction(
    table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> tuple[Floats, Floats]:
    """NaN where the layer does not say."""
    chosen = context.choices.network_columns
    along, against = (
        _lanes(table, roles.get(role, None if role in chosen else table.find(tag)), context)
        for role, tag in (("lanes_ab", "lanes:forward"), ("lanes_ba", "lanes:backward"))
    )
    if "lanes" in roles and (back := table.find(f"R_{table.header[roles['lanes']]}")) is not None:
        # Visum gives each attribute again for the way back, and closes that to all modes.
        along, against = (_lanes(table, column, context) for column in (roles["lanes"], back))
        for lanes, name in ((along, "TSYSSET"), (against, "R_TSYSSET")):
            if (modes := table.find(name)) is not None:
                lanes[np.array(table.texts(modes)) == ""] = 0
    # OSMnx draws the second direction backwards, but leaves the way's tags as they were.
    turned = np.isin(osm_layers.tag(table, "reversed"), ("true", "1")) & osm_layers.is_osm(table)
    return np.where(turned, against, along), np.where(turned, along, against)


def _implied_directions(table: InputTable, lanes: Floats, along: Floats, against: Floats) -> Ints:
    """What the lanes and the kind of road give away."""
    directions = np.where(against > 0, np.where(along > 0, BOTH, BACKWARD), FORWARD)
    directions[np.isnan(along) & np.isnan(against)] = UNSTATED
    one_sided = np.isnan(along) != np.isnan(against)
    stated = np.fmax(along, against)
    if osm_layers.is_osm(table):
        # There, an absent tag is unknown and not zero.
        directions[one_sided] = UNSTATED
        directions[(directions == UNSTATED) & osm_layers.implies_one_way(table)] = FORWARD
    directions[one_sided & (stated > 0) & (lanes > stated) & ~osm_layers.implies_one_way(table)] = (
        BOTH
    )
    return directions


def _assumed_directions(
    table: InputTable,
    roles: Mapping[str, int],
    unstated: Bools,
    has_opposite: Bools,
    context: ImportContext,
) -> Ints:
    """For the lines that are `unstated`."""
    lines = (
        f"{table.name} does not say which way traffic runs on {counted(unstated.sum(), 'line')}."
    )
    if "one_way" in roles:
        # Where only the one-way streets are marked, the others are two-way.
        usual = normalised_name(table.header[roles["one_way"]]) != "directed"
    else:
        usual = osm_layers.has_road_classes(table) and "from_node" not in roles
    two_way = np.full(len(table), usual)
    sentence = f"{lines} They were read as {'two-way' if usual else 'one-way, as drawn'}."
    # To DTALite this flag means two-way. To GMNS, which has `directed`, it means no shape.
    flagged = unstated & np.isin(table.texts(table.find("dir_flag")), ("0", "0.0", "2", "2.0"))
    if "one_way" not in roles and flagged.any() and not (flagged & has_opposite).any():
        two_way = flagged
        sentence = f"{lines} Those with dir_flag 0 were read as two-way, as in DTALite."
    chosen = context.assume("two_way", bool(two_way.any()), sentence)
    if context.choices.two_way is not None:
        two_way = np.full(len(table), chosen)
    return np.where(two_way[unstated], BOTH, FORWARD)


def _one_side(
    table: InputTable, lanes: Floats, other_side: Floats, context: ImportContext
) -> Floats:
    """The lanes of a two-way line's direction that has no count of its own."""
    if table.has_any("directed", "dir_flag"):
        counts = context.choose("two_way_lanes", "each")  # As GMNS has it.
    else:
        is_total = osm_layers.is_osm(table) or bool((lanes > other_side).any())
        sentence = f"{table.name}: the lanes of a two-way line were taken to count " + (
            "both directions together." if is_total else "each direction."
        )
        counts = context.assume("two_way_lanes", "both" if is_total else "each", sentence)
    if counts == "each":
        return lanes
    # A turning lane in the middle belongs to neither direction.
    through = lanes - np.nan_to_num(_lanes(table, table.find("lanes:both_ways"), context))
    return np.maximum(np.where(np.isnan(other_side), through / 2, through - other_side), 1)


def _lanes(table: InputTable, column: int | None, context: ImportContext) -> Floats:
    if column is None:
        return np.full(len(table), np.nan)
    texts = table.texts(column)
    # OpenStreetMap's merged ways have lanes like "2;3" or "['2', '3']".
    listed = [row for row, text in enumerate(texts) if _SEVERAL.fullmatch(text)]
    for row in listed:
        texts[row] = min(re.findall(r"\d+", texts[row]), key=int)
    if listed:
        context.warn(f"{table.name} lists several lane counts for some lines; the least was used.")
        table = replace(InputTable.of(table.name, {table.header[column]: texts}), rows=table.rows)
        column = 0
    lanes = table.numbers(column, context)
    fault = f"is no number of lanes. Give a number from 0 to {MAX_LANES}."
    table.refuse((lanes < 0) | (lanes > MAX_LANES), column, fault)
    return lanes
