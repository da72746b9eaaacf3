"""From what a file measures, in its own units, to flow in veh/h and density in veh/km/lane."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.traffic.conversion.outages import quiet_zeros
from nmi_desktop.formats.traffic.conversion.unit_inference import UnitInference
from nmi_desktop.formats.traffic.grids import divide, sample_rows
from nmi_desktop.formats.traffic.recording import Measure, Recording
from nmi_desktop.formats.units import EFFECTIVE_VEHICLE_M
from nmi_desktop.traffic import messages
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError, counted

# Up to this flow per lane, an occupancy in whole percent may be zero.
_MAX_FLOW_AT_ZERO = 300
_DENSITY_SOURCES = ("density", "speed", "occupancy")


def flow_and_density(
    recording: Recording, lanes: Floats, us_units: bool | None, context: ImportContext
) -> tuple[Floats, Floats]:
    """`lanes` has one entry per ID. `us_units` is None where nothing hints at the system."""
    measures = _without_empty_measures(recording, context)
    recording, held = replace(recording, measures=measures), measures.keys()
    if "flow" not in held and not ("speed" in held and held & {"density", "occupancy"}):
        raise InputError(
            f"{recording.source} has {' and '.join(held)} but no flow. "
            'Add flow.csv or a column of flows or counts, or name that column in "columns".'
        )
    units = UnitInference(recording, lanes.astype(np.float32), us_units, context)
    if len(held) == 1:
        flow = units.flow()
        return flow, np.full_like(flow, np.nan)
    if "flow" in held:
        flow = units.flow()
        density = _density(recording, flow, units, context)
    else:
        context.warn(f"{recording.source} has no flow, so it is density times speed.")
        density = _density(recording, None, units, context)
        flow = density * units.speed * units.lanes
    context.consulted |= units.check.keys
    if inconsistency := units.check.inconsistency(recording.ids):
        context.warn(f"The quantities in {recording.source} disagree. {inconsistency}")
    return flow, density


def _without_empty_measures(recording: Recording, context: ImportContext) -> dict[str, Measure]:
    """Counters that measure no speed or occupancy leave these columns empty, or at zero."""
    measures = dict(recording.measures)
    if "flow" not in measures or not (sample_rows(measures["flow"].values) > 0).any():
        return measures
    for quantity, measure in recording.measures.items():
        if not any((values > 0).any() for values in (sample_rows(measure.values), measure.values)):
            del measures[quantity]
            context.warn(
                f"The {quantity} in {measure.source} is empty or zero throughout, though vehicles "
                "were counted. It was taken as not measured."
            )
    return measures


def _density(
    recording: Recording, flow: Floats | None, units: UnitInference, context: ImportContext
) -> Floats:
    """From the chosen quantity. If none is chosen, from the best, with its gaps from the others."""
    sources = [name for name in _DENSITY_SOURCES if name in recording.measures]
    if flow is None:
        sources.remove("speed")
    first = context.choose("density_from", sources[0])
    if first not in sources:
        problem = f"{recording.source} has no {first} to take density from."
        raise NeedsChoice(problem, "density_from")
    density = _density_from(first, recording, flow, units, context)
    if context.choices.density_from or flow is None:
        return density
    for source in sources[1:]:
        values = recording.measures[source].values
        has_value = values > 0 if source == "speed" else values >= 0
        if (gaps := np.isnan(density) & ~np.isnan(flow) & has_value).any():
            # Filling gaps is not worth a question.
            with suppress(NeedsChoice):
                other = _density_from(source, recording, flow, units, context)
                density = np.where(gaps, other, density)
                readings = counted(gaps.sum(), "reading")
                context.warn(f"For {readings}, only {source} could give a density.")
    return density


def _density_from(
    source: str,
    recording: Recording,
    flow: Floats | None,
    units: UnitInference,
    context: ImportContext,
) -> Floats:
    if source == "speed" and flow is not None:
        context.warn("Density was worked out as flow over speed.")
        density = divide(flow, units.speed * units.lanes)
        if "occupancy" not in recording.measures:
            # Where nothing passed there is no speed, and the road was empty or the detector off.
            density[quiet_zeros(flow, recording.interval_s)] = 0
        return density
    density = units.density() if source == "density" else _from_occupancy(units, context)
    # A simulator's density may be a snapshot, of a link that is empty just then.
    if flow is None or (source == "density" and (recording.is_native or recording.output)):
        return density
    if not (unmeasured := (density == 0) & (flow > _MAX_FLOW_AT_ZERO * units.lanes)).any():
        return density
    context.warn(
        f"In {counted(unmeasured.sum(), 'reading')} with plenty of traffic, "
        f"{'a' if source == 'density' else 'an'} {source} of zero was taken as not measured."
    )
    return np.where(unmeasured, np.nan, density)


def _from_occupancy(units: UnitInference, context: ImportContext) -> Floats:
    metres = context.choose("vehicle_length_m", EFFECTIVE_VEHICLE_M)
    context.warn(messages.from_occupancy(metres), "vehicle_length_m")
    density = units.occupancy_as_density()
    if (overfull := density * metres > 1001).any():
        context.warn(f"{counted(overfull.sum(), 'reading')} above 100% occupancy count as missing.")
    return np.where(overfull, np.nan, density)
