"""Rows for parts of a road's traffic: directions stay apart, lanes and vehicle classes add up."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.vocabulary import is_motor_class, is_total_label
from nmi_desktop.formats.traffic.recording import Measure
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.limits import check_size

_NUMBERED = re.compile(r"\D{0,14}\d+\D{0,3}")
_DIRECTION_IN_LABEL = re.compile(
    r"(?<![a-z])(?:[nsew]b(?=[ltru]?(?![a-z]))|(?:north|south|east|west)(?:bound)?)"
)
# Every subset of this many lanes is tried as the parts of a subtotal.
_MAX_LANES_SEARCHED = 10


def with_direction_of_lanes(
    table: InputTable, roles: Mapping[str, int]
) -> tuple[InputTable, dict[str, int]]:
    """Lanes that are called 'NB1' and 'SB1' must not be added up."""
    if "lane" in roles and "direction" not in roles:
        labels, codes = table.distinct(roles["lane"])
        if all(found := [_DIRECTION_IN_LABEL.search(label.lower()) for label in labels]):
            ways = [way[0].upper() for way in found if way]
            roles = {**roles, "direction": len(table.header)}
            table = table.with_column("direction", ways, codes)
    return table, dict(roles)


def without_double_counts(
    table: InputTable, roles: Mapping[str, int], role: str, whole: Ints, context: ImportContext
) -> tuple[InputTable, dict[str, int]]:
    """Totals stand among the rows that they add up. `whole` numbers what each row is a part of.

    Of lanes and classes the total is kept, and of directions the parts.
    """
    labels, label = table.distinct(roles[role])
    pairs, series = np.unique(whole * len(labels) + label, return_inverse=True)
    if len(pairs) == whole.max() + 1:
        return table, dict(roles)
    timestamp = table.groups([roles[r] for r in ("date", "time", "end_time") if r in roles])
    check_size(table.name, len(pairs), int(timestamp.max()) + 1)
    flows = np.full((len(pairs), int(timestamp.max()) + 1), np.nan, np.float32)
    flows[series, timestamp] = table.numbers(roles.get("flow"), context)
    keep, is_direction = np.ones(len(pairs), dtype=bool), np.zeros(len(pairs), dtype=bool)
    starts = np.flatnonzero(np.diff(pairs // len(labels), prepend=-1))
    for own in np.split(np.arange(len(pairs)), starts[1:]):
        names = [labels[at] for at in pairs[own] % len(labels)]
        sums = _sums(names, flows[own], blank_is_total=role != "direction")
        parts = set(range(len(own))) - sums.keys()
        totals = [at for at, covered in sums.items() if covered == parts]
        totals.sort(key=lambda at: np.isnan(flows[own[at]]).sum())
        halves = [at for at, covered in sums.items() if covered != parts]
        if role == "lane" and len(halves) == 2 and sums[halves[0]] ^ sums[halves[1]] == parts:
            kept, is_direction[own] = halves, True
        else:
            kept = totals[:1] if totals and (role != "direction" or not parts) else list(parts)
        keep[own] = np.isin(np.arange(len(own)), kept)
    if keep.all():
        return table, dict(roles)
    fate = "were left out" if role == "direction" else "were read in place of their parts"
    context.warn(f"{table.name}: '{table.header[roles[role]]}' has rows of totals, which {fate}.")
    if is_direction.any() and "direction" not in roles:
        # Two subtotals that share the lanes between them are the road's two directions.
        roles = {**roles, "direction": len(table.header)}
        codes = np.where(is_direction[series], label, len(labels))
        table = table.with_column("direction", [*labels, ""], codes)
    return table.where(keep[series]), dict(roles)


def _sums(names: Sequence[str], flows: Floats, blank_is_total: bool) -> dict[int, set[int]]:
    """The series that are sums, in any language, each with the series that it adds up."""
    everyone = set(range(len(names)))
    named = {
        at for at in everyone if is_total_label(names[at]) or (blank_is_total and not names[at])
    }
    numbered = {at for at in everyone - named if _NUMBERED.fullmatch(names[at])}

    def adds_up(at: int, parts: Sequence[int]) -> bool:
        gap = np.abs(flows[list(parts)].sum(axis=0) - flows[at])
        seen = ~np.isnan(gap) & (flows[at] > 0)
        return bool(seen.any() and (gap[seen] <= 0.001 * flows[at][seen]).mean() > 0.9)

    sums: dict[int, set[int]] = {}
    if len(numbered) <= _MAX_LANES_SEARCHED:
        for at in everyone - numbered:
            # A lane with a name may match one other by chance, but not all of them.
            least = 1 if at in named or len(numbered) == 1 or len(everyone - numbered) > 2 else 2
            least = 2 if is_motor_class(names[at]) else least
            sizes = range(len(numbered), least - 1, -1)
            subsets = (parts for size in sizes for parts in combinations(sorted(numbered), size))
            taken = set().union(*(parts for parts in sums.values() if parts != numbered))
            fitting = [set(parts) for parts in subsets if adds_up(at, parts)] if numbered else []
            if fitting:
                sums[at] = next((parts for parts in fitting if parts.isdisjoint(taken)), fitting[0])
    rest = everyone - named - sums.keys()
    for at in sorted(rest) if len(rest) > 2 and not named and not sums else ():
        if len(np.unique(flows[at])) > 2 and adds_up(at, sorted(rest - {at})):
            return {at: rest - {at}}
    return {at: sums.get(at, rest) for at in sorted(named | sums.keys())}


def sum_parts(measures: Mapping[str, Measure], whole: Ints, are_lanes: bool) -> dict[str, Measure]:
    """`whole` is sorted, and tells what each column is a part of. Classes share their lanes."""
    starts = np.flatnonzero(np.diff(whole, prepend=-1))

    def total(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, starts, axis=1))

    if not are_lanes and "flow" in measures:
        flow = measures["flow"].values
        # A class that comes as single vehicles, and never as zero, has its zeros left out.
        is_rare = np.isin(np.fmin.reduce(flow, axis=0), (1, 2))
        has_others = np.add.reduceat(~np.isnan(flow), starts, axis=1)[:, whole] > 0
        flow = np.where(np.isnan(flow) & is_rare & has_others, np.float32(0), flow)
        measures = {**measures, "flow": replace(measures["flow"], values=flow)}
    joined = {}
    parts = np.bincount(whole).astype(np.float32)
    for quantity, measure in measures.items():
        if quantity == "speed" and "flow" in measures:
            # The harmonic mean, so that flow over speed is the sum of the parts' densities.
            flow = measures["flow"].values
            with np.errstate(divide="ignore", invalid="ignore"):
                mean = total(flow) / total(np.where(flow == 0, 0, flow / measure.values))
            values = np.where(total(flow) == 0, np.fmax.reduceat(measure.values, starts, 1), mean)
        else:
            is_mean = quantity == "speed" or (are_lanes and quantity != "flow")
            # A loop's one occupancy may stand in the row of every class.
            is_mean |= quantity == "occupancy" and np.array_equal(
                measure.values, measure.values[:, starts][:, whole], equal_nan=True
            )
            values = total(measure.values) / (parts if is_mean else 1)
        per = {"flow": "link", "density": "lane"}.get(quantity) if are_lanes else measure.unit.per
        joined[quantity] = Measure(values, replace(measure.unit, per=per))
    return joined
