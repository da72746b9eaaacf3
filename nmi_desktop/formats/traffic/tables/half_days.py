"""Times on a twelve-hour clock, with AM or PM in a column of its own."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.headers import columns_for
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.layout import Row
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.vocabulary import TOTAL, normalised_name
from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.traffic.errors import counted

HALF_DAY_S = 12 * 3600
_HALVES = (
    re.compile(r"am|vormittags?|vorm|morning|matin"),
    re.compile(r"pm|nachmittags?|nachm|afternoon|apresmidi"),
)
# These may mean other things, unless both stand in one column.
_PAIRS = (["a", "p"], ["0:00", "12:00"], ["00:00", "12:00"], ["00:00:00", "12:00:00"])
_WHOLE_DAY = re.compile(rf"\b({TOTAL}|total\w+|\w+gesamt|daily|all|day|24 ?h\w*)\b", re.I)
_AFTER_A_DATE = re.compile(r"(\d[^:]{5,})[ tT]([^\s/]+)")
_CLOCK = re.compile(r"(?<![\d:])(\d\d?)(?::\d\d){1,2}")


def with_half_day(
    header: Sequence[str], rows: Sequence[Row], roles: Mapping[str, int], chosen: Mapping[str, str]
) -> dict[str, int]:
    """The roles, once a column of AM and PM among the first `rows` has its own."""
    if "half_day" in (*roles, *chosen):
        return dict(roles)
    for at, heading in enumerate(header[:20]):
        texts = {row[at].strip().lower() for row in rows if at < len(row)} - {""}
        texts = {text for text in texts if not _WHOLE_DAY.search(text)}
        dated = [_AFTER_A_DATE.fullmatch(text) for text in texts]
        if has_dates := bool(dated) and all(dated):
            texts = {found[2] for found in dated if found}
        are_halves = texts and all(map(is_half, texts))
        is_free = heading not in chosen.values() and "peak" not in heading.lower()
        if is_free and (are_halves or sorted(texts) in _PAIRS):
            others = {role: column for role, column in roles.items() if column != at}
            others |= {"date": at} if has_dates else {}
            # 'Period' may have been taken for the time.
            clocks = [column for column in columns_for(header, "time") if column != at]
            return ({"time": clocks[0]} if clocks else {}) | others | {"half_day": at}
    return dict(roles)


def is_half(text: str) -> bool:
    return _half(text) is not None


def _half(text: str) -> int | None:
    name = normalised_name(text)
    return next((half for half, names in enumerate(_HALVES) if names.fullmatch(name)), None)


def _are_after_noon(table: InputTable, column: int) -> Bools:
    """Of two other marks, such as 1 and 2, the lower is the morning."""
    texts, codes = table.distinct(column)
    halves = [_half(text) for text in texts]
    if halves == [None, None] and all(texts):
        return np.asarray(codes == texts.index(max(texts, key=lambda t: t.lower().zfill(8))))
    unknown = np.array([half is None for half in halves])
    table.refuse(unknown[codes], column, "is neither AM nor PM. Correct it.")
    return np.asarray(np.array(halves, dtype=bool)[codes])


def without_totals(
    table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> InputTable:
    """Rows that add up AM and PM. They say so in place of the half, or of the site or the date."""
    half_day = roles["half_day"]
    say_total = partial(table.rows_with, test=_WHOLE_DAY.search)
    elsewhere = np.any([say_total(column) for column in {0, *roles.values()}], axis=0)
    totals = say_total(half_day) | (elsewhere & arrow.is_blank(table.cells.column(half_day)))
    if totals.all() or not totals.any():
        return table
    context.warn(f"{table.name}: left out {counted(totals.sum(), 'row')} of totals over AM and PM.")
    return table.where(~totals)


def with_halves_apart(
    table: InputTable, roles: Mapping[str, int]
) -> tuple[InputTable, dict[str, int]]:
    """Of half-day rows: each with its site, its date and its half in columns of their own."""
    column = roles["half_day"]
    if column == roles.get("date"):
        texts, codes = table.distinct(column)
        found = [_AFTER_A_DATE.fullmatch(text) for text in texts]
        table.refuse(np.array([not one for one in found])[codes], column, "has no AM or PM.")
        roles = {**roles, "date": len(table.header), "half_day": len(table.header) + 1}
        for part in (1, 2):
            table = table.with_column(table.header[column], [f[part] for f in found if f], codes)
    return _with_labels_of_the_morning(table, roles), dict(roles)


def _with_labels_of_the_morning(table: InputTable, roles: Mapping[str, int]) -> InputTable:
    """Reports print the site and the date in the AM row only."""
    rows = np.arange(len(table))
    for column in {at for role, at in roles.items() if role != "half_day"}:
        cells = table.cells.column(column)
        blank = arrow.is_blank(cells) & (rows > 0)
        if blank.any() and (blank := blank & _are_after_noon(table, roles["half_day"])).any():
            table = table.replacing_cells(column, arrow.take(cells, rows - blank))
    return table


def on_a_24_hour_clock(
    table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> InputTable:
    """With AM or PM written into each time, unless the times need none."""
    for role in roles.keys() & {"time", "end_time"} if "half_day" in roles else ():
        table = _with_halves(table, roles[role], roles["half_day"], context)
    return table


def _with_halves(
    table: InputTable, column: int, half_day: int, context: ImportContext
) -> InputTable:
    texts, codes = table.distinct(column)
    texts = [_as_clock(text) for text in without_decimals(texts)]
    hours = {int(hour) for text in texts for hour in _CLOCK.findall(text)}
    if not hours or max(hours) > 12 or any(re.search(r"\d ?[ap]\.?m", t, re.I) for t in texts):
        return table
    marks = set(map(_half, table.distinct(half_day)[0]))
    if 0 in marks and 1 not in marks | hours:
        return table  # A morning's count may go on past noon.
    after_noon = _are_after_noon(table, half_day)
    context.warn(
        f"{table.name}: '{table.header[half_day]}' tells the morning from the afternoon "
        '(half_day, in the import choice "columns").'
    )
    timed = [_CLOCK.sub(rf"\g<0> {half}", text) for half in ("am", "pm") for text in texts]
    return table.replacing_cells(column, arrow.from_texts(timed, codes + len(texts) * after_noon))


def _as_clock(text: str) -> str:
    """From hours, or hours and minutes, in plain digits."""
    if not text.isdecimal() or len(text) > 4:
        return text
    return f"{text}:00" if len(text) < 3 else f"{text[:-2]}:{text[-2:]}"
