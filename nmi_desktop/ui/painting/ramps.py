"""Colour ramps for values, on the map and in the calendar."""

from functools import cache

import numpy as np
from PySide6.QtGui import QColor

COLOUR_STEPS = 33

# Lightness changes one way along each ramp, towards what stands out on that theme's ground.
_RAMPS = {
    ("sequential", False): ("#d9d3a4", "#f2b134", "#ea6f24", "#c22f45", "#781c6d", "#2a0b50"),
    ("sequential", True): ("#3f4170", "#7d3a96", "#c4447a", "#f0713c", "#fbb32c", "#fcf7a0"),
    ("diverging", False): ("#11458c", "#4a9bd0", "#cfcfcf", "#ec8555", "#9e1026"),
    ("diverging", True): ("#9bd8ff", "#3f8ccc", "#474c55", "#d8663c", "#ffc09a"),
}


@cache
def ramp(scale: str, dark: bool) -> tuple[QColor, ...]:
    if scale == "reversed":
        return ramp("sequential", dark)[::-1]
    stops = np.array([list(bytes.fromhex(stop[1:])) for stop in _RAMPS[scale, dark]])
    places = np.linspace(0, len(stops) - 1, COLOUR_STEPS)
    channels = [np.interp(places, np.arange(len(stops)), channel) for channel in stops.T]
    return tuple(QColor(*rgb) for rgb in np.column_stack(channels).round().astype(int).tolist())
