"""From rows with known columns to a grid of times × sites."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks.sites import SiteTable
from nmi_desktop.formats.text.headers import QUANTITIES, quantity_named
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.times import usual_step
from nmi_desktop.formats.text.vocabulary import are_compass_points, normalised_name, words
from nmi_desktop.formats.traffic.duplicates import duplicate_hint, scatter
from nmi_desktop.formats.traffic.recording import Measure, Recording
from nmi_desktop.formats.traffic.tables import subtotals
from nmi_desktop.formats.traffic.tables.quality_flags import measured_values, unmeasured_rows
from nmi_desktop.formats.traffic.tables.row_sites import approaches_of_rows, first_rows
from nmi_desktop.formats.traffic.tables.row_times import times_of_rows
from nmi_desktop.formats.units import Unit, stated_unit
from nmi_desktop.formats.unusable import VolumesOnly
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.dataset import DAY_S
from nmi_desktop.traffic.errors import name_some
from nmi_desktop.traffic.limits import check_size

_PLACES = ("name", "geometry", "milepost", "x", "y")
_NO_MEANS = {"limit", "posted", "free", "jam", "critical", "max", "85", "percentile", "std", "unit"}
# Beside a lane that reaches this flow, none stays empty by chance.
_BUSY = 20
_ALONG_A_LINK = {"x", "pos", "position", "offset", "cell", "cellid"}


def pivot(
    table: InputTable, roles: Mapping[str, int], units: Mapping[str, Unit], context: ImportContext
) -> Recording:
    """Each row is of a `series`: one vehicle class, in one `lane` of one `approach` of a site."""
    ids, stations, approach = approaches_of_rows(table, roles)
    lane = table.groups([roles[r] for r in ("lane",) if r in roles], approach)
    series = table.groups([roles[r] for r in ("vehicle_class",) if r in roles], lane)
    times, mark = times_of_rows(table, roles, series, context)
    timestamps, timestamp = np.unique(times.seconds, return_inverse=True)
    is_sparse = 2 * len(table) <= len(timestamps) * (series.max() + 1)
    is_sparse |= usual_step(timestamps) > DAY_S
    if is_sparse and roles.keys() & set(QUANTITIES) == {"flow"} and not (timestamps % DAY_S).any():
        raise VolumesOnly(f"{table.name} has the totals of single days, and no traffic over time.")
    has_classes = series.max() > lane.max()
    if has_classes and len(np.unique(lane * len(timestamps) + timestamp)) == len(table):
        # One class at a time is a property of the reading, and nothing to add up.
        series = lane
    shape = len(timestamps), int(series.max()) + 1
    check_size(table.name, shape[1], shape[0])
    cells = timestamp * shape[1] + series
    # Its warnings are dropped if the rows have to be split by a further column.
    found = context.fork()
    days = (timestamps + (times.utc_offset or 0) - (mark == "end")) // DAY_S
    day = np.unique(days, return_inverse=True)[1][timestamp]
    unmeasured = unmeasured_rows(table, roles, series, day, found)

    def grid(column: int) -> Floats:
        def describe(first: int, second: int) -> str:
            return (
                f"{table.name}, rows {table.rows[first]} and {table.rows[second]}: duplicate rows "
                f"for '{ids[approach[first]]}' at one time disagree on '{table.header[column]}'."
                + duplicate_hint(int(times.seconds[first]))
            )

        values = np.where(unmeasured, np.nan, measured_values(table, column, context))
        return scatter(cells, values, shape, describe, context, column != roles.get("speed"))

    try:
        measures = {
            quantity: Measure(
                grid(roles[quantity]),
                units.get(quantity) or _unit_of(table, quantity, roles[quantity]),
            )
            for quantity in QUANTITIES
            if quantity in roles
        }
    except NeedsChoice as error:
        column = _distinguishing_column(table, roles, cells) if error.key == "duplicates" else None
        if column is None:
            raise
        return _split_by_column(table, roles, column, units, context)
    context.merge(found)
    _report_passed_over(table, roles, context)
    sites = SiteTable(table.take(first_rows(approach)), roles, ids, stations=stations)
    if series.max() > lane.max():
        measures = subtotals.sum_parts(measures, lane[first_rows(series)], are_lanes=False)
        context.warn(
            f"{table.name}: the rows of vehicle classes were added up, where all reported."
        )
    if lane.max() > approach.max():
        sites = _with_lanes(sites, table, first_rows(lane), approach, measures, context)
        measures = subtotals.sum_parts(measures, approach[first_rows(lane)], are_lanes=True)
        context.warn(f"{table.name}: the rows of lanes were added up, where all reported.")
    has_place = bool(roles.keys() & {"x", "geometry"})
    return Recording(
        table.name,
        ids,
        timestamps,
        measures,
        times.utc_offset,
        times.duration,
        mark,
        sites,
        of_detectors="detector_id" in roles or ("link_id" not in roles and has_place),
    )


def _with_lanes(
    sites: SiteTable,
    table: InputTable,
    rows: Ints,
    site: Ints,
    measures: Mapping[str, Measure],
    context: ImportContext,
) -> SiteTable:
    """Numbered lanes tell how many a site has. `rows` has one row of each lane."""
    labels = table.take(rows).texts(sites.roles["lane"])
    if "flow" in measures:
        peaks = np.fmax.reduce(measures["flow"].values, axis=0)
        is_idle = (peaks == 0) & (np.bincount(site[rows], peaks > _BUSY)[site[rows]] > 0)
        if idle := [f"{sites.ids[site[rows[at]]]} {labels[at]}" for at in np.flatnonzero(is_idle)]:
            context.warn(
                f"{table.name}: the lanes {name_some(idle)} never counted a vehicle, and were "
                "taken to be unused. If their detectors are dead, the flows are too low."
            )
    if "lanes" in sites.roles or not all(label[-1:].isdigit() for label in labels):
        return sites
    counted = sites.table.with_column("lanes", list(map(str, np.bincount(site[rows]))))
    return replace(sites, table=counted, roles={**sites.roles, "lanes": len(table.header)})


def _unit_of(table: InputTable, quantity: str, column: int) -> Unit:
    """From its heading, or from a column like 'speed_unit' that says the same in every row."""
    tokens = words(table.header[column])
    for at, heading in enumerate(table.header):
        if words(heading)[-1:] in (["unit"], ["units"]) and quantity_named(heading) == quantity:
            texts = table.distinct(at)[0]
            tokens += words(texts[0]) if len(texts) == 1 else []
    return stated_unit(quantity, tokens)


def _report_passed_over(
    table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> None:
    """Counts alone, beside a column whose long name speaks of what would give a density."""
    if roles.keys() & set(QUANTITIES) != {"flow"}:
        return
    for column, heading in enumerate(table.header):
        quantity = quantity_named(heading)
        is_undecided = quantity not in (None, "flow", *context.choices.columns)
        if is_undecided and column not in roles.values() and _NO_MEANS.isdisjoint(words(heading)):
            context.warn(
                f"{table.name}: '{heading}' was not used. If it holds the mean {quantity}, "
                'name it in the import choice "columns".'
            )


def _distinguishing_column(table: InputTable, roles: Mapping[str, int], cells: Ints) -> int | None:
    """Where most rows share their site and time with another, the column that tells them apart."""
    distinct, cell = np.unique(cells, return_inverse=True)
    if len(distinct) > 0.75 * len(table):
        return None
    places = [roles[role] for role in _PLACES if role in roles]
    for column in [*places, *table.other_columns(roles)]:
        repeats = 2 * len(table.distinct(column)[0]) <= len(table)
        if repeats and table.group_count([column], cell) == len(table):
            return column
    return None


def _split_by_column(
    table: InputTable,
    roles: Mapping[str, int],
    column: int,
    units: Mapping[str, Unit],
    context: ImportContext,
) -> Recording:
    heading = table.header[column]
    is_along = column == roles.get("milepost") or (
        normalised_name(heading) in _ALONG_A_LINK
        and all(re.search(r"\d", text) for text in table.distinct(column)[0])
    )
    if is_along and "y" not in roles:
        context.warn(f"{table.name}: the rows along each link ('{heading}') were averaged.")
        averaging = context.fork().with_choices(duplicates="mean")
        recording = pivot(table, roles, units, averaging)
        averaging.warnings = [text for text in averaging.warnings if "duplicates" not in text]
        context.merge(averaging)
        return recording
    is_direction = column in roles.values() or are_compass_points(table.distinct(column)[0])
    if is_direction and "direction" not in roles:
        context.warn(f"{table.name}: rows with one ID and another '{heading}' were kept apart.")
        return pivot(table, {**roles, "direction": column}, units, context)
    raise NeedsChoice(
        f"{table.name} has several rows for one site and time, which differ in '{heading}' "
        f"({name_some(table.distinct(column)[0], 3)}). Say whether that column is the direction, "
        "the lane, the vehicle_class or the half_day.",
        "columns",
    )
