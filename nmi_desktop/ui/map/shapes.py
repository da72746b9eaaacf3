"""The links as straight pieces, moved to the right of their direction of travel."""

from functools import lru_cache

import numpy as np
import shapely

from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.network import Network
from nmi_desktop.ui.map.camera import Bounds, Camera
from nmi_desktop.ui.map.streets import Streets

MAX_LANES = 5
SMALLEST_EXTENT_M = 200.0
PICK_RADIUS = 7


class LinkShapes:
    """Widths and offsets are in pixels, so both directions of a street show at every zoom.
    A point is a piece of no length."""

    def __init__(self, network: Network) -> None:
        self.network = network
        geometry = network.map_geometry
        self.lanes: Ints = np.nan_to_num(network.lanes).round().clip(1, MAX_LANES).astype(int)
        self.streets = Streets(network, self.lanes)
        self._tree = shapely.STRtree(geometry)
        self._cut_into_pieces(geometry)
        self.is_point: Bools = np.asarray(shapely.length(geometry) == 0)
        self._find_middles(len(network))
        self.bounds = padded(self.ends.reshape(-1, 2), SMALLEST_EXTENT_M)
        west, south, east, north = self.bounds
        self.area = (east - west) * (north - south)
        # The usual distance between roads, which decides how wide they can be drawn.
        room = max(east - west, north - south) * np.sqrt(self.area)
        self.spacing = float(room / (self._lengths.sum() or np.sqrt(room * len(network)) * 4))

    def _cut_into_pieces(self, geometry: np.ndarray) -> None:
        parts, link_of_part = shapely.get_parts(geometry, return_index=True)
        xy, part = shapely.get_coordinates(parts, return_index=True)
        starts = np.flatnonzero((part[1:] == part[:-1]) & (xy[1:] != xy[:-1]).any(axis=1))
        link = link_of_part[part]
        lone = np.setdiff1d(link, link[starts])
        points = np.searchsorted(link, lone)
        first, second = np.r_[starts, points], np.r_[starts + 1, points]
        order = np.argsort(first)
        first, second = first[order], second[order]
        self.link: Ints = link[first]
        self.ends: Floats = np.stack([xy[first], xy[second]], axis=1)
        self._low, self._high = self.ends.min(axis=1), self.ends.max(axis=1)
        along = self.ends[:, 1] - self.ends[:, 0]
        self._lengths = np.hypot(*along.T)
        # On screen y points down, which makes (dy, dx) the right-hand side.
        self._right = along[:, ::-1] / np.maximum(self._lengths, 1e-12)[:, None]
        self._right[self._lengths == 0] = _fan_out(self.ends[self._lengths == 0, 0])
        self._sides = np.stack([self._right, self._right], axis=1)
        bends = np.flatnonzero((part[first][1:] == part[first][:-1]) & (self._lengths[1:] > 0))
        before, after = self._right[bends], self._right[bends + 1]
        mitre = (before + after) / np.maximum(1 + (before * after).sum(axis=1), 0.5)[:, None]
        self._sides[bends, 1] = self._sides[bends + 1, 0] = mitre

    def _find_middles(self, count: int) -> None:
        links = np.arange(count)
        first = np.searchsorted(self.link, links).clip(max=len(self.link) - 1)
        last = np.maximum(np.searchsorted(self.link, links, side="right") - 1, first)
        reached = self._lengths.cumsum()
        halfway = (reached[first] - self._lengths[first] + reached[last]) / 2
        piece = np.searchsorted(reached, halfway).clip(first, last)
        back = (reached[piece] - halfway) / np.maximum(self._lengths[piece], 1e-12)
        start, end = self.ends[piece, 0], self.ends[piece, 1]
        self.middles: Floats = end - back.clip(0, 1)[:, None] * (end - start)
        self.right_at_middle: Floats = self._right[piece]
        self.length_m = np.bincount(self.link, self._lengths, minlength=count)

    def lane_widths(self, scale: float) -> Floats:
        """Line widths, indexed by the number of lanes."""
        one_lane = np.clip(0.3 * (self.spacing * scale) ** 0.58, 0.6, 3.6)
        return np.asarray(one_lane * (0.62 + 0.38 * np.arange(MAX_LANES + 1)))

    def point_diameter(self, scale: float) -> float:
        return float(np.clip(3.5 + 2 * self.lane_widths(scale)[1], 5, 11))

    def _offsets(self, links: Ints, scale: float) -> Floats:
        widths = self.lane_widths(scale)
        beside = widths[self.lanes[links]] / 2 + 0.2 + 0.15 * widths[1]
        return np.where(self.is_point[links], 0.6 * self.point_diameter(scale), beside)

    def pieces_in(self, camera: Camera) -> Ints:
        west, south, east, north = camera.widened(12).bounds
        across = (self._high[:, 0] >= west) & (self._low[:, 0] <= east)
        return np.flatnonzero(across & (self._high[:, 1] >= south) & (self._low[:, 1] <= north))

    def pieces_of(self, links: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.link, links))

    def piece_pixels(self, pieces: Ints, camera: Camera) -> Floats:
        """Both ends of each piece as drawn: pieces × 2 × 2."""
        offsets = self._offsets(self.link[pieces], camera.scale)[:, None, None]
        return np.asarray(camera.to_pixels(self.ends[pieces]) + offsets * self._sides[pieces])

    def middle_pixels(self, links: Ints, camera: Camera, at_least: float = 0) -> Floats:
        """The links' middles as drawn, `at_least` pixels from the centre line."""
        offsets = np.maximum(self._offsets(links, camera.scale), at_least)[:, None]
        return camera.to_pixels(self.middles[links]) + offsets * self.right_at_middle[links]

    def link_at(self, pixel: tuple[float, float], camera: Camera) -> int | None:
        """The link drawn nearest to a pixel, if one is within reach."""
        x, y = camera.to_ground(pixel)
        widest = self.lane_widths(camera.scale)[-1]
        reach = (PICK_RADIUS + widest + 8) / camera.scale
        pieces = self.pieces_of(
            self._tree.query(shapely.box(x - reach, y - reach, x + reach, y + reach))
        )
        if not len(pieces):
            return None
        ends = self.piece_pixels(pieces, camera) - pixel
        start, along = ends[:, 0], ends[:, 1] - ends[:, 0]
        share = -(start * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-12)
        distance = np.hypot(*(start + share.clip(0, 1)[:, None] * along).T)
        if distance.min() > PICK_RADIUS + widest / 3:
            return None
        return int(self.link[pieces[distance.argmin()]])

    def links_within(self, outline: Floats) -> Ints:
        """The links whose middle, where a sensor would stand, is inside an outline in metres."""
        area = shapely.make_valid(shapely.Polygon(outline), method="structure")
        shapely.prepare(area)
        return np.flatnonzero(shapely.intersects_xy(area, *self.middles.T))


@lru_cache(maxsize=2)
def prepare_map(network: Network) -> LinkShapes:
    """The slow part of `MapView.set_network`. Call it in the loading job, on any thread, and
    even a very large network appears without a stall."""
    return LinkShapes(network)


def padded(points: Floats, least: float) -> Bounds:
    """The points' bounds, at least `least` metres each way."""
    low, high = points.min(axis=0), points.max(axis=0)
    extra = np.maximum(least - (high - low), 0) / 2
    west, south, east, north = np.r_[low - extra, high + extra].tolist()
    return west, south, east, north


def _fan_out(points: Floats) -> Floats:
    """Directions that set detectors on one spot side by side; none for one that is alone."""
    _, spot, counts = np.unique(points.round(), axis=0, return_inverse=True, return_counts=True)
    rank = np.empty(len(points))
    rank[np.argsort(spot, kind="stable")] = np.arange(len(points)) - np.repeat(
        counts.cumsum() - counts, counts
    )
    angle = 2 * np.pi * rank / counts[spot]
    return np.asarray(np.column_stack([np.cos(angle), np.sin(angle)]) * (counts[spot] > 1)[:, None])
