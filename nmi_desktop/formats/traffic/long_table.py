"""Long tables: one row per link or detector and interval."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.networks.sites import SiteTable
from nmi_desktop.formats.reading import ImportContext
from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.files import MAX_BYTES, Source, likely_size
from nmi_desktop.formats.text.headers import (
    QUANTITIES,
    base_name,
    find_roles,
    is_qualified,
    normalised_name,
    quantity_named,
    words,
)
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.spellings import DAY, moment_in_name
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.tables import is_delimited, peek_table, read_pieces, read_rows
from nmi_desktop.formats.text.times import usual_step
from nmi_desktop.formats.traffic import inferred_columns, parts
from nmi_desktop.formats.traffic.flags import measured_values, unmeasured_rows
from nmi_desktop.formats.traffic.recording import Measure, Recording, clash_hint, scatter
from nmi_desktop.formats.traffic.reshaping import (
    ColumnGroups,
    find_column_groups,
    melt,
    spread_values,
)
from nmi_desktop.formats.traffic.row_times import MINUTES, times_of_rows, with_one_date
from nmi_desktop.formats.traffic.single_site import with_site
from nmi_desktop.formats.units import UNIT_WORDS, Unit, stated_unit
from nmi_desktop.formats.unusable import VolumesOnly
from nmi_desktop.traffic import limits
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.limits import check_size

THE_TIME, THE_ID = "the time", "the link's or detector's ID"
_PARTS = ("vehicle_class", "lane", "direction")
_LARGEST_READ_WHOLE = MAX_BYTES
_PLACES = ("name", "geometry", "milepost", "x", "y")
_ALONG_A_LINK = {"x", "pos", "position", "offset", "cell", "cellid"}


def lacking_roles(roles: Mapping[str, int]) -> list[str]:
    """Which of time, ID and measurement a table is without."""
    has = {
        THE_TIME: roles.keys() & {"time", "date", "end_time"},
        THE_ID: roles.keys() & {"link_id", "detector_id", "id", "from_node", "geometry", "x"},
        "flow, density, speed or occupancy": roles.keys() & {*QUANTITIES, "value"},
    }
    return [what for what, found in has.items() if not found]


def lacks_columns(name: str, header: Sequence[str], roles: Mapping[str, int]) -> NeedsChoice:
    lacking = ", or as ".join(lacking_roles(roles)) or "flow, density, speed or occupancy"
    return NeedsChoice(
        f"{name}: no column was recognised as {lacking}. Its columns are {name_some(header, 8)}.",
        "columns",
    )


def find_layout(
    header: Sequence[str],
    first_row: Sequence[str],
    roles: Mapping[str, int],
    chosen: Mapping[str, str],
    named: str | None,
) -> tuple[dict[str, int], ColumnGroups | None]:
    """The roles that the first row adds to those known by name, and any groups of columns."""
    inferred = inferred_columns.from_first_row(header, first_row, roles, chosen)
    groups = find_column_groups(header, {**roles, **inferred}, chosen, named)
    by_name = find_column_groups(header, roles, chosen, named)
    if by_name and by_name.role == "time" and roles.keys() & {"date", "time"}:
        return {}, by_name
    return {role: at for role, at in inferred.items() if not (groups and role == "flow")}, groups


def read(source: Source, context: ImportContext) -> list[Recording]:
    if not _is_read_in_pieces(source, context):
        return [_read_table(source, read_rows(source, context), context)]
    recordings, values = [], 0
    for piece in read_pieces(source, context):
        recordings.append(recording := _read_table(source, piece, context))
        values += len(recording.ids) * len(recording.times)
        # Pieces share the link or the time at which they were cut.
        if values > 1.2 * limits.MAX_VALUES:
            raise InputError(
                f"{source.name} holds more than the limit of {limits.MAX_VALUES:,} values (links × "
                "intervals), or its rows are in no order. Use fewer days, or sort it by time."
            )
        if (order := context.guesses.get("day_first")) is not None:
            context.choices = replace(context.choices, day_first=order)
    return recordings


def _is_read_in_pieces(source: Source, context: ImportContext) -> bool:
    """A year of rows does not fit in memory as text. Rows that add up cannot be parted."""
    if not is_delimited(source) or likely_size(source.path) <= _LARGEST_READ_WHOLE:
        return False
    roles = find_roles(peek_table(source).header, context.choices.columns)
    return not lacking_roles(roles) and roles.keys().isdisjoint(_PARTS)


def _read_table(source: Source, table: InputTable, context: ImportContext) -> Recording:
    chosen = context.choices.columns
    table = spread_values(table, find_roles(table.header, chosen))
    roles = table.roles("columns", context)
    named = quantity_named(source.part or "") or quantity_named(source.stem)
    units = {}
    if "flow" in roles.keys() - chosen and parts.includes_other_modes(
        table, roles["flow"], context
    ):
        table = table.select([at for at in range(len(table.header)) if at != roles["flow"]])
        roles = find_roles(table.header, chosen)
    first_row = [table.cell(0, at) for at in range(len(table.header))]
    inferred, groups = find_layout(table.header, first_row, roles, chosen, named)
    inferred_columns.report(table, inferred, context)
    roles |= inferred
    if groups:
        if groups.role == "vehicle_class":
            used = {*groups.columns, *(table.header[at] for at in roles.values())}
            rest = [heading for heading in table.header if heading and heading not in used]
            context.warn(
                f"{table.name}: the flow is the sum of {name_some(groups.columns, 20)}"
                + (f", without {name_some(rest, 20)}." if rest else ".")
            )
        table, roles = melt(source, table, roles, groups)
        if (
            groups.role == "time"
            and named
            and (unit := stated_unit(named, words(source.name))).scale
        ):
            units[named] = unit
    elif "value" in roles and named and not roles.keys() & set(QUANTITIES):
        roles[named] = roles["value"]
        units[named] = stated_unit(named, words(source.name) + words(table.header[roles[named]]))
    table, roles = with_one_date(table, roles, context)
    inferred = inferred_columns.from_all_rows(table, roles, chosen)
    inferred_columns.report(table, inferred, context)
    roles |= inferred
    if lacking_roles(roles) == [THE_TIME] and (moment := moment_in_name(source.name)):
        roles["time"] = len(table.header)
        table = table.with_column("time in the name", [moment], np.zeros(len(table), np.int64))
    if lacking_roles(roles) == [THE_ID] and _has_each_time_once(table, roles):
        table, roles = with_site(source, table, roles, context)
    return from_table(table, roles, context, units)


def _has_each_time_once(table: InputTable, roles: Mapping[str, int]) -> bool:
    """Nearly, as an hour repeats when the clocks go back. Else some column names several sites."""
    keys = [at for role, at in roles.items() if role not in QUANTITIES]
    minutes = [at for at, heading in enumerate(table.header) if normalised_name(heading) in MINUTES]
    return bool(parts.combined(table, keys + minutes).max() + 1 > 0.75 * len(table))


def from_table(
    table: InputTable,
    roles: Mapping[str, int],
    context: ImportContext,
    units: Mapping[str, Unit] | None = None,
) -> Recording:
    """`units` are those that the format fixes; others are read from the header."""
    roles = {role: column for role, column in roles.items() if role != "value"}
    if lacking_roles(roles):
        raise lacks_columns(table.name, table.header, roles)
    _require_one_column_each(table, roles, context)
    if "occupancy" in roles:
        table = _without_percent_signs(table, roles["occupancy"])
    is_open = "vehicle_class" not in (*roles, *context.choices.columns)
    if is_open and (column := parts.class_column(table, roles)) is not None:
        roles["vehicle_class"] = column
    table, roles = parts.with_direction_of_lanes(
        parts.of_motor_vehicles(table, roles, context), roles
    )
    for role in (role for role in _PARTS if role in roles):
        others = [roles[other] for other in _PARTS if other != role and other in roles]
        whole = parts.combined(table, others, _sites(table, roles)[1])
        table, roles = parts.without_double_counts(table, roles, role, whole, context)
    return _recording(table, roles, units or {}, context)


def _recording(
    table: InputTable, roles: Mapping[str, int], units: Mapping[str, Unit], context: ImportContext
) -> Recording:
    ids, stations, approach = _approaches(table, roles)
    lane = parts.combined(table, [roles[r] for r in ("lane",) if r in roles], approach)
    series = parts.combined(table, [roles[r] for r in ("vehicle_class",) if r in roles], lane)
    times, mark = times_of_rows(table, roles, series, context)
    moments, moment = np.unique(times.seconds, return_inverse=True)
    is_sparse = 2 * len(table) <= len(moments) * (series.max() + 1) or usual_step(moments) > DAY
    if is_sparse and roles.keys() & set(QUANTITIES) == {"flow"} and not (moments % DAY).any():
        raise VolumesOnly(f"{table.name} has the totals of single days, and no traffic over time.")
    if series.max() > lane.max() and len(np.unique(lane * len(moments) + moment)) == len(table):
        # One class at a time is a property of the reading, and nothing to add up.
        series = lane
    shape = len(moments), int(series.max()) + 1
    check_size(table.name, shape[1], shape[0])
    cells = moment * shape[1] + series
    # What it finds holds only if the rows turn out to need no further telling apart.
    found = context.fork()
    day = np.unique(
        (moments + (times.utc_offset or 0) - (mark == "end")) // DAY, return_inverse=True
    )[1][moment]
    unmeasured = unmeasured_rows(table, roles, series, day, found)

    def grid(column: int) -> Floats:
        def describe(first: int, second: int) -> str:
            return (
                f"{table.name}, rows {table.rows[first]} and {table.rows[second]}: duplicate rows "
                f"for '{ids[approach[first]]}' at one time disagree on '{table.header[column]}'."
                + clash_hint(int(times.seconds[first]))
            )

        values = np.where(unmeasured, np.nan, measured_values(table, column, context))
        return scatter(cells, values, shape, describe, context, column != roles.get("speed"))

    try:
        measures = {
            quantity: Measure(
                grid(roles[quantity]),
                units.get(quantity) or stated_unit(quantity, words(table.header[roles[quantity]])),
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
    for what, part, whole in (("vehicle classes", series, lane), ("lanes", lane, approach)):
        if part.max() > whole.max():
            measures = parts.added_up(measures, whole[_first_rows(part)], what == "lanes")
            context.warn(f"{table.name}: the rows of {what} were added up, where all reported.")
    has_place = bool(roles.keys() & {"x", "geometry"})
    return Recording(
        table.name,
        ids,
        moments,
        measures,
        times.utc_offset,
        times.duration,
        mark,
        SiteTable(table.take(_first_rows(approach)), roles, ids, stations=stations),
        of_detectors="detector_id" in roles or ("link_id" not in roles and has_place),
    )


def _distinguishing_column(table: InputTable, roles: Mapping[str, int], cells: Ints) -> int | None:
    """Where most rows share their site and time with another, the column that tells them apart."""
    distinct, cell = np.unique(cells, return_inverse=True)
    if len(distinct) > 0.75 * len(table):
        return None
    places = [roles[role] for role in _PLACES if role in roles]
    for column in [*places, *(at for at in range(len(table.header)) if at not in roles.values())]:
        repeats = 2 * len(table.distinct(column)[0]) <= len(table)
        if repeats and parts.combined(table, [column], cell).max() + 1 == len(table):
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
    is_along = column == roles.get("milepost") or normalised_name(heading) in _ALONG_A_LINK
    if is_along and "y" not in roles:
        context.warn(f"{table.name}: the rows along each link ('{heading}') were averaged.")
        averaging = replace(context.fork(), choices=replace(context.choices, duplicates="mean"))
        recording = _recording(table, roles, units, averaging)
        averaging.warnings = [
            warning for warning in averaging.warnings if "duplicates" not in warning
        ]
        context.merge(averaging)
        return recording
    is_direction = column in roles.values() or parts.are_compass_points(table.distinct(column)[0])
    if is_direction and "direction" not in roles:
        context.warn(f"{table.name}: rows with one ID and another '{heading}' were kept apart.")
        return _recording(table, {**roles, "direction": column}, units, context)
    raise NeedsChoice(
        f"{table.name} has several rows for one site and time, which differ in '{heading}' "
        f"({name_some(table.distinct(column)[0], 3)}). Say whether that column is the direction, "
        "the lane or the vehicle_class.",
        "columns",
    )


def _require_one_column_each(
    table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> None:
    """'Flow (cars)' beside 'Flow (trucks)': neither is the flow."""
    for quantity in roles.keys() & set(QUANTITIES) - context.choices.columns.keys():
        kinds = [
            (
                None if is_qualified(name) else base_name(name),
                stated_unit(quantity, words(name)),
            )
            for name in table.header
        ]
        alike = [
            table.header[at] for at, kind in enumerate(kinds) if kind == kinds[roles[quantity]]
        ]
        if len(alike) > 1 and kinds[roles[quantity]][0]:
            raise NeedsChoice(
                f"{table.name} has several columns of {quantity}: {name_some(alike)}.", "columns"
            )
        heading = table.header[roles[quantity]]
        if any(map(parts.is_motor_class, set(words(heading)) - {"motor", *UNIT_WORDS})):
            context.warn(f"{table.name}: '{heading}' may cover one vehicle class only.")


def _without_percent_signs(table: InputTable, column: int) -> InputTable:
    """Move the sign of cells like '6.7%' into the heading."""
    cells = table.cells.column(column)
    if not arrow.is_text(cells) or not arrow.to_flags(pc.match_substring(cells, "%")).any():
        return table
    header = tuple(name + " (%)" * (at == column) for at, name in enumerate(table.header))
    plain = table.cells.set_column(column, str(column), pc.replace_substring(cells, "%", ""))
    return replace(table, header=header, cells=plain)


def _sites(table: InputTable, roles: Mapping[str, int]) -> tuple[list[str], Ints]:
    """The links or detectors, and each row's place among them."""
    key = next((role for role in ("detector_id", "link_id") if role in roles), None)
    if key is None and "id" in roles:
        # An 'id' that differs on every row numbers the rows.
        others = roles.keys() & {"from_node", "geometry", "x"}
        key = None if others and len(table.distinct(roles["id"])[0]) == len(table) else "id"
    ends = [table.distinct(roles[role]) for role in ("from_node", "to_node") if role in roles]
    by_ends = _paired(*ends[0], *ends[1], "_") if len(ends) == 2 else None
    if key is not None:
        ids, site = table.distinct(roles[key])
        if "" in ids and by_ends is None:
            table.refuse(site == ids.index(""), roles[key], "is no ID. Fill it in.")
        # One ID may stand for both directions of a road, or for every link.
        if by_ends is None or ("" not in ids and len(by_ends[0]) <= len(ids)):
            return ids, site
        return by_ends if "" in ids else _paired(ids, site, *by_ends, " ")
    if by_ends is not None:
        return by_ends
    columns = [roles["geometry"]] if "geometry" in roles else [roles[r] for r in "xy" if r in roles]
    site = parts.combined(table, columns)
    return [str(number + 1) for number in range(site.max() + 1)], site


