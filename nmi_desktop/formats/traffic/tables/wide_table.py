"""Wide tables: a row per interval and a column per link, or the reverse."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks.sites import SiteTable
from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.delimited import read_number_grid
from nmi_desktop.formats.text.files import MAX_STREAMED_BYTES, Source, text_chunks
from nmi_desktop.formats.text.headers import base_name, columns_for, quantity_named
from nmi_desktop.formats.text.ids import IdIndex
from nmi_desktop.formats.text.layout import TableHead
from nmi_desktop.formats.text.numbers import LARGEST
from nmi_desktop.formats.text.table import InputTable, stacked
from nmi_desktop.formats.text.table_files import is_delimited, peek_table, read_pieces
from nmi_desktop.formats.text.times import Times, read_times
from nmi_desktop.formats.text.timestamps import parse_timestamp
from nmi_desktop.formats.text.vocabulary import are_compass_points, words
from nmi_desktop.formats.traffic.recording import Measure, Recording
from nmi_desktop.formats.traffic.tables.quality_flags import (
    NEGATIVE,
    measured_values,
    without_error_codes,
)
from nmi_desktop.formats.traffic.tables.row_times import (
    leading_time_columns,
    times_from_columns,
    with_time_mark,
)
from nmi_desktop.formats.traffic.tables.wide_quantities import QuantityColumns, find_quantities
from nmi_desktop.formats.units import Unit, stated_unit
from nmi_desktop.formats.unusable import NothingToRead
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.limits import check_size

NATIVE_UNITS = {"flow": Unit("veh/h", "link"), "density": Unit("veh/km", "lane")}


def is_native(source: Source) -> bool:
    return (source.part or source.stem).lower().strip() in NATIVE_UNITS


def named_quantity(source: Source, head: TableHead) -> str | None:
    names = (source.part or "", source.stem, head.title)
    return next(filter(None, map(quantity_named, names)), None)


def has_wide_shape(head: TableHead) -> bool:
    return _is_transposed(head.header) or (
        len(head.header) > 1 and (_is_time(head.first_row[:1]) or any(_time_columns(head.header)))
    )


def _is_time(texts: tuple[str, ...]) -> bool:
    try:
        return bool([parse_timestamp(text) for text in texts])
    except ValueError:
        return False


def _is_transposed(header: tuple[str, ...]) -> bool:
    # The second column may name the quantity.
    times = [heading for heading in header[1 + (len(header) > 3) :] if heading][-5:]
    return bool(times) and all(":" in time for time in times) and _is_time((*times,))


def _time_columns(header: tuple[str, ...]) -> list[list[int]]:
    """Time, date and end columns. They stand at the edges; between them, any name is an ID."""
    edges = sorted({*range(min(3, len(header))), *range(max(0, len(header) - 2), len(header))})
    names = [header[at] for at in edges]
    return [[edges[at] for at in columns_for(names, role)] for role in ("time", "date", "end_time")]


def quantities_within(head: TableHead) -> QuantityColumns | None:
    is_transposed = _is_transposed(head.header)
    times = [*chain(*_time_columns(head.header)), *range(leading_time_columns(head.header))]
    return find_quantities(head, is_transposed, times or [0])


def read(source: Source, context: ImportContext, quantity: str) -> Recording:
    head = peek_table(source)
    known = IdIndex([*context.known_ids, *context.links])
    several = quantities_within(head)
    # Detectors may be called 'count_1'.
    if several and several.label_column is None and known.count(several.headings):
        several = None
    native = is_native(source) and quantity in NATIVE_UNITS and not several
    if (several and several.other_columns) or not (
        found := _read_plain(source, head, native, context)
    ):
        pieces: Iterator[InputTable] = map(_with_whole_rows, read_pieces(source, context))
        pieces = several.values_only(pieces, context) if several else pieces
        reader = _read_row_per_link if _is_transposed(head.header) else _read_row_per_time
        found = reader(next(pieces), pieces, native, context)
    ids, times, values, mark = found
    if several:
        ids, measures = several.separate(source.name, ids, values, context)
        stations = (_station_and_direction(key)[0] for key in ids)
        if context.network and not known.count([*ids, *stations]):
            raise NothingToRead(f"{source.name}: the network has no link for {name_some(ids)}.")
        if quantity not in measures:
            context.warn(f"{source.name} says that it holds {', '.join(measures)}, not {quantity}.")
    else:
        measures = {quantity: Measure(values, _unit(source, head, quantity, native))}
    times, mark = with_time_mark(times, mark or ("start" if native else None), source.name, context)
    return Recording(
        source.name,
        ids,
        times.seconds,
        measures,
        times.utc_offset,
        times.duration,
        mark,
        None if native else _approaches(source.name, ids),
        is_native=native,
    )


def _unit(source: Source, head: TableHead, quantity: str, native: bool) -> Unit:
    tokens = [*words(source.stem), *words(source.part or "")]
    if quantity_named(head.title) == quantity:
        tokens += words(head.title)
    unit = stated_unit(quantity, tokens)
    if not native:
        return unit
    # The layout fixes the units, unless a title over the table names others.
    fixed = NATIVE_UNITS[quantity]
    is_implied = unit == Unit(suggested=unit.suggested)
    return Unit(unit.scale or fixed.scale, unit.per or fixed.per, is_implied=is_implied)


def _station_and_direction(heading: str) -> tuple[str, str]:
    """As in '12 NB'. The direction is empty where a heading is one word."""
    found = re.fullmatch(r"(.*)[ _](.*)", heading)
    return (found[1], found[2]) if found else (heading, "")


def _approaches(name: str, ids: list[str]) -> SiteTable | None:
    stations, directions = zip(*map(_station_and_direction, ids), strict=True)
    if not are_compass_points(directions):
        return None
    table = InputTable.of(name, {"direction": directions})
    return SiteTable(table, {"direction": 0}, ids, stations=stations)


def _with_whole_rows(table: InputTable) -> InputTable:
    if table.short_rows:
        raise InputError(
            f"{table.name}, row {table.short_rows[0]}: there are fewer cells than the header has, "
            "so values could land on the wrong links. Complete the row or remove it."
        )
    return table


def count_values(source: Source, context: ImportContext, most: int) -> int:
    """At least this many values are in a text file, going by its lines. It stops past `most`."""
    head = peek_table(source)
    columns = sum(1 for heading in head.header if heading) - 1
    rows = -head.skip
    for text in text_chunks(source.path, context, MAX_STREAMED_BYTES):
        rows += sum(1 for line in text.split("\n")[:-1] if line)
        if rows * columns > most:
            break
    return rows * columns


# IDs, times, values as times × IDs, and the end of the interval that the times are known to mark.
_Read = tuple[list[str], Times, Floats, str | None]


def _read_plain(
    source: Source, head: TableHead, native: bool, context: ImportContext
) -> _Read | None:
    """The quick way, for a time and then nothing but sound numbers."""
    is_plain = _time_columns(head.header) == [[0], [], []] and all(head.header)
    is_plain = is_plain and leading_time_columns(head.header) == 1
    if not is_plain or not is_delimited(source) or "time" in context.choices.columns:
        return None
    if _is_transposed(head.header) or not (grid := read_number_grid(source.path, head, context)):
        return None
    labels, values = grid
    if np.fmin.reduce(values, axis=None) < 0 or np.fmax.reduce(values, axis=None) > LARGEST:
        return None
    context.offer("columns", [head.header[0]])
    if not native:
        values = without_error_codes(values, source.name, context)
    return list(head.header[1:]), read_times(labels, 0, context), values, None


def _read_row_per_time(
    table: InputTable, more: Iterator[InputTable], native: bool, context: ImportContext
) -> _Read:
    clocks, dates, ends = _time_columns(table.header)
    if (chosen := context.choices.columns.get("time")) and chosen in table.header:
        clocks = [table.header.index(chosen)]
        context.consulted.add("columns.time")
    if not (found := [*clocks, *dates, *ends]):
        if not _is_time((table.cell(0, 0),)) or (table.header[0][:1].isdigit() and native):
            raise NeedsChoice(str(table.lacks("time")), "" if native else "columns")
        found = [0]
    context.offer("columns", [table.header[at] for at in found])
    keys, calendar = [found[0], *dates[:1]], range(leading_time_columns(table.header))
    others = {*keys, *ends[:1]}
    if is_split := not others.issuperset(calendar):
        keys, others = list(calendar), set(calendar)
    rest = [at for at in range(len(table.header)) if at not in others]
    blocks, labels = [], []
    for piece in chain([table], more):
        if not (columns := [at for at in rest if _is_used(piece, at)]):
            raise InputError(f"{table.name} has no columns for links. Add one for each link ID.")
        labels.append(piece.select(keys))
        check_size(table.name, len(columns), sum(map(len, labels)))
        blocks.append(_values(piece, columns, native, context))
    ids, values = [table.header[at] for at in columns], np.concatenate(blocks)
    if is_split:
        times, mark = times_from_columns(stacked(labels), context)
        return ids, times, values, mark
    times = read_times(stacked(labels), 0, context, 1 if clocks and dates else None)
    return ids, times, values, None if clocks or not ends else "end"


def _is_used(table: InputTable, column: int) -> bool:
    """A column with no name is empty, or holds the row numbers that some tools put first."""
    if table.header[column] or column == 0:
        return bool(table.header[column])
    fault = "stands in a column with no link ID above it. Name the column, or remove it."
    named = replace(table, header=(*table.header[:column], f"number {column + 1}"))
    named.refuse(~arrow.is_blank(table.cells.column(column)), column, fault)
    return False


def _read_row_per_link(
    table: InputTable, more: Iterator[InputTable], native: bool, context: ImportContext
) -> _Read:
    columns = [at for at, heading in enumerate(table.header) if at and _is_time((heading,))]
    for at, heading in enumerate(table.header):
        if at and heading and at not in columns and not base_name(heading):
            context.warn(f"{table.name}: the column '{heading}' is no time, and was left out.")
    headings = InputTable.of(
        f"{table.name} (header)", {"time": [table.header[at] for at in columns]}
    )
    ids, blocks = [], []
    for piece in chain([table], more):
        ids += piece.texts(0)
        check_size(table.name, len(ids), len(columns))
        blocks.append(_values(piece, columns, native, context).T)
    return ids, read_times(headings, 0, context), np.hstack(blocks), None


def _values(table: InputTable, columns: list[int], native: bool, context: ImportContext) -> Floats:
    values = table.grid(columns, context)
    if not native:
        values = without_error_codes(values, table.name, context)
    negative = values < 0
    if native and negative.any():
        row, at = np.argwhere(negative)[0].tolist()
        raise table.bad_cell(row, columns[at], NEGATIVE)
    for count, at in enumerate(np.flatnonzero(negative.any(axis=0))):
        # One warning speaks for all the columns.
        target = context if count == 0 else context.scratch()
        values[:, at] = measured_values(table, columns[at], target)
    return values
