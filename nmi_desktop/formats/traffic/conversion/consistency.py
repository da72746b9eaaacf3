"""Checking the quantities against each other: flow = density × speed × lanes.

Occupancy stands in for density, though only roughly, and with no speed the one that is implied has
to be that of a road. Every combination of units gets a penalty, and the lowest wins.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from math import inf, log

import numpy as np

from nmi_desktop.formats.choices import ALLOWED, ImportChoices
from nmi_desktop.formats.traffic.conversion.typical_values import (
    MAX_UNSTATED_LANES,
    digits_penalty,
    is_too_large,
    lane_trend_penalty,
    size_penalty,
    speed_penalty,
)
from nmi_desktop.formats.traffic.recording import Measure
from nmi_desktop.formats.units import KMH_PER, TENTHS, to_product_units
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.errors import name_some

# A unit for each import choice, such as 'flow_unit'. Under _LANES, a factor on the stated lanes.
UnitSet = dict[str, str]
_LANES = "lanes"

# How far the two sides may differ, as a logarithm. A mean of spot speeds is about 10% too high,
# and the effective vehicle length at a loop can be half or twice the usual one.
_TIGHT, _LOOSE, _LOOSEST = log(1.2), log(1.5), log(2.5)
_KM, _MILES = ("km/h", "0.1km/h", "veh/km"), ("mph", "0.1mph", "veh/mi")
# A factor of ten or a hundred must not make up for another mistake.
_ONLY_IF_TOO_LARGE = ("0.1km/h", "0.1mph", "hundredths")
_IN_OTHER_SYSTEM = dict(zip(_KM + _MILES, _MILES + _KM, strict=True))
_SAMPLE_SIZE, _MIN_READINGS = 5_000, 10
# Penalties. A unit in a heading is never overruled, only questioned.
_UNUSUAL = {"veh/s": 0.5, "veh/min": 3.0, "veh/m": 0.5, "veh/100m": 1.5, "m/s": 0.3}
_UNUSUAL |= {"permille": 2.0, "hundredths": 2.0, "scans": 2.0}
_SPEED_BESIDE = {"veh/mi": "mph", "veh/m": "m/s"}
_UNUSUAL_FOR = {("flow_per", "lane"): 1.5, ("density_per", "link"): 0.5}
_MIXED_SYSTEMS, _AGAINST_A_HINT, _AGAINST_THE_COUNTRY = 0.5, 0.3, 0.8
_AGAINST_THE_LAYOUT, _AGAINST_A_HEADING = 1.0, 10.0
_AGAINST_GUESSED_LANES, _AGAINST_GIVEN_LANES = 0.15, 1.0
_PER_MISFIT, _PER_LANE_TREND, _MOST_AGAINST_OCCUPANCY = 6.0, 2.0, 3.0
# Smaller differences are ties. Occupancy alone needs a wider margin to tell miles from km.
_TIE, _TIE_OF_SYSTEMS = 0.2, 0.7


class ConsistencyCheck:
    def __init__(
        self,
        measures: Mapping[str, Measure],
        lanes: Floats,
        interval: int,
        choices: ImportChoices,
        us_units: bool | None,
        lanes_are_guessed: bool,
    ) -> None:
        self.measures, self.interval, self.choices = measures, interval, choices
        self.us_units, self.lanes_are_guessed = us_units, lanes_are_guessed
        self.settled: UnitSet = {}
        # Occupancy need not stand in for density.
        self.is_exact = {"flow", "density", "speed"} <= measures.keys()
        densities = len(measures.keys() & {"density", "occupancy"})
        # Some quantity follows from the others, and so can be checked.
        self.is_redundant = densities + ({"flow", "speed"} <= measures.keys()) > 1
        self.values: dict[str, Floats] = {}
        self._cache: dict[tuple[str | None, ...], tuple[Floats, float]] = {}
        self._fits: list[tuple[float, UnitSet]] = []
        self._is_rounded = False
        if densities + ("flow" in measures) > 1:
            self._sample(lanes)
        if self.values:
            options = self._options()
            for combination in product(*options.values()):
                units = dict(zip(options, combination, strict=True))
                if (penalty := self._penalty(units)) < inf:
                    self._fits.append((penalty, units))
            self._fits.sort(key=lambda fit: fit[0])

    @property
    def keys(self) -> set[str]:
        """The choices of unit that the check rests on."""
        return self._options().keys() - {_LANES} if self.values else set()

    def likeliest(self, key: str) -> list[str]:
        """This key's units in the best combinations that agree with `settled`, the best first."""
        penalties: dict[str, float] = {}
        for penalty, units in self._fits:
            if self.settled.items() <= units.items() and penalty < _AGAINST_A_HEADING:
                penalties.setdefault(units[key], penalty)
        least = min(penalties.values(), default=inf)
        best = [unit for unit, penalty in penalties.items() if penalty < least + _TIE]
        if self.is_exact:
            return best
        for other in [_IN_OTHER_SYSTEM[unit] for unit in best if unit in _IN_OTHER_SYSTEM]:
            is_near = self.us_units is None and penalties.get(other, inf) < least + _TIE_OF_SYSTEMS
            if is_near or self.lanes_are_guessed or self._is_rounded or not self.is_redundant:
                best.append(other)
        return list(dict.fromkeys(best))

    def inconsistency(self, ids: Sequence[str]) -> str | None:
        """What to tell the user if the units that were used or stated do not agree."""
        if not self.values:
            return None
        options = self._options()
        used = {key: unit for key in options if (unit := self._stated(key))} | self.settled
        tolerance = _TIGHT if self.is_exact else _LOOSEST if self._is_rounded else _LOOSE
        fits = [fit for _, fit in self._fits if self._misfit(self._converted(fit)) <= tolerance]
        if taken := next((units for units in fits if used.items() <= units.items()), None):
            return self._odd_sites(taken, ids) if self.is_redundant else None
        problem = "No road has such flows at such densities"
        if self.is_redundant:
            usual = {key: offered[0] for key, offered in options.items()}
            ratio = float(np.exp(np.median(self._log_ratio(self._converted(usual | used)))))
            if abs(log(ratio)) < tolerance:
                return None
            problem = self._in_words(ratio)
        for units in fits:
            changes = {key: units[key] for key in used if units[key] != used[key]}
            if self.lanes_are_guessed and _LANES in changes:
                changes["default_lanes"] = changes.pop(_LANES)
            if _LANES not in changes and all(u in ALLOWED.get(k, [u]) for k, u in changes.items()):
                remedy = " and ".join(f'"{key}" as {unit}' for key, unit in changes.items())
                doubt = " Or else the lanes are wrong." * (fits[0][_LANES] != units[_LANES])
                return f"{problem}. They would agree with the import choice {remedy}.{doubt}"
        return f"{problem}, and no other unit explains that. Check the columns and the lanes."

    def _in_words(self, ratio: float) -> str:
        if not {"flow", "speed"} <= self.values.keys():
            return f"Density is {ratio:.3g} times what occupancy gives"
        source = "density" if self.is_exact else "the density from occupancy"
        return f"Flow per lane is {ratio:.3g} times the product of {source} and speed"

    def _odd_sites(self, units: UnitSet, ids: Sequence[str]) -> str | None:
        """The few whose units or lanes are not those of the rest."""
        readings = np.bincount(self.sites)
        values = self._converted(units)
        off = np.bincount(self.sites, self._log_ratio(values)) / readings.clip(1)
        if odd := self._in_the_other_system(values, off, np.flatnonzero(readings >= _MIN_READINGS)):
            return (
                f"Beside the other sites, {name_some([ids[site] for site in odd])} may mix up mph "
                'and km/h. The import choice "density_from" as occupancy does without the speeds.'
            )
        is_odd = (readings >= _MIN_READINGS) & (
            np.abs(off) > (_LOOSE if self.is_exact else _LOOSEST)
        )
        if not (odd := np.flatnonzero(is_odd).tolist()):
            return None
        return (
            f"{self._in_words(np.exp(off[odd[0]]))} on '{ids[odd[0]]}'. Check the units and the "
            f"lanes of {name_some([ids[site] for site in odd])}."
        )

    def _in_the_other_system(
        self, values: Mapping[str, Floats], off: Floats, sites: Ints
    ) -> list[int]:
        """Vehicle lengths vary too much to tell by occupancy alone: the top speed has to agree."""
        is_used = values.keys() == {"flow", "speed", "occupancy"}
        if not is_used or self.choices.density_from == "occupancy" or len(sites) < 3:
            return []
        top = np.log([np.percentile(values["speed"][self.sites == site], 85) for site in sites])
        mile, apart = log(KMH_PER["mph"]), off[sites] - np.median(off[sites])
        is_a_mile = np.abs(np.abs(apart) - mile) < _TIGHT
        is_clear = np.abs(apart) > 5 * np.median(np.abs(apart))
        agrees = np.sign(apart) * (np.median(top) - top) > 0.6 * mile
        return list(sites[is_a_mile & is_clear & agrees])

    def _sample(self, lanes: Floats) -> None:
        grids = {quantity: measure.values for quantity, measure in self.measures.items()}
        rows, columns = next(iter(grids.values())).shape
        cells = np.arange(0, rows * columns, (rows * columns // (20 * _SAMPLE_SIZE)) | 1)
        values = {name: grid[np.divmod(cells, columns)] for name, grid in grids.items()}
        if self.is_exact and "occupancy" in values and not (values["occupancy"] > 0).any():
            del values["occupancy"]
        moving = np.flatnonzero(np.all([column > 0 for column in values.values()], axis=0))
        moving = moving[:: len(moving) // _SAMPLE_SIZE + 1]
        if len(moving):
            self.values = {name: column[moving].astype(float) for name, column in values.items()}
            self.sites = cells[moving] % columns
            self.lanes = lanes[self.sites]
            # At night, an occupancy in whole percent is mostly rounding.
            if (occupancy := self.values.get("occupancy")) is not None:
                self._is_rounded = float(np.median(occupancy)) <= 2 and not (occupancy % 1).any()

    def _options(self) -> dict[str, list[str]]:
        # Over an hour, a count is a rate.
        impossible = {
            "cumulative",
            *{0: ("count", "scans"), 3600: ("count",)}.get(self.interval, ()),
        }
        most = MAX_UNSTATED_LANES if self.lanes_are_guessed else 2
        options = {_LANES: [str(times + 1) for times in range(most)]}
        for key, allowed in ALLOWED.items():
            quantity, _, part = key.partition("_")
            if quantity in self.measures and part in ("unit", "per"):
                is_large = quantity in self.values and is_too_large(quantity, self.values[quantity])
                barred = impossible if is_large else impossible.union(_ONLY_IF_TOO_LARGE)
                options[key] = [str(unit) for unit in allowed if unit not in barred]
                if (stated := self._stated(key)) and stated not in options[key]:
                    options[key].append(stated)
        return options

    def _stated(self, key: str) -> str | None:
        if key == _LANES:
            return "1"
        quantity, _, part = key.partition("_")
        unit = self.measures[quantity].unit
        return getattr(self.choices, key) or (unit.per if part == "per" else unit.scale)

    def _per_lane(self, quantity: str, units: UnitSet) -> tuple[Floats, float]:
        """One quantity per lane and in the product's units, and the penalty for that alone."""
        unit, per = units[f"{quantity}_unit"], units.get(f"{quantity}_per")
        name = quantity, unit, per, units[_LANES] if per == "link" else None
        if name not in self._cache:
            written = self.values[quantity]
            values = written * to_product_units(
                unit, self.interval or 3600, self.choices.vehicle_length_m
            )
            values = values / (self.lanes * int(units[_LANES])) if per == "link" else values
            penalty = size_penalty(quantity, values) + self._prior_penalty(f"{quantity}_unit", unit)
            if not self._stated(f"{quantity}_unit"):
                penalty += digits_penalty(written, unit, self.interval)
            self._cache[name] = values, penalty + self._prior_penalty(f"{quantity}_per", per)
        return self._cache[name]

    def _converted(self, units: UnitSet) -> dict[str, Floats]:
        return {quantity: self._per_lane(quantity, units)[0] for quantity in self.values}

    def _log_ratio(self, values: Mapping[str, Floats]) -> Floats:
        if {"flow", "speed"} <= values.keys():
            density = values["density" if self.is_exact else "occupancy"]
            return np.asarray(np.log(values["flow"] / (density * values["speed"])))
        return np.asarray(np.log(values["density"] / values["occupancy"]))

    def _misfit(self, values: Mapping[str, Floats]) -> float:
        return float(np.median(np.abs(self._log_ratio(values)))) if self.is_redundant else 0.0

    def _penalty(self, units: UnitSet) -> float:
        penalty = sum(self._per_lane(quantity, units)[1] for quantity in self.values)
        if penalty == inf:
            return inf
        if units[_LANES] != "1":
            penalty += _AGAINST_GUESSED_LANES if self.lanes_are_guessed else _AGAINST_GIVEN_LANES
        values = self._converted(units)
        misfit = self._misfit(values)
        if misfit > (_TIGHT if self.is_exact else _LOOSEST):
            return inf
        if self.is_exact:
            speed_unit = units["speed_unit"].removeprefix(TENTHS)
            is_mixed = _SPEED_BESIDE.get(units["density_unit"], "km/h") != speed_unit
            penalty += _PER_MISFIT * misfit + _MIXED_SYSTEMS * is_mixed
            if "occupancy" in values:
                off = np.median(np.log(values["density"] / values["occupancy"]))
                penalty += min(_PER_MISFIT * float(off) ** 2, _MOST_AGAINST_OCCUPANCY)
        elif self.is_redundant:
            off = self._log_ratio(values)
            penalty += _PER_MISFIT * float(np.median(off)) ** 2
            penalty += _PER_LANE_TREND * lane_trend_penalty(np.exp(off), self.lanes, self.sites)
        if "flow" in values and "speed" not in values:
            speed = values["flow"] / values["density" if "density" in values else "occupancy"]
            penalty += speed_penalty(speed, is_rough="density" not in values)
            penalty += _PER_LANE_TREND * lane_trend_penalty(speed, self.lanes, self.sites)
        return float(penalty)

    def _prior_penalty(self, key: str, unit: str | None) -> float:
        if unit is None or (stated := self._stated(key)) == unit:
            return 0
        quantity = key.partition("_")[0]
        declared = self.measures[quantity].unit
        unusual = _UNUSUAL.get(unit, 0) + _UNUSUAL_FOR.get((key, unit), 0)
        if stated is None:
            has_hint = key.endswith("_unit") and declared.suggested not in (None, unit)
            # Density follows speed, where there is one.
            leads = quantity == "speed" or "speed" not in self.measures
            foreign = () if self.us_units is None or not leads else (_MILES, _KM)[self.us_units]
            return unusual + _AGAINST_A_HINT * has_hint + _AGAINST_THE_COUNTRY * (unit in foreign)
        may_yield = declared.is_implied and self.is_exact and getattr(self.choices, key) is None
        return unusual + (_AGAINST_THE_LAYOUT if may_yield else _AGAINST_A_HEADING)
