"""From what a file measures, in its own units, to flow in veh/h and density in veh/km/lane.

Where a file names no unit, the balance of the quantities decides, or else their size.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from nmi_desktop.formats.choices import ALLOWED, NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.traffic.assembly.outages import quiet_zeros
from nmi_desktop.formats.traffic.conversion.consistency import Balance
from nmi_desktop.formats.traffic.conversion.typical_values import (
    MAX_LANES,
    PEAK_FLOW,
    VARIED,
    is_too_large,
)
from nmi_desktop.formats.traffic.grids import (
    divide,
    positive_percentile,
    positive_sample,
    sample_rows,
)
from nmi_desktop.formats.traffic.recording import Measure, Recording
from nmi_desktop.formats.units import (
    EFFECTIVE_VEHICLE_M,
    TENTHS,
    Unit,
    depends_on_interval,
    to_product_units,
)
from nmi_desktop.traffic import messages
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError, counted

# Up to this flow per lane, an occupancy in whole percent may be zero.
_LEAVES_NO_OCCUPANCY = 300
_HALF_A_DAY_S = 12 * 3600
_MEANINGS = {
    "count": "as counts per {} s",
    "lane": "as per lane",
    "link": "as covering all lanes",
    "percent": "in percent",
    "fraction": "as a fraction",
    "permille": "in tenths of a percent",
    "hundredths": "in hundredths of a percent",
    "scans": "as scans at 60 Hz",
    "0.1km/h": "in tenths of a km/h",
    "0.1mph": "in tenths of a mph",
}


def _is_per_second(flow: Floats) -> bool:
    """Counts are whole, and no road carries three vehicles an hour at its busiest."""
    sample = sample_rows(flow)
    return positive_percentile(sample, 99) < 3 and bool(
        (sample % 1 > 0).sum() > (sample > 0).sum() / 2
    )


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
    converted = _Conversion(recording, lanes.astype(np.float32), us_units, context)
    flow = converted.flow
    if len(measures) == 1:
        return flow, np.full_like(flow, np.nan)
    density = converted.density()
    context.consulted |= converted.balance.keys
    if inconsistency := converted.balance.inconsistency(recording.ids):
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


def _without_native_units(measures: Mapping[str, Measure]) -> Mapping[str, Measure]:
    """A flow.csv with no density.csv beside it is just a file of that name."""
    if sum(measure.unit.is_implied for measure in measures.values()) != 1:
        return measures
    return {
        quantity: replace(m, unit=Unit(suggested=m.unit.scale)) if m.unit.is_implied else m
        for quantity, m in measures.items()
    }


class _Conversion:
    def __init__(
        self, recording: Recording, lanes: Floats, us_units: bool | None, context: ImportContext
    ) -> None:
        self.name = recording.source
        self.measures = _without_native_units(recording.measures)
        self.is_native = any(m.unit.is_implied for m in recording.measures.values())
        # A simulator's density may be a snapshot, of a link that is empty just then.
        self.means_its_zeros = recording.is_native or bool(recording.output)
        self.interval = recording.interval_s
        self.lanes = lanes
        self.is_multi_lane = bool((lanes > 1).any())
        self.us_units = us_units
        self.context = context
        self.lanes_are_guessed = "default_lanes" in context.guesses and bool(np.median(lanes) == 1)
        self.balance = Balance(
            self.measures, lanes, self.interval, context.choices, us_units, self.lanes_are_guessed
        )

    def _scaled(self, values: Floats, scale: str) -> Floats:
        if depends_on_interval(scale) and not self.interval:
            raise NeedsChoice(
                f"{self.name} has counts for one interval of unknown length.", "interval_s"
            )
        factor = to_product_units(scale, self.interval, self.context.choices.vehicle_length_m)
        # A year's values are too many to copy for nothing.
        return values if factor == 1 else values * np.float32(factor)

    def _source(self, quantity: str) -> str:
        return self.measures[quantity].source

    def _unit(self, key: str, guess: Callable[[], str], reported: bool = True) -> str:
        """The chosen unit, else the stated one, else the one that balances, else a guess."""
        quantity, _, part = key.partition("_")
        declared = self.measures[quantity].unit
        stated = declared.per if part == "per" else declared.scale
        unit = getattr(self.context.choices, key) or (None if declared.is_implied else stated)
        shown = [] if unit else self.balance.likeliest(key)
        if unit is None:
            unit = shown[0] if len(shown) == 1 else stated or guess()
            unit = unit if unit in shown or not shown else shown[0]
        self.balance.settled[key] = unit
        answer = "count" if key == "flow_unit" and unit not in ALLOWED[key] else unit
        if unit != stated and (reported or unit != guess()):
            meaning = _MEANINGS.get(unit, f"as {unit}").format(self.interval)
            if key == "flow_unit" and self.balance.settled["flow_per"] == "link":
                is_open = not (declared.per or self.context.choices.flow_per)
                meaning += " over all lanes" + ' ("flow_per")' * (is_open and self.is_multi_lane)
            problem = f"{quantity.capitalize()} has no unit in {self._source(quantity)}, and"
            if part == "per" or stated:
                problem = f"{quantity.capitalize()} in {self._source(quantity)}"
            reason = ", which agrees with the other quantities" * (
                len(shown) == 1 and self.balance.is_checked
            )
            if others := [_MEANINGS[o] for o in shown if o != unit and key == "occupancy_unit"]:
                reason = f", though it may be {' or '.join(others)}"
            self.context.assume(key, answer, f"{problem} was read {meaning}{reason}.")
        self.context.choose(key, answer)
        return str(unit)

    @cached_property
    def flow(self) -> Floats:
        if "flow" not in self.measures:
            self.context.warn(f"{self.name} has no flow, so it is density times speed.")
            return self.density() * self.speed * self.lanes
        values = self.measures["flow"].values
        if self._unit("flow_per", lambda: "link", reported=False) == "lane":
            values = values * self.lanes
        # Over an hour, a count is a rate.
        is_open = self.interval != 3600 or _is_per_second(values)
        scale = self._unit("flow_unit", lambda: self._flow_scale(values), reported=is_open)
        return self._scaled(values, scale)

    def _flow_scale(self, values: Floats) -> str:
        if _is_per_second(values):
            return "veh/s"
        if self.interval == 3600:
            return "veh/h"
        suggested = self.measures["flow"].unit.suggested
        if len(self.measures) == 1:
            return self._scale_of_counts_alone(sample_rows(values), suggested)
        fitting = self.balance.likeliest("flow_unit")
        if self.interval and not self.balance.values:
            fitting = self._scales_that_fit(sample_rows(values), suggested)
        if len(fitting) == 1:
            return fitting[0]
        if suggested and (fitting or suggested == "veh/h"):
            return suggested
        raise self._ask_for_flow_scale()

    def _ask_for_flow_scale(self) -> NeedsChoice:
        return NeedsChoice(
            f"Flow has no unit in {self._source('flow')}, and may be counts per interval or "
            "vehicles per hour.",
            "flow_unit",
        )

    def _scale_of_counts_alone(self, values: Floats, suggested: str | None) -> str:
        """Counts are whole, and the hourly rates of 15-minute counts are multiples of four."""
        if self.is_native or (suggested and not self.interval):
            return suggested or "veh/h"
        if not self.interval:
            raise self._ask_for_flow_scale()
        factor, seen = 3600 / self.interval, values[values > 0]
        peak = positive_percentile(values / self.lanes, 99)
        lanes = MAX_LANES if "default_lanes" in self.context.guesses else 1
        if factor < 1:
            return "veh/h" if suggested == "veh/h" and peak < PEAK_FLOW[1] else "count"
        is_varied = len(np.unique(seen)) >= VARIED
        if peak * factor > PEAK_FLOW[1] * lanes or (is_varied and not (seen % factor).any()):
            return suggested or "veh/h"
        are_whole = (seen % 1 == 0).mean() > 0.9 if len(seen) else True
        if suggested == "veh/h":
            has_a_peak = len(values) * self.interval >= _HALF_A_DAY_S
            is_too_quiet = are_whole and is_varied and has_a_peak and peak < PEAK_FLOW[0]
            return "count" if is_too_quiet else "veh/h"
        if suggested or are_whole or peak < PEAK_FLOW[0]:
            return "count"
        raise self._ask_for_flow_scale()

    def _scales_that_fit(self, values: Floats, suggested: str | None) -> list[str]:
        """With speed alone there is only the size to go by, and a quiet road looks like counts."""
        peak = positive_percentile(values / self.lanes, 99)
        factors = {"veh/h": 1.0, "count": 3600 / self.interval}
        if peak < PEAK_FLOW[0] and suggested is None:
            del factors["veh/h"]
        return [scale for scale, factor in factors.items() if not peak * factor > PEAK_FLOW[1]]

    @cached_property
    def speed(self) -> Floats:
        scale = self._unit("speed_unit", self._speed_scale)
        speed = self._scaled(self.measures["speed"].values, scale)
        if is_too_large("speed", positive_sample(speed)):
            sentence = f"Implausible speeds in {self._source('speed')}: they may be in tenths."
            self.context.warn(sentence, "speed_unit")
        return speed

    def _speed_scale(self) -> str:
        speeds = self.measures["speed"].values
        in_tenths = is_too_large("speed", positive_sample(speeds))
        top = positive_percentile(speeds, 95) / (10 if in_tenths else 1)
        if not top > 90 and (self.us_units is None or (top < 36 and not self.us_units)):
            raise NeedsChoice(f"Speed has no unit in {self._source('speed')}.", "speed_unit")
        return TENTHS * in_tenths + ("mph" if self.us_units and not top > 90 else "km/h")

    def density(self) -> Floats:
        ways = {
            "density": self._stated,
            "speed": self._from_speed,
            "occupancy": self._from_occupancy,
        }
        offered = [way for way in ways if way in self.measures]
        if "flow" not in self.measures:
            offered.remove("speed")
        first = self.context.choose("density_from", offered[0])
        if first not in offered:
            raise NeedsChoice(f"{self.name} has no {first} to take density from.", "density_from")
        density = ways[first]()
        if self.context.choices.density_from is None and "flow" in self.measures:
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
        self.context.warn(
            f"For {counted(lacking.sum(), 'reading')}, only {way} could give a density."
        )
        return density

    def _stated(self) -> Floats:
        scale = self._unit("density_unit", self._density_scale)
        per = self._unit("density_per", lambda: "lane", reported=self.is_multi_lane)
        flow = self.measures.get("flow")
        is_open = flow and not flow.unit.per and "density_per" in self.context.assumed
        if (
            is_open
            and per == self.balance.settled["flow_per"] == "link"
            and "occupancy" not in self.measures
        ):
            sentence = "Flow was read as covering all lanes too, though both may be per lane."
            self.context.assume("flow_per", per, sentence)
        per_km = self._scaled(self.measures["density"].values, scale)
        density = per_km / self.lanes if per == "link" else per_km
        return density if self.means_its_zeros else self._without_false_zeros(density, "a density")

    def _without_false_zeros(self, density: Floats, source: str) -> Floats:
        if "flow" not in self.measures:
            return density
        unmeasured = (density == 0) & (self.flow > _LEAVES_NO_OCCUPANCY * self.lanes)
        if not unmeasured.any():
            return density
        self.context.warn(
            f"In {counted(unmeasured.sum(), 'reading')} with plenty of traffic, {source} of zero "
            "was taken as not measured."
        )
        return np.where(unmeasured, np.nan, density)

    def _density_scale(self) -> str:
        measure = self.measures["density"]
        if (
            self.balance.settled.get("flow_unit") == "veh/s"
            and positive_percentile(measure.values, 99) < 1
        ):
            return "veh/m"
        if self.balance.is_close and positive_percentile(self.measures["speed"].values, 95) > 90:
            return "veh/km"
        # Where speeds may be in mph, both may be in miles and still agree.
        is_placed = self.context.network is not None and self.context.network.crs is not None
        is_open = self.us_units is None and is_placed and self.balance.is_close
        if (self.us_units or is_open) and not measure.unit.suggested:
            raise NeedsChoice(f"Density has no unit in {self._source('density')}.", "density_unit")
        return "veh/km"

    def _from_speed(self) -> Floats:
        self.context.warn("Density was worked out as flow over speed.")
        density = divide(self.flow, self.speed * self.lanes)
        if "occupancy" not in self.measures:
            # Where nothing passed there is no speed, and the road was empty or the detector off.
            density[quiet_zeros(self.flow, self.interval)] = 0
        return density

    def _from_occupancy(self) -> Floats:
        metres = self.context.choose("vehicle_length_m", EFFECTIVE_VEHICLE_M)
        self.context.warn(messages.from_occupancy(metres), "vehicle_length_m")
        scale = self._unit("occupancy_unit", self._occupancy_scale)
        density = self._scaled(self.measures["occupancy"].values, scale)
        if (overfull := density * metres > 1001).any():
            self.context.warn(
                f"{counted(overfull.sum(), 'reading')} above 100% occupancy count as missing."
            )
        density = self._without_false_zeros(density, "an occupancy")
        return np.where(overfull, np.nan, density)

    def _occupancy_scale(self) -> str:
        values = self.measures["occupancy"].values
        peak = positive_percentile(values, 99)
        if is_too_large("occupancy", positive_sample(values)):
            # Controllers that count scans report every 20 or 30 seconds.
            is_raw = peak <= 60 * self.interval <= 3600
            return "permille" if peak <= 1000 else "scans" if is_raw else "hundredths"
        return "percent" if peak > 1 else "fraction"
