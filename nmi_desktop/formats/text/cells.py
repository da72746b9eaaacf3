"""Between Arrow and NumPy by way of buffers.

Arrow's own converters import pandas, which takes longer than loading the demo does.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from nmi_desktop.traffic.arrays import Bools, Ints

Cells = Any  # An Arrow array, chunked or not.


def unchunked(cells: Cells) -> Cells:
    return pa.concat_arrays(cells.chunks) if isinstance(cells, pa.ChunkedArray) else cells


def from_texts(texts: Sequence[str], codes: Ints | None = None) -> Cells:
    """Empty text becomes null. `codes` picks each cell's text."""
    encoded = [text.encode("utf-8", "replace") for text in texts]
    sizes = np.fromiter(map(len, encoded), np.int32, len(encoded))
    offsets = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
    buffers = (np.packbits(sizes > 0, bitorder="little"), offsets, b"".join(encoded))
    cells = pa.Array.from_buffers(pa.string(), len(encoded), [pa.py_buffer(b) for b in buffers])
    return cells if codes is None else take(cells, codes)


def take(cells: Cells, positions: Ints) -> Cells:
    buffer = pa.py_buffer(np.ascontiguousarray(positions, np.int64))
    return cells.take(pa.Array.from_buffers(pa.int64(), len(positions), [None, buffer]))


def to_numpy(cells: Cells, dtype: Any, null: float = 0) -> NDArray[Any]:
    cells = unchunked(pc.cast(cells, pa.from_numpy_dtype(dtype), safe=False))
    if len(cells) == 0:
        return np.empty(0, dtype)
    values = np.frombuffer(cells.buffers()[1], dtype, cells.offset + len(cells))
    values = values[cells.offset :].copy()
    if cells.null_count:
        values[to_flags(cells.is_null())] = null
    return values


def to_flags(cells: Cells) -> Bools:
    """Null is false."""
    return to_numpy(cells, np.uint8).view(bool)


def is_text(cells: Cells) -> bool:
    return bool(pa.types.is_string(cells.type))


def is_blank(cells: Cells) -> Bools:
    if not is_text(cells):
        return to_flags(cells.is_null())
    return to_numpy(pc.binary_length(pc.utf8_trim_whitespace(cells)), np.int32) == 0


def distinct(cells: Cells) -> tuple[Cells, Ints]:
    """The different values in order of appearance, and each cell's place among them."""
    encoded = pc.dictionary_encode(unchunked(cells), null_encoding="encode")
    return encoded.dictionary, to_numpy(encoded.indices, np.int32)


def to_texts(cells: Cells) -> list[str]:
    if pa.types.is_binary(cells.type) or pa.types.is_large_binary(cells.type):
        return [(value or b"").hex() for value in cells.to_pylist()]
    return [(text or "").strip() for text in pc.cast(cells, pa.string()).to_pylist()]


def value_text(value: object) -> str:
    """A typed cell of a workbook or a layer, as a CSV file would have it."""
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
