"""Checking the quantities against each other: flow = density × speed × lanes.

Occupancy stands in for density, though only roughly. Of all the ways to read the values, those that
balance are kept, and the most usual of them gives the units.
"""

from collections.abc import Mapping
from itertools import product
from math import inf, log

import numpy as np

from nmi_desktop.formats.choices import ALLOWED, ImportChoices
from nmi_desktop.formats.traffic.recording import Measure
from nmi_desktop.formats.units import FULL_OCCUPANCY, KM_PER, KMH_PER, hourly_factor
from nmi_desktop.traffic.arrays import Floats

# Caltrans's fallback: a car and the loop together.
EFFECTIVE_VEHICLE_M = 6.7

# By the key of its import choice.
Units = dict[str, str]

# How far the two sides may differ, as a logarithm. A mean of spot speeds is some tenth too high,
# and the length that a vehicle has for a loop can be half or twice the usual one.
_CLOSE, _DOUBTFUL, _ROUGH, _FARTHEST = log(1.2), log(1.5), log(1.7), log(2.5)
_KM_OR_MILES = (("km/h", "mph"), ("veh/km", "veh/mi"))
_CELLS = 5_000
# What speaks against a reading. A unit in a heading is never overruled, only questioned.
_UNUSUAL = {"veh/s": 0.5, "veh/m": 0.5, "m/s": 0.3, "permille": 2.0}
_SPEED_BESIDE = {"veh/km": "km/h", "veh/mi": "mph", "veh/m": "m/s"}
_UNUSUAL_FOR = {("flow_per", "lane"): 1.5, ("density_per", "link"): 0.5}
_MIXED_SYSTEMS, _AGAINST_A_HINT, _AGAINST_THE_LAYOUT, _AGAINST_A_HEADING = 0.5, 0.3, 1.0, 10.0
_PER_MISFIT, _AGAINST_OCCUPANCY, _TIE = 6.0, 1.2, 0.2
# The 95th percentile of real traffic lies within these, per lane and in the product's units.
_POSSIBLE = {"flow": (10, 4_500), "density": (0.1, 400), "speed": (5, 200), "occupancy": (0, 400)}


