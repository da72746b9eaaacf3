"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.files import MAX_BYTES, MAX_STREAMED_BYTES, check_bytes, text_chunks
from nmi_desktop.formats.text.headers import base_name
from nmi_desktop.formats.text.layout import (
    HEAD_ROWS,
    TableHead,
    find_head,
    is_comment,
    report_left_out,
    table_from_rows,
)
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.unusable import TooLarge
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.limits import check_size

PIECE_BYTES = 32_000_000
_DELIMITERS = "\t;,|"
_HEAD_CHARACTERS = 100_000
_MAX_LINE = 8_000_000
csv.field_size_limit(_MAX_LINE)
_COMMAS_TO_LINES = bytes.maketrans(b",", b"\n")
_ONE_COLUMN = (
    arrow_csv.ReadOptions(column_names=["value"], block_size=1 << 26, use_threads=False),
    arrow_csv.ParseOptions(quote_char=False, ignore_empty_lines=False),
    arrow_csv.ConvertOptions(column_types={"value": pa.float32()}, null_values=["", "NA", "NaN"]),
)


def peek_delimited(path: Path, header: tuple[str, ...] = ()) -> tuple[TableHead, str]:
    """The top of the table, and its delimiter. Give `header` for a file that has none."""
    lines = _first_lines(path)
    delimiter = _sniff(lines)
    # Line by line, so that a stray quote in a title swallows nothing.
    rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
    if not header:
        return find_head(path.name, rows), delimiter
    skip = next((at for at, row in enumerate(rows) if len(row) > 1 and row[0][:1].isdigit()), 0)
    width = len(rows[skip]) if rows else 0
    return TableHead(header + ("",) * (width - len(header)), "", skip, rows[skip:]), delimiter


def read_delimited(
    path: Path, context: ImportContext, header: tuple[str, ...] = (), in_pieces: bool = False
) -> Iterator[InputTable]:
    """One table, or with `in_pieces` as many as keep each one small."""
    head, delimiter = peek_delimited(path, header)
    for skip, text in _pieces(path, head.skip, context, in_pieces):
        piece = replace(head, skip=skip)
        table = _read_even(path.name, text, piece, delimiter, len(header), context)
        if table is None:
            rows = _rows(path.name, text, skip, delimiter, context)
            if header:
                piece = replace(piece, header=header)
                rows = ((at, row[: len(header)]) for at, row in rows)
            table = table_from_rows(path.name, piece, rows)
        yield replace(table, delimiter=delimiter)


def read_number_grid(
    path: Path, head: TableHead, context: ImportContext
) -> tuple[InputTable, Floats] | None:
    """The first column, and the others as float32, of a table as programs write it.

    None for any other, which `read_delimited` can repair or explain. Arrow converts one long
    column several times faster than thousands of short ones.
    """
    width = len(head.header) - 1
    if not width or context.choices.decimal == ",":
        return None
    labels, numbers, blocks = [], [], []
    for skip, text in _pieces(path, head.skip, context, in_pieces=True):
        lines = bytes(text).split(b"\n")
        numbers += [number for number, line in enumerate(lines, skip + 1) if line]
        rows = [line.partition(b",") for line in lines if line]
        if not all(
            label[:1].isdigit() and rest.count(b",") == width - 1 for label, _, rest in rows
        ):
            return None
        labels += [label.decode() for label, _, _ in rows]
        check_size(path.name, width, len(labels))
        if not rows:
            continue
        cells = b",".join([*(rest for _, _, rest in rows), b""]).translate(_COMMAS_TO_LINES)
        try:
            column = arrow_csv.read_csv(pa.py_buffer(cells), *_ONE_COLUMN)[0]
        except pa.ArrowInvalid:
            return None
        blocks.append(arrow.to_numpy(column, np.float32, np.nan).reshape(-1, width))
    if not blocks:
        return None
    first = replace(InputTable.of(path.name, {head.header[0]: labels}), rows=np.array(numbers))
    return first, blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def _pieces(
    path: Path, skip: int, context: ImportContext, in_pieces: bool
) -> Iterator[tuple[int, bytearray]]:
    """Whole rows from below the first `skip` lines, and how many lines come before them."""
    text, to_skip = bytearray(), skip
    for chunk in text_chunks(path, context, MAX_STREAMED_BYTES if in_pieces else MAX_BYTES):
        text += chunk.encode()
        while to_skip and (end := text.find(b"\n") + 1):
            del text[:end]
            to_skip -= 1
        if in_pieces and len(text) > PIECE_BYTES:
            end = text.rfind(b"\n") + 1
            # A line may end inside quotes.
            if end and (b'"' not in text or text.count(b'"', 0, end) % 2 == 0):
                yield skip, text[:end]
                skip, text = skip + text.count(b"\n"), text[end:]
        check_bytes(path, len(text))
    yield skip, bytearray() if to_skip else text


