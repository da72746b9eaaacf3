"""What a table says about its own readings: codes for 'no value', and columns of status."""

import re
from collections.abc import Mapping

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.vocabulary import normalised_name
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.errors import counted

# What loggers and SCATS write for 'no value'. The high ones count only far above all others.
_NO_VALUE = (-1, -2, -9, -99, -999, -1022, -1023, -9999)
_FULL_SCALE = (254, 255, 998, 999, 2046, 2047, 9998, 9999, 32767, 65535, 99999, 999999)
_NO = {"0", "false", "no", "n", "f", "nein", "non"}
_YES = {"1", "true", "yes", "y", "t", "ja", "oui"}
_BAD_IF = {"observed": _NO, "missing": _YES}
NEGATIVE = "is negative. Correct it, or leave the cell empty if it is missing."
_STATUS = re.compile(
    r"[qk][uvw]alit|calidad|stat(us|ut|o$)|^etat|estado|flag|valid|g[iu]ltig|fehler|error|confiden"
    r"|coverage|dekning|complete|vollst|availab|approved|edited|alarm"
)
_FAULTY = re.compile(
    r"invalid\w*|bad|fault\w*|error|erreur|fail\w*|missing|imputed|estimated|offline|nodata"
    r"|ungultig|ungueltig|fehler\w*|defekt|gestort|ausfall|ongeldig|ugyldig"
    r"|imputiert|fehlend|geschatzt|manquant|invalido"
)
_MAX_CATEGORIES = 6


def measured_values(table: InputTable, column: int, context: ImportContext) -> Floats:
    values = table.numbers(column, context)
    if (negative := values < 0).any():
        table.refuse(negative & ~np.isin(values, _NO_VALUE), column, NEGATIVE)
        context.warn(
            f"{table.name}: '{table.header[column]}' has "
            f"{counted(negative.sum(), 'negative value')} "
            f"such as {values[negative][0]:g}, first in row {table.rows[negative][0]}, which were "
            "taken as missing."
        )
    return without_error_codes(np.where(negative, np.nan, values), table.name, context)


def without_error_codes(values: Floats, name: str, context: ImportContext) -> Floats:
    top = np.fmax.reduce(values, axis=None, initial=0)
    if top not in _FULL_SCALE:
        return values
    is_code = values >= top - 1
    if not 0 < np.fmax.reduce(values[~is_code], initial=0) < 0.6 * top:
        return values
    context.warn(
        f"{name}: {top:g} lies far above all other values, and was taken as a logger's code for "
        f"missing in {counted(is_code.sum(), 'reading')}."
    )
    return np.where(is_code, np.nan, values)


def unmeasured_rows(
    table: InputTable, roles: Mapping[str, int], series: Ints, day: Ints, context: ImportContext
) -> Bools:
    """Rows that the file itself marks as imputed or faulty. Other marks are reported."""
    flagged = np.zeros(len(table), dtype=bool)
    marks = {roles[role]: _BAD_IF[role] for role in _BAD_IF if role in roles}
    others = table.other_columns(roles)
    for column in [*marks, *(at for at in others if _is_status(table, at, series, day))]:
        texts, codes = table.distinct(column)
        plain = [without_decimals([text])[0].lower() for text in texts]
        listed_as_bad = marks.get(column, ())
        is_bad = np.array(
            [t in listed_as_bad or bool(_FAULTY.fullmatch(normalised_name(t))) for t in plain]
        )
        uses = np.bincount(codes)
        if "flow" in roles and (has_flow := table.numbers(roles["flow"], context) > 0).any():
            # In any language, a rare code that never comes with a vehicle marks an outage.
            is_bad |= (np.bincount(codes, has_flow) == 0) & (uses < uses.max())
        flagged |= is_bad[codes]
        is_understood = column == roles.get("observed") or (
            column in marks and set(plain) <= {"", *_YES, *_NO}
        )
        if not is_bad.any() and not is_understood:
            listed = ", ".join(
                f"'{texts[at]}' in {counted(uses[at], 'row')}"
                for at in np.argsort(-uses, kind="stable")[:_MAX_CATEGORIES]
            )
            context.warn(
                f"{table.name}: '{table.header[column]}' may rate the readings ({listed}). "
                "All were kept; empty those that are unsound."
            )
    if flagged.any():
        sentence = (
            f"{table.name} marks {counted(flagged.sum(), 'row')} as imputed or faulty, "
            "so they count as missing."
        )
        flagged &= context.assume("imputed", "missing", sentence) == "missing"
    return flagged


def _is_status(table: InputTable, column: int, series: Ints, day: Ints) -> bool:
    """By its name, or in any language by a few codes that change within a detector's day."""
    if _STATUS.search(normalised_name(table.header[column])):
        return True
    top = table.select([column]).take(np.arange(min(len(table), 2000)))
    if len(top.distinct(0)[0]) > _MAX_CATEGORIES:
        return False
    texts, codes = table.distinct(column)
    are_counts = len(texts) > 2 and all(text.isdigit() for text in texts if text)
    if not 1 < len(texts) <= _MAX_CATEGORIES or are_counts or any("." in text for text in texts):
        return False

    def follows(key: Ints) -> bool:
        code_of = np.zeros(key.max() + 1, codes.dtype)
        code_of[key] = codes
        return bool((code_of[key] == codes).all())

    # A weekday follows the time too, but holds for a whole day.
    return not follows(series) and not follows(day)
