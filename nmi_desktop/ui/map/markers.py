"""Sensor markers: a shape and a colour for each role, sized to how crowded they are."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.ui.map.camera import Camera
from nmi_desktop.ui.map.content import MapContent, SensorGroup
from nmi_desktop.ui.map.roads import draw_pieces
from nmi_desktop.ui.painting.drawing import optical_size, pen, symbol_path
from nmi_desktop.ui.theme import Theme

# Selected features are yellow in most GIS programs.
HIGHLIGHT = "#ffe11a"


@dataclass(frozen=True)
class MarkerStyle:
    symbol: str
    on_light: str
    on_dark: str
    # Warnings are few and must be found among many, so they never shrink below this.
    smallest: float = 0.0


STYLES = {
    "sensor": MarkerStyle("o", "#1668b8", "#5aa9f0"),
    "kept": MarkerStyle("s", "#1b2430", "#f2f4f7"),
    "shared": MarkerStyle("h", "#35506e", "#c3d3e6"),
    "added": MarkerStyle("t1", "#009e73", "#2fd0a0"),
    "dropped": MarkerStyle("t", "#d55e00", "#ff8c3a"),
    "failed": MarkerStyle("x", "#d01c1c", "#ff6257", smallest=12),
    "flagged": MarkerStyle("d", "#e69f00", "#ffc233", smallest=10),
    "replacement": MarkerStyle("star", "#a23fc4", "#dc94f5", smallest=12),
    # Each phase has its own shape, and differs in lightness from the next, for grey print.
    "phase1": MarkerStyle("o", "#0b4a8f", "#8cc8ff", smallest=5),
    "phase2": MarkerStyle("t1", "#e08a00", "#e07b1a", smallest=5),
    "phase3": MarkerStyle("d", "#00694d", "#7be8c0", smallest=5),
    "phase4": MarkerStyle("t", "#d678ae", "#cc6aa5", smallest=5),
    "phase5": MarkerStyle("+", "#5b2a86", "#f0e442", smallest=6),
    "phase6": MarkerStyle("star", "#3aa5dd", "#8f7fe8", smallest=6),
}


def marker_colour(group: SensorGroup, theme: Theme) -> str:
    style = STYLES[group.style]
    return style.on_dark if theme.dark else style.on_light


def draw_marker(
    painter: QPainter, at: QPointF, group: SensorGroup, size: float, content: MapContent
) -> None:
    """With a pale rim; over coloured roads also a dark one, so that no ramp can hide it."""
    symbol, theme = STYLES[group.style].symbol, content.theme
    path = symbol_path(symbol, optical_size(symbol, size)).translated(at)
    rim = min(0.26 * size, 3.0)
    if content.coloured:
        painter.strokePath(path, pen(theme.text, rim + min(0.2 * size, 2.0)))
    painter.strokePath(path, pen(theme.surface, rim))
    painter.fillPath(path, QColor(marker_colour(group, theme)))


def draw_markers(painter: QPainter, camera: Camera, content: MapContent) -> Iterator[None]:
    shapes = content.shapes
    visible = shapes.pieces_in(camera)
    chosen = visible[np.isin(shapes.link[visible], content.highlighted)]
    for ink, extra in ((content.theme.text, 3.4), (HIGHLIGHT, 1.4)):
        yield from draw_pieces(painter, camera, shapes, chosen, ink, extra)
    if not content.coloured:
        visible = np.setdiff1d(visible, chosen, assume_unique=True)
        for group in content.groups:
            pieces = visible[np.isin(shapes.link[visible], group.links)]
            colour = marker_colour(group, content.theme)
            yield from draw_pieces(painter, camera, shapes, pieces, colour, extra=0.2)
    device = painter.device()
    for group in content.groups:
        _, centres, sizes = place_markers(group, camera, content)
        seen = np.flatnonzero(camera.sees(centres, beyond=20))
        seen = seen[np.argsort(-sizes[seen], kind="stable")]
        stamps: dict[float, QImage] = {}
        for (x, y), size in zip(centres[seen].tolist(), sizes[seen].tolist(), strict=True):
            if isinstance(device, QImage) and len(seen) > 100:
                ratio = painter.deviceTransform().m11()
                if size not in stamps:
                    stamps[size] = _stamp(group, size, content, ratio)
                half = stamps[size].width() / ratio / 2
                painter.drawImage(QPointF(x - half, y - half), stamps[size])
            else:
                draw_marker(painter, QPointF(x, y), group, size, content)
            yield


def marker_spacing(camera: Camera, content: MapContent) -> float:
    """The pixels between markers, were they spread evenly."""
    count = max(sum(len(each.links) for each in content.groups), 1)
    return math.sqrt(content.shapes.area / count) * camera.scale


def place_markers(
    group: SensorGroup, camera: Camera, content: MapContent
) -> tuple[Ints, Floats, Floats]:
    """A group's links, with the centres and diameters of their markers in pixels."""
    links = np.asarray(group.links, dtype=np.int64)
    reach = marker_spacing(camera, content)
    usual = float(np.clip(2.3 * reach**0.43, 3.5, 13 * content.type_scale))
    usual *= 0.62 if content.colouring is not None else 0.8 if content.coloured else 1.0
    sizes = np.full(len(links), max(usual, STYLES[group.style].smallest), dtype=float)
    if group.sizes is not None and len(links):
        weights = np.nan_to_num(np.asarray(group.sizes, dtype=float), posinf=0).clip(min=0)
        sizes *= np.sqrt(0.3 + 3 * weights / (weights.max() or 1.0))
    centres = content.shapes.middle_pixels(links, camera, at_least=0.3 * usual)
    return links, centres, (2 * sizes).round() / 2


