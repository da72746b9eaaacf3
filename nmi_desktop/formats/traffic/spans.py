"""Stations that count for longer than the others, such as hourly ones among quarters of an hour."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.times import usual_step
from nmi_desktop.formats.traffic.quantities import divide, flow_and_density
from nmi_desktop.formats.traffic.recording import Recording
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.errors import name_some

_USUAL_INTERVALS_S = (300, 900, 3600)


def spans_of(
    merged: Recording, parts: Sequence[Recording], lanes: Floats, context: ImportContext
) -> Ints:
    """How many intervals each ID's readings cover. `parts` are the recordings that were merged."""
    interval, spans = merged.interval_s, np.ones(len(merged.ids), np.int64)
    if not interval or "flow" not in merged.measures:
        return spans
    flow = merged.measures["flow"]
    readings = len(merged.times) - np.isnan(flow.values).sum(axis=0)
    for column in np.flatnonzero((readings > 1) & (readings < 0.7 * len(merged.times))):
        times = merged.times[~np.isnan(flow.values[:, column])]
        step, steps = usual_step(times), np.diff(times)
        is_regular = not (steps % step).any() and (steps == step).mean() > 0.6
        if is_regular and (len(times) > 3 or (len(times) + 1) * step > np.ptp(merged.times)):
            spans[column] = 1 if step % interval else step // interval
    if (spans == 1).all():
        return spans
    own_steps = {key: r.interval_s or usual_step(r.times) for r in parts for key in r.ids}
    may_be_counts = (context.choices.flow_unit or flow.unit.scale) in (None, "count")
    sizes, is_usual = _sizes(merged, lanes), spans == 1
    usual = sizes[is_usual & (sizes > 0)]
    for span in np.unique(spans[~is_usual]).tolist():
        own, step = np.flatnonzero(spans == span), span * interval
        names = [merged.ids[column] for column in own]
        is_large = not len(usual) or np.median(sizes[own]) > np.sqrt(span) * np.median(usual)
        # A small count alone may be a quiet road's. Beside a density it shows a short interval.
        has_density = not merged.measures.keys().isdisjoint({"density", "occupancy"})
        is_customary = span > 2 and step in _USUAL_INTERVALS_S and not has_density
        is_longer = all(own_steps[name] == step for name in names) or (
            may_be_counts and (is_large or is_customary)
        )
        fate = (
            f"all that time. Its rate was repeated in each {interval} s"
            if is_longer
            else f"{interval} s like the others, with gaps between"
        )
        sentence = f"{name_some(names)}: there is a reading every {step} s, taken to cover {fate}."
        if context.assume("sparse_readings", "longer" if is_longer else "gaps", sentence) == "gaps":
            spans[own] = 1
    return spans


def _sizes(merged: Recording, lanes: Floats) -> Floats:
    """Each ID's mean flow, over whatever else is known to make a flow large."""

    def mean(quantity: str) -> Floats:
        values = merged.measures[quantity].values
        return divide(np.nansum(values, axis=0), (values >= 0).sum(axis=0))

    held = merged.measures.keys()
    sizes = divide(mean("flow"), lanes)
    if density := min(held & {"density", "occupancy"}, default=None):
        sizes = divide(sizes, mean(density) * (mean("speed") if "speed" in held else 1))
    return sizes


def converted_by_span(
    merged: Recording, spans: Ints, lanes: Floats, us_units: bool | None, context: ImportContext
) -> tuple[Floats, Floats]:
    """Flow and density, with each long reading in all of the intervals that it covers."""
    if (spans == 1).all():
        return flow_and_density(merged, lanes, us_units, context)
    grids = np.full((2, len(merged.times), len(spans)), np.nan, np.float32)
    marks_ends = (context.choices.times_mark or context.guesses.get("times_mark")) == "end"
    own_context = context
    for span in np.unique(spans).tolist():
        own, step = np.flatnonzero(spans == span), span * merged.interval_s
        measures = {q: replace(m, values=m.values[:, own]) for q, m in merged.measures.items()}
        part = replace(merged, measures=measures, interval_s=step)
        found = grids[:, :, own] = np.array(
            flow_and_density(part, lanes[own], us_units, own_context)
        )
        for lag in range(1, span):
            wanted = merged.times + merged.interval_s * (lag if marks_ends else -lag)
            rows = np.searchsorted(merged.times, wanted).clip(max=len(wanted) - 1)
            known = grids[:, :, own]
            is_open = np.isnan(known) & (merged.times[rows] == wanted)[:, None]
            grids[:, :, own] = np.where(is_open, found[:, rows], known)
        # The shortest intervals show the units best: over an hour, a count is a rate.
        keys = context.assumed & context.guesses.keys()
        units = {key: context.guesses[key] for key in keys if key.endswith(("_unit", "_per"))}
        own_context = replace(context, choices=replace(context.choices, **units))
    return grids[0], grids[1]
