"""Headings that name both a link and a quantity: 'L1_speed', or 'L1' over 'speed'."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from nmi_desktop.formats.text.headers import base_name, is_qualified, quantity_of
from nmi_desktop.formats.text.vocabulary import words
from nmi_desktop.formats.units import UNIT_WORDS, stated_unit

_SEPARATOR = re.compile(r"[ _.:|/(\[-]")
_DIRECTION = re.compile(r"[nsew]b|(north|south|east|west)bound", re.IGNORECASE)
# Enough of a header to tell what it is.
_SAMPLE = 12


class PairedHeading(NamedTuple):
    key: str
    quantity: str
    # The part that names the quantity, with any unit.
    label: str


def split_heading(heading: str) -> PairedHeading | None:
    # As pandas writes two header rows to Parquet.
    heading = re.sub(r"^\('(.+)', '(.+)'\)$", r"\1 \2", heading)
    if quantity_of(heading) and "(" not in heading and "[" not in heading:
        return None
    cuts = [separator.start() for separator in _SEPARATOR.finditer(heading) if separator.start()]
    pairs = [*_pairs((heading[:at], heading[at + 1 :]) for at in cuts)][:1]
    pairs = pairs or [*_pairs((heading[at + 1 :], heading[:at]) for at in cuts)]
    # What follows the quantity belongs to the ID unless it adds to the unit: 'flow_M_1'.
    units = [stated_unit(pair.quantity, words(pair.label)) for pair in pairs]
    return pairs[units.index(units[-1])] if pairs else None


def _pairs(parts: Iterator[tuple[str, str]]) -> Iterator[PairedHeading]:
    for key, label in parts:
        key = re.sub(r"^[\s_:|(\['\"]+|[\s_:|)\]'\",-]+$|^- ", "", key)
        tokens = words(key)
        is_unit = len(tokens) > 1 and all(token in UNIT_WORDS for token in tokens)
        # Brackets that are cut open, or that end in a number, hold no unit.
        is_whole = not re.search(r"[(\[][^)\]]*(\d[)\]])?$", label)
        # 'L1_max_speed' and 'L1_bike_count'
        last = tokens[-1] if len(tokens) > 1 else ""
        is_other = not last.isdigit() and is_qualified(f"flow ({last})")
        if tokens and is_whole and not (is_unit or is_other) and (quantity := quantity_of(label)):
            yield PairedHeading(key, quantity, label)


def split_headings(header: Sequence[str]) -> dict[int, PairedHeading]:
    """By column. Empty unless the headings are of this kind as a rule."""
    if not any(map(split_heading, header[:_SAMPLE])):
        return {}
    pairs = {at: pair for at, heading in enumerate(header) if (pair := split_heading(heading))}
    if len({pair.quantity for pair in pairs.values()}) > 1:
        return pairs if 3 * len(pairs) >= len(header) - 2 else {}
    # Links may be called 'k_1' and 'k_2', and 'Flow (cars)' is of no link.
    are_plain = all(len(pair.label) > 1 and not base_name(header[at]) for at, pair in pairs.items())
    return pairs if are_plain and len(pairs) >= max(2, len(header) // 2 - 1) else {}


def is_label(cell: str) -> bool:
    """Whether it may tell the columns of one link apart."""
    return bool(quantity_of(cell) or _DIRECTION.fullmatch(cell))


def _or_left(left: str, cell: str) -> str:
    return cell or left


def joined_rows(upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
    """One header from a row of IDs and a row of quantities, in either order, or of directions.

    A merged cell in the upper row stands for the columns to its right.
    """
    width = max(len(upper), len(lower))
    upper, lower = ([*row, *[""] * (width - len(row))] for row in (upper, lower))
    for quantities in (lower, upper):
        start = next((at for at, cell in enumerate(quantities[:_SAMPLE]) if is_label(cell)), 0)
        spread = list(accumulate(upper[start:], _or_left))
        rows = (spread, lower[start:]) if quantities is lower else (lower[start:], spread)
        pairs = [pair for pair in zip(*rows, strict=True) if all(pair)]
        keys, labels = {key for key, _ in pairs}, {label for _, label in pairs}
        held = {*map(quantity_of, labels)} - {None}
        is_varied = len(held) > 1 or (
            quantities is lower and all(map(_DIRECTION.fullmatch, labels))
        )
        is_grid = is_varied and len(pairs) == len(set(pairs)) > max(len(keys), len(labels))
        # 'Volume' under each ID, where 'count' or 'mph' would be a unit.
        is_one = quantities is lower and len(labels) == len(held) == 1 and all(upper[start:])
        is_list = is_one and pairs[0][1].lower() not in UNIT_WORDS and len(keys) == len(pairs) > 1
        is_data = any(cell[:1].isdigit() for cell in (*upper[:start], *lower[:start]))
        if start and (is_grid or is_list) and not is_data:
            names = zip(upper[:start], lower[:start], strict=True)
            first = [below if base_name(below) or not above else above for above, below in names]
            return first + [" ".join(pair) if all(pair) else "" for pair in zip(*rows, strict=True)]
    return None
