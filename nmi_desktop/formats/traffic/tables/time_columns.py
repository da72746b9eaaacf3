"""Tables with a column for each interval of a day, half a day or an hour, or for each date."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise

from nmi_desktop.formats.text.headers import ID_ROLES, quantity_named
from nmi_desktop.formats.text.times import INTERVALS_IN_A_DAY
from nmi_desktop.formats.text.timestamps import parse_timestamp, time_label
from nmi_desktop.formats.traffic.tables.half_days import HALF_DAY_S
from nmi_desktop.formats.traffic.tables.reshaping import ColumnGroups
from nmi_desktop.formats.traffic.tables.row_times import PAST_THE_HOUR
from nmi_desktop.traffic.dataset import DAY_S

_NUMBERED = re.compile(r"(\D*)(\d{1,4})(?:\D+\d+)?\D{0,4}")
_WEEKDAY = re.compile(
    r"((mon?|tu(es?)?|we(d|dnes)?|th(u|urs?)?|fri?|sa(t|tur)?|sun?)(day)?"
    r"|di|mi|do|so|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
    r"|(lun|mar|mercre|jeu|vendre|same)di|dimanche)\.?",
    re.IGNORECASE,
)


def by_date(header: Sequence[str], roles: Mapping[str, int], quantity: str) -> ColumnGroups | None:
    if "time" not in roles or "date" in roles:
        return None
    dates = {}
    for at, heading in enumerate(header):
        with suppress(ValueError):
            if not heading.isdigit() and parse_timestamp(heading).days is not None:
                dates[heading] = {quantity: at}
    weekdays = [at for at, name in enumerate(header) if _WEEKDAY.fullmatch(name)]
    if not dates and len(weekdays) > 2 and quantity not in roles:
        # Numbered days have no date.
        days = {str(day): {quantity: at} for day, at in enumerate(weekdays, start=1)}
        return ColumnGroups("date", days, {quantity: _heading(quantity)}, is_typical_week=True)
    # Links may be called 1-2-10 and 1-2-11.
    if len(dates) < 2 or not all(re.search(r"(19|20)\d\d|/|[a-z]{3}", d, re.I) for d in dates):
        return None
    return ColumnGroups("date", dates, {quantity: _heading(quantity)})


def _heading(quantity: str) -> str:
    return "count" if quantity == "flow" else quantity


def by_interval(
    header: Sequence[str], roles: Mapping[str, int], quantity: str
) -> ColumnGroups | None:
    keys = roles.keys() & {"date", "time"}
    if len(keys) > 1 or not (keys or roles.keys() & ID_ROLES):
        return None
    span = HALF_DAY_S if "half_day" in roles else DAY_S
    clocks = {}
    for at, heading in enumerate(header if keys else ()):
        with suppress(ValueError):
            if not heading.isdigit() and (timestamp := parse_timestamp(heading)).days is None:
                clocks[at] = timestamp.seconds or 0
    if len(clocks) >= 3:
        starts = _starts([header[at] for at in clocks], list(clocks.values()), span)
        families, headings = {quantity: list(clocks)}, {quantity: _heading(quantity)}
    else:
        families, headings = _numbered_columns(header, span, quantity)
        count = min(map(len, families.values()), default=0)
        # Without a column that could name the site, the numbers are a wide table's link IDs.
        has_site = roles.keys() & (ID_ROLES - {"id"} if "time" in roles else ID_ROLES)
        has_label = "date" in roles and len(header) > sum(map(len, families.values())) + 1
        if not count or not (has_site or has_label):
            return None
        starts = list(range(0, span, span // count))
    if len(set(starts)) < len(starts):
        return None
    by_start = {
        time_label(start): {quantity: columns[place] for quantity, columns in families.items()}
        for place, start in enumerate(starts)
    }
    return ColumnGroups("time", by_start, headings)


def by_minute(
    header: Sequence[str], roles: Mapping[str, int], quantity: str
) -> ColumnGroups | None:
    """A row per hour, with columns like ':15', '15-30' or '2nd'."""
    found = {at: _NUMBERED.fullmatch(name) for at, name in enumerate(header) if not name.isdigit()}
    numbers = {at: int(match[2]) for at, match in found.items() if match}
    if "time" not in roles or len(numbers) not in (4, 6, 12):
        return None
    step = 60 // len(numbers)
    starts = range(0, 60, step)
    is_ordinal = header[min(numbers)].lower() == "1st"
    if is_ordinal or [*numbers.values()] in ([*starts], [start + step for start in starts]):
        columns = {str(start): {quantity: at} for start, at in zip(starts, numbers, strict=True)}
        return ColumnGroups(PAST_THE_HOUR, columns, {quantity: _heading(quantity)})
    return None


def _starts(headings: Sequence[str], clocks: list[int], span: int) -> list[int]:
    """Headings like '12:00, 1:00' or '1:00-2:00 PM' leave the half of the day to their order."""
    step = span // len(clocks)
    is_whole = DAY_S / step in INTERVALS_IN_A_DAY
    if is_whole and len(set(clocks)) < len(clocks):
        return list(range(0, span, step))
    if max(clocks) >= HALF_DAY_S + 3600 or re.search(r"\d ?[ap]\.?m", " ".join(headings), re.I):
        return clocks
    if span == HALF_DAY_S:
        return list(range(0, span, step)) if is_whole and clocks[0] % span <= step else clocks
    noons = accumulate((b < 2 * 3600 and a >= HALF_DAY_S for a, b in pairwise(clocks)), initial=0)
    return [clock + HALF_DAY_S * passed for clock, passed in zip(clocks, noons, strict=True)]


def _numbered_columns(
    header: Sequence[str], span: int, unnamed: str
) -> tuple[dict[str, list[int]], dict[str, str]]:
    """By quantity: the columns like 'V00' or 'speed_1' in the order of time, and their heading."""
    numbered: dict[str, dict[int, int]] = defaultdict(dict)
    for at, heading in enumerate(header):
        if found := _NUMBERED.fullmatch(heading.lower()):
            numbered[found[1]][at] = int(found[2])
    families: dict[str, list[int]] = {}
    headings = {}
    for prefix, columns in numbered.items():
        numbers, quantity = list(columns.values()), quantity_named(prefix) or unnamed
        # A twelve-hour clock starts with 12, and goes round twice.
        is_twice = numbers[:12] == numbers[12:] and {*numbers} == {*range(1, 13)}
        is_clock = is_twice or (span == HALF_DAY_S and numbers[0] in (12, 1200))
        is_whole = is_twice or len(set(numbers)) == len(numbers)
        is_whole = is_whole and len(numbers) * DAY_S // span in INTERVALS_IN_A_DAY
        is_alike = all(len(other) == len(numbers) for other in families.values())
        last = span // 36  # As hhmm.
        if is_whole and is_alike and (min(numbers) <= 1 or max(numbers) == last):
            order = list(columns) if is_clock else sorted(columns, key=columns.__getitem__)
            if families.setdefault(quantity, order) is order:
                is_named = quantity != "flow" and quantity_named(prefix)
                headings[quantity] = prefix.strip(" _") if is_named else _heading(quantity)
    return families, headings
