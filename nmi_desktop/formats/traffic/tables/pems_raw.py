"""Caltrans PeMS station_raw files: each lane's count, occupancy and speed, every 30 seconds."""

import re

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks.sites import SiteTable
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.layout import TableHead
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import read_pieces
from nmi_desktop.formats.text.times import read_times
from nmi_desktop.formats.traffic.grids import divide, group_means
from nmi_desktop.formats.traffic.recording import Measure, Recording
from nmi_desktop.formats.traffic.tables.pems import UNITS
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import counted, name_some
from nmi_desktop.traffic.limits import check_size

_SAMPLE_S = 30
_LANES = 8
COLUMNS = {
    "Timestamp": "time",
    "Station": "detector_id",
    **{f"Lane {n + 1} {quantity}": quantity for n in range(_LANES) for quantity in UNITS},
}
_TIME_AND_STATION = re.compile(r"\d.* \d\d?:\d\d:\d\d[^|]*\|\d{6,10}([.,]0+)?")
_FRACTION = re.compile(r"0?[.,]\d+|[01]([.,]0+)?|\d[.,]\d*e-\d+|", re.IGNORECASE)


def recognise(head: TableHead) -> bool:
    """There is no header, and the fourth column is mostly an occupancy."""
    rows = [[cell.strip() for cell in row[:5]] for row in (head.header, *head.rows)]
    has_keys = [len(row) == 5 and _TIME_AND_STATION.fullmatch("|".join(row[:2])) for row in rows]
    occupied = sum(1 for row in rows if _FRACTION.fullmatch("".join(row[3:4])))
    return all(has_keys[:3]) and 2 * occupied > len(rows)


def read(source: Source, context: ImportContext) -> Recording:
    context = context.with_choices(day_first=bool(context.choices.day_first))
    number_of: dict[str, int] = {}
    pieces = []
    for table in read_pieces(source, context, tuple(COLUMNS)):
        names, codes = table.distinct(1)
        numbers = [number_of.setdefault(key, len(number_of)) for key in without_decimals(names)]
        # Each controller reports on its own clock.
        slots = read_times(table, 0, context).seconds // _SAMPLE_S
        station = np.array(numbers, np.int32)[codes]
        pieces.append((slots.astype(np.int32), station, *_over_lanes(table, context)))
    slot, station, reporting, last_lane, *values = map(np.concatenate, zip(*pieces, strict=True))
    pieces.clear()
    ids = list(number_of)
    lanes = np.array([context.listed_lanes.get(key, 0) for key in ids], np.int8)
    np.maximum.at(lanes, station, last_lane)
    if (is_partial := (reporting > 0) & (reporting < lanes[station])).any():
        context.warn(
            f"{source.name}: a lane did not report in {counted(is_partial.sum(), 'sample')} "
            f"({name_some(ids[at] for at in np.unique(station[is_partial]))}), "
            "so they count as missing."
        )
    slots = np.unique(slot)
    check_size(source.name, len(ids), len(slots))
    cells = np.searchsorted(slots, slot) * len(ids) + station
    measures = {}
    for (quantity, unit), own in zip(UNITS.items(), values, strict=True):
        known = (reporting > 0) & ~is_partial & ~np.isnan(own)
        # A clock that drifts puts two samples into one slot.
        means = group_means(cells[known], own[known], len(slots) * len(ids))
        if known.any() or quantity == "flow":
            measures[quantity] = Measure(means.astype(np.float32).reshape(len(slots), -1), unit)
    sizes = InputTable.of(source.name, {"lanes": [str(count) for count in lanes]})
    return Recording(
        source.name,
        ids,
        slots.astype(np.int64) * _SAMPLE_S,
        measures,
        interval_s=_SAMPLE_S,
        sites=SiteTable(sizes, {"lanes": 0}, ids),
        of_detectors=True,
    )


def _over_lanes(table: InputTable, context: ImportContext) -> list[Floats]:
    """Per row: how many lanes report, the last that does, and the three quantities."""
    grid = table.grid(range(2, len(COLUMNS)), context)
    grid[grid < 0] = np.nan
    flow, occupancy, speed = grid.reshape(len(table), _LANES, 3).transpose(2, 0, 1)
    reports = ~np.isnan(flow)
    reporting, total = reports.sum(axis=1, dtype=np.int8), np.nansum(flow, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        # The harmonic mean, so that flow over speed is the sum of the lanes' densities.
        pace = np.where(flow > 0, divide(flow, speed), 0).sum(axis=1)
        means = [np.where(reports, occupancy, 0).sum(axis=1) / reporting, total / pace]
    last_lane = (reports * np.arange(1, _LANES + 1, dtype=np.int8)).max(axis=1)
    return [reporting, last_lane, total, *means]
