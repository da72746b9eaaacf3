"""Frozen dataclasses to JSON and back, led by their type annotations and never by the file.

msgspec does the walking and the checking. Only the arrays are ours.
"""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_origin

import msgspec
import numpy as np
import shapely
from numpy.typing import NDArray

T = TypeVar("T")

_NUMERIC_KINDS = "biufM"
_ALIGNMENT = 8


class Encoder:
    """Arrays become [dtype, shape, offset] into `blocks`; one that is shared is stored once."""

    def __init__(self) -> None:
        self.blocks: list[memoryview] = []
        self._size = 0
        self._placed: dict[int, tuple[object, Any]] = {}

    def encode(self, value: object) -> Any:
        return msgspec.to_builtins(value, enc_hook=self._plain)

    def _plain(self, value: object) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"a project cannot hold a {type(value).__name__}")
        if id(value) not in self._placed:
            self._placed[id(value)] = value, self._place(value)
        return self._placed[id(value)][1]

    def _place(self, array: NDArray[Any]) -> Any:
        if array.dtype == object:
            return {"wkb": shapely.to_wkb(array, hex=True).tolist()}
        array = array.astype(array.dtype.newbyteorder("<"), copy=False)
        reference = [array.dtype.str, list(array.shape), self._size]
        raw = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        self.blocks += [raw.data, memoryview(bytes(-array.nbytes % _ALIGNMENT))]
        self._size += array.nbytes + len(self.blocks[-1])
        return reference


def decode(kind: type[T], value: Any, blob: bytearray) -> T:
    """Raises ValueError where the value is not of that kind. An absent field takes its default."""

    def array(annotation: type, reference: Any) -> NDArray[Any]:
        if (get_origin(annotation) or annotation) is not np.ndarray:
            raise TypeError(f"a project cannot hold a {annotation}")
        return _array(reference, blob)

    decoded = msgspec.convert(value, kind, dec_hook=array)
    _require_known_fields(value, decoded)
    return decoded


def _require_known_fields(value: Any, decoded: Any) -> None:
    """msgspec passes over an unknown field, which would lose it at the next save."""
    if is_dataclass(decoded):
        if unknown := value.keys() - {field.name for field in fields(decoded)}:
            raise ValueError(f"unknown field {min(unknown)}")
        for name, item in value.items():
            _require_known_fields(item, getattr(decoded, name))
    elif isinstance(decoded, dict):
        for key, item in decoded.items():
            _require_known_fields(value[key], item)
    elif isinstance(decoded, tuple) and decoded and is_dataclass(decoded[0]):
        for pair in zip(value, decoded, strict=True):
            _require_known_fields(*pair)


def _array(reference: Any, blob: bytearray) -> NDArray[Any]:
    if isinstance(reference, dict):
        return np.asarray(shapely.from_wkb(np.array(reference["wkb"], dtype=object)))
    name, shape, offset = msgspec.convert(reference, tuple[str, list[int], int])
    if (dtype := np.dtype(name)).kind not in _NUMERIC_KINDS:
        raise TypeError(f"an array of {name}")
    return np.frombuffer(blob, dtype, int(np.prod(shape)), offset).reshape(shape)
