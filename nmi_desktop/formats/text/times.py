"""A table's times, from one column or from a date and a time. Only distinct texts are parsed."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.time_zones import utc_from_offsets, utc_from_zone
from nmi_desktop.formats.text.timestamps import Timestamp, parse_timestamp
from nmi_desktop.formats.text.vocabulary import words
from nmi_desktop.formats.units import SECONDS_PER, time_unit
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.dataset import DAY_S, FIRST_DATE_S
from nmi_desktop.traffic.errors import InputError

INTERVALS_IN_A_DAY = (24, 48, 96, 144, 288)
_EXCEL_1970 = 25_569
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?(?:[eE]\+?\d\d?)?")
_DIGITS_OF_A_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}")
_SPAN = re.compile(r"(\d{1,6}) ?[-–] ?(\d{1,6})")
# By the choice "day_first".
_SHORT_DATES = {
    None: {"yymmdd": "%y%m%d", "ddmmyy": "%d%m%y", "mmddyy": "%m%d%y"},
    True: {"ddmmyy": "%d%m%y", "yymmdd": "%y%m%d"},
    False: {"yymmdd": "%y%m%d", "mmddyy": "%m%d%y"},
}
_NOT_A_TIME = "is not a time. Write it like 06:30 or 2026-04-02 06:30."


@dataclass(frozen=True, eq=False)
class Times:
    # Per row, seconds since 1970: in UTC where there is an offset, else as the clock showed.
    seconds: Ints
    # The UTC offset of the earliest row.
    utc_offset: int | None = None
    # The length of an interval, where the times are written as ranges.
    duration: int = 0
    # The clock times reach 24:00 and never show 0:00.
    reach_midnight: bool = False


def read_times(
    table: InputTable,
    column: int,
    context: ImportContext,
    date: int | None = None,
    keys: Ints | None = None,
) -> Times:
    """`keys` tells whose each row is, to separate the hour that repeats when clocks go back."""
    if date is not None and _has_clock_times(table, date):
        column, date = date, None
    timestamps, codes = _timestamps(table, column, context, beside_date=date is not None)
    if date is not None and timestamps[0].days is None:
        timestamps, codes = _join(
            *_timestamps(table, date, context, is_date=True), timestamps, codes
        )
    for part, fault in (("days", "date"), ("utc_offset", "UTC offset")):
        lacks = np.array([getattr(timestamp, part) is None for timestamp in timestamps])
        if not lacks.all():
            table.refuse(lacks[codes], column, f"has no {fault}, unlike other rows. Add it.")
    clock = np.array([timestamp.seconds or 0 for timestamp in timestamps], dtype=np.int64)
    durations = [timestamp.duration for timestamp in timestamps if timestamp.duration]
    duration = max(set(durations), key=durations.count, default=0)
    # With no dates, a series may well run from 06:00 to 24:00 and mean the starts.
    lacks_zero = clock.min() > 0 if timestamps[0].days else clock.min() == usual_step(clock)
    reach_midnight = bool(clock.max() == DAY_S and lacks_zero)
    if timestamps[0].days is None:
        seconds = _past_midnight(clock, table.name, context)[codes]
        return Times(seconds, None, duration, reach_midnight)
    local = _with_dates(timestamps, clock, table, column if date is None else date, codes, context)
    seconds, offset = local[codes], None
    if timestamps[0].utc_offset is not None:
        offsets = np.array([timestamp.utc_offset for timestamp in timestamps], dtype=np.int64)
        seconds, offset = utc_from_offsets(local, offsets, codes, context)
    elif context.chosen("time_zone"):
        seconds, offset = utc_from_zone(local, codes, keys, context)
    return Times(seconds, offset, duration, reach_midnight)


def usual_step(seconds: Ints) -> int:
    """The commonest step between times, the shortest of equals; 0 for a single time."""
    steps, counts = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else 0


def rounded_to(seconds: Ints, step: int) -> Ints | None:
    """None where some time lies too far from a step to have just wandered off it."""
    rounded = (seconds + step // 2) // step * step
    return None if np.abs(rounded - seconds).max() > step / 4 else rounded


def _has_clock_times(table: InputTable, date: int) -> bool:
    """Then the date says it all, and a column like 'interval' beside it means something else."""
    clocks = (re.search(r"\d+:\d\d", text) for text in table.distinct(date)[0])
    return len({clock[0] for clock in clocks if clock}) > 1


def _timestamps(
    table: InputTable,
    column: int,
    context: ImportContext,
    beside_date: bool = False,
    is_date: bool = False,
) -> tuple[list[Timestamp], Ints]:
    texts, codes = table.distinct(column)
    if is_date and (days := _short_dates(without_decimals(texts), table.name, context)):
        return [Timestamp((day, day)) for day in days], codes
    spans = [span for text in texts if (span := _SPAN.fullmatch(text))]
    if spans and len(spans) == len(texts) and not is_date:
        starts, ends = np.array([span.groups() for span in spans], dtype=float).T
        is_clock = all(len(span[1]) == 4 for span in spans) and (starts % 100 < 60).all()
        if is_clock or ends.max() <= 24:
            unit = context.choose("time_unit", "hhmm" if is_clock else "h")
        else:
            unit = _unit_of(starts, table, column, beside_date, context)
        return _from_numbers(starts, unit), codes
    if all(map(_NUMBER.fullmatch, texts)) and not all(map(_DIGITS_OF_A_DATE.fullmatch, texts)):
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
        unit = "excel" if is_date else _unit_of(numbers, table, column, beside_date, context)
        is_no_date = is_date & (numbers % 1 > 0) & (numbers < _EXCEL_1970)
        table.refuse(((numbers > 1e14) | is_no_date)[codes], column, _NOT_A_TIME)
        return _from_numbers(numbers, unit), codes
    timestamps = []
    for at, text in enumerate(texts):
        if at % 2000 == 0:
            context.progress.check()
        try:
            timestamps.append(parse_timestamp(text))
        except ValueError:
            # Among plain numbers, the odd one out is the cell that is not a number.
            odd = [n for n, other in enumerate(texts) if not _NUMBER.fullmatch(other)]
            wrong = odd[0] if 0 < 2 * len(odd) < len(texts) else at
            raise table.bad_cell(int((codes == wrong).argmax()), column, _NOT_A_TIME) from None
    return timestamps, codes


def _short_dates(texts: list[str], name: str, context: ImportContext) -> list[int] | None:
    """Dates like 240514. In the right order of year, month and day, they lie close together."""
    if not all(re.fullmatch(r"\d{5,6}", text) for text in texts) or max(map(len, texts)) < 6:
        return None
    readings = {}
    for order, layout in _SHORT_DATES[context.chosen("day_first")].items():
        with suppress(ValueError):
            dates = [dt.datetime.strptime(text.zfill(6), layout) for text in texts]
            readings[order] = [(date - dt.datetime(1970, 1, 1)).days for date in dates]
    if not readings:
        return None
    order = min(readings, key=lambda order: max(readings[order]) - min(readings[order]))
    context.warn(f"{name}: dates of six digits were read as {order}.")
    return readings[order]


def _unit_of(
    numbers: Floats, table: InputTable, column: int, beside_date: bool, context: ImportContext
) -> str:
    heading = words(table.header[column])
    fractional = bool((numbers % 1).any())
    step = float(np.diff(np.unique(numbers)).min()) if len(set(numbers)) > 1 else 0.0
    guess = time_unit(heading)
    is_in_a_day = beside_date and not fractional and guess in (None, "h")
    if is_in_a_day and step == 1 and numbers.max() <= 24 and len(numbers) >= 12:
        guess = "h"
    elif is_in_a_day and 600 <= numbers.max() <= 2400 and (numbers % 100 < 60).all():
        return str(context.choose("time_unit", "hhmm"))
    elif is_in_a_day and _number_the_intervals(numbers) and not context.choices.time_unit:
        context.warn(f"{table.name}: '{table.header[column]}' numbers the intervals of a day.")
        return "index"
    if numbers.min() > 3e11:
        return "unix ms"
    if numbers.min() > 3e8:
        return "unix"
    is_serial = numbers.min() > _EXCEL_1970 and numbers.max() < 80_000
    if fractional and step < 0.05 and (is_serial or (guess is None and numbers.max() < 2)):
        guess = "excel"
    if guess == "h" and beside_date and numbers.max() > 48:
        guess = None
    # Steps of 60 may be an hour in minutes; nobody counts minutes in steps of 300 or 900.
    if guess is None and step and step % 30 == 0 and (step > 60 or heading == ["begin"]):
        sentence = f"{table.name}: the times are plain numbers, and were read as seconds."
        return str(context.assume("time_unit", "s", sentence))
    if guess is None and context.choices.time_unit is None:
        raise NeedsChoice(
            f"{table.place(0, column)}: the time '{table.cell(0, column)}' is a plain number, "
            "in an unknown unit.",
            "time_unit",
        )
    return str(context.choose("time_unit", guess))


def _number_the_intervals(numbers: Floats) -> bool:
    is_complete = numbers.min() <= 1 and len(numbers) == np.ptp(numbers) + 1
    return bool(is_complete) and len(numbers) in INTERVALS_IN_A_DAY


def _from_numbers(numbers: Floats, unit: str) -> list[Timestamp]:
    offset = None
    if unit == "excel":
        exact = (numbers - _EXCEL_1970 * (numbers.min() > _EXCEL_1970)) * DAY_S
        # Serial numbers saved with few decimals miss the minute by some seconds.
        minutes = np.round(exact / 60) * 60
        exact = minutes if np.abs(exact - minutes).max() < 4.5 else exact
    elif unit == "hhmm":
        exact = numbers // 100 * 3600 + numbers % 100 * 60
    elif unit == "index":
        exact = (numbers - numbers.min()) * DAY_S / len(numbers)
    elif unit.startswith("unix"):
        exact, offset = numbers / (1000 if unit == "unix ms" else 1), 0
    else:
        exact = numbers * SECONDS_PER[unit]
    seconds = np.round(exact).astype(np.int64).tolist()
    if min(seconds) < FIRST_DATE_S:
        return [Timestamp(None, second) for second in seconds]
    return [Timestamp((s // DAY_S, s // DAY_S), s % DAY_S, offset) for s in seconds]


def _join(
    dates: list[Timestamp], date_codes: Ints, clocks: list[Timestamp], clock_codes: Ints
) -> tuple[list[Timestamp], Ints]:
    pairs, codes = np.unique(date_codes * len(clocks) + clock_codes, return_inverse=True)
    places = (divmod(pair, len(clocks)) for pair in pairs.tolist())
    # Days that are only numbered count from the first.
    first = min(date.seconds or 0 for date in dates)
    starts = [0 if date.days else (date.seconds or 0) - first for date in dates]
    return [
        clocks[at]._replace(days=dates[day].days, seconds=starts[day] + (clocks[at].seconds or 0))
        for day, at in places
    ], codes


def _past_midnight(clock: Ints, name: str, context: ImportContext) -> Ints:
    """Clock times that run through 23:59 into 00:00 go on into the next day."""
    ordered = np.unique(clock)
    step = usual_step(ordered)
    if len(ordered) < 3 or ordered[-1] + step != DAY_S + ordered[0]:
        return clock
    descents = np.flatnonzero(np.diff(clock) < 0)
    if len(descents) == 1 and clock[descents[0] + 1] == ordered[0] and clock[-1] < clock[0]:
        first = clock[0]
    elif np.diff(ordered).max() > DAY_S // 2:
        first = ordered[np.diff(ordered).argmax() + 1]
    else:
        return clock
    context.warn(f"{name}: the times pass midnight, so the early ones were put on the next day.")
    return np.where(clock < first, clock + DAY_S, clock)


def _with_dates(
    timestamps: list[Timestamp],
    clock: Ints,
    table: InputTable,
    column: int,
    codes: Ints,
    context: ImportContext,
) -> Ints:
    days = np.array([timestamp.days for timestamp in timestamps], dtype=float)
    readings = {first: days[:, at] * DAY_S + clock for at, first in enumerate((True, False))}
    if np.array_equal(readings[True], readings[False]):
        return readings[True].astype(np.int64)
    day_first = context.chosen("day_first")
    if day_first is None:
        faults = {first: int(np.isnan(times).sum()) for first, times in readings.items()}
        if not any(faults.values()):
            # Only one order can make consecutive days run on without a break.
            unbroken = [f for f, t in readings.items() if len(set(np.diff(np.unique(t)))) == 1]
            if len(unbroken) != 1:
                row = int((readings[True] != readings[False])[codes].argmax())
                raise NeedsChoice(
                    f"{table.place(row, column)}: in '{table.cell(row, column)}', the day or the "
                    "month may come first.",
                    "day_first",
                )
            faults[not unbroken[0]] = 1
        day_first = context.choose("day_first", faults[True] <= faults[False])
    if (wrong := np.isnan(readings[day_first])[codes]).any():
        fault = f"is no date with the {'day' if day_first else 'month'} first."
        problem = table.bad_cell(int(wrong.argmax()), column, fault)
        if np.isnan(readings[not day_first]).any():
            raise InputError(f"{problem} Write all dates in one order.")
        raise NeedsChoice(str(problem), "day_first")
    return readings[day_first].astype(np.int64)
