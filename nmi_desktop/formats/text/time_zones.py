"""From local times to UTC. Both ways give each row's seconds, and the earliest row's offset."""

import datetime as dt
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.errors import InputError


def utc_from_offsets(
    local: Ints, offsets: Ints, codes: Ints, context: ImportContext
) -> tuple[Ints, int]:
    utc = local - offsets
    offset = int(offsets[utc.argmin()])
    if context.chosen("time_zone"):
        shown = dt.datetime.fromtimestamp(int(utc.min()), _chosen_zone(context)).utcoffset()
        offset = int((shown or dt.timedelta()).total_seconds())
    elif (offsets != offset).any():
        context.warn(offset_changes(offset))
    return utc[codes], offset


def utc_from_zone(
    local: Ints, codes: Ints, keys: Ints | None, context: ImportContext
) -> tuple[Ints, int]:
    zone = _chosen_zone(context)
    try:
        clocks = [
            dt.datetime(1970, 1, 1, tzinfo=zone) + dt.timedelta(seconds=int(s)) for s in local
        ]
    except OverflowError:
        raise InputError("A time lies outside the calendar. Correct it.") from None
    first, second = (
        np.array([clock.replace(fold=fold).timestamp() for clock in clocks], dtype=np.int64)
        for fold in (0, 1)
    )
    utc = first[codes]
    seen = set()
    for row in np.flatnonzero((second > first)[codes]).tolist():
        reading_of = (int(utc[row]), 0 if keys is None else int(keys[row]))
        if reading_of in seen:
            utc[row] = second[codes[row]]
        seen.add(reading_of)
    offset = int((local - first)[first.argmin()])
    if (local - first != offset).any():
        context.warn(offset_changes(offset))
    return utc, offset


def offset_changes(offset: int) -> str:
    return (
        "The UTC offset changes, as it does with daylight saving. To keep elapsed time true, all "
        f"times are shown at the first offset, UTC{offset / 3600:+g}."
    )


def _chosen_zone(context: ImportContext) -> ZoneInfo:
    try:
        return ZoneInfo(context.choices.time_zone or "")
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise NeedsChoice(
            f"There is no time zone '{context.choices.time_zone}'. Use a name like Europe/Paris.",
            "time_zone",
        ) from None
