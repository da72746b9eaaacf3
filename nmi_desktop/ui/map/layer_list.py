"""The map's layers and what their symbols mean, for its own legend and for a layer list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap

from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.ui.map import content as keys
from nmi_desktop.ui.map import roads
from nmi_desktop.ui.map.backdrops import backdrop_colours
from nmi_desktop.ui.map.content import Colouring, MapContent, SensorGroup
from nmi_desktop.ui.map.markers import draw_marker
from nmi_desktop.ui.painting.drawing import pen
from nmi_desktop.ui.painting.ramps import COLOUR_STEPS, ramp
from nmi_desktop.ui.text import number_text

ICON_SIDE = 18


@dataclass(frozen=True)
class LegendRow:
    """`label` is plain text, and may be the user's."""

    label: str
    paint: Callable[[QPainter, QRectF], None]

    def icon(self) -> QIcon:
        pixmap = QPixmap(2 * ICON_SIDE, 2 * ICON_SIDE)
        pixmap.setDevicePixelRatio(2)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.paint(painter, QRectF(0, 0, ICON_SIDE, ICON_SIDE))
        return QIcon(pixmap)


@dataclass(frozen=True)
class MapLayer:
    """`key` is for `MapView.set_hidden_layers`."""

    key: str
    name: str
    rows: tuple[LegendRow, ...]


def list_layers(content: MapContent, backdrops: Sequence[Backdrop]) -> list[MapLayer]:
    """Those with something in them, from the top of the map down."""
    colouring, roads_name = content.colouring, "Roads"
    if colouring is not None:
        roads_name += f": {colouring.title}" + (f" ({colouring.unit})" if colouring.unit else "")
    numbered = any(group.numbers is not None for group in content.groups)
    shades = [] if colouring is None else _ramp_rows(colouring, content.theme.dark)
    layers = [
        (keys.SENSORS, "Sensors", content.groups, _sensor_rows(content)),
        (keys.NUMBERS, "Sensor numbers", numbered, []),
        (keys.NAMES, "Street names", content.shapes.streets.names, []),
        (keys.EXCLUDED, "Excluded links", len(content.excluded), _excluded_rows(content)),
        (keys.REGIONS, "Regions", content.regions, _region_rows(content)),
        (keys.ROADS, roads_name, True, shades + _road_rows(content)),
    ]
    rows = _backdrop_rows(content, backdrops)
    layers += [
        (keys.backdrop_key(b), b.name, True, [row]) for b, row in zip(backdrops, rows, strict=True)
    ][::-1]
    return [MapLayer(key, name, tuple(rows)) for key, name, filled, rows in layers if filled]


def legend_rows(content: MapContent, backdrops: Sequence[Backdrop]) -> list[LegendRow]:
    """For the card on the map, which draws a colouring's ramp itself."""
    rows = _sensor_rows(content)
    rows += _glow_rows(
        content, content.related_label, len(content.related), roads.related_colour(content.theme)
    )
    rows += _excluded_rows(content)
    if keys.ROADS not in content.hidden:
        rows += (_region_rows(content) if content.colouring is None else []) + _road_rows(content)
    patches = zip(backdrops, _backdrop_rows(content, backdrops), strict=True)
    shown = ((b, row) for b, row in patches if keys.backdrop_key(b) not in content.hidden)
    return rows + [row for b, row in shown if not b.water]


def _sensor_rows(content: MapContent) -> list[LegendRow]:
    return [
        LegendRow(f"{group.label} ({len(group.links):,})", partial(_marker, group, content))
        for group in content.groups
    ]


def _excluded_rows(content: MapContent) -> list[LegendRow]:
    colour = roads.excluded_colour(content.theme)
    return _glow_rows(content, "Excluded", len(content.excluded), colour)


def _glow_rows(content: MapContent, label: str, count: int, colour: QColor) -> list[LegendRow]:
    strokes = [pen(colour, 7), pen(content.theme.major_road, 1.5)]
    return [LegendRow(f"{label} ({count:,})", partial(_strokes, strokes))] if count else []


def _region_rows(content: MapContent) -> list[LegendRow]:
    if content.regions is None:
        return []
    names, colours = content.regions.names, roads.region_shades(content.regions, content.theme)
    labels = [*names, "In no region"] if (content.regions.of_link < 0).any() else names
    return [_line_row(label, colour) for label, colour in zip(labels, colours, strict=False)]


def _ramp_rows(colouring: Colouring, dark: bool) -> list[LegendRow]:
    colours = ramp(colouring.scale, dark)[:: COLOUR_STEPS // 4]
    values = np.linspace(colouring.low, colouring.high, len(colours))
    return [_line_row(number_text(v), colour) for v, colour in zip(values, colours, strict=True)]


def _road_rows(content: MapContent) -> list[LegendRow]:
    theme, points = content.theme, content.shapes.is_point.all()
    rows, blank = [], 0
    if content.colouring is not None:
        blank = int(np.isnan(content.colouring.values).sum())
    elif content.shown.regions is None:
        blank = int((~content.has_data).sum())
        dot = LegendRow("Link", partial(_dot, theme.major_road, False))
        rows.append(dot if points else LegendRow("Road, width by lanes", partial(_widths, content)))
    if blank:
        dashes = partial(_strokes, [roads.blank_pen(theme)])
        sample = partial(_dot, theme.faint, True) if points else dashes
        rows.append(LegendRow(f"No data ({blank:,})", sample))
    return rows


def _backdrop_rows(content: MapContent, backdrops: Sequence[Backdrop]) -> list[LegendRow]:
    colours = zip(backdrops, backdrop_colours(backdrops, content.theme), strict=True)
    return [LegendRow(each.name, partial(_patch, *pair)) for each, pair in colours]


def _line_row(label: str, colour: QColor) -> LegendRow:
    return LegendRow(label, partial(_strokes, [pen(colour, 4)]))


def _marker(group: SensorGroup, content: MapContent, painter: QPainter, box: QRectF) -> None:
    draw_marker(painter, box.center(), group, 10 * content.type_scale, content)


def _strokes(strokes: list[QPen], painter: QPainter, box: QRectF) -> None:
    for stroke in strokes:
        painter.setPen(stroke)
        painter.drawLine(
            QLineF(box.left() + 3, box.center().y(), box.right() - 3, box.center().y())
        )


def _widths(content: MapContent, painter: QPainter, box: QRectF) -> None:
    for lanes, shift in ((1, -3), (3, 2)):
        stroke = pen(roads.road_colour(content.theme, lanes), lanes + 0.2)
        _strokes([stroke], painter, box.translated(0, shift))


def _dot(colour: str, hollow: bool, painter: QPainter, box: QRectF) -> None:
    list(roads.draw_dots(painter, np.array([box.center().toTuple()]), 7, colour, hollow))


def _patch(fill: QColor, line: QColor, painter: QPainter, box: QRectF) -> None:
    painter.setPen(pen(line))
    painter.setBrush(fill)
    painter.drawRect(box.adjusted(2, 4, -2, -4))
