"""Parquet files."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.files import check_bytes, readable
from nmi_desktop.formats.text.layout import TableHead, plain_heading
from nmi_desktop.formats.text.table import InputTable, arrow_table
from nmi_desktop.formats.text.timestamps import clock_text
from nmi_desktop.traffic.errors import InputError


def peek_parquet(path: Path) -> TableHead:
    with _opened(path) as file:
        batch = next(file.iter_batches(batch_size=20), None)
        columns = [arrow.to_texts(_plain(c)) for c in batch.columns[:200]] if batch else []
        return TableHead(_header(file), "", 0, list(zip(*columns, strict=True)))


def read_parquet(path: Path) -> InputTable:
    with _opened(path) as file:
        cells = arrow_table([_plain(column) for column in file.read().columns])
        return InputTable(
            path.name, _header(file), cells, np.arange(1, len(cells) + 1), crs=_crs(file)
        )


def _header(file: Any) -> tuple[str, ...]:
    return tuple(map(plain_heading, file.schema_arrow.names))


def _crs(file: Any) -> str | None:
    """GeoParquet states it, or else means WGS 84."""
    geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", "{}"))
    if "primary_column" not in geo:
        return None
    crs = geo["columns"][geo["primary_column"]].get("crs", "EPSG:4326")
    return json.dumps(crs) if isinstance(crs, dict) else crs


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from pyarrow import parquet

    with readable(path), path.open("rb") as stream:
        try:
            file = parquet.ParquetFile(stream)
            stated = file.metadata
            stored = sum(
                stated.row_group(at).total_byte_size for at in range(stated.num_row_groups)
            )
            check_bytes(path, max(stored, 4 * stated.num_rows * stated.num_columns))
            yield file
        except pa.ArrowException as error:
            raise InputError(
                f"{path.name} cannot be read as Parquet ({error}). Export it again."
            ) from None


def _plain(cells: arrow.Cells) -> arrow.Cells:
    """One of the few types that a table works with."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_nested(cells.type):
        return pa.nulls(len(cells), pa.string())
    if pa.types.is_duration(cells.type):
        seconds = cells.cast(pa.duration("s"), safe=False).cast(pa.int64())
        values, codes = arrow.distinct(seconds)
        clocks = ["" if s is None else clock_text(s) for s in values.to_pylist()]
        return arrow.from_texts(clocks, codes)
    if pa.types.is_large_string(cells.type) or pa.types.is_null(cells.type):
        return cells.cast(pa.string())
    return cells
