"""Daily or peak volumes: one number for each link, such as an AADT."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.headers import period_named
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.errors import InputError, counted

# More than a lane carries in an hour.
_MAX_IN_AN_HOUR = 3_000
_DIRECTED = ("volume_ab", "volume_ba")


def volume_column(roles: Mapping[str, int], chosen: Mapping[str, str]) -> int | None:
    """In a table with no time, a plain 'volume' or 'flow' is one too."""
    return None if chosen.get("volume") == "" else roles.get("volume", roles.get("flow"))


def read_volumes(table: InputTable, column: int | None, context: ImportContext) -> Floats:
    """NaN where unknown. Layers write 0 or -1 for an AADT that nobody counted."""
    volumes = table.numbers(column, context)
    is_daily = column is not None and period_named(table.header[column]) == "day"
    return np.where(volumes > 0 if is_daily else volumes >= 0, volumes, np.nan)


def one_direction(volumes: Floats, two_way: Bools, name: str, context: ImportContext) -> Floats:
    if not (shared := int((two_way & (volumes > 0)).sum())):
        return volumes
    sentence = (
        f"{name}: the volumes of {counted(shared, 'two-way road')} were taken to count both "
        "directions, and halved."
    )
    is_total = context.assume("two_way_volumes", "both", sentence) == "both"
    return np.where(two_way & is_total, volumes / 2, volumes)


def network_fields(
    volumes: Floats, lanes: Floats, name: str, heading: str, context: ImportContext
) -> dict[str, Any]:
    """`volumes` and `volume_period` for a Network; neither if no link has any traffic."""
    if not (known := volumes > 0).any():
        return {}
    is_high = np.percentile((volumes / lanes)[known], 95) > _MAX_IN_AN_HOUR
    period = context.choices.volume_period or period_named(heading) or ("hour", "day")[int(is_high)]
    sentence = (
        f"{name}: '{heading}' was read as vehicles per {period}, on "
        f"{np.isfinite(volumes).sum():,} of {counted(len(volumes), 'link')}."
    )
    return {"volumes": volumes, "volume_period": context.assume("volume_period", period, sentence)}


def of_lines(
    table: InputTable,
    roles: Mapping[str, int],
    lanes: Floats,
    links: tuple[Ints, Ints],
    context: ImportContext,
) -> dict[str, Any]:
    """`lanes` are rows × (along, against), and `links` the places in it that became links."""
    chosen = context.choices.network_columns
    columns = [roles.get(role) for role in _DIRECTED]
    if "volume" in chosen and not chosen.keys() & set(_DIRECTED):
        columns = [None, None]
    total = volume_column(roles, chosen)
    if (shown := next((at for at in (*columns, total) if at is not None), None)) is None:
        return {}
    try:
        volumes = np.column_stack([read_volumes(table, at, context) for at in columns])
        rest = np.where(np.isnan(volumes).all(axis=1), read_volumes(table, total, context), np.nan)
    except InputError as error:
        if chosen.keys() & {"volume", *_DIRECTED}:
            raise
        context.warn(f"The volumes were not used. {error}")
        return {}
    if total is not None:
        context.guesses["network_columns.volume"] = table.header[total]
    rest = one_direction(rest, lanes.min(axis=1) > 0, table.name, context)
    volumes = np.where(np.isnan(volumes), rest[:, None], volumes)
    return network_fields(volumes[links], lanes[links], table.name, table.header[shown], context)