def _approaches(table: InputTable, roles: Mapping[str, int]) -> tuple[list[str], list[str], Ints]:
    """Each direction of each site: its ID, its site's, and each row's place among them."""
    ids, site = _sites(table, roles)
    if "direction" in roles:
        split_ids, approach = _paired(ids, site, *_directions(table, roles["direction"]), " ")
        if len(split_ids) > len(ids):
            plain = without_decimals(ids)
            return split_ids, [plain[at] for at in site[_first_rows(approach)]], approach
    return ids, [], site


def _directions(table: InputTable, column: int) -> tuple[list[str], Ints]:
    """'EB' and 'eb' are one."""
    texts, codes = table.distinct(column)
    firsts: dict[str, int] = {}
    own = [firsts.setdefault(" ".join(t.casefold().split()), at) for at, t in enumerate(texts)]
    return texts, np.array(own)[codes]


def _first_rows(codes: Ints) -> Ints:
    rows = np.empty(codes.max() + 1, np.int64)
    rows[codes[::-1]] = np.arange(len(codes))[::-1]
    return rows


def _paired(
    firsts: list[str], first: Ints, seconds: list[str], second: Ints, joint: str
) -> tuple[list[str], Ints]:
    pairs, codes = np.unique(first * len(seconds) + second, return_inverse=True)
    firsts, seconds = without_decimals(firsts), without_decimals(seconds)
    places = (divmod(pair, len(seconds)) for pair in pairs.tolist())
    return [f"{firsts[a]}{joint}{seconds[b]}".strip() for a, b in places], codes