def _first_lines(path: Path) -> list[str]:
    text = ""
    for chunk in text_chunks(path, ImportContext(), MAX_STREAMED_BYTES):
        text += chunk
        ends = text.count("\n")
        if ends > 10 * HEAD_ROWS or (len(text) > _HEAD_CHARACTERS and ends > 5):
            text = text[: text.rindex("\n")]
            break
        if len(text) > _MAX_LINE:
            raise TooLarge(
                f"{path.name} has rows longer than the limit of {_MAX_LINE:,} characters. "
                "Cut it to the study area."
            )
    lines = text.split("\n", 10 * HEAD_ROWS)[: 10 * HEAD_ROWS]
    # Of a wide table, a few long rows tell as much as many.
    within = int(np.searchsorted(np.cumsum([len(line) for line in lines]), _HEAD_CHARACTERS))
    return lines[: min(HEAD_ROWS + sum(map(is_comment, lines)), within + 4)]


def _sniff(lines: list[str]) -> str:
    if lines and (stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        return stated[1]
    bare = [
        re.sub(r'"[^"]*"', "q", line) for line in lines if line.strip() and not is_comment(line)
    ]

    def score(delimiter: str) -> tuple[int, int]:
        """Known column names that it cuts out, then rows that it cuts equally often."""
        counts = Counter(line.count(delimiter) for line in bare if delimiter in line)
        cut = [line.split(delimiter, 30)[:30] for line in lines[:12] if delimiter in line]
        known = [sum(bool(base_name(c.strip('" '))) for c in row if len(c) < 40) for row in cut]
        return max(known, default=0), max(counts.values(), default=0)

    # Decimal commas also stand on every row, so a comma has to do better than the others.
    best = max(_DELIMITERS, key=score)
    if any(score(best)):
        return best
    return " " if score(" ")[0] > 2 else ","


def _read_even(
    name: str,
    text: bytearray,
    head: TableHead,
    delimiter: str,
    first_columns: int,
    context: ImportContext,
) -> InputTable | None:
    """The quick way, which works where all rows have as many cells as the header."""
    if b'"' in text and f'{delimiter} "'.encode() in text:
        return None
    names = [str(at) for at in range(len(head.header))]
    kept = names[:first_columns] or names
    skipped: dict[int, str] = {}

    def on_uneven_row(row: Any) -> str:
        text = row.text.strip(f" \t{delimiter}")
        if row.number is None or (text and not is_comment(text) and not _is_note(text, delimiter)):
            return "error"
        skipped[head.skip + row.number] = text
        return "skip"

    try:
        cells = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 26, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=on_uneven_row,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(kept, pa.string()),
                include_columns=kept[:first_columns],
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    rows = np.arange(len(cells) + len(skipped)) + head.skip + 1
    rows = rows[~np.isin(rows, list(skipped))]
    notes = [(number, text) for number, text in skipped.items() if text and not is_comment(text)]
    for number, note in notes[:3]:
        report_left_out(name, number, note, context)
    return InputTable(name, head.header[: len(kept)], cells, rows, head.title)


def _is_note(text: str, delimiter: str) -> bool:
    return delimiter not in text and text[0].isalpha() and len(text.split()) > 1


def _rows(
    name: str, text: bytearray, skip: int, delimiter: str, context: ImportContext
) -> Iterator[tuple[int, list[str]]]:
    lines = (line.decode().removesuffix("\n") + "\n" for line in io.BytesIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            context.progress.check()
            if reader.line_num > done + 1 and row[-1].endswith("\n"):
                raise csv.Error
            yield skip + done + 1, row
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"{name}, row {skip + done + 1}: a quote is opened and never closed. Correct it."
        ) from None
