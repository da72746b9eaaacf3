"""When each row of a traffic table was measured, and which end of its interval that is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.headers import TIME_ROLES, columns_for
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.times import Times, read_times, rounded_to, usual_step
from nmi_desktop.formats.text.timestamps import month_in_name, month_number
from nmi_desktop.formats.text.vocabulary import normalised_name, words
from nmi_desktop.formats.traffic.tables.durations import stated_duration
from nmi_desktop.formats.traffic.tables.half_days import on_a_24_hour_clock
from nmi_desktop.formats.units import time_unit
from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.dataset import DAY_S
from nmi_desktop.traffic.errors import InputError

PAST_THE_HOUR = "past the hour"
_MINUTES = ("minute", "minutes", "min", "mm", "minuto", normalised_name(PAST_THE_HOUR))
_CALENDAR = ("year", "month", "date", "time", "end_time", "half_day")
_WEEKDAYS = ("weekday", "dayofweek", "dow", "wochentag", "wotag")


def leading_time_columns(header: Sequence[str]) -> int:
    """How many columns at the start of a wide table tell when a row was measured."""
    leading = header[: len(_CALENDAR) + 2]
    known = {at for role in _CALENDAR for at in columns_for(leading, role)}
    known |= {at for at, name in enumerate(leading) if normalised_name(name) in _WEEKDAYS}
    return min({*range(len(leading) + 1)} - known)


def times_from_columns(table: InputTable, context: ImportContext) -> tuple[Times, str]:
    table, roles = with_one_date(table, table.roles("columns", context), context)
    if roles.keys().isdisjoint(TIME_ROLES):
        raise table.lacks("time")
    table = on_a_24_hour_clock(table, roles, context)
    return times_of_rows(table, roles, np.zeros(len(table), np.int64), context)


def with_one_date(
    table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> tuple[InputTable, dict[str, int]]:
    """A year with a month and a day, or with the day's number, as one column."""
    named: tuple[str, ...] = ()
    year, number = table.find("year"), table.find("day_of_year")
    if "date" not in roles and year is not None and number is not None:
        parts = [year, number]
    elif {"year", "month", "date"} <= roles.keys():
        parts = [roles[role] for role in ("year", "month", "date")]
    elif "date" in roles and (month := month_in_name(table.name)):
        parts, named = [roles["date"]], month
    else:
        return table, dict(roles)
    days = without_decimals(table.distinct(parts[-1])[0])
    if not all(day.isdigit() and int(day) <= 366 for day in days):
        return table, dict(roles)  # The column holds whole dates.
    codes = table.groups(parts)
    dates = table.take(np.unique(codes, return_index=True)[1])
    columns = [dates.ids(column) for column in parts]
    if not named:
        years = dates.numbers(parts[0], context)
        dates.refuse(
            ~(years >= 0) | (years > 9999) | (years % 1 > 0), parts[0], "is no year. Correct it."
        )
        columns[0] = [f"{year + 2000 * (year < 100):04.0f}" for year in years]
    texts = [_date_text(*named, *row) for row in zip(*columns, strict=True)]
    heading = ", ".join(table.header[at] for at in parts)
    return table.with_column(heading, texts, codes), {**roles, "date": len(table.header)}


def _date_text(year: str, *rest: str) -> str:
    if len(rest) == 1:
        return str(np.datetime64(f"{year}-01-01") + (int(rest[0]) - 1))
    return f"{year}-{month_number(rest[0]) or rest[0]}-{rest[1]}"


