"""Reshaping a table to a row per interval, direction, lane or class, and a column per quantity."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.files import MAX_BYTES, Source, check_bytes
from nmi_desktop.formats.text.headers import QUANTITIES, find_roles, is_without_motor
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.times import INTERVALS_IN_A_DAY
from nmi_desktop.formats.text.timestamps import parse_timestamp
from nmi_desktop.formats.traffic.inferred_columns import IDS, from_first_row
from nmi_desktop.formats.traffic.recording import time_label
from nmi_desktop.formats.traffic.subtotals import is_motor_class
from nmi_desktop.traffic.dataset import DAY_S

_NUMBERED = re.compile(r"(\D*)(\d{1,4})(?:\D+\d+)?\D{0,4}")
_PARTS = {
    "direction": r"(?:r|ri|dir|direction|richtung|sens|sentido)[ _]?[12]|[nsew]b|ab|ba"
    r"|(?:north|south|east|west)(?:bound)?|(?:in|out)bound|^in$|^out$|forward|backward",
    # The turning movements of an approach add up as its lanes do.
    "lane": r"(?:[nsew]b[ _]?)?(?:lane|ln|spur|fahrstreifen|voie|carril)[ _]?\d\d?"
    r"|[nsew]b[ _]?(?:[ltru]|left|thru|through|right)",
}
_MAX_VARIABLES = 12
_NO_CLASS = re.compile(r"%|pct|share|anteil|total|sum|all|gesamt|speed|geschw|^[vk][ _\d]", re.I)


class ColumnGroups(NamedTuple):
    """Columns that hold the same quantities, each for another time, direction, lane or class."""

    role: str
    # By that time, direction or lane, then by quantity.
    columns: dict[str, dict[str, int]]
    # By quantity, with any unit.
    headings: dict[str, str]


def find_layout(
    header: Sequence[str],
    first_row: Sequence[str],
    roles: Mapping[str, int],
    chosen: Mapping[str, str],
    named: str | None,
) -> tuple[dict[str, int], ColumnGroups | None]:
    """The roles that the first row adds to those known by name, and any groups of columns."""
    inferred = from_first_row(header, first_row, roles, chosen)
    groups = _column_groups(header, {**roles, **inferred}, chosen, named)
    by_name = _column_groups(header, roles, chosen, named)
    if by_name and by_name.role == "time" and roles.keys() & {"date", "time"}:
        return {}, by_name
    return {role: at for role, at in inferred.items() if not (groups and role == "flow")}, groups


def _column_groups(
    header: Sequence[str], roles: Mapping[str, int], chosen: Mapping[str, str], named: str | None
) -> ColumnGroups | None:
    """`named` is the quantity in the file's name."""
    if len(header) > 2 * max(INTERVALS_IN_A_DAY):
        return None
    return (
        _by_interval(header, roles, named or "flow")
        or _by_date(header, roles, named or "flow")
        or _by_part(header, roles, chosen, "direction")
        or _by_part(header, roles, chosen, "lane")
        or (None if named and roles.keys().isdisjoint(IDS) else _by_class(header, roles))
    )


def _by_date(header: Sequence[str], roles: Mapping[str, int], quantity: str) -> ColumnGroups | None:
    if "time" not in roles or "date" in roles:
        return None
    dates = {}
    for at, heading in enumerate(header):
        with suppress(ValueError):
            if not heading.isdigit() and parse_timestamp(heading).days is not None:
                dates[heading] = {quantity: at}
    # Links may be called 1-2-10 and 1-2-11.
    if len(dates) < 2 or not all(re.search(r"(19|20)\d\d|/|[a-z]{3}", d, re.I) for d in dates):
        return None
    return ColumnGroups("date", dates, {quantity: "count" if quantity == "flow" else quantity})


def _by_class(header: Sequence[str], roles: Mapping[str, int]) -> ColumnGroups | None:
    known = [at for at, name in enumerate(header) if is_motor_class(name)]
    if "flow" in roles or not known or not roles.keys() & {"time", "date", "end_time"}:
        return None
    # In any language, what stands between two classes is a class.
    classes = {
        header[at]: {"flow": at}
        for at in range(known[0], known[-1] + 1)
        if at in known or (at not in roles.values() and not _NO_CLASS.search(header[at]))
        if header[at] and not is_without_motor(header[at])
    }
    return ColumnGroups("vehicle_class", classes, {"flow": "count"})