def marker_at(pixel: tuple[float, float], camera: Camera, content: MapContent) -> int | None:
    """The link of the marker under a pixel; of several, the one centred nearest."""
    under: list[tuple[float, int]] = []
    for group in content.groups:
        links, centres, sizes = place_markers(group, camera, content)
        distance = np.hypot(*(centres - pixel).T)
        hit = distance <= sizes / 2 + 2
        under += zip(distance[hit].tolist(), links[hit].tolist(), strict=True)
    return min(under)[1] if under else None


def _stamp(group: SensorGroup, size: float, content: MapContent, ratio: float) -> QImage:
    side = math.ceil((1.5 * size + 6) * ratio)
    image = QImage(side, side, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(ratio)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw_marker(painter, QPointF(side, side) / (2 * ratio), group, size, content)
    return image


def markers_on(
    link: int, camera: Camera, content: MapContent
) -> tuple[Floats, list[tuple[SensorGroup, float]]]:
    """The pixel where a link's markers are, or else its middle, and their groups and sizes."""
    centre = content.shapes.middle_pixels(np.array([link]), camera)[0]
    found = []
    for group in content.groups:
        if link in group.links:
            links, centres, sizes = place_markers(group, camera, content)
            row = int((links == link).argmax())
            centre = centres[row]
            found.append((group, float(sizes[row])))
    return centre, found


def draw_highlight(
    painter: QPainter, camera: Camera, content: MapContent, link: int, ring: bool
) -> None:
    """Pick a link out in ink. The ring finds it for the eye even where it is tiny."""
    shapes, theme = content.shapes, content.theme
    pieces = shapes.pieces_of(np.array([link]))
    for colour, extra in ((theme.surface, 4.5), (theme.text, 1.8)):
        list(draw_pieces(painter, camera, shapes, pieces, colour, extra))
    centre, found = markers_on(link, camera, content)
    sizes = [max(size + 2, 9) for _, size in found]
    for (group, _), size in zip(found, sizes, strict=True):
        draw_marker(painter, QPointF(*centre), group, size, content)
    if ring:
        radius = max(sizes, default=12) / 2 + 7
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for stroke in (pen(theme.surface, 5), pen(theme.text, 2.2)):
            painter.setPen(stroke)
            painter.drawEllipse(QPointF(*centre), radius, radius)
