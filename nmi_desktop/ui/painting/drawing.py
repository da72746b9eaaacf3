"""Painter helpers that the plots and the map share. Pens are never cosmetic, so that lines
keep their weight on paper, in SVG and on dense screens."""

import math
from collections.abc import Sequence

import numpy as np
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QLinearGradient,
    QPainter,
    QPainterPath,
    QPen,
    QTransform,
)

from nmi_desktop.ui.painting.view import ThemedView
from nmi_desktop.ui.theme import Theme, translucent

Colour = str | QColor
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
# Pointed shapes hold less ink than a disc of the same width.
_OPTICAL_SIZE = {"o": 1.0, "s": 0.9, "d": 1.35, "star": 1.45, "p": 1.15, "h": 1.1}


def pen(colour: Colour, width: float = 1.0, dashes: tuple[float, float] | None = None) -> QPen:
    """`dashes` are the lengths of dash and gap, in pixels."""
    result = QPen(QColor(colour), width)
    result.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    result.setCapStyle(Qt.PenCapStyle.FlatCap if dashes else Qt.PenCapStyle.RoundCap)
    if dashes:
        result.setDashPattern([length / width for length in dashes])
    return result


def optical_size(symbol: str, size: float) -> float:
    return size * _OPTICAL_SIZE.get(symbol, 1.15)


def symbol_path(symbol: str, size: float) -> QPainterPath:
    return QTransform.fromScale(size, size).map(Symbols[symbol])


def draw_text(
    painter: QPainter,
    box: QRectF,
    text: str,
    font: QFont,
    colour: Colour,
    align: Qt.AlignmentFlag = LEFT,
) -> None:
    """One line of plain text, cut short with an ellipsis if it does not fit."""
    fitting = QFontMetricsF(font).elidedText(
        " ".join(text.splitlines()), Qt.TextElideMode.ElideRight, box.width() + 1
    )
    painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, int(align) | int(Qt.TextFlag.TextDontClip), fitting)


def text_width(text: str, font: QFont) -> float:
    return math.ceil(QFontMetricsF(font).horizontalAdvance(text))


def line_height(font: QFont) -> int:
    return round(font.pixelSize() * 1.35)


def draw_card(painter: QPainter, box: QRectF, theme: Theme, opacity: float = 0.94) -> None:
    painter.setPen(pen(theme.border))
    painter.setBrush(translucent(theme.surface, opacity))
    painter.drawRoundedRect(QRectF(box.toRect()).adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)


def draw_ramp(painter: QPainter, bar: QRectF, colours: Sequence[QColor]) -> None:
    gradient = QLinearGradient(bar.topLeft(), bar.topRight())
    for step, colour in enumerate(colours):
        gradient.setColorAt(step / (len(colours) - 1), colour)
    painter.fillRect(bar, gradient)


def draw_readout(painter: QPainter, view: ThemedView, near: QPointF, text: str) -> None:
    """A card beside the pointer, kept inside the view. The first line is its heading."""
    lines = text.splitlines()
    fonts = [view.view_font(12, bold=row == 0) for row in range(len(lines))]
    if not lines:
        return
    step = line_height(fonts[0])
    width = min(max(map(text_width, lines, fonts)) + 16, view.width() - 4)
    height = step * len(lines) + 10
    x = near.x() + 16 if near.x() + 18 + width < view.width() else near.x() - 14 - width
    y = near.y() + 14 if near.y() + 16 + height < view.height() else near.y() - 12 - height
    box = QRectF(x if x >= 2 else view.width() - 2 - width, max(y, 2), width, height)
    draw_card(painter, box, view.theme, 0.97)
    for row, (line, font) in enumerate(zip(lines, fonts, strict=True)):
        place = QRectF(box.x() + 8, box.y() + 5 + row * step, width - 16, step)
        draw_text(painter, place, line, font, view.theme.text)


def draw_placeholder(painter: QPainter, view: ThemedView, text: str) -> None:
    """Centred and wrapped."""
    font = view.view_font(13)
    flags = int(CENTRE) | int(Qt.TextFlag.TextWordWrap)
    room = QRectF(0, 0, min(view.width() - 48, 380 * view.type_scale), view.height())
    room.moveCenter(QRectF(view.rect()).center())
    painter.setFont(font)
    painter.setPen(QColor(view.theme.muted))
    painter.drawText(room, flags, text)


def draw_stale_badge(painter: QPainter, view: ThemedView, top_right: QPointF) -> None:
    text, font = "Out of date", view.view_font(11, bold=True)
    box = QRectF(0, 0, text_width(text, font) + 14, line_height(font) + 6)
    box.moveTopRight(top_right)
    draw_card(painter, box, view.theme)
    draw_text(painter, box, text, font, view.theme.warning, CENTRE)


def round_below(value: float) -> float:
    """The largest of 1, 2, 5, 10, 20, ... that is not above a positive value."""
    power = 10.0 ** np.floor(np.log10(value) + 1e-9)
    return float(power * max(m for m in (1, 2, 5) if m * power <= value * (1 + 1e-8)))
