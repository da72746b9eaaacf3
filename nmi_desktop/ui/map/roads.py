"""Drawing the links. Each drawing function yields wherever it can be paused."""

from collections.abc import Iterator

import numpy as np
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.ui.map.camera import Camera
from nmi_desktop.ui.map.content import ROADS, MapContent, RegionColouring
from nmi_desktop.ui.map.shapes import MAX_LANES, LinkShapes
from nmi_desktop.ui.painting.drawing import Colour, pen
from nmi_desktop.ui.painting.ramps import COLOUR_STEPS, ramp
from nmi_desktop.ui.theme import Theme, region_colour

LINES_AT_ONCE = 400
PIECES_AT_ONCE = 12_000
# Round ends cost several times what square ones do, and only show on wide lines.
ROUND_FROM_WIDTH = 3.5


def draw_roads(painter: QPainter, camera: Camera, content: MapContent) -> Iterator[None]:
    shapes, theme = content.shapes, content.theme
    visible = shapes.pieces_in(camera)
    widths = shapes.lane_widths(camera.scale)
    for links, colour in (
        (content.excluded, excluded_colour(theme)),
        (content.related, related_colour(theme)),
    ):
        pieces = visible[np.isin(shapes.link[visible], links)]
        yield from draw_pieces(painter, camera, shapes, pieces, colour, extra=2.5 + widths[1])
    if ROADS in content.hidden:
        return
    shade, colours = _shades(content)
    blank = visible[shade[shapes.link[visible]] < 0]
    yield from _draw_blank(painter, camera, shapes, blank, theme)
    visible = visible[shade[shapes.link[visible]] >= 0]
    shade = shade[shapes.link[visible]]
    extra = 0.35 if content.coloured else 0.0
    for step in _drawing_order(content, len(colours)):
        yield from draw_pieces(
            painter, camera, shapes, visible[shade == step], colours[step], extra
        )
    if widths[1] >= 2.4:
        yield from _draw_arrows(painter, camera, content, np.unique(shapes.link[visible]))


def draw_pieces(
    painter: QPainter,
    camera: Camera,
    shapes: LinkShapes,
    pieces: Ints,
    colour: Colour,
    extra: float = 0.0,
) -> Iterator[None]:
    """Each piece at its link's width, plus `extra` pixels."""
    widths = shapes.lane_widths(camera.scale) + extra
    for start in range(0, len(pieces), PIECES_AT_ONCE):
        batch = pieces[start : start + PIECES_AT_ONCE]
        ends, links = shapes.piece_pixels(batch, camera), shapes.link[batch]
        lanes = np.where(shapes.is_point[links], 0, shapes.lanes[links])
        for count in np.flatnonzero(np.bincount(lanes)):
            if count == 0:
                diameter = shapes.point_diameter(camera.scale) + extra
                yield from draw_dots(painter, ends[lanes == 0, 0], diameter, colour)
                continue
            stroke = pen(colour, widths[count])
            if widths[count] < ROUND_FROM_WIDTH or len(pieces) > 1000:
                stroke.setCapStyle(Qt.PenCapStyle.SquareCap)
            yield from draw_lines(painter, ends[lanes == count], stroke)


def draw_lines(painter: QPainter, ends: Floats, stroke: QPen) -> Iterator[None]:
    lines = PrimitiveArray(QLineF, 4)
    painter.setPen(stroke)
    at_once = LINES_AT_ONCE if stroke.widthF() < ROUND_FROM_WIDTH else LINES_AT_ONCE // 6
    for start in range(0, len(ends), at_once):
        batch = ends[start : start + at_once]
        lines.resize(len(batch))
        lines.ndarray()[:] = batch.reshape(-1, 4)
        painter.drawLines(*lines.drawargs())
        yield


def draw_dots(
    painter: QPainter, centres: Floats, diameter: float, colour: Colour, hollow: bool = False
) -> Iterator[None]:
    painter.setPen(pen(colour) if hollow else Qt.PenStyle.NoPen)
    painter.setBrush(Qt.BrushStyle.NoBrush if hollow else QColor(colour))
    for x, y in centres.tolist():
        painter.drawEllipse(QPointF(x, y), diameter / 2, diameter / 2)
        yield


def road_colour(theme: Theme, lanes: int) -> QColor:
    return _blend(theme.road, theme.major_road, (min(lanes, 4) - 1) / 3)


def excluded_colour(theme: Theme) -> QColor:
    return _blend(theme.land, theme.danger, 0.4)


def related_colour(theme: Theme) -> QColor:
    return _blend(theme.land, "#00b8c4", 0.6)


def region_shades(regions: RegionColouring, theme: Theme) -> tuple[QColor, ...]:
    """One for each region, then one for links in none."""
    shades = (
        _blend(theme.land, region_colour(n, theme), 1 if regions.emphasised in (None, n) else 0.3)
        for n in range(len(regions.names))
    )
    return (*shades, QColor(theme.border))


def blank_pen(theme: Theme) -> QPen:
    return pen(theme.faint, 1.0, (2, 2.5))


def _blend(base: str, tint: str, share: float) -> QColor:
    """Opaque, so that overlapping lines do not darken each other."""
    ends = np.array([list(bytes.fromhex(colour[1:])) for colour in (base, tint)])
    return QColor(*(ends[0] + share * (ends[1] - ends[0])).round().astype(int).tolist())


def _shades(content: MapContent) -> tuple[Ints, tuple[QColor, ...]]:
    """Each link's index into a list of colours; -1 for no data."""
    if content.colouring is not None:
        return content.colouring.steps(), ramp(content.colouring.scale, content.theme.dark)
    if (regions := content.regions) is not None:
        shade = np.where(regions.of_link < 0, len(regions.names), regions.of_link)
        return shade, region_shades(regions, content.theme)
    colours = tuple(road_colour(content.theme, lanes) for lanes in range(1, MAX_LANES + 1))
    return np.where(content.has_data, content.shapes.lanes - 1, -1), colours


def _drawing_order(content: MapContent, count: int) -> list[int]:
    scale = "sequential" if content.colouring is None else content.colouring.scale
    bottom = {"sequential": 0, "reversed": count - 1, "diverging": COLOUR_STEPS // 2}[scale]
    return sorted(range(count), key=lambda step: abs(step - bottom))


def _draw_blank(
    painter: QPainter, camera: Camera, shapes: LinkShapes, pieces: Ints, theme: Theme
) -> Iterator[None]:
    ends, points = shapes.piece_pixels(pieces, camera), shapes.is_point[shapes.link[pieces]]
    yield from draw_lines(painter, ends[~points], blank_pen(theme))
    diameter = shapes.point_diameter(camera.scale) - 1
    yield from draw_dots(painter, ends[points, 0], diameter, theme.faint, hollow=True)


def _draw_arrows(
    painter: QPainter, camera: Camera, content: MapContent, links: Ints
) -> Iterator[None]:
    """A chevron inside each link that is long enough, pointing the way it runs."""
    shapes = content.shapes
    links = links[shapes.length_m[links] * camera.scale > 40]
    half = 0.42 * shapes.lane_widths(camera.scale)[shapes.lanes[links]][:, None]
    right = shapes.right_at_middle[links] * half
    ahead = right[:, ::-1] * (1, -1)
    tips = shapes.middle_pixels(links, camera) + 0.7 * ahead
    wings = [np.stack([tips, tips - 1.4 * ahead + side], axis=1) for side in (right, -right)]
    yield from draw_lines(painter, np.concatenate(wings), pen(content.theme.land, 1.2))
