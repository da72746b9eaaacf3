"""Frozen dataclasses to JSON and back, led by their type annotations and never by the file."""

import types
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
import shapely
from numpy.typing import NDArray

_NUMERIC_KINDS = "biufM"
_ALIGNMENT = 8


class Encoder:
    """Arrays become [dtype, shape, offset] into `blocks`; one that is shared is stored once."""

    def __init__(self) -> None:
        self.blocks: list[memoryview] = []
        self._size = 0
        self._placed: dict[int, tuple[object, Any]] = {}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            if id(value) not in self._placed:
                self._placed[id(value)] = value, self._place(value)
            return self._placed[id(value)][1]
        if is_dataclass(value):
            return {field.name: self.encode(getattr(value, field.name)) for field in fields(value)}
        if isinstance(value, Mapping):
            return {key: self.encode(item) for key, item in value.items()}
        if isinstance(value, tuple | list):
            return [item if isinstance(item, str) else self.encode(item) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    def _place(self, array: NDArray[Any]) -> Any:
        if array.dtype == object:
            return {"wkb": shapely.to_wkb(array, hex=True).tolist()}
        array = array.astype(array.dtype.newbyteorder("<"), copy=False)
        reference = [array.dtype.str, list(array.shape), self._size]
        raw = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        self.blocks += [raw.data, memoryview(bytes(-array.nbytes % _ALIGNMENT))]
        self._size += array.nbytes + len(self.blocks[-1])
        return reference


def decode(kind: Any, value: Any, blob: bytearray) -> Any:
    """Raises TypeError, ValueError or KeyError where the value is not of that kind."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        return None if value is None else decode(arguments[0], value, blob)
    if isinstance(kind, type) and is_dataclass(kind):
        # A field that is absent takes its default, so older files stay readable.
        hints = _hints(kind)
        items = _expect(dict, value).items()
        return kind(**{name: decode(hints[name], item, blob) for name, item in items})
    if origin is Mapping:
        return {key: decode(arguments[1], item, blob) for key, item in _expect(dict, value).items()}
    if origin is tuple:
        items = _expect(list, value)
        if arguments == (str, ...):
            return tuple(_expect(str, item) for item in items)
        kinds = [arguments[0]] * len(items) if arguments[-1] is ... else arguments
        return tuple(decode(each, item, blob) for each, item in zip(kinds, items, strict=True))
    if kind is float:
        return float(_expect((int, float), value))
    if kind in (int, bool, str):
        return _expect(kind, value)
    return _array(value, blob)


def _array(reference: Any, blob: bytearray) -> NDArray[Any]:
    if isinstance(reference, dict):
        return np.asarray(shapely.from_wkb(np.array(reference["wkb"], dtype=object)))
    name, shape, offset = reference
    dtype = np.dtype(_expect(str, name))
    if dtype.kind not in _NUMERIC_KINDS:
        raise TypeError(f"an array of {name}")
    count = int(np.prod(shape))
    return np.frombuffer(blob, dtype, count, offset).reshape(shape)


def _expect(kind: Any, value: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"unexpected {type(value).__name__}")
    return value


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)
