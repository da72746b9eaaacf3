"""Reshaping a table to a row per interval, direction, lane or class, and a column per quantity."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.files import MAX_BYTES, Source, check_bytes
from nmi_desktop.formats.text.headers import QUANTITIES, find_roles
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.traffic.tables.half_days import with_halves_apart
from nmi_desktop.formats.traffic.tables.row_times import PAST_THE_HOUR

_MAX_VARIABLES = 12


class ColumnGroups(NamedTuple):
    """Columns that hold the same quantities, each for another time, direction, lane or class."""

    role: str
    # By that time, direction or lane, then by quantity.
    columns: dict[str, dict[str, int]]
    # By quantity, with any unit.
    headings: dict[str, str]
    # A day has two rows, and only their order tells AM from PM.
    in_pairs: bool = False
    # Weekdays with no dates.
    is_typical_week: bool = False

    @property
    def positions(self) -> list[int]:
        return [at for columns in self.columns.values() for at in columns.values()]


def spread_values(
    table: InputTable, roles: Mapping[str, int], role: str
) -> tuple[InputTable, dict[str, int]]:
    """Where one column names the quantity in that of this role, a column for each quantity."""
    taken = {at for own, at in roles.items() if own != "lane_type"}
    for column in (at for at in range(len(table.header)) if at not in taken):
        names, codes = table.distinct(column)
        found = find_roles(names) if len(names) < _MAX_VARIABLES else {}
        held = {quantity: found[quantity] for quantity in QUANTITIES if quantity in found}
        # One letter alone may be any code.
        is_named = len(held) > 1 or any(len(names[at]) > 1 for at in held.values())
        if held.keys() - {role} and (is_named or role == "value"):
            cells = arrow.unchunked(table.cells.column(roles[role]))
            cells = pa.concat_arrays([cells, pa.nulls(1, cells.type)])
            rows = np.arange(len(table))
            kept = [at for at in range(len(table.header)) if at not in (column, roles[role])]
            table = table.select(kept)
            for code, name in enumerate(names):
                own = np.where(codes == code, rows, len(rows))
                table = table.with_cells(name, arrow.take(cells, own))
            moved = {own: kept.index(at) for own, at in roles.items() if at in kept}
            return table, moved | {quantity: len(kept) + at for quantity, at in held.items()}
    return table, dict(roles)


def melt(
    source: Source, table: InputTable, roles: Mapping[str, int], groups: ColumnGroups
) -> tuple[InputTable, dict[str, int]]:
    """A row for each row and group, as in pandas.melt. Returns the roles' new columns too."""
    taken = {*groups.positions} | {
        roles[quantity] for quantity in groups.headings if quantity in roles
    }
    if groups.role in ("time", "date", PAST_THE_HOUR):
        # Any other quantity in the row is that of the whole row, as is its end.
        whole = [*QUANTITIES, *["end_time"] * (groups.role == PAST_THE_HOUR)]
        taken |= {roles[role] for role in whole if role in roles}
    if groups.role == "time" and "half_day" in roles:
        table, roles = with_halves_apart(table, roles)
    kept = [at for at in range(len(table.header)) if at not in taken]
    moved = {role: kept.index(at) for role, at in roles.items() if at in kept}
    if groups.role == "time" and "time" in moved:
        moved["date"] = moved["time"]
    parts, keys = len(groups.columns), table.select(kept)
    if keys.cells.nbytes * parts > MAX_BYTES:
        check_bytes(source.path, keys.cells.nbytes * parts)
    rows = keys.take(np.tile(np.arange(len(table)), parts))
    if groups.role != PAST_THE_HOUR:
        moved[groups.role] = len(rows.header)
    rows = rows.with_column(groups.role, list(groups.columns), np.arange(len(rows)) // len(table))
    is_blank = np.ones(len(rows), dtype=bool)
    for quantity, heading in groups.headings.items():
        columns = (table.cells.column(of[quantity]) for of in groups.columns.values())
        cells = pa.concat_arrays([arrow.unchunked(column.cast(pa.string())) for column in columns])
        is_blank &= arrow.is_blank(cells)
        moved[quantity] = len(rows.header)
        rows = rows.with_cells(heading, cells)
    # A narrow road has nothing in the columns of the further lanes.
    if groups.role == "lane" and not is_blank.all():
        rows = rows.where(~is_blank)
    return rows, moved
