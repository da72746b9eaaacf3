"""Finding the table among titles, units, empty rows and totals."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, takewhile

import numpy as np
import pyarrow as pa

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.spreadsheet_text import unguard_text
from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.headers import base_name
from nmi_desktop.formats.text.numbers import MISSING
from nmi_desktop.formats.text.paired_headings import is_label, joined_rows, split_heading
from nmi_desktop.formats.text.table import InputTable, arrow_table
from nmi_desktop.formats.text.vocabulary import TOTAL, words
from nmi_desktop.formats.units import UNIT_WORDS
from nmi_desktop.formats.unusable import NothingToRead
from nmi_desktop.traffic.errors import InputError

# The header has to lie within this many rows that are not comments.
HEAD_ROWS = 40
# Enough of a row to tell what it is.
_CELLS_TO_INSPECT = 60
_FOOTER = re.compile(rf"(grand )?({TOTAL})|average|mean|mittelwert|moyenne", re.I)

Row = Sequence[str]


@dataclass(frozen=True)
class TableHead:
    header: tuple[str, ...]
    title: str
    # How many rows come before the data.
    skip: int
    # The first few of the data.
    rows: Sequence[Row] = ()
    preamble: Sequence[Row] = ()

    @cached_property
    def first_row(self) -> tuple[str, ...]:
        """With its empty cells filled from the rows below."""
        first = [cell.strip() for cell in self.rows[0]] if self.rows else []
        for at in (at for at, cell in enumerate(first) if not cell):
            below = ("".join(row[at : at + 1]).strip() for row in self.rows)
            first[at] = next(filter(None, below), "")
        return tuple(first)


def is_comment(text: str) -> bool:
    return text.startswith(("# ", "* ", "```")) or text.strip() in ("#", "*")


def find_head(name: str, rows: Sequence[Row]) -> TableHead:
    """The header is the well-filled row with the most known column names."""
    filled = [len(_filled(row)) if row and not is_comment(row[0]) else 0 for row in rows]
    if not any(filled):
        raise NothingToRead(f"{name} is empty. Export it again.")
    usual = float(np.median([count for count in filled if count][-9:]))

    def score(at: int) -> tuple[int, bool, bool, int]:
        known = {base_name(c.strip()) for c in rows[at][:_CELLS_TO_INSPECT] if not c[:1].isdigit()}
        followed = at + 1 < len(rows) and filled[at + 1] > 0
        # One known word in a row of data, such as a street called 'Station', makes no header.
        names = len(known - {None}) if at <= first_data else 0
        return names, filled[at] >= usual - 1 and filled[at] > 1, followed, -at

    candidates = [at for at, count in enumerate(filled) if count >= 0.6 * usual]
    first_data = next((at for at in candidates if _is_data(rows[at])), len(rows))
    at = max(candidates, key=score)
    at, header, skip = _two_row_header(rows) or (at, list(map(plain_heading, rows[at])), at + 1)
    if skip < len(rows) and _is_units(rows[skip]):
        for column, unit in enumerate(rows[skip][: len(header)]):
            if words(unit) and (base_name(header[column]) or split_heading(header[column])):
                header[column] += f" ({unit.strip(' ()[]')})"
        skip += 1
    title = " ".join(cell for row in rows[:at] for cell in _filled(row))
    data = [rows[row] for row in range(skip, len(rows)) if filled[row]]
    if len(data) > 1 and _is_names(data[0], data[1]):
        del data[0]
    return TableHead(tuple(header), title, skip, data, rows[:at])


def _two_row_header(rows: Sequence[Row]) -> tuple[int, list[str], int] | None:
    """Its first row, its headings, and the first row below it."""
    filled = [at for at, row in enumerate(rows[:-1]) if any(map(str.strip, row))]
    for at, below in pairwise(filled):
        pair = rows[at], rows[below]
        if any(row[0][:1].isdigit() or is_comment(row[0]) for row in pair):
            continue
        if not any(is_label(cell.strip()) for row in pair for cell in row[1:_CELLS_TO_INSPECT]):
            continue
        if header := joined_rows(*(list(map(plain_heading, row)) for row in pair)):
            # pandas names the index in a third row.
            names = list(takewhile(str.strip, rows[below + 1]))
            if names and all(map(base_name, names)) and not any(rows[below + 1][len(names) :]):
                return at, names + header[len(names) :], below + 2
            return at, header, below + 1
    return None


def head_of(table: InputTable) -> TableHead:
    top = table.cells.slice(0, HEAD_ROWS)
    rows = list(zip(*map(arrow.to_texts, top.columns), strict=True))
    return TableHead(table.header, table.title, 0, rows)


def plain_heading(text: str) -> str:
    """pandas makes up a name for a column that has none."""
    return re.sub(r"^Unnamed: \d+$", "", unguard_text(text.strip()))


def _filled(row: Row) -> list[str]:
    return [cell.strip() for cell in row[:_CELLS_TO_INSPECT] if cell.strip()]


def _is_data(row: Row) -> bool:
    cells = _filled(row)
    return len(cells) > 1 and all(cell[0].isdigit() for cell in cells)


def _is_units(row: Row) -> bool:
    cells = _filled(row)
    if len(row) < 2 or not cells or any(re.search(r"^[-+.]?\d|\d$", cell) for cell in cells):
        return False
    units = [
        cell
        for cell in cells
        if cell[0] in "([" or all(w in UNIT_WORDS or w.isdigit() for w in words(cell))
    ]
    return 2 * len(units) > len(cells) or (len(units) > 1 and 2 * len(units) == len(cells))


def _is_names(row: Row, below: Row) -> bool:
    """Street names under a wide table's IDs: no time and no number, above a time and numbers."""
    label, *names = (cell.strip() for cell in row[:_CELLS_TO_INSPECT])
    time, *values = (cell.strip() for cell in below[:_CELLS_TO_INSPECT])
    return (
        bool(re.search(r"\d:\d\d", " ".join([time, *values[:1]])))
        and not re.search(r"\d", label)
        and any(name.lower() not in MISSING for name in names if name)
        and all(
            re.search(r"[^\W\d]", name) and not re.search(r"\d:\d", name) for name in names if name
        )
        and all(value[0].isdigit() or value.lower() in MISSING for value in values if value)
    )


