"""What a layer's column of one-way codes means. A letter's meaning depends on the others."""

from collections.abc import Mapping

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.vocabulary import normalised_name
from nmi_desktop.traffic.arrays import Ints

FORWARD, BOTH, BACKWARD, CLOSED, UNSTATED = 1, 0, -1, 8, 9

_SPELLINGS = {
    FORWARD: "1 yes y true t ft ab forward with oneway ja j oui si wahr vrai",
    BOTH: "0 2 no n false f b both twoway nein non falsch faux reversible alternating",
    BACKWARD: "-1 tf ba reverse backward against",
    CLOSED: "closed",
    UNSTATED: "none null nan",
}
# As the national maps of Britain and France write it.
_PHRASES = {
    **dict.fromkeys(("indirection", "in direction", "sens direct"), FORWARD),
    **dict.fromkeys(("inoppositedirection", "in opposite direction", "sens inverse"), BACKWARD),
    **dict.fromkeys(("bothdirections", "both directions", "double sens"), BOTH),
    "sans objet": CLOSED,
}
_CODES = {word: way for way, spelt in _SPELLINGS.items() for word in spelt.split()} | {"": UNSTATED}
_CODES |= _PHRASES
_FROM_AND_TOWARDS = {"f": FORWARD, "h": FORWARD, "t": BACKWARD}
_WITH_AND_AGAINST = {"w": FORWARD, "a": BACKWARD, "t": BOTH, "p": CLOSED}
_MEANINGS = {
    FORWARD: "one-way as drawn",
    BACKWARD: "one-way against the line",
    BOTH: "two-way",
    CLOSED: "closed",
}
_PAIRS = {"ft", "tf", "ab", "ba"}


def stated_directions(table: InputTable, roles: Mapping[str, int], context: ImportContext) -> Ints:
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
        if not set(texts) <= {"", "0", "1", "-1", "both", *_PAIRS, *_PHRASES, *beside_pairs}:
            return np.full(len(table), UNSTATED)
        context.warn(f"{table.name}: '{table.header[column]}' was read as the one-way code.")
    is_yes_or_no = role == "two_way" or normalised_name(table.header[column]) == "directed"
    meanings = _CODES if is_yes_or_no else _CODES | _dialect(table, set(texts), place, context)
    unknown = np.array([text not in meanings for text in texts])
    fault = "says neither yes nor no. Write true or false, or FT, TF or B."
    table.refuse(unknown[codes], column, fault)
    directions = np.array([meanings[text] for text in texts])[codes]
    if role == "two_way":
        return np.select([directions == FORWARD, directions == BOTH], [BOTH, FORWARD], directions)
    return np.asarray(directions)


def _dialect(
    table: InputTable, used: set[str], place: str, context: ImportContext
) -> dict[str, int]:
    """The codes that mean something else than usual beside the others in `used`."""
    if used & {"w", "a"}:
        return _WITH_AND_AGAINST
    has_letters = bool(used & {"f", "t"})
    is_known = "b" in used or table.has_any("fclass", "dir_travel")
    # True and false would leave no line blank.
    is_from_to = is_known or ("f" in used and bool(used & {"", "n", *_PAIRS}))
    has_closed = (used & _PAIRS or (is_from_to and has_letters)) and not used & {"y", "j", "yes"}
    from_to = _FROM_AND_TOWARDS | {"n": CLOSED} | ({"2": BACKWARD} if "0" in used else {})
    if chosen := context.chosen("one_way_codes"):
        return from_to if chosen == "from-to" else {}
    codes = {"2", *(_FROM_AND_TOWARDS if is_from_to else ()), *(("n",) if has_closed else ())}
    meanings = {code: way for code, way in from_to.items() if code in codes & used}
    unsure = [c for c in meanings if not (is_known and c in _FROM_AND_TOWARDS)]
    if unsure or (has_letters and not is_from_to):
        shown = unsure or sorted(used & {"f", "t"})
        readings = ", ".join(f"{c.upper()} as {_MEANINGS[(_CODES | meanings)[c]]}" for c in shown)
        guess = "from-to" if meanings else "yes-no"
        context.assume("one_way_codes", guess, f"{place}, the codes were read with {readings}.")
    return meanings
