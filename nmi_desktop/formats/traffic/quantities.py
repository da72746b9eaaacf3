"""From what a file measures, in its own units, to flow in veh/h and density in veh/km/lane.

Where a file names no unit, physics decides if it can: flow = density × speed × lanes.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.reading import Reading, counted
from nmi_desktop.formats.traffic.recording import Recording
from nmi_desktop.formats.units import KM_PER, KMH_PER
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError

# Caltrans's fallback: a car and the loop together.
EFFECTIVE_VEHICLE_M = 6.7
# What the busiest links of a city reach, in veh/h/lane, and the fastest, in km/h.
PEAK_FLOW = (250, 3000)
TOP_SPEED = (18, 190)
_SAMPLE = 200_000


def high_value(values: Floats, percentile: float) -> float:
    """Of the values above zero; NaN if there are none."""
    flat = values.ravel()
    # An odd stride, so that the sample does not fall on the same few links.
    sample = flat[:: (len(flat) // _SAMPLE) | 1]
    sample = sample[np.isfinite(sample) & (sample > 0)]
    return float(np.percentile(sample, percentile)) if len(sample) else np.nan


def some_rows(values: Floats) -> Floats:
    """Enough intervals to judge by. The stride is odd, so that it meets all times of day."""
    return values[:: (values.size // (5 * _SAMPLE)) | 1]


def _scaled(values: Floats, factor: float) -> Floats:
    """A year's values are too many to copy for nothing."""
    return values if factor == 1 else values * np.float32(factor)


