"""Free-flow speeds or speed limits in a table of links. They only guide the routing of trips."""

import re

import numpy as np

from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.vocabulary import words
from nmi_desktop.formats.units import KMH_PER, stated_unit
from nmi_desktop.traffic.arrays import Floats

_HEADINGS = ("free_speed", "free_flow_speed", "speed_limit", "maxspeed", "posted_speed")
_NUMBER = re.compile(r"(\d{1,3}(?:[.,]\d+)?) ?(mph)?")


def free_speeds(table: InputTable, us_units: bool) -> Floats:
    """In km/h. A cell that is no number, such as 'signals', is unknown and not a fault."""
    wanted = ["".join(words(heading)) for heading in _HEADINGS]
    for column, heading in enumerate(table.header):
        if "".join(words(heading)).startswith(tuple(wanted)):
            unit = stated_unit("speed", words(heading)).scale or ("mph" if us_units else "km/h")
            texts, of_row = table.distinct(column)
            return np.array([_in_kmh(text, unit) for text in texts])[of_row]
    return np.full(len(table), np.nan)


def _in_kmh(text: str, unit: str) -> float:
    found = _NUMBER.match(text.lower())
    return float(found[1].replace(",", ".")) * KMH_PER[found[2] or unit] if found else np.nan
