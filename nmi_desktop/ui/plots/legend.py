"""A plot's legend: rows of entries above the axes, where they cover no data."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter

from nmi_desktop.ui.painting import drawing
from nmi_desktop.ui.painting.drawing import Colour, line_height, pen, text_width

DASHES = (6.0, 4.0)
SPACING = 12


@dataclass(frozen=True)
class LegendEntry:
    """`lead` is written before the sample, as the low end of a `ramp`."""

    label: str
    colour: Colour
    symbol: str | None = None
    hollow: bool = False
    line: bool = False
    dashed: bool = False
    patch: QColor | None = None
    ramp: tuple[QColor, ...] = ()
    lead: str = ""

    def sample_width(self, font: QFont) -> float:
        ems = 6 if self.ramp else 1.6 if self.line else 1.2 if self.patch else 0.8
        return font.pixelSize() * ems

    def lead_width(self, font: QFont) -> float:
        return text_width(self.lead, font) + 4 if self.lead else 0


class Legend:
    # Not a LegendItem: six entries take it 8 ms against 0.7, and an MFD already takes 18 to 33.

    def __init__(self, entries: Sequence[LegendEntry], font: QFont, room: QRectF) -> None:
        """Flow the entries into `room`; if they need more rows than it has, shorten the longest."""
        self._font = font
        step = line_height(font)
        entries = [entry for entry in entries if entry.label]
        longest = room.width()
        while True:
            self._places = _flow(entries, font, room, longest)
            bottom = self._places[-1][1].bottom() if entries else room.top()
            if bottom <= max(room.bottom(), room.top() + step) or longest < 5 * step:
                break
            longest *= 0.9
        self.bottom = bottom

    def paint(self, painter: QPainter, text_colour: Colour) -> None:
        for entry, place in self._places:
            drawing.draw_text(painter, place, entry.lead, self._font, text_colour)
            box = place.adjusted(entry.lead_width(self._font), 0, 0, 0)
            sample = QRectF(box.topLeft(), box.size())
            sample.setWidth(entry.sample_width(self._font))
            _paint_sample(painter, entry, sample, self._font.pixelSize() / 12)
            words = box.adjusted(sample.width() + 4, 0, 0, 0)
            drawing.draw_text(painter, words, entry.label, self._font, text_colour)


def _flow(
    entries: Sequence[LegendEntry], font: QFont, room: QRectF, longest: float
) -> list[tuple[LegendEntry, QRectF]]:
    places = []
    x, y, step = room.left(), room.top(), line_height(font)
    for entry in entries:
        width = min(
            entry.lead_width(font) + entry.sample_width(font) + 4 + text_width(entry.label, font),
            longest,
        )
        if x > room.left() and x + width > room.right():
            x, y = room.left(), y + step
        places.append((entry, QRectF(x, y, width, step)))
        x += width + SPACING
    return places


def _paint_sample(painter: QPainter, entry: LegendEntry, box: QRectF, scale: float) -> None:
    middle = box.center()
    if entry.ramp:
        drawing.draw_ramp(painter, box.adjusted(0, 3 * scale, 0, -3 * scale), entry.ramp)
    if entry.patch is not None:
        painter.fillRect(box.adjusted(0, 3 * scale, 0, -3 * scale), entry.patch)
    if entry.line:
        painter.setPen(pen(entry.colour, 2 * scale, (4, 3) if entry.dashed else None))
        painter.drawLine(QLineF(box.left() + 1, middle.y(), box.right() - 1, middle.y()))
    if entry.symbol is not None:
        painter.setPen(pen(entry.colour, 1.2 if entry.hollow else 0.5))
        painter.setBrush(Qt.BrushStyle.NoBrush if entry.hollow else QColor(entry.colour))
        size = drawing.optical_size(entry.symbol, 7.5 * scale)
        painter.drawPath(drawing.symbol_path(entry.symbol, size).translated(middle))
