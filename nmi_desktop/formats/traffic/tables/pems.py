"""Caltrans PeMS station_5min and station_hour files, which have no header."""

import re
from dataclasses import replace

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.layout import TableHead
from nmi_desktop.formats.text.table_files import read_rows
from nmi_desktop.formats.text.vocabulary import normalised_name
from nmi_desktop.formats.traffic.recording import Recording
from nmi_desktop.formats.traffic.tables import long_table
from nmi_desktop.formats.units import Unit
from nmi_desktop.formats.unusable import Unusable
from nmi_desktop.traffic.errors import InputError, counted

COLUMNS = {
    "Timestamp": "time",
    "Station": "detector_id",
    "District": None,
    "Freeway": "route",
    "Direction": "direction",
    "Lane Type": "lane_type",
    "Station Length (mi)": "length",
    "Samples": None,
    "% Observed": "observed",
    "Total Flow": "flow",
    "Avg Occupancy": "occupancy",
    "Avg Speed": "speed",
}
UNITS = {"flow": Unit("count", "link"), "occupancy": Unit("fraction"), "speed": Unit("mph")}
_MAX_IN_AN_HOUR = 20_000


def recognise(head: TableHead) -> bool:
    """By the station, the direction and the lane type, in their places."""
    return any(
        len(row) >= 12
        and re.fullmatch(r"\d\S* [NSEW] [A-Z]{2}", f"{row[1]} {row[4]} {row[5]}".upper())
        for row in (head.header, head.first_row)
    )


def read(source: Source, context: ImportContext) -> Recording:
    table = read_rows(source, context, header=tuple(COLUMNS))
    roles = {role: at for at, role in enumerate(COLUMNS.values()) if role}
    stamps = table.distinct(roles["time"])[0]
    is_daily = all(re.search(r"\b0?0:00(:00)?$|^[^:]*$", stamp) for stamp in stamps)
    # Past the flow, a daily file has delays where the others have occupancy and speed.
    if is_daily and (
        len(stamps) > 1
        or (table.numbers(roles["flow"], context) > _MAX_IN_AN_HOUR).any()
        or "station_day" in source.stem
    ):
        raise Unusable(
            f"{table.name} holds daily totals, with no speed or occupancy. "
            "Use station_5min or station_hour files."
        )
    lane_type = roles["lane_type"]
    unknown = table.rows_with(lane_type, lambda text: len(normalised_name(text)) != 2)
    table.refuse(unknown, lane_type, "is no lane type, such as ML. Correct it.")
    mainline = table.rows_with(lane_type, lambda text: normalised_name(text) == "ml")
    if not mainline.any():
        raise InputError(f"{table.name} has no mainline (ML) stations. Choose another file.")
    if not mainline.all():
        others = set(table.where(~mainline).distinct(roles["detector_id"])[0])
        context.warn(f"Left out {counted(len(others), 'station')} that are not on the mainline.")
        table = table.where(mainline)
    context = context.with_choices(day_first=bool(context.choices.day_first))
    recording = long_table.from_table(table, roles, context, UNITS)
    if len(recording.times) > 1:
        return recording
    return replace(recording, interval_s=3600 if "hour" in source.stem else 300)
