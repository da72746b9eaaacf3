"""The units that people read. Data stays metric: multiply by a unit's factor to show it."""

from dataclasses import dataclass

_KM_PER_MILE = 1.609344
_METRES_PER_FOOT = 0.3048


@dataclass(frozen=True)
class DisplayUnit:
    factor: float
    label: str


@dataclass(frozen=True)
class Units:
    """Factors are from km, m, veh/km/lane and km/h, in that order."""

    length: DisplayUnit
    distance: DisplayUnit
    density: DisplayUnit
    speed: DisplayUnit


METRIC = Units(
    length=DisplayUnit(1.0, "km"),
    distance=DisplayUnit(1.0, "m"),
    density=DisplayUnit(1.0, "veh/km/lane"),
    speed=DisplayUnit(1.0, "km/h"),
)
US = Units(
    length=DisplayUnit(1 / _KM_PER_MILE, "mi"),
    distance=DisplayUnit(1 / _METRES_PER_FOOT, "ft"),
    density=DisplayUnit(_KM_PER_MILE, "veh/mi/lane"),
    speed=DisplayUnit(1 / _KM_PER_MILE, "mph"),
)
UNITS = {"metric": METRIC, "us": US}
