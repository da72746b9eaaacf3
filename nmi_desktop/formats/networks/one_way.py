"""What a layer's column of one-way codes means. A letter's meaning depends on the others."""

from collections.abc import Mapping

import numpy as np

from nmi_desktop.formats.reading import ImportContext
from nmi_desktop.formats.text.headers import normalised_name
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.traffic.arrays import Ints

FORWARD, BOTH, BACKWARD, CLOSED, UNSTATED = 1, 0, -1, 8, 9

_SPELLINGS = {
    FORWARD: "1 yes y true t ft ab forward with oneway ja j oui si wahr vrai",
    BOTH: "0 2 no n false f b both twoway nein non falsch faux reversible alternating",
    BACKWARD: "-1 tf ba reverse backward against",
    CLOSED: "closed",
    UNSTATED: "none null nan",
}
_CODES = {word: way for way, spelt in _SPELLINGS.items() for word in spelt.split()} | {"": UNSTATED}
_FROM_AND_TOWARDS = {"f": FORWARD, "t": BACKWARD}
_PAIRS = {"ft", "tf", "ab", "ba"}
_REMEDY = "If that is wrong, write FT for as drawn, TF for against the line and B for both ways."


def stated_ways(table: InputTable, roles: Mapping[str, int], context: ImportContext) -> Ints:
    role = next((role for role in ("one_way", "two_way", "direction") if role in roles), None)
    if role is None:
        return np.full(len(table), UNSTATED)
    column = roles[role]
    texts, codes = table.distinct(column)
    texts = [
        text.lower().replace("-way", "way").replace(" way", "way")
        for text in without_decimals(texts)
    ]
    place = f"{table.name}: in '{table.header[column]}'"
    if role == "direction":
        # A column of this name may as well hold compass points.
        beside_pairs = {"b", "n"} if _PAIRS & set(texts) else set()
        if not set(texts) <= {"", "0", "1", "-1", "both", *_PAIRS, *beside_pairs}:
            return np.full(len(table), UNSTATED)
        context.warn(f"{table.name}: '{table.header[column]}' was read as the one-way code.")
    is_yes_or_no = role == "two_way" or normalised_name(table.header[column]) == "directed"
    meanings = _CODES if is_yes_or_no else _CODES | _dialect(table, set(texts), place, context)
    unknown = np.array([text not in meanings for text in texts])
    fault = "says neither yes nor no. Write true or false, or FT, TF or B."
    table.refuse(unknown[codes], column, fault)
    ways = np.array([meanings[text] for text in texts])[codes]
    if role == "two_way":
        return np.select([ways == FORWARD, ways == BOTH], [BOTH, FORWARD], ways)
    return np.asarray(ways)


def _dialect(
    table: InputTable, used: set[str], place: str, context: ImportContext
) -> dict[str, int]:
    """The codes that mean something else than usual beside the others in `used`."""
    meanings: dict[str, int] = {}
    if "b" in used or any(table.find(name) is not None for name in ("fclass", "dir_travel")):
        meanings |= _FROM_AND_TOWARDS
    elif "f" in used and used & {"", "n", *_PAIRS}:
        # True and false would leave no line blank.
        meanings |= _FROM_AND_TOWARDS
        context.warn(
            f"{place}, F was read as one-way from the line's start, and T as one-way towards it, "
            f"not as false and true. {_REMEDY}"
        )
    elif used & {"f", "t"}:
        context.warn(
            f"{place}, T was read as true (one-way as drawn) and F as false (two-way), not as "
            f"towards and from the line's start. {_REMEDY}"
        )
    names_ways = used & _PAIRS or (meanings and used & {"f", "t"})
    if "n" in used and names_ways and not used & {"y", "j", "yes"}:
        meanings["n"] = CLOSED
        context.warn(f"{place}, N was read as closed in both directions. {_REMEDY}")
    if {"0", "2"} <= used:
        meanings["2"] = BACKWARD
        context.warn(f"{place}, 0 was read as two-way, 1 as drawn and 2 as against. {_REMEDY}")
    return meanings
