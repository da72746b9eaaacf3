"""Every note and error that states a length, a density or a speed.

Messages are made and saved in metric, as plain text. `in_units` converts one for display. It goes
by the whole wording, so a street called '100 m' stays, and so does the unit a file was read in.
"""

import re
from collections.abc import Callable
from functools import partial

from nmi_desktop.traffic.display_units import METRIC, Units

_KINDS = {unit.label: kind for kind, unit in vars(METRIC).items()}
_FIELD = re.compile(r"\{[^}]*\}(?: (veh/km/lane|km/h|km|m)\b)?")
_PATTERNS: list[re.Pattern[str]] = []


def _message(template: str) -> Callable[..., str]:
    """A field that a metric unit follows is converted. Any other may hold the user's text."""
    start, *rest = _FIELD.split(template)
    pattern = re.escape(start)
    for unit, words in zip(rest[::2], rest[1::2], strict=True):
        pattern += (rf"([0-9][0-9,.e+-]* {unit})" if unit else ".+?") + re.escape(words)
    _PATTERNS.append(re.compile(pattern))
    return template.format


assumed_length = _message("Each stands for {:.3g} km of road in the averages.")
ends_joined = _message("has no node IDs, so line ends within {:g} m of each other were joined.")
none_in_reach = _message("No detector lies within {:g} m of a link that runs its way.")
nearest_detector = _message("The nearest detector is {:,.0f} m from a link.")
matched_by_position = _message("Matched {} to the nearest link, at most {:.0f} m away.")
from_occupancy = _message(
    "Density was worked out from occupancy, with an effective vehicle length of {:g} m."
)
implausible_density = _message(
    "Implausible density above {:g} veh/km/lane in {}, up to {:,.0f} veh/km/lane on {}. "
    "Check the unit of density, and whether it covers all lanes."
)
implausible_speed = _message(
    "Implausible speeds: flow over density gives {:,.10g} km/h on the faster links. "
    "Check both units, and whether flow holds counts or hourly rates."
)
spacing_unmet = _message(
    "Only {:,} of {:,} sensors found a place {:g} m from all others. "
    "Lower the spacing or the budget."
)
spacing_broken = _message(
    "Kept or hand-picked sensors stand closer than the minimum spacing of {:g} m: {}."
)
density_too_high = _message("A density of {:,.0f} veh/km/lane at {}.")
density_stuck = _message("Its density stays at {:g} veh/km/lane for {} busy intervals, up to {}.")


def in_units(text: str, units: Units) -> str:
    for pattern in _PATTERNS if units != METRIC else ():
        text = pattern.sub(partial(_converted, units), text)
    return text


def _converted(units: Units, message: re.Match[str]) -> str:
    text, done = "", message.start()
    for group, quantity in enumerate(message.groups(), start=1):
        number, label = quantity.split()
        unit = getattr(units, _KINDS[label])
        value = float(number.replace(",", "")) * unit.factor
        text += message.string[done : message.start(group)]
        text += f"{value:,.0f} {unit.label}" if value >= 100 else f"{value:.3g} {unit.label}"
        done = message.end(group)
    return text + message.string[done : message.end()]
