"""Estimating the network from installed sensors, and doubting what they report."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic import messages
from nmi_desktop.traffic.arrays import DENSITY, FLOW, Bools, Floats, Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.fitting import sensor_readings
from nmi_desktop.traffic.mfd import Mfd

# A detector is stuck after repeating a value for this many busy intervals, and for twice as
# long as it ever did in the project's data.
_STUCK_INTERVALS = 12
# An interval is busy when the sensors carry this share of their usual traffic.
_BUSY_SHARE = 0.3
# With this share of the sensors at a standstill, it is the traffic that is stuck.
_GRIDLOCK_SHARE = 0.1
_STANDING_DENSITY = 60.0
# Flow over density: a walking pace on one lane, less on several.
_CRAWL = 4.0
# Per lane, in veh/km and veh/h. A reading is implausible past these and past its link's record.
_PHYSICAL_LIMITS = {DENSITY: 200.0, FLOW: 3000.0}
_RECORD_MARGIN = 1.25
# The name, and the messages for a reading that is too high and for one that is stuck.
_QUANTITIES = {
    DENSITY: ("density", messages.density_too_high, messages.density_stuck),
    FLOW: (
        "flow",
        "A flow of {:,.0f} veh/h at {}.".format,
        "Its flow stays at {:g} veh/h for {} busy intervals, up to {}.".format,
    ),
}


@dataclass(frozen=True)
class Flag:
    # The sensor's position in the network.
    link: int
    # 'silent', 'stuck' or 'implausible'.
    kind: str
    message: str


@dataclass(frozen=True, eq=False)
class FieldEstimate:
    """Flagged readings are used as they are: leaving them out is the engineer's decision."""

    readings: Dataset
    estimate: Estimate
    flags: tuple[Flag, ...]
    # Per interval: traffic unlike anything that the model has learned from.
    unfamiliar: Bools
    notes: tuple[str, ...]
    # By name: the region's MFD and the half-widths of its band.
    by_region: Mapping[str, tuple[Mfd, Mfd]]


def estimate_field(
    study: Study, result: Result, readings: Dataset, progress: Progress | None = None
) -> FieldEstimate:
    sensors, estimator = result.selection.links, study.estimator(result, progress)
    require_readings(readings, sensors)
    reported, notes = sensor_readings(readings, sensors), list(readings.warnings)
    estimator = replace(estimator, has_density=readings.has_density)
    if study.dataset.own.has_density and not readings.has_density:
        reported.states[:, DENSITY] = np.nan
        notes.append("The readings are counts alone, so only flow is estimated.")
    estimate = estimator.with_bands(reported, 0, estimator.estimate(reported, 0))
    known = study.readings(result).states[result.split.mask("all")]
    flags = tuple(_flags(readings, result, reported.states, known))
    # One broken detector must not make the whole city look strange.
    doubted = np.isin(sensors, [flag.link for flag in flags])
    trusted = replace(reported, states=np.where(doubted, np.float32("nan"), reported.states))
    unfamiliar = estimator.unfamiliar(trusted, 0)
    if others := int(np.delete(readings.has_data, sensors).sum()):
        notes.append(f"Readings from {others:,} links without a sensor were not used.")
    if unfamiliar.any():
        notes.append(
            f"Traffic is unlike anything in training in {unfamiliar.sum():,} of "
            f"{len(unfamiliar):,} intervals, first at {readings.time_labels[unfamiliar.argmax()]}. "
            "Trust the estimates and their bands less there."
        )
    regional = []
    for region in range(len(result.regions.names) if result.regions else 0):
        mfd = estimator.regional_mfd(estimate, region)
        regional.append((mfd, estimator.mfd_margin(reported, 0, mfd, region)))
    names = result.regions.names if result.regions else ()
    by_region = dict(zip(names, regional, strict=True))
    return FieldEstimate(readings, estimate, flags, unfamiliar, tuple(notes), by_region)


def require_readings(traffic: Dataset, sensors: Ints) -> None:
    if np.isnan(traffic.stacked(slice(None), sensors)).all():
        wanted = name_some(traffic.network.link_ids[link] for link in sensors)
        raise InputError(
            f"{traffic.name} has no reading from any sensor. The sensors are {wanted}."
        )


def require_truth(traffic: Dataset, sensors: Ints) -> None:
    require_readings(traffic, sensors)
    if not np.delete(traffic.has_data, sensors).any() and not traffic.has_data.all():
        raise InputError(
            f"{traffic.name} has readings at the sensors only, so there is no truth to score "
            "against. Open it as field readings instead."
        )


def _flags(readings: Dataset, result: Result, states: Floats, known: Floats) -> Iterator[Flag]:
    """`known` is what the sensors read in the project's own data, which may be nothing."""
    usual = known if len(known) else states
    usual_flow = np.nansum(usual[:, FLOW], axis=0) / np.maximum((usual[:, FLOW] >= 0).sum(0), 1)
    runs, run_ends = _longest_repeats(states, usual_flow)
    usual_runs, _ = _longest_repeats(known, usual_flow)
    records = np.fmax.reduce(known, initial=0)
    for column, link in enumerate(result.selection.links.tolist()):
        for variable, (name, too_high, stuck) in _QUANTITIES.items():
            if variable == DENSITY and not readings.has_density:
                continue
            values, at = states[:, variable, column], (variable, column)
            lanes = readings.network.lanes[link] if variable == FLOW else 1
            limit = max(_PHYSICAL_LIMITS[variable] * lanes, _RECORD_MARGIN * records[at])
            if np.isnan(values).all():
                yield Flag(link, "silent", f"It reported no {name}.")
            elif (values > limit).any():
                worst = int(np.nanargmax(values))
                yield Flag(
                    link, "implausible", too_high(values[worst], readings.time_labels[worst])
                )
            elif runs[at] >= max(_STUCK_INTERVALS, 2 * usual_runs[at]):
                until = readings.time_labels[run_ends[at]]
                yield Flag(link, "stuck", stuck(values[run_ends[at]], runs[at], until))
            else:
                continue
            break


def _longest_repeats(states: Floats, usual_flow: Floats) -> tuple[Ints, Ints]:
    """Per variable and sensor: the most busy intervals spent on one value, and the last of them."""
    reporting = ~np.isnan(states[:, FLOW])
    busy = np.nansum(states[:, FLOW], axis=1) >= _BUSY_SHARE * (reporting @ usual_flow)
    density = states[:, DENSITY]
    standing = ((density > _STANDING_DENSITY) & (states[:, FLOW] < _CRAWL * density)).sum(axis=1)
    busy &= standing < np.maximum(3, _GRIDLOCK_SHARE * reporting.sum(axis=1))
    run, longest, ends = np.zeros((3, *states.shape[1:]), dtype=int)
    for interval in range(len(states)):
        repeated = states[interval] == states[max(interval - 1, 0)]
        run = np.where(repeated, run, 0) + busy[interval]
        ends[run > longest] = interval
        longest = np.maximum(longest, run)
    return longest, ends