def _by_interval(
    header: Sequence[str], roles: Mapping[str, int], quantity: str
) -> ColumnGroups | None:
    keys = roles.keys() & {"date", "time"}
    if len(keys) > 1 or not (keys or roles.keys() & IDS):
        return None
    clocks = {}
    numbered: dict[str, dict[int, int]] = defaultdict(dict)
    for at, heading in enumerate(header):
        with suppress(ValueError):
            if (
                keys
                and not heading.isdigit()
                and (timestamp := parse_timestamp(heading)).days is None
            ):
                clocks[at] = timestamp.seconds or 0
        if found := _NUMBERED.fullmatch(heading.lower()):
            numbered[found[1]][at] = int(found[2])
    columns = list(clocks)
    if len(clocks) < 3:
        day = next(filter(_number_a_day, numbered.values()), {})
        columns = sorted(day, key=day.__getitem__)
        # Without a column that could name the site, the numbers are a wide table's link IDs.
        has_site = roles.keys() & (IDS - {"id"} if "time" in roles else IDS)
        if not has_site and not ("date" in roles and len(header) > len(columns) + 1):
            return None
    if len(columns) < 3:
        return None
    starts = [clocks.get(at, 0) for at in columns]
    # Headings like '1:00-2:00 PM' leave the half of the day to their order.
    if len(set(starts)) < len(starts) and len(columns) in INTERVALS_IN_A_DAY:
        starts = list(range(0, DAY_S, DAY_S // len(columns)))
    by_start = {time_label(s): {quantity: at} for s, at in zip(starts, columns, strict=True)}
    if len(by_start) < len(columns):
        return None
    return ColumnGroups("time", by_start, {quantity: "count" if quantity == "flow" else quantity})


def _number_a_day(columns: Mapping[int, int]) -> bool:
    numbers = set(columns.values())
    is_whole_day = len(numbers) == len(columns) and len(numbers) in INTERVALS_IN_A_DAY
    return is_whole_day and (min(numbers) <= 1 or max(numbers) == 2400)


def _by_part(
    header: Sequence[str], roles: Mapping[str, int], chosen: Mapping[str, str], role: str
) -> ColumnGroups | None:
    pattern = re.compile(rf"(?<![a-z\d])(?:{_PARTS[role]})(?![a-z\d])", re.I)
    families: dict[str, dict[str, int]] = defaultdict(dict)
    for at, heading in enumerate(header):
        if part := pattern.search(heading):
            rest = pattern.sub("", heading, count=1).strip(" _-")
            # In a wide table, 'ab' and 'ba' are links.
            is_count = roles.keys() & IDS or len(part[0]) > 2
            families[rest or ("volume" if is_count else "")][part[0].upper()] = at
    rests = list(families)
    # To choose one direction's column is to choose its like for the other.
    picked = {q: pattern.sub("", chosen[q]).strip(" _-") for q in chosen.keys() & set(QUANTITIES)}
    headings = {q: rests[at] for q, at in find_roles(rests, picked).items() if q in QUANTITIES}
    if "flow" not in headings or role in roles:
        return None
    has_own = "flow" in roles and roles["flow"] not in families[headings["flow"]].values()
    # A total over lanes will do. One over both directions will not, unless it was asked for.
    if (has_own and (role == "lane" or "flow" in chosen)) or len(families[headings["flow"]]) < 1 + (
        role == "direction"
    ):
        return None
    parts = families[headings["flow"]]
    whole = {q: rest for q, rest in headings.items() if parts.keys() <= families[rest].keys()}
    return ColumnGroups(
        role, {p: {q: families[rest][p] for q, rest in whole.items()} for p in parts}, whole
    )


def spread_values(table: InputTable, roles: Mapping[str, int]) -> InputTable:
    """Where one column names the quantity in a column of values, a column for each quantity."""
    if "value" not in roles or roles.keys() & set(QUANTITIES):
        return table
    for column in (at for at in range(len(table.header)) if at not in roles.values()):
        names, codes = table.distinct(column)
        if len(names) < _MAX_VARIABLES and find_roles(names).keys() & set(QUANTITIES):
            values = arrow.whole(table.cells.column(roles["value"]))
            values = pa.concat_arrays([values, pa.nulls(1, values.type)])
            rows = np.arange(len(table))
            kept = [at for at in range(len(table.header)) if at not in (column, roles["value"])]
            table = table.select(kept)
            for code, name in enumerate(names):
                own = arrow.from_positions(np.where(codes == code, rows, len(rows)))
                table = table.with_cells(name, values.take(own))
            break
    return table


def melt(
    source: Source, table: InputTable, roles: Mapping[str, int], groups: ColumnGroups
) -> tuple[InputTable, dict[str, int]]:
    taken = {at for columns in groups.columns.values() for at in columns.values()}
    taken |= {roles[quantity] for quantity in groups.headings if quantity in roles}
    if groups.role in ("time", "date"):
        # Any other quantity in the row is that of the whole day.
        taken |= {roles[quantity] for quantity in QUANTITIES if quantity in roles}
    kept = [at for at in range(len(table.header)) if at not in taken]
    moved = {role: kept.index(at) for role, at in roles.items() if at in kept}
    if groups.role == "time" and "time" in moved:
        moved["date"] = moved["time"]
    parts, keys = len(groups.columns), table.select(kept)
    if keys.cells.nbytes * parts > MAX_BYTES:
        check_bytes(source.path, keys.cells.nbytes * parts)
    rows = keys.take(np.tile(np.arange(len(table)), parts))
    moved[groups.role] = len(rows.header)
    rows = rows.with_column(groups.role, list(groups.columns), np.arange(len(rows)) // len(table))
    is_blank = np.ones(len(rows), dtype=bool)
    for quantity, heading in groups.headings.items():
        columns = (table.cells.column(of[quantity]) for of in groups.columns.values())
        cells = pa.concat_arrays([arrow.whole(column.cast(pa.string())) for column in columns])
        is_blank &= arrow.is_blank(cells)
        moved[quantity] = len(rows.header)
        rows = rows.with_cells(heading, cells)
    # A narrow road has nothing in the columns of the further lanes.
    return (
        rows.take(np.flatnonzero(~is_blank))
        if groups.role == "lane" and not is_blank.all()
        else rows
    ), moved
