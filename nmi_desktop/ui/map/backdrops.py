"""Drawing the user's own GIS layers behind the network."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyqtgraph as pg
import shapely
from numpy.typing import NDArray
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter

from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.ui.map.camera import Camera
from nmi_desktop.ui.map.content import backdrop_key
from nmi_desktop.ui.map.roads import draw_dots, draw_lines
from nmi_desktop.ui.painting.drawing import pen
from nmi_desktop.ui.theme import Theme, translucent

SHAPES_AT_ONCE = 120
_TINTS = ("#6a9f58", "#b08a4f", "#9a7bb5", "#4f9c9c")


def backdrop_colours(backdrops: Sequence[Backdrop], theme: Theme) -> list[tuple[QColor, QColor]]:
    """The fill and the line colour of each backdrop."""
    colours = []
    for number, backdrop in enumerate(backdrops):
        if backdrop.water:
            water = QColor(theme.water)
            colours.append((water, water.lighter(135) if theme.dark else water.darker(108)))
        else:
            tint = _TINTS[sum(not each.water for each in backdrops[:number]) % len(_TINTS)]
            colours.append((translucent(tint, 0.16), translucent(tint, 0.75)))
    return colours


def draw_backdrops(
    painter: QPainter,
    camera: Camera,
    backdrops: Sequence[Backdrop],
    theme: Theme,
    hidden: frozenset[str],
) -> Iterator[None]:
    for backdrop, (fill, line) in zip(backdrops, backdrop_colours(backdrops, theme), strict=True):
        if backdrop_key(backdrop) in hidden:
            continue
        for start in range(0, len(backdrop.geometry), SHAPES_AT_ONCE):
            parts = _visible_parts(backdrop.geometry[start : start + SHAPES_AT_ONCE], camera)
            yield
            if not len(parts):
                continue
            dimensions = shapely.get_dimensions(parts)
            rings = shapely.get_rings(shapely.orient_polygons(parts[dimensions == 2]))
            _fill(painter, camera, rings, fill)
            for lines, width in (
                (rings, 0.8),
                (parts[dimensions == 1], 2.5 if backdrop.water else 1.2),
            ):
                xy, owner = shapely.get_coordinates(lines, return_index=True)
                pixels = camera.to_pixels(xy)
                ends = np.stack([pixels[:-1], pixels[1:]], axis=1)[owner[:-1] == owner[1:]]
                stroke = pen(line, width)
                stroke.setCapStyle(Qt.PenCapStyle.FlatCap)
                yield from draw_lines(painter, ends, stroke)
            points = camera.to_pixels(shapely.get_coordinates(parts[dimensions == 0]))
            yield from draw_dots(painter, points, 5, line)


def _visible_parts(shapes: NDArray[Any], camera: Camera) -> NDArray[Any]:
    """Single points, lines and polygons, cut to the view and no finer than it can show."""
    west, south, east, north = bounds = camera.widened(8).bounds
    boxes = shapely.bounds(shapes)
    overlaps = (boxes[:, :2] <= (east, north)) & (boxes[:, 2:] >= (west, south))
    shapes = shapes[overlaps.all(axis=1) & np.isfinite(boxes).all(axis=1)]
    with suppress(shapely.errors.GEOSException):  # An invalid polygon is drawn whole.
        shapes = shapely.clip_by_rect(shapes, *bounds)
    shapes = shapely.simplify(shapes, 0.25 / camera.scale, preserve_topology=False)
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes = shapely.get_parts(shapes)
    return np.asarray(shapes[~shapely.is_empty(shapes)])


def _fill(painter: QPainter, camera: Camera, rings: NDArray[Any], colour: QColor) -> None:
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    if len(xy):
        path = pg.arrayToQPath(*camera.to_pixels(xy).T, connect=np.r_[ring[:-1] == ring[1:], False])
        path.setFillRule(Qt.FillRule.WindingFill)
        painter.fillPath(path, colour)