class Balance:
    def __init__(
        self, measures: Mapping[str, Measure], lanes: Floats, interval: int, choices: ImportChoices
    ) -> None:
        self.measures, self.interval, self.choices = measures, interval, choices
        self.settled: Units = {}
        self.is_close = {"flow", "density", "speed"} <= measures.keys()
        self.values: dict[str, Floats] = {}
        self._fits: list[tuple[float, Units]] = []
        has_occupancy = "occupancy" in measures and (
            "density" in measures or {"flow", "speed"} <= measures.keys()
        )
        if self.is_close or has_occupancy:
            self._sample(lanes)
        if self.values:
            options = self._options()
            ways = (dict(zip(options, way, strict=True)) for way in product(*options.values()))
            self._fits = [(cost, way) for way in ways if (cost := self._cost(way)) < inf]
            self._fits.sort(key=lambda fit: fit[0])

    def likeliest(self, key: str) -> list[str]:
        """The units of the best readings that agree with those settled, the very best first."""
        fits = [(cost, way) for cost, way in self._fits if self.settled.items() <= way.items()]
        best = min([*(cost + _TIE for cost, _ in fits), _AGAINST_A_HEADING])
        units = [way[key] for cost, way in fits if cost < best]
        if not self.is_close:
            # Occupancy cannot tell kilometres from miles.
            units += [twin for pair in _KM_OR_MILES if set(pair) & set(units) for twin in pair]
        return list(dict.fromkeys(units))

    def inconsistency(self) -> str | None:
        """What to tell the user if the units that were used or stated do not balance."""
        if not self.values:
            return None
        options = self._options()
        used = {key: unit for key in options if (unit := self._stated(key))} | self.settled
        tolerance = _CLOSE if self.is_close else _DOUBTFUL
        fits = [way for _, way in self._fits if self._misfit(self._converted(way)) <= tolerance]
        if any(used.items() <= way.items() for way in fits):
            return None
        usual = {key: units[0] for key, units in options.items()}
        ratio = float(np.exp(np.median(self._imbalance(self._converted(usual | used)))))
        if abs(log(ratio)) < tolerance:
            return None
        problem = f"Density is {ratio:.3g} times what occupancy gives"
        if {"flow", "speed"} <= self.values.keys():
            source = "density" if self.is_close else "the density from occupancy"
            problem = f"Flow per lane is {ratio:.3g} times the product of {source} and speed"
        cures = [
            way for way in fits if all(way[k] in ALLOWED[k] or way[k] == used[k] for k in used)
        ]
        if not cures:
            return f"{problem}, and no other unit explains that. Check the columns and the lanes."
        changes = [f'"{key}" as {cures[0][key]}' for key in used if cures[0][key] != used[key]]
        return f"{problem}. They would agree with the import choice {' and '.join(changes)}."

    def _sample(self, lanes: Floats) -> None:
        grids = {quantity: measure.values for quantity, measure in self.measures.items()}
        rows, columns = next(iter(grids.values())).shape
        cells = np.arange(0, rows * columns, (rows * columns // (20 * _CELLS)) | 1)
        values = {name: grid[np.divmod(cells, columns)] for name, grid in grids.items()}
        if self.is_close and "occupancy" in values and not (values["occupancy"] > 0).any():
            del values["occupancy"]
        moving = np.flatnonzero(np.all([column > 0 for column in values.values()], axis=0))
        moving = moving[:: len(moving) // _CELLS + 1]
        if len(moving):
            self.values = {name: column[moving].astype(float) for name, column in values.items()}
            self.lanes = lanes[cells[moving] % columns]

    def _options(self) -> dict[str, list[str]]:
        options = {}
        for key, units in ALLOWED.items():
            if key.partition("_")[0] in self.measures and key.endswith(("_unit", "_per")):
                options[key] = [str(unit) for unit in units if unit != "count" or self.interval]
                if (stated := self._stated(key)) and stated not in units:
                    options[key].append(stated)
        return options

    def _stated(self, key: str) -> str | None:
        quantity, _, part = key.partition("_")
        unit = self.measures[quantity].unit
        return getattr(self.choices, key) or (unit.per if part == "per" else unit.scale)

    def _converted(self, way: Units) -> dict[str, Floats]:
        values = dict(self.values)
        if "flow" in values:
            values["flow"] = values["flow"] * hourly_factor(way["flow_unit"], self.interval or 3600)
        if "density" in values:
            values["density"] = values["density"] / KM_PER[way["density_unit"][4:]]
        if "speed" in values:
            values["speed"] = values["speed"] * KMH_PER[way["speed_unit"]]
        if "occupancy" in values:
            per_unit = 1000 / FULL_OCCUPANCY[way["occupancy_unit"]]
            metres = self.choices.vehicle_length_m or EFFECTIVE_VEHICLE_M
            values["occupancy"] = values["occupancy"] * per_unit / metres
        for quantity in ("flow", "density"):
            if way.get(f"{quantity}_per") == "link":
                values[quantity] = values[quantity] / self.lanes
        return values

    def _imbalance(self, values: Mapping[str, Floats]) -> Floats:
        if {"flow", "speed"} <= values.keys():
            density = values["density" if self.is_close else "occupancy"]
            return np.asarray(np.log(values["flow"] / (density * values["speed"])))
        return np.asarray(np.log(values["density"] / values["occupancy"]))

    def _misfit(self, values: Mapping[str, Floats]) -> float:
        return float(np.median(np.abs(self._imbalance(values))))

    def _cost(self, way: Units) -> float:
        values = self._converted(way)
        misfit = self._misfit(values)
        if misfit > (_CLOSE if self.is_close else _FARTHEST):
            return inf
        for quantity in _POSSIBLE.keys() & values.keys():
            least, most = _POSSIBLE[quantity]
            if not least <= np.percentile(values[quantity], 95) <= most:
                return inf
        cost = sum(self._cost_of(key, unit) for key, unit in way.items())
        if self.is_close:
            is_mixed = _SPEED_BESIDE[way["density_unit"]] != way["speed_unit"]
            cost += _PER_MISFIT * misfit + _MIXED_SYSTEMS * is_mixed
            if "occupancy" in values:
                off = abs(np.median(np.log(values["density"] / values["occupancy"])))
                cost += _AGAINST_OCCUPANCY * (off > _ROUGH)
        else:
            cost += _AGAINST_OCCUPANCY * (misfit > _ROUGH)
        return float(cost)

    def _cost_of(self, key: str, unit: str) -> float:
        declared = self.measures[key.partition("_")[0]].unit
        stated = self._stated(key)
        unusual = _UNUSUAL.get(unit, 0) + _UNUSUAL_FOR.get((key, unit), 0)
        if stated is None:
            has_hint = key.endswith("_unit") and declared.suggested not in (None, unit)
            return unusual + _AGAINST_A_HINT * has_hint
        if stated == unit:
            return 0
        may_yield = declared.is_implied and self.is_close and getattr(self.choices, key) is None
        return unusual + (_AGAINST_THE_LAYOUT if may_yield else _AGAINST_A_HEADING)
