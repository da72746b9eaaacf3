"""Several recordings as one, on one clock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.time_zones import offset_changes
from nmi_desktop.formats.text.times import rounded_to, usual_step
from nmi_desktop.formats.text.timestamps import time_label
from nmi_desktop.formats.traffic.assembly.days import (
    LONGEST_GAP_S,
    DayStarts,
    separate_days,
    with_dates_from_names,
)
from nmi_desktop.formats.traffic.duplicates import duplicate_hint, scatter
from nmi_desktop.formats.traffic.recording import Measure, Recording, ids_of
from nmi_desktop.formats.units import Unit
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.dataset import DAY_S, FIRST_DATE_S
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.limits import check_size


def merge(recordings: Sequence[Recording], context: ImportContext) -> tuple[Recording, DayStarts]:
    """The result has each ID and time once, with rising local times that mark the starts."""
    source = _sources(recordings)
    recordings = _on_one_clock(with_dates_from_names(recordings, context), context)
    recordings, interval = _with_one_interval(recordings, context)
    recordings, starts = separate_days(recordings, interval, context)
    ids = ids_of(recordings)
    times = np.unique(np.concatenate([recording.times for recording in recordings]))
    check_size(source, len(ids), len(times))
    output = max(recording.output for recording in recordings)
    _require_steps(times, interval, source, bool(output))
    quantities = dict.fromkeys(name for recording in recordings for name in recording.measures)
    measures = {}
    for quantity in quantities:
        context.progress.check()
        parts = [recording for recording in recordings if quantity in recording.measures]
        values = _joined(parts, quantity, ids, times, context)
        measures[quantity] = Measure(
            values, _shared_unit(parts, quantity, context), _sources(parts)
        )
    is_native = any(recording.is_native for recording in recordings)
    merged = Recording(source, ids, times, measures, interval_s=interval)
    return replace(merged, is_native=is_native, output=output), starts


def _sources(recordings: Sequence[Recording]) -> str:
    names = list(dict.fromkeys(recording.source for recording in recordings))
    return " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} other files"


def coarsen(times: Ints, values: Floats, fine_s: int, coarse_s: int) -> tuple[Ints, Floats]:
    """Means over longer intervals. One that is less than half covered is missing."""
    order = np.argsort(times, kind="stable")
    starts, first = np.unique(times[order] // coarse_s * coarse_s, return_index=True)
    values = values[order]
    seen = np.add.reduceat(~np.isnan(values), first, axis=0, dtype=np.int32)
    totals = np.add.reduceat(np.nan_to_num(values), first, axis=0, dtype=np.float64)
    means = totals / np.where(2 * seen >= coarse_s / fine_s, seen, np.nan)
    return starts, means.astype(np.float32)


def _on_one_clock(recordings: Sequence[Recording], context: ImportContext) -> list[Recording]:
    for fault, lacks in (
        ("dates", [r.times.min() < FIRST_DATE_S for r in recordings]),
        ("UTC offsets", [r.utc_offset is None for r in recordings]),
    ):
        if any(lacks) and not all(lacks):
            raise InputError(
                f"The times in {recordings[lacks.index(False)].source} have {fault}, and those in "
                f"{recordings[lacks.index(True)].source} do not. Write them alike."
            )
    offset = min(recordings, key=lambda recording: recording.times.min()).utc_offset or 0
    if len({recording.utc_offset for recording in recordings}) > 1:
        context.warn(offset_changes(offset))
    return [replace(recording, times=recording.times + offset) for recording in recordings]


def _with_one_interval(
    recordings: Sequence[Recording], context: ImportContext
) -> tuple[list[Recording], int]:
    steps = [context.choices.interval_s or r.interval_s or usual_step(r.times) for r in recordings]
    if _are_other_stations(recordings, steps, context):
        steps = [min(steps)] * len(steps)
    longest = max(steps) or usual_step(np.concatenate([r.times for r in recordings]))
    if longest:
        context.choose("interval_s", longest)
    result = []
    for recording, step in zip(recordings, steps, strict=True):
        step = step or longest
        if context.choose("times_mark", recording.times_mark) == "end":
            recording = replace(recording, times=recording.times - step)
            if recording.times.min() < 0:
                recording = replace(recording, times=recording.times + DAY_S)
        if step != longest:
            coarsest = recordings[steps.index(longest)]
            recording = _coarsened(recording, step, coarsest, longest, context)
        result.append(recording)
    return result, longest


def _are_other_stations(
    recordings: Sequence[Recording], steps: Sequence[int], context: ImportContext
) -> bool:
    """Whether the longer intervals are those of some stations, and averaging will not do."""
    step_of: dict[str, int] = {}
    return (
        0 < min(steps) < max(steps)
        and not any(recording.is_native or recording.output for recording in recordings)
        and not any(step % min(steps) for step in steps)
        and not all(_can_be_averaged(recording, context) for recording in recordings)
        and all(
            "flow" in recording.measures and step_of.setdefault(key, step) == step
            for recording, step in zip(recordings, steps, strict=True)
            for key in recording.ids
        )
    )


def _can_be_averaged(recording: Recording, context: ImportContext) -> bool:
    flow = recording.measures.get("flow")
    is_rate = flow is None or (context.choices.flow_unit or flow.unit.scale) == "veh/h"
    return is_rate and "speed" not in recording.measures


def _coarsened(
    recording: Recording, step: int, other: Recording, longest: int, context: ImportContext
) -> Recording:
    steps = f"{recording.source} has intervals of {step} s, and {other.source} of {longest} s."
    # In the native layout, two clocks are more likely a mistake than a wish.
    is_mistake = recording.is_native and not context.choices.resample_s
    if longest % step or not _can_be_averaged(recording, context) or is_mistake:
        raise InputError(f"{steps} Give all files the same times.")
    _require_steps(np.unique(recording.times), step, recording.source, bool(recording.output))
    context.warn(f"{steps} The shorter ones were averaged.")
    phase = int(other.times.min()) % longest
    measures = {}
    for quantity, measure in recording.measures.items():
        times, values = coarsen(recording.times - phase, measure.values, step, longest)
        measures[quantity] = Measure(values, measure.unit)
    return replace(recording, times=times + phase, measures=measures)


def _require_steps(times: Ints, interval: int, source: str, is_simulated: bool) -> None:
    steps = np.diff(times)
    uneven = (steps != interval) & (steps < 2 * interval)
    # Times that wander by a few seconds look like very short intervals with many gaps.
    skips = (steps != interval) & (steps <= LONGEST_GAP_S)
    if interval < 15 and np.count_nonzero(skips) > 1 + len(steps) // 100:
        uneven = skips
    if uneven.any():
        first, second = times[uneven.argmax() :][:2].tolist()
        problem = (
            f"{source}: the times are uneven. Intervals last {interval} s as a rule, but "
            f"{time_label(second)} follows {time_label(first)}."
        )
        # Rounding mends times that wander a little, as a logger's do.
        for step in () if is_simulated else (3600, 1800, 900, 600, 300, 180, 120, 60, 30, 20):
            if 0.8 * interval < step <= 1.25 * steps.max() and rounded_to(times, step) is not None:
                raise NeedsChoice(f"{problem} They can be rounded to {step} s.", "interval_s")
        raise InputError(f"{problem} Correct that time, or give all rows one interval.")


def _joined(
    parts: Sequence[Recording], quantity: str, ids: list[str], times: Ints, context: ImportContext
) -> Floats:
    in_order = sorted(parts, key=lambda part: part.times[0])
    if all(part.ids == ids for part in parts) and np.array_equal(
        np.concatenate([part.times for part in in_order]), times
    ):
        blocks = [part.measures[quantity].values for part in in_order]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
    column_of = {key: column for column, key in enumerate(ids)}
    places = [
        (np.searchsorted(times, part.times), np.array([column_of[key] for key in part.ids]))
        for part in parts
    ]
    grid = np.full((len(times), len(ids)), np.nan, np.float32)
    for part, (rows, columns) in zip(parts, places, strict=True):
        repeats = len(set(part.ids)) < len(columns) or len(np.unique(rows)) < len(rows)
        new, old = part.measures[quantity].values, grid[np.ix_(rows, columns)]
        if repeats or not np.isnan(new + old).all():
            break
        grid[np.ix_(rows, columns)] = np.fmax(new, old)
    else:
        return grid

    cells = np.concatenate(
        [(rows[:, None] * len(ids) + columns).ravel() for rows, columns in places]
    )
    values = np.concatenate([part.measures[quantity].values.ravel() for part in parts])
    ends = np.cumsum([part.measures[quantity].values.size for part in parts])

    def describe(first: int, second: int) -> str:
        files = dict.fromkeys(
            parts[int(np.searchsorted(ends, at, "right"))].source for at in (first, second)
        )
        row, column = divmod(int(cells[first]), len(ids))
        return (
            f"{' and '.join(files)}: duplicate values of {quantity} for '{ids[column]}' at "
            f"{time_label(int(times[row]))} disagree ({values[first]:g} and {values[second]:g})."
            + duplicate_hint(int(times[row]), len(files) > 1)
        )

    return scatter(cells, values, (len(times), len(ids)), describe, context, quantity != "speed")


def _shared_unit(parts: Sequence[Recording], quantity: str, context: ImportContext) -> Unit:
    units = [part.measures[quantity].unit for part in parts]
    scales, pers, suggested = (
        {getattr(unit, name) for unit in units} - {None} for name in ("scale", "per", "suggested")
    )
    if len(scales) > 1 or len(pers) > 1:
        raise NeedsChoice(
            f"{name_some(part.source for part in parts)} give {quantity} in different units "
            f"({', '.join(sorted(scales if len(scales) > 1 else pers))}). Convert them to one, "
            "or mark one file as 'ignore'.",
            "formats",
        )
    if scales and (silent := [p.source for p in parts if not p.measures[quantity].unit.scale]):
        context.warn(
            f"No unit for {quantity} is named in {counted(len(silent), 'file')} "
            f"({name_some(silent)}), so that of the others was used."
        )
    suggestion = suggested.pop() if len(suggested) == 1 else None
    is_implied = all(unit.is_implied for unit in units)
    return Unit(next(iter(scales), None), next(iter(pers), None), suggestion, is_implied)
