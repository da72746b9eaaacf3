"""Long tables: one row per link or detector and interval."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.files import MAX_BYTES, Source, likely_size
from nmi_desktop.formats.text.headers import QUANTITIES, find_roles, quantity_named
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.layout import head_of
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import is_delimited, peek_table, read_pieces, read_rows
from nmi_desktop.formats.text.timestamps import timestamp_in_name
from nmi_desktop.formats.text.vocabulary import normalised_name, words
from nmi_desktop.formats.traffic.recording import Recording, wanted_runs
from nmi_desktop.formats.traffic.tables import inferred_columns, subtotals, vehicle_classes
from nmi_desktop.formats.traffic.tables.column_groups import find_column_groups, has_row_pairs
from nmi_desktop.formats.traffic.tables.half_days import on_a_24_hour_clock, without_totals
from nmi_desktop.formats.traffic.tables.pivot import pivot
from nmi_desktop.formats.traffic.tables.required_columns import (
    NO_ID,
    NO_TIME,
    lacking_roles,
    lacks_columns,
    require_one_column_each,
)
from nmi_desktop.formats.traffic.tables.reshaping import ColumnGroups, melt, spread_values
from nmi_desktop.formats.traffic.tables.row_sites import ids_of_rows
from nmi_desktop.formats.traffic.tables.row_times import (
    PAST_THE_HOUR,
    minute_columns,
    with_one_date,
)
from nmi_desktop.formats.traffic.tables.single_site import with_site
from nmi_desktop.formats.units import Unit, stated_unit
from nmi_desktop.traffic import limits
from nmi_desktop.traffic.errors import InputError, name_some

_PARTS = ("vehicle_class", "lane", "direction")
_RUN = re.compile(
    r"(sim|simulation|random)?(rep|replication|replicate|run|seed)(id|no|nr|num|number)?"
)
_AVERAGES = ("avg", "average", "mean")


def read(source: Source, context: ImportContext) -> list[Recording]:
    """A column of runs parts the rows only if one run is chosen, or if they clash without it."""
    try:
        return _read(source, context, by_run=context.choices.replication is not None)
    except NeedsChoice as question:
        is_clash = question.key in ("columns", "duplicates")
        if not is_clash or _run_column(peek_table(source).header, context) is None:
            raise
    return _read(source, context, by_run=True)


def _run_column(header: tuple[str, ...], context: ImportContext) -> int | None:
    taken = find_roles(header, context.choices.columns).values()
    named = (at for at, heading in enumerate(header) if _RUN.fullmatch(normalised_name(heading)))
    return next((at for at in named if at not in taken), None)


def _runs(
    source: Source, table: InputTable, by_run: bool, context: ImportContext
) -> Iterator[Recording]:
    if not by_run or (column := _run_column(table.header, context)) is None:
        yield _read_table(source, table, context)
        return
    context.warn(f"{table.name}: '{table.header[column]}' was taken to name a simulator's runs.")
    texts, codes = table.distinct(column)
    labels = without_decimals(texts)
    averages = [label for label in labels if label.lower() in _AVERAGES]
    runs = [label for label in dict.fromkeys(labels) if label not in averages]
    for run in wanted_runs(runs, averages, context):
        rows = table.where((np.array(labels) == run)[codes])
        yield replace(_read_table(source, rows, context), run=run, is_average=run in averages)


def _read(source: Source, context: ImportContext, by_run: bool) -> list[Recording]:
    if not _is_read_in_pieces(source, context):
        return list(_runs(source, read_rows(source, context), by_run, context))
    recordings: list[Recording] = []
    for piece in read_pieces(source, context):
        recordings += _runs(source, piece, by_run, context)
        values = sum(len(recording.ids) * len(recording.times) for recording in recordings)
        # Pieces share the link or the time at which they were cut.
        if values > 1.2 * limits.MAX_VALUES:
            raise InputError(
                f"{source.name} holds more than the limit of {limits.MAX_VALUES:,} values (links × "
                "intervals), or its rows are in no order. Use fewer days, or sort it by time."
            )
        if (order := context.guesses.get("day_first")) is not None:
            context = context.with_choices(day_first=order)
    return recordings


def _is_read_in_pieces(source: Source, context: ImportContext) -> bool:
    """A year of rows does not fit in memory as text. Rows that add up must stay together."""
    if not is_delimited(source) or likely_size(source.path) <= MAX_BYTES:
        return False
    roles = find_roles(peek_table(source).header, context.choices.columns)
    return not lacking_roles(roles) and roles.keys().isdisjoint(_PARTS)


def _read_table(source: Source, table: InputTable, context: ImportContext) -> Recording:
    chosen = context.choices.columns
    roles = find_roles(table.header, chosen)
    if "value" in roles and roles.keys().isdisjoint(QUANTITIES):
        table = spread_values(table, roles, "value")[0]
    roles = table.roles("columns", context)
    named = quantity_named(source.part or "") or quantity_named(source.stem)
    units: dict[str, Unit] = {}
    motorised = (
        table if "flow" in chosen else vehicle_classes.with_motorised_total(table, roles, context)
    )
    if motorised is not table:
        table, roles = motorised, find_roles(motorised.header, chosen)
    found, groups = find_column_groups(head_of(table), roles, chosen, named)
    inferred = {role: at for role, at in found.items() if roles.get(role) != at}
    inferred_columns.report(table, inferred, context)
    roles = found
    if "half_day" in roles:
        table = without_totals(table, roles, context)
    elif groups and groups.role == "time" and not context.choices.duplicates:
        table, roles = _with_pairs_marked(table, roles, groups)
    if groups:
        table, roles, units = _melted(source, table, roles, groups, named, context)
    elif "value" in roles and named and not roles.keys() & set(QUANTITIES):
        roles[named] = roles["value"]
        units[named] = stated_unit(named, words(source.name) + words(table.header[roles[named]]))
    table, roles = with_one_date(table, roles, context)
    inferred = inferred_columns.from_all_rows(table, roles, chosen)
    inferred_columns.report(table, inferred, context)
    roles |= inferred
    if lacking_roles(roles) == [NO_TIME] and (timestamp := timestamp_in_name(source.name)):
        roles["time"] = len(table.header)
        table = table.with_column("time in the name", [timestamp], np.zeros(len(table), np.int64))
    if lacking_roles(roles) == [NO_ID] and _has_each_time_once(table, roles):
        table, roles = with_site(source, table, roles, context)
    recording = from_table(table, roles, context, units)
    return replace(recording, is_average=bool(groups and groups.is_typical_week))


def _with_pairs_marked(
    table: InputTable, roles: dict[str, int], groups: ColumnGroups
) -> tuple[InputTable, dict[str, int]]:
    """Where each site and day has two rows, and no column says why."""
    if not has_row_pairs(head_of(table).rows, roles, groups):
        return table, roles
    rows = list(zip(*map(arrow.to_texts, table.cells.columns), strict=True))
    if not groups.in_pairs or len(rows) % 2 or not has_row_pairs(rows, roles, groups):
        raise InputError(
            f"{table.name}: a site has two rows for a day, and no column tells them apart. Add one "
            "with AM and PM, or with the direction. Only if they count the same traffic twice, set "
            'the import choice "duplicates".'
        )
    marked = table.with_column("Row order, AM first", ["AM", "PM"], np.arange(len(table)) % 2)
    return marked, {**roles, "half_day": len(table.header)}


def _melted(
    source: Source,
    table: InputTable,
    roles: dict[str, int],
    groups: ColumnGroups,
    named: str | None,
    context: ImportContext,
) -> tuple[InputTable, dict[str, int], dict[str, Unit]]:
    if groups.role == "vehicle_class":
        used = {*groups.columns, *(table.header[at] for at in roles.values())}
        rest = [heading for heading in table.header if heading and heading not in used]
        context.warn(
            f"{table.name}: the flow is the sum of {name_some(groups.columns, 20)}"
            + (f", without {name_some(rest, 20)}." if rest else ".")
        )
    headings = [table.header[at] for at in groups.positions]
    if groups.is_typical_week:
        context.warn(f"{table.name}: {name_some(headings, 7)} were taken as days with no date.")
    if groups.role == PAST_THE_HOUR:
        context.warn(f"{table.name}: {name_some(headings)} were taken as the parts of each hour.")
    table, roles = melt(source, table, roles, groups)
    if groups.role in ("time", "date") and len(groups.headings) == 1:
        table, roles = spread_values(table, roles, *groups.headings)
    if named and groups.role == "time" and (unit := stated_unit(named, words(source.name))).scale:
        return table, roles, {named: unit}
    return table, roles, {}


def _has_each_time_once(table: InputTable, roles: Mapping[str, int]) -> bool:
    """Nearly, as an hour repeats when the clocks go back. Else some column names several sites."""
    keys = [at for role, at in roles.items() if role not in QUANTITIES]
    return table.group_count(keys + minute_columns(table, roles)) > 0.75 * len(table)


def from_table(
    table: InputTable,
    roles: Mapping[str, int],
    context: ImportContext,
    units: Mapping[str, Unit] | None = None,
) -> Recording:
    """`units` are those that the format fixes; others are read from the header."""
    roles = {role: column for role, column in roles.items() if role != "value"}
    if lacking_roles(roles):
        raise lacks_columns(table.name, table.header, roles)
    require_one_column_each(table, roles, context)
    table = on_a_24_hour_clock(table, roles, context)
    if "occupancy" in roles:
        table = _without_percent_signs(table, roles["occupancy"])
    is_undecided = "vehicle_class" not in (*roles, *context.choices.columns)
    if is_undecided and (column := vehicle_classes.class_column(table, roles)) is not None:
        roles["vehicle_class"] = column
    table = vehicle_classes.motorised_rows(table, roles, context)
    table, roles = subtotals.with_direction_of_lanes(table, roles)
    for role in (role for role in _PARTS if role in roles):
        others = [roles[other] for other in _PARTS if other != role and other in roles]
        whole = table.groups(others, ids_of_rows(table, roles)[1])
        table, roles = subtotals.without_double_counts(table, roles, role, whole, context)
    return pivot(table, roles, units or {}, context)


def _without_percent_signs(table: InputTable, column: int) -> InputTable:
    """Move the sign of cells like '6.7%' into the heading."""
    cells = table.cells.column(column)
    if not arrow.is_text(cells) or not arrow.to_flags(pc.match_substring(cells, "%")).any():
        return table
    header = tuple(name + " (%)" * (at == column) for at, name in enumerate(table.header))
    table = table.replacing_cells(column, pc.replace_substring(cells, "%", ""))
    return replace(table, header=header)
