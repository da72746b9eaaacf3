"""Readings that last longer than the others, such as hourly ones among quarters of an hour."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.times import usual_step
from nmi_desktop.formats.traffic.conversion.flow_density import flow_and_density
from nmi_desktop.formats.traffic.grids import divide
from nmi_desktop.formats.traffic.recording import Recording
from nmi_desktop.formats.traffic.tables.durations import possible_durations
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.errors import name_some

_CUSTOMARY_S, _LONGEST_S = (300, 900, 3600), 3600
# Gaps do not fall evenly this many times in a row.
_SHORTEST_RUN = 7


def converted_by_interval(
    merged: Recording,
    parts: Sequence[Recording],
    lanes: Floats,
    us_units: bool | None,
    context: ImportContext,
) -> tuple[Floats, Floats]:
    """Flow and density, with each long reading in all of the intervals that it covers.

    `parts` are the recordings that were merged.
    """
    marks_ends = (context.choices.times_mark or context.guesses.get("times_mark")) == "end"
    sparse = _sparse_readings(merged, marks_ends)
    if not (cells := _longer_readings(merged, sparse, parts, lanes, context) if sparse else {}):
        return flow_and_density(merged, lanes, us_units, context)
    cells = {merged.interval_s: ~np.any(list(cells.values()), axis=0)} | cells
    grids = np.full((2, len(merged.times), len(merged.ids)), np.nan, np.float32)
    for step, is_own in cells.items():
        own = np.flatnonzero((is_own & (merged.measures["flow"].values >= 0)).any(axis=0))
        if not len(own):
            continue
        part = replace(merged.of_columns(own), interval_s=step)
        for measure in part.measures.values():
            measure.values[~is_own[:, own]] = np.nan
        found = np.array(flow_and_density(part, lanes[own], us_units, context))
        for lag in range(0, step, merged.interval_s):
            wanted = merged.times + (lag if marks_ends else -lag)
            rows = np.searchsorted(merged.times, wanted).clip(max=len(wanted) - 1)
            is_unfilled = np.isnan(grids[:, :, own]) & (merged.times[rows] == wanted)[:, None]
            grids[:, :, own] = np.where(is_unfilled, found[:, rows], grids[:, :, own])
        # The shortest intervals show the units best: over an hour, a count is a rate.
        keys = context.assumed & context.guesses.keys()
        units = {key: context.guesses[key] for key in keys if key.endswith(("_unit", "_per"))}
        context = context.with_choices(**units)
    return grids[0], grids[1]


def _sparse_readings(merged: Recording, marks_ends: bool) -> dict[int, Bools]:
    """By their step in seconds, the flows that come evenly but not in every interval."""
    interval, found = merged.interval_s, dict[int, Bools]()
    if not interval or "flow" not in merged.measures or merged.is_native or merged.output:
        return found
    if not ((axis := np.diff(merged.times)) == interval).any():
        return found  # The interval was stated, as that of short counts is.
    seen = ~np.isnan(merged.measures["flow"].values)
    readings = seen.sum(axis=0)
    skips = ((axis > interval) & (axis <= _LONGEST_S)).any() | (readings < len(seen))
    for column in np.flatnonzero(skips & (readings > 1)):
        rows = np.flatnonzero(seen[:, column])[:: -1 if marks_ends else 1]
        steps = _even_steps(np.abs(np.diff(merged.times[rows])), int(np.ptp(merged.times)))
        for step in np.unique(steps[(steps > interval) & (steps % interval == 0)]).tolist():
            if step not in found:
                found[step] = np.zeros_like(seen)
            found[step][rows[steps == step], column] = True
    return dict(sorted(found.items()))


def _even_steps(gaps: Ints, whole_s: int) -> Ints:
    """From the gaps between one station's readings, the step that each keeps; 0 for none."""
    step = gaps.min()
    is_enough = len(gaps) > 2 or (len(gaps) + 2) * step > whole_s
    if is_enough and not (gaps % step).any() and (gaps == step).mean() > 0.6:
        steps = np.full(len(gaps) + 1, step)
    else:
        steps = np.zeros(len(gaps) + 1, np.int64)
    # A station may change its interval on the way.
    starts = np.flatnonzero(np.diff(gaps, prepend=0, append=0))
    for run in np.flatnonzero(np.diff(starts) >= _SHORTEST_RUN):
        first, last = starts[run], starts[run + 1]
        if step < gaps[first] <= _LONGEST_S:
            is_last_long = last == len(gaps) or gaps[last] > gaps[first]
            steps[first : last + is_last_long] = gaps[first]
    return steps


def _longer_readings(
    merged: Recording,
    sparse: dict[int, Bools],
    parts: Sequence[Recording],
    lanes: Floats,
    context: ImportContext,
) -> dict[int, Bools]:
    """Of the sparse readings, those that cover the time between them."""
    interval, longer = merged.interval_s, {}
    usual = _relative_flow(merged, ~np.any(list(sparse.values()), axis=0), lanes)
    flow_unit = context.choices.flow_unit or merged.measures["flow"].unit.scale
    may_be_counts = flow_unit in (None, "count")
    # A small count alone may be a quiet road's. Beside a density it shows a short interval.
    has_density = not merged.measures.keys().isdisjoint({"density", "occupancy"})
    for step, cells in sparse.items():
        names = [merged.ids[column] for column in np.flatnonzero(cells.any(axis=0))]
        is_small = _relative_flow(merged, cells, lanes) <= np.sqrt(step / interval) * usual
        is_customary = step > 2 * interval and step in _CUSTOMARY_S and not has_density
        own = [part for part in parts if names[0] in part.ids]
        stated = {seconds for part in own for seconds in possible_durations(part.sites, names[0])}
        is_stated = step in stated | {part.interval_s or usual_step(part.times) for part in own}
        is_likely = interval not in stated and may_be_counts and (is_customary or not is_small)
        is_longer = is_stated or is_likely
        fate = f"{interval} s like the others, with gaps between"
        fate = f"all that time. Its rate was repeated in each {interval} s" if is_longer else fate
        sentence = f"{name_some(names)}: there is a reading every {step} s, taken to cover {fate}."
        if context.assume("sparse_readings", "longer" if is_longer else "gaps", sentence) != "gaps":
            longer[step] = cells
    return longer


def _relative_flow(merged: Recording, cells: Bools, lanes: Floats) -> float:
    """The median station's flow per lane in these cells, over its density and speed if known."""

    def mean(quantity: str) -> Floats:
        values = merged.measures[quantity].values
        known = cells & (values >= 0)
        return divide(values.sum(axis=0, where=known), known.sum(axis=0))

    held, sizes = merged.measures.keys(), divide(mean("flow"), lanes)
    if density := min(held & {"density", "occupancy"}, default=None):
        sizes = divide(sizes, mean(density) * (mean("speed") if "speed" in held else 1))
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else np.nan
