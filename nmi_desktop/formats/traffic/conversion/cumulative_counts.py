"""Counters that report their running total, and not the vehicles of each interval."""

from dataclasses import replace

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.traffic.conversion.typical_values import (
    MAX_UNSTATED_LANES,
    MIN_DISTINCT,
    PEAK_FLOW,
)
from nmi_desktop.formats.traffic.recording import Recording
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import counted

_CUMULATIVE = "cumulative"
# Enough of a recording to judge by.
_ROWS, _SITES = 2_000, 100
# Past this, float32 skips whole numbers.
_LARGEST_EXACT = 2**24


def without_running_totals(merged: Recording, lanes: Floats, context: ImportContext) -> Recording:
    """A count is the rise since the reading before, and unknown after a gap or a reset."""
    if "flow" not in merged.measures or not _is_cumulative(merged, lanes, context):
        return merged
    flow = merged.measures["flow"]
    counts = np.diff(flow.values, axis=0, prepend=np.float32("nan"))
    counts[1:][np.diff(merged.times) != merged.interval_s] = np.nan
    counts[resets := counts < 0] = np.nan
    context.warn(
        f"The counts in {flow.source} are the rise of its totals since the row before. The first "
        "of a series is missing"
        + f", as are those at {counted(resets.sum(), 'reset')}" * bool(resets.any())
        + "."
        + " Totals this large lose their last digit." * bool((flow.values > _LARGEST_EXACT).any())
    )
    flow = replace(
        flow, values=counts, unit=replace(flow.unit, scale=_CUMULATIVE, is_implied=False)
    )
    return replace(merged, measures={**merged.measures, "flow": flow})


def _is_cumulative(merged: Recording, lanes: Floats, context: ImportContext) -> bool:
    flow = merged.measures["flow"]
    stated = None if flow.unit.is_implied else flow.unit.scale
    if context.choices.flow_unit or stated not in (None, "count") or merged.output:
        return (context.choices.flow_unit or stated) == _CUMULATIVE
    values = flow.values[:_ROWS, :_SITES]
    steps = np.diff(values, axis=0)
    rises, falls = steps[steps > 0], steps < 0
    # A counter falls only when it is reset, and then far.
    is_reset = falls & (values[1:] < values[:-1] / 2)
    is_rising = len(rises) > 15 * falls.sum() and (falls == is_reset).all()
    if not is_rising or len(values) <= MIN_DISTINCT or not len(rises):
        return False
    sentence = f"Flow in {flow.source} only ever rises"
    most = PEAK_FLOW[1] * (
        MAX_UNSTATED_LANES if "default_lanes" in context.guesses else lanes[:_SITES]
    )
    has_native_units = merged.is_native and "density" in merged.measures
    if (values > 1.5 * most * max(1, merged.interval_s / 3600)).any() and not has_native_units:
        sentence += ", past what a road can carry, and was read as running totals."
        return bool(context.assume("flow_unit", _CUMULATIVE, sentence))
    # So does a model's demand towards the peak, but evenly or in fractions.
    if len(np.unique(rises)) > 2 and not (rises % 1).any():
        context.warn(f"{sentence}, and may be running totals.", "flow_unit")
    return False
