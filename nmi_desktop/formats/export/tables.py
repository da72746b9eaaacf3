"""Tables and JSON."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from isal import igzip

from nmi_desktop.formats.export.atomic import replacing
from nmi_desktop.formats.export.columns import Columns, by_suffix, cell_text, plain, plain_rows
from nmi_desktop.formats.export.excel import write_excel
from nmi_desktop.formats.spreadsheet_text import guard_text
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.network import Network

_VALUES_AT_ONCE = 50_000
_OPENSTREETMAP_TERMS = "Open Database License: https://www.openstreetmap.org/copyright"


def write_table(path: Path, columns: Columns) -> None:
    """Write CSV, gzipped CSV or Excel, by the file's suffix. NaN and None are blank."""
    by_suffix(path, _TABLE_WRITERS)(path, columns)


def write_csv(path: Path, columns: Columns) -> None:
    with _writing(path) as write:
        write(_with_mark(_csv_text([list(columns), *plain_rows(columns)])))


_TABLE_WRITERS: dict[str, Callable[[Path, Columns], None]] = {
    ".csv": write_csv,
    ".csv.gz": write_csv,
    ".xlsx": write_excel,
}


def write_json(path: Path, value: Any) -> None:
    """Write strict JSON: numpy values become plain ones, NaN and infinity become null."""
    # Escaped to ASCII, so that a script reads it right whatever its default encoding.
    text = json.dumps(plain(value), indent=2, allow_nan=False)
    with _writing(path) as write:
        write(f"{text}\n".encode("ascii"))


def write_credit(beside: Path, network: Network) -> None:
    """What the network's licence asks to go with anything made from it, if it asks."""
    if network.credit:
        lines = [f"Road network: {network.credit}"]
        lines += [_OPENSTREETMAP_TERMS] * ("OpenStreetMap" in network.credit)
        with _writing(beside.with_suffix(".credit.txt")) as write:
            write(_with_mark("".join(f"{line}\r\n" for line in lines)))


def write_wide(
    path: Path,
    time_labels: Sequence[str],
    link_ids: Sequence[str],
    values: Floats,
    decimals: int | None = None,
) -> None:
    """Write intervals × links as a native wide table. Unrounded, a float32 reads back exactly."""
    if values.shape != (len(time_labels), len(link_ids)):
        raise ValueError(f"{values.shape} values for {len(time_labels)} × {len(link_ids)} labels")
    step = max(1, _VALUES_AT_ONCE // max(1, len(link_ids)))
    with _writing(path) as write:
        write(_with_mark(_csv_text([["time", *link_ids]])))
        for start in range(0, len(values), step):
            rows = np.ascontiguousarray(values[start : start + step], dtype=np.float32)
            rows = rows if decimals is None else rows.round(decimals)
            write(_wide_rows(time_labels[start : start + step], rows))


def _wide_rows(time_labels: Sequence[str], values: Floats) -> bytes:
    """orjson spells a float32 in the fewest digits that identify it, and does so fastest."""
    pieces: list[bytes | memoryview] = []
    has_gaps = not np.isfinite(values).all()
    for label, row in zip(time_labels, values, strict=True):
        cells = orjson.dumps(row, option=orjson.OPT_SERIALIZE_NUMPY)
        if has_gaps:
            cells = cells.replace(b"null", b"")
        start = _csv_text([[label, ""]]).removesuffix("\r\n").encode()
        pieces += start, memoryview(cells)[1:-1], b"\r\n"
    return b"".join(pieces)


def _csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(
        [guard_text(cell) if isinstance(cell, str) else cell_text(cell) for cell in row]
        for row in rows
    )
    return text.getvalue()


def _with_mark(text: str) -> bytes:
    """Excel needs a byte-order mark to see UTF-8. Scripts trip on one, so ASCII goes without."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


@contextmanager
def _writing(path: Path) -> Iterator[Callable[[bytes], object]]:
    with replacing(path) as staged, staged.open("wb") as file:
        if path.suffix.lower() != ".gz":
            yield file.write
            return
        # With no name or time in the header, equal tables are equal files. ISA-L packs digits
        # three times as fast as zlib's fastest level, and as small.
        with igzip.IGzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
            yield packed.write