def times_of_rows(
    table: InputTable, roles: Mapping[str, int], series: Ints, context: ImportContext
) -> tuple[Times, str]:
    """The times, and whether they mark the 'start' or the 'end'."""
    role = next(role for role in ("time", "end_time", "date") if role in roles)
    if "end_time" in roles and table.cell(0, roles[role]).isdigit():
        # A clock says more than the number of an interval.
        role = "end_time" if ":" in table.cell(0, roles["end_time"]) else role
    date = None if role == "date" else roles.get("date")
    times = read_times(table, roles[role], context, date, series)
    if time_unit(words(table.header[roles[role]])) == "h" or PAST_THE_HOUR in table.header:
        times = _with_minutes(times, table, roles, context)
    has_both_ends = role == "time" and "end_time" in roles
    if has_both_ends and not context.choices.interval_s:
        times = replace(times, duration=_duration_from_ends(times, table, roles, series, context))
    times, mark = with_time_mark(times, "end" if role == "end_time" else None, table.name, context)
    # Unlike a range, a duration leaves open which end the times mark.
    if not (has_both_ends or context.choices.interval_s):
        times = replace(times, duration=stated_duration(table, roles) or times.duration)
    return times, mark


def _with_minutes(
    times: Times, table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> Times:
    if not (columns := minute_columns(table, roles)):
        return times
    minutes = table.numbers(columns[0], context)
    table.refuse(~((minutes >= 0) & (minutes < 60)), columns[0], "is no minute. Write 0 to 59.")
    seconds = times.seconds + np.round(60 * minutes).astype(np.int64)
    if times.reach_midnight:
        context.warn(f"{table.name}: the hours run from 1 to 24, so 1 was taken to start at 0:00.")
    return Times(seconds - 3600 * times.reach_midnight, times.utc_offset)


def _duration_from_ends(
    starts: Times, table: InputTable, roles: Mapping[str, int], series: Ints, context: ImportContext
) -> int:
    # Its warnings and questions would only repeat those about the start.
    guessed = {
        key: context.guesses[key] for key in ("day_first", "time_unit") if key in context.guesses
    }
    quiet = ImportContext(replace(context.choices, **guessed))
    try:
        ends = read_times(table, roles["end_time"], quiet, roles.get("date"), series)
    except InputError:
        return starts.duration
    duration = int(np.median((ends.seconds - starts.seconds) % DAY_S))
    # An end is often written as the last second or minute within the interval.
    return duration if duration % 300 == 0 or duration == 60 else 0


def with_time_mark(
    times: Times, stated: str | None, name: str, context: ImportContext
) -> tuple[Times, str]:
    """`stated` is the end of the interval that the table says its times mark."""
    mark = stated or "start"
    if stated != "start" and not times.duration:
        ends = _interval_ends(times.seconds)
        if ends is not None or (times.reach_midnight and stated is None):
            clue = "reach 24:00 and never 0:00" if ends is None else "fall just short of round ones"
            sentence = (
                f"The times in {name} {clue}, so they were taken to mark the ends of intervals."
            )
            mark = context.assume("times_mark", "end", sentence)
        if ends is not None and mark == "end":
            times = replace(times, seconds=ends)
    if step := context.choices.interval_s:
        times = replace(times, seconds=_on_the_grid(times.seconds, step, name, context))
    return times, mark


def _interval_ends(seconds: Ints) -> Ints | None:
    """06:14 or 06:14:59 for the quarter of an hour that ends at 06:15."""
    timestamps = np.unique(seconds)
    step = usual_step(timestamps)
    if step % 60 or not step or 3600 % step:
        return None
    is_last = -timestamps % step <= (60 if step >= 300 else 1)
    if (is_last & (timestamps % step > 0)).mean() < 0.8:
        return None
    return -(-seconds // step) * step


def _on_the_grid(seconds: Ints, step: int, name: str, context: ImportContext) -> Ints:
    """Round times that wander, as a logger's do, to the chosen interval."""
    if not ((seconds - seconds.min()) % step).any():
        return seconds
    if (rounded := rounded_to(seconds, step)) is None:
        raise NeedsChoice(
            f"The times in {name} are not {step} s apart. To get longer intervals, resample.",
            "interval_s",
        )
    context.warn(f"{name}: the times were rounded to steps of {step} s.")
    return rounded


def minute_columns(table: InputTable, roles: Mapping[str, int]) -> list[int]:
    others = table.other_columns(roles)
    return [at for at in others if normalised_name(table.header[at]) in _MINUTES]
