"""Excel workbooks."""

import datetime as dt
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.files import Source, check_archive, readable
from nmi_desktop.formats.text.layout import HEAD_ROWS, TableHead, find_head, table_from_rows
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.timestamps import clock_text
from nmi_desktop.runtime.progress import Cancelled
from nmi_desktop.traffic.errors import InputError

# A time with no date is stored as days since this moment.
_DAY_ZERO = dt.datetime(1899, 12, 31)


def sheet_names(path: Path, visible: bool = True) -> list[str]:
    with _workbook(path) as book:
        return _titles(book, visible)


def _titles(book: Any, visible: bool = True) -> list[str]:
    return [sheet.title for sheet in book.worksheets if (sheet.sheet_state == "visible") == visible]


def peek_sheet(source: Source) -> TableHead:
    with _workbook(source.path) as book:
        rows = [row for _, row in islice(_rows(book, source, ImportContext()), HEAD_ROWS)]
    width = max(map(len, rows), default=0)
    return find_head(source.name, [row + [""] * (width - len(row)) for row in rows])


def read_sheet(source: Source, context: ImportContext) -> InputTable:
    head = peek_sheet(source)
    with _workbook(source.path) as book:
        rows = islice(_rows(book, source, context), head.skip, None)
        return replace(table_from_rows(source.name, head, rows), short_rows=())


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    check_archive(path)
    with readable(path), path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                yield book
        except (InputError, Cancelled):
            raise
        except Exception as error:  # openpyxl lets any error of its parsers through.
            raise InputError(
                f"{path.name} cannot be read as a workbook ({error}). Save it again as .xlsx."
            ) from None


def _rows(book: Any, source: Source, context: ImportContext) -> Iterator[tuple[int, list[str]]]:
    sheet = book[source.part or (_titles(book) or book.sheetnames)[0]]
    total = sheet.max_row or 0
    # Some programs state a wrong size, and openpyxl would stop there.
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        if number % 50 == 0:
            context.progress.step(f"Reading {source.name}", min(number, total), total)
        yield number, [_text(value) for value in row]


def _text(value: object) -> str:
    if isinstance(value, dt.datetime) and value.year <= 1900:
        value = value - _DAY_ZERO
    if isinstance(value, dt.timedelta):
        return clock_text(round(value.total_seconds()))
    return arrow.value_text(value)
