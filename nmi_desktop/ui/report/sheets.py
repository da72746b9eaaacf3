"""Choosing detail sheets for the places where sensors are too close to number."""

from dataclasses import dataclass

import numpy as np

from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.ui.map.camera import Bounds

# In pixels: the width and height into which a rectangle of ground is fitted.
Frame = tuple[float, float]
# A number finds a place that reads clearly unless this many others lie within this many pixels.
_NEIGHBOURS, _WITHIN_PX = 5, 40
# Sensors within this span are at one junction, and no scale would part them.
_SMALLEST_M = 300.0
_MARGIN = 0.06
# With this share of the sensors crowded, the overview is clearer as an index with no numbers.
_INDEX_ONLY_FROM = 0.8


@dataclass(frozen=True, eq=False)
class Sheet:
    letter: str
    bounds: Bounds
    # Places in the order of selection. No sensor belongs to two sheets.
    sensors: Ints


def least_scales(points: Floats) -> Floats:
    """Per sensor: the least scale, in pixels per metre, at which it is in no crowd."""
    from scipy.spatial import KDTree

    if len(points) <= _NEIGHBOURS:
        return np.zeros(len(points))
    distances, crowds = KDTree(points).query(points, k=_NEIGHBOURS + 1)
    own = _WITHIN_PX / np.maximum(distances[:, -1], 1.0)
    scales = own.copy()
    np.maximum.at(scales, crowds, own[:, None])
    return np.asarray(scales)


def scale_in(frame: Frame, bounds: Bounds) -> float:
    west, south, east, north = bounds
    return min(frame[0] / (east - west), frame[1] / (north - south))


def choose_sheets(points: Floats, needed: Floats, crowded: Bools, frame: Frame) -> list[Sheet]:
    """Cover the crowded sensors, cutting each rectangle until it reaches the scale `needed`."""
    if crowded.mean() > _INDEX_ONLY_FROM:
        crowded = np.ones_like(crowded)

    def cover(sensors: Ints, cell: Floats) -> list[tuple[Bounds, Ints]]:
        if not len(core := points[sensors[crowded[sensors]]]):
            return []
        corners, span = _padded(core).clip(*cell), np.ptp(core, axis=0)
        inside = (points[sensors] >= corners[0]) & (points[sensors] <= corners[1])
        sensors, bounds = sensors[inside.all(axis=1)], tuple(corners.ravel().tolist())
        if scale_in(frame, bounds) >= needed[sensors].max() or span.max() <= _SMALLEST_M:
            return [(bounds, sensors)]
        axis = int((span / frame).argmax())
        low, high = cell.copy(), cell.copy()
        low[1, axis] = high[0, axis] = cut = _widest_gap(core[:, axis])
        is_low = points[sensors, axis] < cut
        lower, higher = cover(sensors[is_low], low), cover(sensors[~is_low], high)
        # From north to south, and from west to east.
        return higher + lower if axis else lower + higher

    everywhere = np.array([(-np.inf, -np.inf), (np.inf, np.inf)])
    found = cover(np.arange(len(points)), everywhere)
    return [Sheet(_letter(number), *each) for number, each in enumerate(found)]


def _padded(points: Floats) -> Floats:
    """The south-west corner and the north-east one."""
    low, high = points.min(axis=0), points.max(axis=0)
    margin = np.maximum(_MARGIN * (high - low).max(), (_SMALLEST_M - (high - low)) / 2)
    return np.array([low - margin, high + margin])


def _widest_gap(places: Floats) -> float:
    """Where to cut: between clusters, and the nearer the middle the better."""
    places = np.sort(places)
    cuts = (places[1:] + places[:-1]) / 2
    return float(cuts[(np.diff(places) * (cuts - places[0]) * (places[-1] - cuts)).argmax()])


def _letter(number: int) -> str:
    """A to Z, then AA."""
    return (_letter(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)
