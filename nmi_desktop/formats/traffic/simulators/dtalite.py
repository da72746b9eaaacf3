"""Link performance tables as DTALite and other GMNS tools write them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks.topology import links_by_ends
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.layout import TableHead
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import read_rows
from nmi_desktop.formats.text.vocabulary import normalised_name, words
from nmi_desktop.formats.traffic.recording import Recording, wanted_runs
from nmi_desktop.formats.traffic.tables import long_table
from nmi_desktop.formats.traffic.tables.row_sites import ids_of_rows
from nmi_desktop.formats.units import KM_PER, Unit, stated_unit
from nmi_desktop.formats.unusable import VolumesOnly
from nmi_desktop.traffic.arrays import Floats

_PERIOD = re.compile(r"\d{4}[\d:.]*_\d{4}")
_VOLUMES = ("volume", "outflow_volume", "inflow_volume")
# The layout of output_LinkTDMOE.csv, which came before GMNS.
_MINUTE, _DAY = "timestamp_in_min", "day_no"
_RATE = "link_volume_in_veh_per_hour_for_all_lanes"
_DENSITY = "density_in_veh_per_distance_per_lane"
_CUMULATIVE = (("CA", "cumulative_arrival_count"), ("CD", "cumulative_departure_count"))
_OF_AN_ASSIGNMENT = {"voc", "doc", "vc", "traveltime"}
_KEPT = ("link_id", "from_node", "to_node", "date", "geometry", "lanes", "length", "direction")


def recognise(head: TableHead) -> bool:
    first = dict(zip(map(normalised_name, head.header[:60]), head.first_row, strict=False))
    if first.keys() >= {normalised_name(_MINUTE), normalised_name(_RATE)}:
        return True
    if "timeperiod" not in first or first.keys().isdisjoint(map(normalised_name, _VOLUMES)):
        return False
    # An assignment may call its periods AM and PM.
    return bool(_PERIOD.match(first["timeperiod"])) or (
        ":" not in first["timeperiod"] and _is_assigned(first)
    )


def _is_assigned(headings: Iterable[str]) -> bool:
    return not _OF_AN_ASSIGNMENT.isdisjoint(map(normalised_name, headings))


def read(source: Source, context: ImportContext) -> list[Recording]:
    table = read_rows(source, context)
    found = table.roles("columns", context)
    roles = {role: found[role] for role in _KEPT if role in found}
    if table.find(_MINUTE) is None:
        return [_read_periods(table, roles, found, context)]
    roles |= {"time": table.require(_MINUTE), "flow": table.require(_RATE)}
    if (density := table.find(_DENSITY)) is not None:
        roles["density"] = density
    roles |= {role: found[role] for role in context.choices.columns.keys() & found.keys()}
    days = np.array(table.ids(table.find(_DAY)))
    runs = wanted_runs(list(dict.fromkeys(days.tolist())), [], context) if days[0] else [""]
    unit = stated_unit("flow", words(table.header[roles["flow"]]))
    return [
        replace(_recording(table.where(days == run), roles, unit, context), run=run) for run in runs
    ]


def _read_periods(
    table: InputTable, roles: dict[str, int], found: Mapping[str, int], context: ImportContext
) -> Recording:
    roles["time"] = table.require("time_period")
    volumes = [context.choices.columns.get("flow", ""), *_VOLUMES]
    column = table.find(*filter(None, volumes))
    roles["flow"] = table.require("volume") if column is None else column
    has_density = (table.numbers(found.get("density"), context) > 0).any()
    periods = table.distinct(roles["time"])[0]
    is_assigned = _is_assigned(table.header) or not any(map(_PERIOD.match, periods))
    if (len(periods) < 3) + is_assigned + (not has_density) > 1:
        raise VolumesOnly(
            f"{table.name} is a static assignment, with no traffic over time. DTALite's simulation "
            "writes that to td_link_performance.csv."
        )
    # Counts from the field come in this layout too. A simulation's speed is that of whole trips.
    roles |= {
        r: found[r] for r in (["density"] if has_density else ["speed", "occupancy"]) if r in found
    }
    table, roles["flow"] = _with_positive_volumes(table, roles["flow"], context)
    unit = Unit(_flow_scale(table, roles, context), "link", suggested="count")
    return _recording(table, roles, unit, context)


def _recording(
    table: InputTable, roles: Mapping[str, int], flow: Unit, context: ImportContext
) -> Recording:
    units = {"flow": flow}
    if "density" in roles:
        stated = stated_unit("density", words(table.header[roles["density"]])).scale
        units["density"] = Unit(stated or _density_scale(table, roles, context), "lane")
    return replace(long_table.from_table(table, roles, context, units), output="dtalite")


def _cumulative_counts(table: InputTable, context: ImportContext) -> list[Floats]:
    """Of arrivals and of departures; NaN where the table has none."""
    return [table.numbers(table.find(*names), context) for names in _CUMULATIVE]


def _flow_scale(table: InputTable, roles: Mapping[str, int], context: ImportContext) -> str | None:
    """A volume is a count if it keeps step with the departures, and a rate if it is far ahead."""
    link, departed = ids_of_rows(table, roles)[1], _cumulative_counts(table, context)[1]
    order = np.lexsort((departed, link))
    steps, volumes = np.diff(departed[order]), table.numbers(roles["flow"], context)[order][1:]
    known = (np.diff(link[order]) == 0) & (steps >= 0) & (volumes >= 0)
    ratio = volumes[known].sum() / steps[known].sum() if steps[known].any() else 0
    if ratio < 1.7:
        return "count" if 0.8 < ratio < 1.25 else None
    sentence = f"Flow in {table.name} was read as veh/h, as its cumulative counts show."
    return str(context.assume("flow_unit", "veh/h", sentence))


def _with_positive_volumes(
    table: InputTable, column: int, context: ImportContext
) -> tuple[InputTable, int]:
    """One version subtracts the cumulative counts the wrong way round."""
    texts, codes = table.distinct(column)
    volumes = table.numbers(column, context)
    if (volumes > 0).any() or not (volumes < -1).any():
        return table, column
    context.warn(
        f"{table.name}: '{table.header[column]}' is negative throughout, so its sign was turned."
    )
    turned = table.with_column(
        table.header[column] + " (turned)", [t.lstrip("-") for t in texts], codes
    )
    return turned, len(table.header)


def _density_scale(table: InputTable, roles: Mapping[str, int], context: ImportContext) -> str:
    """DTALite divides by the length as the network gives it, in whatever unit."""
    per_km = _vehicles_per_lane_km(table, roles, context)
    density = table.numbers(roles["density"], context)
    both = (per_km > 0) & (density > 0)
    ratio = float(np.median(density[both] / per_km[both])) if both.any() else np.nan
    shown = [unit for unit in ("km", "mi", "m") if abs(np.log(ratio / KM_PER[unit])) < 0.15]
    lengths = context.choices.length_unit or context.guesses.get("length_unit")
    in_miles = lengths in ("mi", "ft") if lengths else context.us_units
    scale = f"veh/{shown[0] if shown else 'mi' if in_miles else 'km'}"
    if scale != "veh/km" or not shown:
        reason = "its cumulative counts show" if shown else "the network's lengths suggest"
        context.assume(
            "density_unit", scale, f"Density in {table.name} was read as {scale}, as {reason}."
        )
    return scale


def _vehicles_per_lane_km(
    table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> Floats:
    """Arrivals less departures, over the link's size; NaN where either is unknown."""
    on_link = np.subtract(*_cumulative_counts(table, context))
    if (network := context.network) is None:
        return on_link * np.nan
    sizes = {ends: network.lane_km[links[0]] for ends, links in links_by_ends(network).items()}
    nodes = (table.ids(roles.get(end)) for end in ("from_node", "to_node"))
    ends = zip(*nodes, strict=True)
    return on_link / np.array([sizes.get(pair, np.nan) for pair in ends])
