"""One date or time of day, in the many ways that it is written.

Not dateutil, which guesses the order of day and month cell by cell, and refuses 25:30.
"""

import datetime as dt
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nmi_desktop.formats.text.vocabulary import normalised_name
from nmi_desktop.traffic.dataset import DAY_S, FIRST_DATE_S, UNDATED

_EPOCH = dt.date(1970, 1, 1).toordinal()
_MONTHS = (
    "jan ene gen|feb fev|mar mrz maa|apr avr abr|may mai mei mag|jun juin giu|jul juil lug|"
    "aug aou ago|sep set|oct okt ott|nov|dec dez dic"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "bst": 1}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_CLOCK = r"(\d{1,4})[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)?"
_ZONE = rf"(?: ?({'|'.join(_ZONES)}))?(?: ?([-+])(\d\d?):?(\d\d)?)?"
_WITH_CLOCK = re.compile(rf"(?:(.*?)(?:,? |t|_))??{_CLOCK}{_ZONE}(?: uhr)?")
_RANGE = re.compile(rf"(.*?{_CLOCK}) ?(?:[-–_ ]|to|bis) ?({_CLOCK})")
_DTALITE = re.compile(
    r"(\d{2,3})(\d\d)(?::(\d\d(?:\.\d+)?))?_(\d{2,3})(\d\d)(?::(\d\d(?:\.\d+)?))?"
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[t_ ]?(\d\d)(\d\d)?(\d\d)?(z|[-+]\d{4})?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d([-_. ]?)\d\d\1\d\d"
    r"|\d\d?([-_. ])(?:\d\d?|[a-z]{3,9})\2(?:19|20)\d\d)(?!\d)"
)
_TIMESTAMP_IN_NAME = re.compile(
    r"(?<!\d)(20\d\d)[-_]?([01]\d)[-_]?([0-3]\d)[-_t ]?([0-2]\d)"
    r"(?:[-_.h]?([0-5]\d)(?:[-_.]?00)?)?(?!\d)"
)


# Days since 1970 if the day comes first, and if the month does; None where that is no date.
Date = tuple[int | None, int | None]


class Timestamp(NamedTuple):
    days: Date | None
    seconds: int | None = None
    utc_offset: int | None = None
    # For a range such as 06:00-06:15.
    duration: int | None = None


# Every table of a dataset has the same times.
@lru_cache(maxsize=1 << 16)
def parse_timestamp(text: str) -> Timestamp:
    """Raises ValueError for text that is neither a date nor a time."""
    text = _WEEKDAY.sub("", " ".join(unicodedata.normalize("NFKC", text).lower().split()))
    # '8 AM', '8h' and '8 Uhr' leave the minutes out.
    text = re.sub(r"(?<![\d:.])(\d\d?) ?(?:h|uhr|(?=[ap]\.?m\b))(?!\d)", r"\1:00", text)
    if period := _DTALITE.fullmatch(text):
        start, end = _seconds(*period.group(1, 2, 3)), _seconds(*period.group(4, 5, 6))
        # One version writes the end first. A period may also end after midnight.
        if 0 < start - end < DAY_S / 2:
            start, end = end, start
        return Timestamp(None, start, None, (end - start) % DAY_S)
    if compact := _COMPACT.fullmatch(text):
        text = "{} {}:{}:{}".format(*compact.groups("00")) + (compact[5] or "")
    if span := _range(text):
        return span
    if found := _WITH_CLOCK.fullmatch(text):
        date, hours, minutes, seconds, half, zone, sign, zone_hours, zone_minutes = found.groups()
        offset = None if zone is None else 3600 * _ZONES[zone]
        if sign:
            offset = int(f"{sign}1") * _seconds(zone_hours, zone_minutes or "0")
        return Timestamp(
            _days(date) if date else None, _seconds(hours, minutes, seconds, half), offset
        )
    if dotted := re.fullmatch(r"(.+) (\d\d?)\.(\d\d)(?:\.(\d\d))?", text):
        return Timestamp(_days(dotted[1]), _seconds(*dotted.group(2, 3, 4)))
    return Timestamp(_days(text))


