"""What the tags of an OpenStreetMap way say about its motor traffic."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from nmi_desktop.formats.networks.topology import MAX_LANES
from nmi_desktop.formats.units import KMH_PER

CREDIT = "© OpenStreetMap contributors"
# From the most important down. The ramps of a class ('motorway_link') go with it.
PUBLIC_ROADS = (
    *("motorway", "trunk", "primary", "secondary", "tertiary"),
    *("unclassified", "residential", "living_street", "road"),
)
CLASSES = (*PUBLIC_ROADS, "service", "track")
# The most specific comes last, and overrules the others.
ACCESS_KEYS = ("access", "vehicle", "motor_vehicle", "motorcar")
NOT_PUBLIC = (
    *("no", "private", "agricultural", "forestry", "delivery", "customers", "permit"),
    *("military", "emergency", "psv", "bus"),
)
ONE_WAY_CLASSES = ("motorway", "motorway_link")
ONE_WAY_JUNCTIONS = ("roundabout", "circular")

_SIDES = ("forward", "backward")
# Whether traffic runs forward and backward. A reversible road carries both in the course of a day.
_ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "reversible", "alternating"), (True, True)),
}
# One carriageway of a divided road of these classes has two lanes as a rule.
_DIVIDED = ("motorway", "trunk", "primary")
_NATIONAL_LIMITS = {"gb:nsl_single": "60 mph", "gb:nsl_dual": "70 mph", "gb:motorway": "70 mph"}


class Side(NamedTuple):
    """One direction of a road."""

    lanes: float
    are_lanes_assumed: bool
    # In km/h; empty where it is not tagged as a number.
    speed_limit: str


class Road(NamedTuple):
    highway: str
    name: str
    # None where no traffic runs that way.
    forward: Side | None
    backward: Side | None

    def reversed(self) -> "Road":
        return Road(self.highway, self.name, self.backward, self.forward)


def road_of(tags: Mapping[str, str]) -> Road | None:
    """None for a way that the public may not drive along."""
    is_open = [
        runs and _is_public(tags, side)
        for runs, side in zip(_directions(tags), _SIDES, strict=True)
    ]
    if not any(is_open) or tags.get("area") == "yes":
        return None
    forward, backward = (
        _side(tags, side) if runs else None for runs, side in zip(is_open, _SIDES, strict=True)
    )
    return Road(tags["highway"], tags.get("name") or tags.get("ref", ""), forward, backward)


def _directions(tags: Mapping[str, str]) -> tuple[bool, bool]:
    for key in ("oneway:motorcar", "oneway:motor_vehicle", "oneway"):
        if directions := _ONE_WAY.get(tags.get(key, "").lower()):
            return directions
    is_implied = tags["highway"] in ONE_WAY_CLASSES or tags.get("junction") in ONE_WAY_JUNCTIONS
    return True, not is_implied


def _is_public(tags: Mapping[str, str], side: str) -> bool:
    for key in reversed(ACCESS_KEYS):
        if access := tags.get(f"{key}:{side}") or tags.get(key):
            return any(value.strip() not in NOT_PUBLIC for value in access.split(";"))
    return True


def _side(tags: Mapping[str, str], side: str) -> Side:
    is_two_way = all(_directions(tags))
    lanes = _count(tags, f"lanes:{side}")
    if not lanes and (total := _count(tags, "lanes")):
        # A turning lane in the middle belongs to neither direction.
        through = total - _count(tags, "lanes:both_ways")
        other = _count(tags, f"lanes:{_SIDES[side == 'forward']}")
        lanes = max(through - other if other or not is_two_way else through / 2, 1)
    limit = _speed_limit(tags.get(f"maxspeed:{side}") or tags.get("maxspeed", ""))
    if not lanes:
        is_wide = tags["highway"] == "motorway" or (tags["highway"] in _DIVIDED and not is_two_way)
        return Side(2.0 if is_wide and "junction" not in tags else 1.0, True, limit)
    for_buses = max(
        _count(tags, f"lanes:{mode}:{side}") or _count(tags, f"lanes:{mode}") / (1 + is_two_way)
        for mode in ("bus", "psv")
    )
    return Side(max(lanes - for_buses, 1.0), False, limit)


def _count(tags: Mapping[str, str], key: str) -> float:
    """Zero if it is absent or makes no sense. Of '2;3', the least."""
    if key not in tags:
        return 0.0
    least = min(map(float, re.findall(r"-?\d+(?:\.\d+)?", tags[key])), default=0.0)
    return least if 0 < least <= MAX_LANES else 0.0


def _speed_limit(text: str) -> str:
    text = _NATIONAL_LIMITS.get(text.lower(), text.lower())
    found = re.search(r"(\d{1,3}(?:\.\d+)?) ?(mph)?", text)
    return f"{float(found[1]) * KMH_PER[found[2] or 'km/h']:.0f}" if found else ""
