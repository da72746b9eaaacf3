"""The roles of columns whose names are not known, going by what they hold."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.headers import (
    ID_ROLES,
    QUANTITIES,
    SITE_ROLES,
    columns_for,
    names_a_station,
)
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.timestamps import Timestamp, parse_timestamp
from nmi_desktop.formats.text.vocabulary import TOTAL, is_non_motorised, normalised_name, words
from nmi_desktop.formats.traffic.tables.row_times import minute_columns

_ENDS = {"end", "ending", "to", "til", "till", "bis", "ende", "fin", "tot", "until"}
# 1990 to 2050, in days since 1970. Other runs of eight digits are IDs.
_PLAUSIBLE_DAYS = range(7_305, 29_220)


def from_first_row(
    header: Sequence[str], first: Sequence[str], roles: Mapping[str, int], chosen: Mapping[str, str]
) -> dict[str, int]:
    """The date and the time by their look, and a 'Total' as the count of an ID's vehicles."""
    timestamps = {
        at: one for at, text in enumerate(first[: len(header)]) if (one := _timestamp(text))
    }
    free = {at: timestamp for at, timestamp in timestamps.items() if at not in roles.values()}
    day = timestamps.get(roles.get("date", -1))
    found: dict[str, int] = {}
    if not roles.keys() & {"time", "end_time"} and not (day and day.seconds is not None):
        # A time on another day is when the row was written.
        clocks = [
            at
            for at, timestamp in free.items()
            if timestamp.seconds is not None and (not day or timestamp.days in (None, day.days))
        ]
        starts = [at for at in clocks if _ENDS.isdisjoint(words(header[at]))]
        found |= {"time": starts[0]} if starts else {"end_time": clocks[0]} if clocks else {}
    clock = timestamps.get(({**roles, **found}).get("time", -1))
    dates = [at for at, timestamp in free.items() if timestamp.days and not timestamp.seconds]
    if "date" not in roles and dates and not (clock and clock.days):
        found["date"] = dates[0]
    totals = [at for at, name in enumerate(header) if re.fullmatch(TOTAL, normalised_name(name))]
    has_other = roles.keys() & {*QUANTITIES, "value"} or any(map(is_non_motorised, header))
    if totals and roles.keys() & ID_ROLES and not has_other:
        found["flow"] = totals[0]
    return {role: at for role, at in found.items() if role not in chosen}


def _timestamp(text: str) -> Timestamp | None:
    with suppress(ValueError):
        if len(text) > 3 and re.search(r"^\d{8,14}$|\d[-/:. ].*[-/:. ]|\d:\d", text):
            timestamp = parse_timestamp(text)
            days = timestamp.days
            if days is None or (days[0] or days[1]) in _PLAUSIBLE_DAYS:
                return timestamp
    return None


def from_all_rows(
    table: InputTable, roles: Mapping[str, int], chosen: Mapping[str, str]
) -> dict[str, int]:
    """The hour and the ID, without which several rows would be of one site and time."""
    found = _station_and_detector(table, roles) if "detector_id" not in chosen else {}
    minutes = minute_columns(table, roles)
    free = [at for at in table.other_columns(roles) if at not in minutes]
    has_time = {*roles, *chosen} & {"time", "end_time"}
    dates = table.distinct(roles["date"])[0][:2] if "date" in roles and not has_time else []
    if dates and not any(":" in date for date in dates):
        hours = [at for at in free if _are_hours(table, at)]
        found |= {"time": hours[0]} if hours else {}
    if {*roles, *chosen}.isdisjoint(SITE_ROLES):
        keys = [at for role, at in {**roles, **found}.items() if role not in QUANTITIES]
        cells = table.groups(keys + minutes)
        last = max(roles.get(quantity, 0) for quantity in QUANTITIES)
        # Names stand to the left of the values that they label.
        sizes = {
            at: table.group_count([at], cells)
            for at in free
            if at < last and at not in keys and 2 * len(table.distinct(at)[0]) <= len(table)
        }
        least = max(1.5 * (cells.max() + 1), 0.45 * max(sizes.values(), default=0))
        if ids := [at for at, size in sizes.items() if size >= least]:
            found["detector_id"] = ids[0]
    return found


def _are_hours(table: InputTable, column: int) -> bool:
    texts, codes = table.distinct(column)
    uses = np.bincount(codes)
    is_even = uses.max() <= 2 * uses.min()
    return len(texts) >= 12 and is_even and all(t.isdigit() and int(t) <= 24 for t in texts)


def _station_and_detector(table: InputTable, roles: Mapping[str, int]) -> dict[str, int]:
    """Signal systems number the detectors from 1 at each junction. They face different ways."""
    own = roles.get("detector_id")
    others = [at for at in columns_for(table.header, "detector_id") if at != own]
    station = next((at for at in others if names_a_station(table.header[at])), None)
    if own is None or station is None or names_a_station(table.header[own]):
        return {}
    if table.group_count([own, station]) == len(table.distinct(own)[0]):
        return {}
    return {"detector_id": station, "lane" if "direction" in roles else "direction": own}


def report(table: InputTable, found: Mapping[str, int], context: ImportContext) -> None:
    context.guesses |= {f"columns.{role}": table.header[at] for role, at in found.items()}
    # The half of the day is reported where it changes a time.
    if found := {role: at for role, at in found.items() if role != "half_day"}:
        listed = ", ".join(f"'{table.header[at]}' is the {role}" for role, at in found.items())
        context.warn(f"{table.name}: going by the values, {listed}.", "columns")