def date_in_name(name: str) -> Date | None:
    """The date in a file's or folder's name."""
    for found in _DATE_IN_NAME.finditer(name.lower()):
        with suppress(ValueError):
            return _days(re.sub("[_ ]", "-", found[0]))
    return None


def short_date_in_name(name: str) -> Date | None:
    """As yymmdd. Six digits may as well be an ID, so the caller needs other signs too."""
    found = re.search(r"(?<!\d)([0-3]\d)([01]\d)([0-3]\d)(?!\d)", name)
    day = _day_number(*found.groups()) if found else None
    return None if day is None else (day, day)


def month_in_name(name: str) -> tuple[str, str] | None:
    """The year and month in a name like 'counts_2024-05' or '05-2024'."""
    if found := re.search(r"(?<!\d)(20\d\d)[-_. ]?(0[1-9]|1[0-2])(?!\d)", name):
        return found[1], found[2]
    found = re.search(r"(?<!\d)(0[1-9]|1[0-2])[-_. ](20\d\d)(?!\d)", name)
    return (found[2], found[1]) if found else None


def month_number(name: str) -> int | None:
    starts = (tuple(starts.split()) for starts in _MONTHS.split("|"))
    return next(
        (n for n, own in enumerate(starts, 1) if normalised_name(name).startswith(own)), None
    )


def without_date(name: str) -> str:
    return re.sub(_DATE_IN_NAME.pattern, "", name, flags=re.I)


def timestamp_in_name(name: str) -> str | None:
    """The date and time in a name like 'counts_20240514_0800', in ISO's spelling."""
    found = _TIMESTAMP_IN_NAME.search(name.lower())
    return "{}-{}-{} {}:{}".format(*found.groups("00")) if found else None


def _range(text: str) -> Timestamp | None:
    """'06:00-06:15' is a range, but '2024-03-14 04:45:00-05:00' has a UTC offset."""
    found = _RANGE.fullmatch(text)
    if found is None:
        return None
    start = parse_timestamp(found[1])
    if start.days is not None and not re.search(r" - |–|to|bis", text):
        return None
    end = _seconds(*found.group(7, 8, 9, 10))
    return start._replace(duration=(end - (start.seconds or 0)) % DAY_S)


def _seconds(hours: str, minutes: str, seconds: str | None = None, half: str | None = None) -> int:
    rest = float((seconds or "0").replace(",", "."))
    if int(minutes) > 59 or rest >= 61 or (half and int(hours) > 12):
        raise ValueError(hours)
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    return 3600 * hour + 60 * int(minutes) + round(rest)


def _days(text: str) -> Date:
    if found := re.fullmatch(
        r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?|(\d\d)(\d\d))", text
    ):
        both = [(found[1], found[2] or found[4], found[3] or found[5])] * 2
    elif found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text):
        first, mark, second, year = found.groups()
        # Dates with dots have the day first wherever they are written.
        both = [
            (year, second, first),
            (year, second, first) if mark == "." else (year, first, second),
        ]
    else:
        both = [_with_month_name(text)] * 2
    days = _day_number(*both[0]), _day_number(*both[1])
    if days == (None, None):
        raise ValueError(text)
    return days


def _with_month_name(text: str) -> tuple[str, str, str]:
    numbers = re.findall(r"\d+", text)
    names = re.findall(r"[^\W\d_]{3,}", text)
    if len(numbers) != 2 or len(names) != 1 or not (month := month_number(names[0])):
        raise ValueError(text)
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return year, str(month), day


def _day_number(year: str, month: str, day: str) -> int | None:
    century = 0 if len(year) > 2 else 1900 if int(year) > 70 else 2000
    try:
        return dt.date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None


def clock_text(seconds: int) -> str:
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"


def elapsed_seconds(text: str) -> float:
    """As simulators write it: seconds, or [days:]hours:minutes:seconds."""
    parts = [float(part) for part in reversed(text.replace(",", ".").split(":"))]
    total = sum(part * size for part, size in zip(parts, (1, 60, 3600, DAY_S), strict=False))
    if not 0 <= total < 1e10:
        raise ValueError(f"'{text}' is not a time")
    return total


def time_label(seconds: int) -> str:
    if seconds < FIRST_DATE_S:
        return clock_text(seconds)
    return str(UNDATED + np.timedelta64(seconds, "s")).replace("T", " ")
