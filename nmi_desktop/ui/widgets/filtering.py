"""Which rows of a table answer to what was typed."""

import operator
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from nmi_desktop.traffic.arrays import Bools

_COMPARISON = re.compile(r"(<=|>=|<|>|=)?\s*(-?(?:[0-9]{1,3}(?:,[0-9]{3})+|[0-9]*)(?:\.[0-9]+)?)")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]*)?")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def matching_rows(columns: Iterable[Any], text: str) -> Bools:
    """In any of the columns: text that contains it, or numbers that meet it, such as '>= 3'."""
    wanted = text.strip().casefold()
    return np.logical_or.reduce([_matches(values, wanted) for values in columns])


def is_numeric(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind in "iuf"


def _matches(values: Any, wanted: str) -> Bools:
    comparison = _COMPARISON.fullmatch(wanted)
    if not is_numeric(values):
        if not (comparison and comparison[1]):
            return np.array([wanted in value.casefold() for value in values], dtype=bool)
        # An attribute such as a speed limit is text, but compares as a number.
        values = np.array(
            [float(value) if _NUMBER.fullmatch(value) else np.nan for value in values]
        )
    if comparison is None or not comparison[2].strip("-"):
        return np.zeros(len(values), dtype=bool)
    number = float(comparison[2].replace(",", ""))
    if comparison[1] in _OPERATORS:
        return np.asarray(_OPERATORS[comparison[1]](values, number))
    # Equal to as many decimals as were typed.
    return np.asarray(values.round(len(comparison[2].partition(".")[2])) == number)
