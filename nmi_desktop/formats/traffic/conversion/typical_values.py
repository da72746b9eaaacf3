"""The usual ranges of traffic, and penalties for values outside them: 1 is unusual, 2 doubtful.

The values are a sample of readings above zero.
"""

from math import inf

import numpy as np

from nmi_desktop.formats.units import EFFECTIVE_VEHICLE_M
from nmi_desktop.traffic.arrays import Floats, Ints

# What the busiest links of a city reach, in veh/h/lane, and the fastest, in km/h.
PEAK_FLOW = (250, 3000)
TOP_SPEED = (18, 190)
MAX_DENSITY = 300
# What a detector with no stated lanes may cover.
MAX_UNSTATED_LANES = 4
# This many different values are not all multiples of one number by chance.
MIN_DISTINCT = 8
# The 95th percentile of real traffic lies within these, per lane and in the product's units.
_POSSIBLE = {"flow": (10, 4_500), "density": (0.1, 400), "speed": (5, 200), "occupancy": (0, 400)}
_FEWEST_SITES = 6
_FULLEST, _FAST = {"density": MAX_DENSITY, "occupancy": 1200 / EFFECTIVE_VEHICLE_M}, 145


def is_too_large(quantity: str, written: Floats) -> bool:
    """Whether speeds or occupancies only make sense in a unit finer than km/h or percent."""
    usual, high = np.percentile(written, [75, 95]) if len(written) else (0, 0)
    # 255 is a logger's code.
    return bool(usual > 200 and high > 255 if quantity == "speed" else usual > 100)


def size_penalty(quantity: str, values: Floats) -> float:
    """Per lane and in the product's units, with occupancy as a density."""
    high, peak = np.percentile(values, [95, 99])
    least, most = _POSSIBLE[quantity]
    if not least <= high <= most:
        return inf
    if quantity == "flow":
        return 2.4 if peak > PEAK_FLOW[1] else 0.25 * (peak < PEAK_FLOW[0])
    return 1.2 * float(high > _FAST if quantity == "speed" else peak > _FULLEST[quantity])


def digits_penalty(written: Floats, unit: str, interval_s: int) -> float:
    """For a unit that the numbers, as written in the file, speak against."""
    are_whole = (written % 1 == 0).mean() > 0.9
    if unit == "count" and are_whole and len(distinct := np.unique(written)) >= MIN_DISTINCT:
        # The hourly rates of 15-minute counts are multiples of four, and of nothing larger.
        return float(np.gcd.reduce(distinct.astype(np.int64)) * interval_s == 3600)
    if unit == "percent":
        return float(np.percentile(written, 99) <= 1) + 3.0 * is_too_large("occupancy", written)
    return 0.3 * (unit in ("count", "permille", "hundredths", "scans") and not are_whole)


def speed_penalty(implied: Floats, is_rough: bool) -> float:
    """Of flow over density. What an occupancy implies can be half too high."""
    top = np.percentile(implied, 85)
    if not TOP_SPEED[0] / 2 <= top <= TOP_SPEED[1]:
        return 2.4 if TOP_SPEED[0] / 4 < top < 1.5 * TOP_SPEED[1] else inf
    return 0.6 * float(top < TOP_SPEED[0] or (top > _FAST and not is_rough))


def lane_trend_penalty(speed: Floats, lanes: Floats, sites: Ints) -> float:
    """Near 1 or 2 if speeds fall with that power of the lanes, as on no real roads; else 0."""
    _, first, site = np.unique(sites, return_index=True, return_inverse=True)
    width, pace = np.log(lanes[first]), np.bincount(site, np.log(speed)) / np.bincount(site)
    others = (width != np.median(width)).sum()
    if len(first) < _FEWEST_SITES or others < 2 or np.ptp(pace) < 0.1:
        return 0.0
    slope, level = np.polyfit(width, pace, 1)
    scatter = np.std(pace - slope * width - level)
    # Queues at signals slow some wide links too, but not all of them alike.
    is_clear = scatter < 0.2 and -slope * width.std() * np.sqrt(len(first) - 2) > 5 * scatter
    return float(-slope) if is_clear and min(abs(slope + 1), abs(slope + 2)) < 0.3 else 0.0