def divide(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(top / np.where(bottom > 0, bottom, np.float32("nan")))


def flow_and_density(
    recording: Recording, lanes: Floats, us_units: bool | None, reading: Reading
) -> tuple[Floats, Floats]:
    """`lanes` has one entry per ID. `us_units` is None where nothing hints at the system."""
    held = recording.measures.keys()
    if "flow" not in held and not ("speed" in held and held & {"density", "occupancy"}):
        raise InputError(
            f"{recording.source} has {' and '.join(held)} but no flow. "
            "Add flow.csv, or a column of flows or counts."
        )
    if held == {"flow"}:
        raise InputError(
            f"{recording.source} has flow but no density. Add density.csv, or a column of density, "
            "speed or occupancy."
        )
    converted = _Conversion(recording, lanes.astype(np.float32), us_units, reading)
    return converted.flow, converted.density()


class _Conversion:
    def __init__(
        self, recording: Recording, lanes: Floats, us_units: bool | None, reading: Reading
    ) -> None:
        self.name = recording.source
        self.measures = recording.measures
        self.interval = recording.interval_s
        self.lanes = lanes
        self.us_units = us_units
        self.reading = reading

    @cached_property
    def flow(self) -> Floats:
        if "flow" not in self.measures:
            self.reading.warn(f"{self.name} has no flow, so it is density times speed.")
            return self.density() * self.speed * self.lanes
        measure = self.measures["flow"]
        per = self.reading.choose("flow_per", measure.unit.per or "link")
        values = measure.values * self.lanes if per == "lane" else measure.values
        scale = self.reading.choices.flow_unit or measure.unit.scale or self._flow_scale(values)
        self.reading.choose("flow_unit", "veh/h" if scale == "veh/h" else "count")
        if scale == "count" and not self.interval:
            raise NeedsChoice(
                f"{self.name} has counts for one interval of unknown length.", "interval_s"
            )
        seconds = {"veh/h": 3600, "count": self.interval}.get(scale) or int(scale[4:-1])
        return _scaled(values, 3600 / seconds)

    def _flow_scale(self, values: Floats) -> str:
        if self.interval == 3600:
            return "veh/h"
        suggested = self.measures["flow"].unit.suggested
        fitting = self._scales_that_fit(values) if self.interval else []
        if len(fitting) == 1:
            scale = fitting[0]
        elif suggested and (fitting or suggested == "veh/h"):
            scale = suggested
        else:
            raise NeedsChoice(
                f"Flow has no unit in {self.name}, and may be counts per interval or "
                "vehicles per hour.",
                "flow_unit",
            )
        meaning = "veh/h" if scale == "veh/h" else f"counts per {self.interval} s"
        sentence = f"Flow has no unit in {self.name}, and was read as {meaning} over all lanes."
        return str(self.reading.assume("flow_unit", scale, sentence))

    def _scales_that_fit(self, values: Floats) -> list[str]:
        factors = {"veh/h": 1.0, "count": 3600 / self.interval}
        per_lane = values / self.lanes
        peak = high_value(per_lane, 99)
        fitting = [scale for scale, f in factors.items() if not peak * f > PEAK_FLOW[1]]
        if "density" in self.measures or "occupancy" in self.measures:
            rough = (
                self.measures["density"].values if "density" in self.measures else self._occupied()
            )
            # Density may yet turn out to cover all lanes, which would make the speed higher.
            low, high = (high_value(divide(q, rough), 85) for q in (per_lane, values))
            high = high if "density" in self.measures else low
            fits = {
                s: high * f > TOP_SPEED[0] and low * f < TOP_SPEED[1] for s, f in factors.items()
            }
            return [scale for scale in fitting if fits[scale]]
        # With speed alone there is only the size to go by, and a quiet road looks like counts.
        too_quiet = peak < PEAK_FLOW[0] and self.measures["flow"].unit.suggested is None
        return [scale for scale in fitting if not (scale == "veh/h" and too_quiet)]

    @cached_property
    def speed(self) -> Floats:
        measure = self.measures["speed"]
        scale = self.reading.choices.speed_unit or measure.unit.scale
        if scale is None:
            top = high_value(measure.values, 95)
            if not top > 90 and (self.us_units is None or (top < 36 and not self.us_units)):
                raise NeedsChoice(f"Speed has no unit in {self.name}.", "speed_unit")
            scale = "mph" if self.us_units and not top > 90 else "km/h"
            sentence = f"Speed has no unit in {self.name}, and was read as {scale}."
            self.reading.assume("speed_unit", scale, sentence)
        return measure.values * np.float32(KMH_PER[self.reading.choose("speed_unit", scale)])

    def density(self) -> Floats:
        ways = {
            "density": self._stated,
            "speed": self._from_speed,
            "occupancy": self._from_occupancy,
        }
        offered = [way for way in ways if way in self.measures]
        if "flow" not in self.measures:
            offered.remove("speed")
        first = self.reading.choose("density_from", offered[0])
        if first not in offered:
            raise NeedsChoice(f"{self.name} has no {first} to take density from.", "density_from")
        density = ways[first]()
        if self.reading.choices.density_from is None and "flow" in self.measures:
            for way in offered[1:]:
                # A stand-in that would raise a question is not worth one.
                with suppress(NeedsChoice):
                    density = self._completed(density, way, ways[way])
        return density

    def _completed(self, density: Floats, way: str, work_out: Callable[[], Floats]) -> Floats:
        other = self.measures[way].values
        lacking = (
            np.isnan(density) & ~np.isnan(self.flow) & (other > 0 if way == "speed" else other >= 0)
        )
        if not lacking.any():
            return density
        density = np.where(lacking, work_out(), density)
        self.reading.warn(
            f"For {counted(lacking.sum(), 'reading')}, only {way} could give a density."
        )
        return density

    def _stated(self) -> Floats:
        measure, choices = self.measures["density"], self.reading.choices
        scale, per = (
            choices.density_unit or measure.unit.scale,
            choices.density_per or measure.unit.per,
        )
        if scale is None:
            if self.us_units:
                raise NeedsChoice(f"Density has no unit in {self.name}.", "density_unit")
            sentence = f"Density has no unit in {self.name}, and was read as veh/km."
            scale = self.reading.assume("density_unit", "veh/km", sentence)
        per_km = _scaled(measure.values, 1 / KM_PER[self.reading.choose("density_unit", scale)[4:]])
        per = self.reading.choose("density_per", per or self._density_per(per_km))
        return per_km / self.lanes if per == "link" else per_km

    def _density_per(self, density: Floats) -> str:
        wide = self.lanes > 1
        if not wide.any():
            return "lane"
        per, reason = "lane", "may be per lane or not"
        if {"flow", "speed"} <= self.measures.keys():
            with suppress(NeedsChoice):
                lanes_implied = divide(self.flow, density * self.speed)[:, wide]
                as_link = high_value(lanes_implied, 50)
                as_lane = high_value(lanes_implied / self.lanes[wide], 50)
                if abs(as_link - 1) < 0.2 and abs(as_link - 1) < abs(as_lane - 1):
                    per, reason = "link", "equals flow over speed"
        meaning = "per lane" if per == "lane" else "covering all lanes"
        return str(
            self.reading.assume(
                "density_per", per, f"Density in {self.name} {reason}, and was read as {meaning}."
            )
        )

    def _from_speed(self) -> Floats:
        self.reading.warn("Density was worked out as flow over speed.")
        return divide(self.flow, self.speed * self.lanes)

    def _from_occupancy(self) -> Floats:
        metres = self.reading.choose("vehicle_length_m", EFFECTIVE_VEHICLE_M)
        self.reading.warn(
            "Density was worked out from occupancy, with an effective vehicle length of "
            f'{metres:g} m. (Import choice "vehicle_length_m".)'
        )
        scale = self._occupancy_scale()
        if self.measures["occupancy"].unit.scale is None:
            meaning = "in percent" if scale == "percent" else "as a fraction"
            sentence = f"Occupancy has no unit in {self.name}, and was read {meaning}."
            self.reading.assume("occupancy_unit", scale, sentence)
        self.reading.choose("occupancy_unit", scale)
        density = self._occupied()
        if (overfull := density * metres > 1001).any():
            self.reading.warn(
                f"{counted(overfull.sum(), 'reading')} above 100% occupancy count as missing."
            )
        return np.where(overfull, np.float32("nan"), density)

    def _occupancy_scale(self) -> str:
        measure = self.measures["occupancy"]
        guess = "percent" if high_value(measure.values, 99) > 1 else "fraction"
        return self.reading.choices.occupancy_unit or measure.unit.scale or guess

    def _occupied(self) -> Floats:
        share = 0.01 if self._occupancy_scale() == "percent" else 1
        metres = self.reading.choices.vehicle_length_m or EFFECTIVE_VEHICLE_M
        return self.measures["occupancy"].values * np.float32(1000 * share / metres)
