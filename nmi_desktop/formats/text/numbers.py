"""Numbers as people write them: either decimal mark, thousands marks, and words for 'missing'.

Arrow converts the digits. No library works out a file's decimal mark, or names the cell at fault.
"""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.cells import Cells
from nmi_desktop.traffic.arrays import Bools, Floats

MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#nv", "nan", "null", "none", "<na>", "-", "--", "–"}
MISSING |= {"*", "\\n", "unknown"}
LARGEST = 1e30
_GROUPING = r"[ '’\x{00a0}\x{202f}\x{2009}]"
_SAMPLE_CELLS = 2_000


class NotANumber(ValueError):
    def __init__(self, position: int) -> None:
        self.position = position


def marks_shown(cells: Cells) -> set[str]:
    """The decimal marks that some cell proves: '12,5' does, and '1,200' does not."""
    return {mark for mark in ".," if _matches(cells, _proof_of(mark)).any()}


def parse_numbers(cells: Cells, settle: Callable[[str], str]) -> Floats:
    """NaN where missing. `settle` is asked for the decimal mark, given a cell like '1,200'."""
    if not arrow.is_text(cells):
        try:
            return _finite(arrow.to_numpy(cells, np.float64, np.nan))
        except pa.ArrowException:
            raise NotANumber(0) from None
    if len(cells) > _SAMPLE_CELLS and _proves_point(cells.slice(0, _SAMPLE_CELLS)):
        # Several times faster, where every cell is a plain number or empty.
        with suppress(pa.ArrowInvalid):
            return _finite(arrow.to_numpy(cells, np.float64, np.nan))
    values, codes = arrow.distinct(cells)
    values = pc.utf8_trim_whitespace(values)
    mark = _decimal_mark(values, settle)
    numbers = np.full(len(values), np.nan)
    plain = _matches(values, rf"^-?\d+([{mark}]\d*)?([eE][-+]?\d+)?$")
    simple = arrow.take(values, np.flatnonzero(plain))
    numbers[plain] = arrow.to_numpy(pc.replace_substring(simple, ",", "."), np.float64)
    others = np.flatnonzero(~plain)
    texts = arrow.to_texts(arrow.take(values, others))
    numbers[others] = [_parse_one(text, mark) for text in texts]
    return _finite(numbers[codes])


def _proves_point(cells: Cells) -> bool:
    return bool(_matches(cells, _proof_of(".")).any())


def _finite(numbers: Floats) -> Floats:
    unreadable = np.abs(numbers) > LARGEST
    if unreadable.any():
        raise NotANumber(int(unreadable.argmax()))
    return numbers


def _matches(cells: Cells, pattern: str) -> Bools:
    return arrow.to_flags(pc.match_substring_regex(cells, pattern))


def _proof_of(mark: str) -> str:
    other = "," if mark == "." else "."
    return (
        rf"^\s*[-+]?(\d*[{mark}](\d{{1,2}}|\d{{4,}}|\d+[eE][-+]?\d+)|(0|\d{{4,}}|)[{mark}]\d+"
        rf"|\d{{1,3}}(([{other}]|{_GROUPING})\d{{3}})+[{mark}]\d+"
        rf"|\d{{1,3}}([{other}]\d{{3}}){{2,}})\s*$"
    )


def _decimal_mark(values: Cells, settle: Callable[[str], str]) -> str:
    if not _matches(values, ",").any() and _proves_point(values):
        return "."
    point, comma = (int(_matches(values, _proof_of(mark)).sum()) for mark in ".,")
    if point or comma:
        # Where both are proved, the rarer spelling is reported as a bad cell.
        return "." if point >= comma else ","
    unclear = _matches(values, r"^[-+]?\d{1,3}[.,]\d{3}$")
    return settle(values[int(unclear.argmax())].as_py()) if unclear.any() else "."


def _parse_one(text: str, mark: str) -> float:
    """Infinity stands for text that is no number."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    if text.casefold() in MISSING:
        return np.nan
    grouping = f"[ '’{',' if mark == '.' else '.'}]"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+|\d*)"
    if not re.fullmatch(rf"[-+]?(?=[{mark}]?\d){whole}(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?", text):
        return np.inf
    return float(re.sub(grouping, "", text).replace(",", "."))