def table_from_rows(name: str, head: TableHead, rows: Iterable[tuple[int, Row]]) -> InputTable:
    """For rows of uneven length, each with its number in the file."""
    width = len(head.header)
    numbers: list[int] = []
    short: list[int] = []
    batches, batch = [], list[str]()
    for number, row in rows:
        if not row or is_comment(row[0]):
            continue
        if len(row) > width and any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"{name}, row {number}: there are {len(row):,} cells, and the header has "
                f"{width:,}. Remove the extra cells, or put quotes round any that hold a separator."
            )
        if len(row) < width and any(head.header[len(row) :]):
            short.append(number)
        numbers.append(number)
        batch += [*row[:width], *[""] * (width - len(row))]
        if len(batch) > 50_000:
            batches.append(arrow.from_texts(batch))
            batch = []
    flat = pa.concat_arrays([*batches, arrow.from_texts(batch)])
    columns = [arrow.take(flat, np.arange(at, len(flat), width)) for at in range(width)]
    return InputTable(
        name, head.header, arrow_table(columns), np.array(numbers), head.title, short_rows=(*short,)
    )


def tidy(table: InputTable, context: ImportContext) -> InputTable:
    """Drop empty rows, repeats of the header, names above the data, and totals and notes below."""
    if not len(table):
        return table
    keep = ~_empty_rows(table)
    names, codes = table.distinct(0)
    if len(table.header) > 1 and table.header[0] in names:
        for row in np.flatnonzero(codes == names.index(table.header[0])).tolist():
            keep[row] &= table.cell(row, 1) != table.header[1]
    comments = [at for at, text in enumerate(names) if is_comment(text)]
    keep &= ~np.isin(codes, comments)
    top = np.flatnonzero(keep)[:2].tolist()
    if len(top) == 2 and _is_names(*(_cells(table, row) for row in top)):
        keep[top[0]] = False
        label = ", ".join(filter(None, _cells(table, top[0])))
        report_left_out(table.name, int(table.rows[top[0]]), label, context)
    for row in np.flatnonzero(keep)[:0:-1][:10].tolist():
        cells = _cells(table, row)
        if not _is_footer(_filled(cells), len(cells)):
            break
        label = next(cell for cell in cells if cell and not cell[0].isdigit())
        if cells.index(label) and table.texts(cells.index(label)).count(label) > 1:
            # Totals all through the table are rows of data.
            break
        keep[row] = False
        report_left_out(table.name, int(table.rows[row]), label, context)
    if not keep.all():
        table = table.where(keep)
    short = table.rows[np.isin(table.rows, table.short_rows)]
    return replace(table, short_rows=tuple(short.tolist()))


def _cells(table: InputTable, row: int) -> list[str]:
    return [table.cell(row, column) for column in range(min(_CELLS_TO_INSPECT, len(table.header)))]


def report_left_out(name: str, row: int, text: str, context: ImportContext) -> None:
    context.warn(f"{name}: row {row} ('{text[:40]}') was left out.")


def _empty_rows(table: InputTable) -> np.ndarray:
    empty = np.ones(len(table), dtype=bool)
    for column in range(len(table.header)):
        empty &= arrow.is_blank(table.cells.column(column))
        if not empty.any():
            break
    return empty


def _is_footer(cells: list[str], width: int) -> bool:
    labels = [cell for cell in cells if not cell[0].isdigit()]
    if len(labels) == 1 and _FOOTER.fullmatch(labels[0].rstrip(":")):
        return True
    is_sentence = len(cells) == len(labels) == 1 and len(cells[0].split()) > 1
    return width > 2 and is_sentence
