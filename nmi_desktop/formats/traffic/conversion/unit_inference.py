"""Which unit each quantity of a recording is in.

Where neither the user nor the file names one, the consistency of the quantities decides, or else
their size.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from nmi_desktop.formats.choices import ALLOWED, NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.traffic.conversion.consistency import ConsistencyCheck
from nmi_desktop.formats.traffic.conversion.typical_values import (
    MAX_UNSTATED_LANES,
    MIN_DISTINCT,
    PEAK_FLOW,
    is_too_large,
)
from nmi_desktop.formats.traffic.grids import positive_percentile, positive_sample, sample_rows
from nmi_desktop.formats.traffic.recording import Measure, Recording
from nmi_desktop.formats.units import TENTHS, Unit, depends_on_interval, to_product_units
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.dataset import DAY_S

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


class UnitInference:
    """Each quantity in the product's units. A unit is settled, and reported, when asked for."""

    def __init__(
        self, recording: Recording, lanes: Floats, us_units: bool | None, context: ImportContext
    ) -> None:
        self.name = recording.source
        self.measures = _without_native_units(recording.measures)
        self.is_native = any(m.unit.is_implied for m in recording.measures.values())
        self.interval = recording.interval_s
        self.lanes = lanes
        self.is_multi_lane = bool((lanes > 1).any())
        self.us_units = us_units
        self.context = context
        lanes_are_guessed = "default_lanes" in context.guesses and bool(np.median(lanes) == 1)
        self.check = ConsistencyCheck(
            self.measures, lanes, self.interval, context.choices, us_units, lanes_are_guessed
        )

    def flow(self) -> Floats:
        values = self.measures["flow"].values
        if self._unit("flow_per", lambda: "link", reported=False) == "lane":
            values = values * self.lanes
        # Over an hour, a count is a rate.
        matters = self.interval != 3600 or _is_per_second(values)
        scale = self._unit("flow_unit", lambda: self._flow_scale(values), reported=matters)
        return self._scaled(values, scale)

    @cached_property
    def speed(self) -> Floats:
        scale = self._unit("speed_unit", self._speed_scale)
        speed = self._scaled(self.measures["speed"].values, scale)
        if is_too_large("speed", positive_sample(speed)):
            sentence = f"Implausible speeds in {self._source('speed')}: they may be in tenths."
            self.context.warn(sentence, "speed_unit")
        return speed

    def density(self) -> Floats:
        scale = self._unit("density_unit", self._density_scale)
        per = self._unit("density_per", lambda: "lane", reported=self.is_multi_lane)
        flow = self.measures.get("flow")
        is_guess = flow and not flow.unit.per and "density_per" in self.context.assumed
        is_unchecked = is_guess and "occupancy" not in self.measures
        if is_unchecked and per == self.check.settled["flow_per"] == "link":
            sentence = "Flow was read as covering all lanes too, though both may be per lane."
            self.context.assume("flow_per", per, sentence)
        per_km = self._scaled(self.measures["density"].values, scale)
        return per_km / self.lanes if per == "link" else per_km

    def occupancy_as_density(self) -> Floats:
        scale = self._unit("occupancy_unit", self._occupancy_scale)
        return self._scaled(self.measures["occupancy"].values, scale)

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
        """The chosen unit, else the stated one, else the one that fits the others, else a guess."""
        quantity, _, part = key.partition("_")
        declared = self.measures[quantity].unit
        stated = declared.per if part == "per" else declared.scale
        unit = getattr(self.context.choices, key) or (None if declared.is_implied else stated)
        fitting = [] if unit else self.check.likeliest(key)
        if unit is None:
            unit = fitting[0] if len(fitting) == 1 else stated or guess()
            unit = unit if unit in fitting or not fitting else fitting[0]
        self.check.settled[key] = unit
        answer = "count" if key == "flow_unit" and unit not in ALLOWED[key] else unit
        if unit != stated and (reported or unit != guess()):
            lacks_unit = part == "unit" and not stated
            self.context.assume(key, answer, self._explanation(key, unit, fitting, lacks_unit))
        self.context.choose(key, answer)
        return str(unit)

    def _explanation(self, key: str, unit: str, fitting: list[str], lacks_unit: bool) -> str:
        quantity = key.partition("_")[0]
        place = f"in {self._source(quantity)}"
        subject = f"{quantity.capitalize()} " + (
            f"has no unit {place}, and" if lacks_unit else place
        )
        meaning = _MEANINGS.get(unit, f"as {unit}").format(self.interval)
        if key == "flow_unit" and self.check.settled["flow_per"] == "link":
            is_guess = not (self.measures["flow"].unit.per or self.context.choices.flow_per)
            meaning += " over all lanes" + ' ("flow_per")' * (is_guess and self.is_multi_lane)
        if key == "occupancy_unit" and (others := [_MEANINGS[o] for o in fitting if o != unit]):
            meaning += f", though it may be {' or '.join(others)}"
        elif len(fitting) == 1 and self.check.is_redundant:
            meaning += ", which agrees with the other quantities"
        return f"{subject} was read {meaning}."

    def _flow_scale(self, values: Floats) -> str:
        if _is_per_second(values):
            return "veh/s"
        if self.interval == 3600:
            return "veh/h"
        suggested = self.measures["flow"].unit.suggested
        if len(self.measures) == 1:
            return self._scale_of_counts_alone(sample_rows(values), suggested)
        fitting = self.check.likeliest("flow_unit")
        if self.interval and not self.check.values:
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
        lanes = MAX_UNSTATED_LANES if "default_lanes" in self.context.guesses else 1
        if factor < 1:
            return "veh/h" if suggested == "veh/h" and peak < PEAK_FLOW[1] else "count"
        is_varied = len(np.unique(seen)) >= MIN_DISTINCT
        if peak * factor > PEAK_FLOW[1] * lanes or (is_varied and not (seen % factor).any()):
            return suggested or "veh/h"
        are_whole = (seen % 1 == 0).mean() > 0.9 if len(seen) else True
        if suggested == "veh/h":
            has_a_peak = len(values) * self.interval >= DAY_S // 2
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

    def _speed_scale(self) -> str:
        speeds = self.measures["speed"].values
        in_tenths = is_too_large("speed", positive_sample(speeds))
        top = positive_percentile(speeds, 95) / (10 if in_tenths else 1)
        if not top > 90 and (self.us_units is None or (top < 36 and not self.us_units)):
            raise NeedsChoice(f"Speed has no unit in {self._source('speed')}.", "speed_unit")
        return TENTHS * in_tenths + ("mph" if self.us_units and not top > 90 else "km/h")

    def _density_scale(self) -> str:
        measure = self.measures["density"]
        is_si = self.check.settled.get("flow_unit") == "veh/s"
        if is_si and positive_percentile(measure.values, 99) < 1:
            return "veh/m"
        if self.check.is_exact and positive_percentile(self.measures["speed"].values, 95) > 90:
            return "veh/km"
        # Where speeds may be in mph, both may be in miles and still agree.
        is_placed = self.context.network is not None and self.context.network.crs is not None
        may_be_miles = self.us_units is None and is_placed and self.check.is_exact
        if (self.us_units or may_be_miles) and not measure.unit.suggested:
            raise NeedsChoice(f"Density has no unit in {self._source('density')}.", "density_unit")
        return "veh/km"

    def _occupancy_scale(self) -> str:
        values = self.measures["occupancy"].values
        peak = positive_percentile(values, 99)
        if is_too_large("occupancy", positive_sample(values)):
            # Controllers that count scans report every 20 or 30 seconds.
            is_raw = peak <= 60 * self.interval <= 3600
            return "permille" if peak <= 1000 else "scans" if is_raw else "hundredths"
        return "percent" if peak > 1 else "fraction"


def _is_per_second(flow: Floats) -> bool:
    """Counts are whole, and no road carries three vehicles an hour at its busiest."""
    sample = sample_rows(flow)
    is_fractional = bool((sample % 1 > 0).sum() > (sample > 0).sum() / 2)
    return positive_percentile(sample, 99) < 3 and is_fractional


def _without_native_units(measures: Mapping[str, Measure]) -> Mapping[str, Measure]:
    """A flow.csv with no density.csv beside it is just a file of that name."""
    if sum(measure.unit.is_implied for measure in measures.values()) != 1:
        return measures
    return {
        quantity: replace(m, unit=Unit(suggested=m.unit.scale)) if m.unit.is_implied else m
        for quantity, m in measures.items()
    }
