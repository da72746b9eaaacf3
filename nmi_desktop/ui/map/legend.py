"""The map's legend, scale bar and notes."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.ui.map.camera import Camera
from nmi_desktop.ui.map.content import ROADS, Background, Colouring, Content
from nmi_desktop.ui.map.layer_list import legend_rows
from nmi_desktop.ui.plots import drawing
from nmi_desktop.ui.plots.drawing import draw_text, line_height, pen, text_width
from nmi_desktop.ui.plots.ramps import ramp
from nmi_desktop.ui.text import number_text
from nmi_desktop.ui.theme import ThemedView, translucent

INSET = 8
PADDING = 8
# The width that zoom to fit leaves free for the legend, at the normal type size.
USUAL_WIDTH = 170
_CREDIT_FLAGS = int(drawing.RIGHT) | int(Qt.TextFlag.TextWordWrap) | int(Qt.TextFlag.TextDontClip)


class MapLegend:
    """A card in the bottom left corner. Folded, it is just its name."""

    def __init__(
        self, view: ThemedView, content: Content, layers: Sequence[Background], folded: bool
    ):
        self._content, self._folded = content, folded
        self._bold = view.view_font(12, bold=True)
        self._step = line_height(content.font) + 2
        self._rows = [] if folded else legend_rows(content, layers)
        self._colouring = None if folded or ROADS in content.hidden else content.colouring
        self._sample_width = 24 * content.type_scale
        widths = [self._sample_width + text_width(r.label, content.font) for r in self._rows]
        widths.append(text_width("Legend", self._bold))
        self._heading: list[str] = []
        if self._colouring is not None:
            usual = (USUAL_WIDTH - 2 * PADDING - INSET) * content.type_scale
            self._heading = _heading(self._colouring, lambda t: text_width(t, self._bold) <= usual)
            widths += [usual, *(text_width(line, self._bold) for line in self._heading)]
        lines = len(self._rows) + folded + (len(self._heading) + 1.7 if self._heading else 0)
        width = min(max(widths) + 2 * PADDING, max(0.45 * view.width(), 120))
        height = lines * self._step + PADDING
        self.rect = QRectF(INSET, view.height() - INSET - height, width, height)

    def paint(self, painter: QPainter) -> None:
        theme, font = self._content.theme, self._content.font
        drawing.draw_card(painter, self.rect, theme)
        row = self.rect.adjusted(PADDING, PADDING / 2, -PADDING, 0)
        row.setHeight(self._step)
        for line in ["Legend"] if self._folded else self._heading:
            draw_text(painter, row, line, self._bold, theme.text)
            row.translate(0, self._step)
        if self._colouring is not None:
            self._paint_ramp(painter, row, self._colouring)
            row.translate(0, 1.7 * self._step)
        for each in self._rows:
            each.paint(painter, QRectF(row.x(), row.y(), self._sample_width - 6, self._step))
            draw_text(
                painter, row.adjusted(self._sample_width, 0, 0, 0), each.label, font, theme.text
            )
            row.translate(0, self._step)

    def _paint_ramp(self, painter: QPainter, row: QRectF, colouring: Colouring) -> None:
        theme, font = self._content.theme, self._content.font
        bar = QRectF(row.x(), row.y() + 2, row.width(), 0.55 * self._step)
        drawing.draw_ramp(painter, bar, ramp(colouring.scale, theme.dark))
        below = row.translated(0, 0.65 * self._step)
        for value, align in (
            (colouring.low, drawing.LEFT),
            ((colouring.low + colouring.high) / 2, drawing.CENTRE),
            (colouring.high, drawing.RIGHT),
        ):
            draw_text(painter, below, number_text(value), font, theme.muted, align)


def _heading(colouring: Colouring, fits: Callable[[str], bool]) -> list[str]:
    if not colouring.unit:
        return [colouring.title]
    whole = f"{colouring.title} ({colouring.unit})"
    return [whole] if fits(whole) else [colouring.title, f"({colouring.unit})"]


def scale_bar(camera: Camera, longest: float, units: Units = METRIC) -> tuple[float, str]:
    """A round distance: its length in pixels, and in words."""
    metres = longest / camera.scale
    per_metre, label = units.length.factor / 1000, units.length.label
    if metres * per_metre < 1:
        per_metre, label = units.distance.factor, units.distance.label
    count = drawing.round_below(metres * per_metre)
    return count / per_metre * camera.scale, f"{count:,g} {label}"


def credit_rect(view: ThemedView, credit: str) -> QRectF:
    """In the bottom right corner; of no height without a credit."""
    room = QRectF(0, 0, 0.52 * view.width(), 0)
    metrics = QFontMetricsF(view.view_font(10))
    box = metrics.boundingRect(room, _CREDIT_FLAGS, credit) if credit else QRectF()
    box.moveBottomRight(QPointF(view.width() - 4, view.height() - 1))
    return box


def scale_bar_rect(view: ThemedView, length: float, credit: str) -> QRectF:
    box = QRectF(0, 0, length + 10, line_height(view.view_font(12)) + 8)
    box.moveBottomRight(QPointF(view.width() - INSET - 1, credit_rect(view, credit).top() - INSET))
    return box


def draw_scale_bar(
    painter: QPainter, view: ThemedView, length: float, words: str, credit: str
) -> None:
    """In the bottom right corner, above the credit."""
    theme, font = view.theme, view.view_font(12)
    if credit:
        box = credit_rect(view, credit)
        painter.fillRect(box.adjusted(-4, -1, 4, 1), translucent(theme.surface, 0.85))
        painter.setFont(view.view_font(10))
        painter.setPen(QColor(theme.text))
        painter.drawText(box.adjusted(-2, 0, 0, 0), _CREDIT_FLAGS, credit)
    card = scale_bar_rect(view, length, credit)
    right, y, step = card.right() - 5, card.bottom() - 5, line_height(font)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(translucent(theme.land, 0.75))
    painter.drawRoundedRect(card, 4, 4)
    painter.setPen(pen(theme.text, 1.5))
    left = right - length
    corners = [(left, y - 5), (left, y), (right, y), (right, y - 5)]
    painter.drawPolyline([QPointF(*corner) for corner in corners])
    draw_text(
        painter, QRectF(left, y - step - 2, length, step), words, font, theme.text, drawing.CENTRE
    )


def caption_rect(view: ThemedView, text: str, room: float) -> QRectF:
    font = view.view_font(13, bold=True)
    width = min(text_width(text, font) + 2 * PADDING, room)
    return QRectF(INSET, INSET, width, line_height(font) + 8)


def draw_caption(painter: QPainter, view: ThemedView, text: str, room: float) -> None:
    font, box = view.view_font(13, bold=True), caption_rect(view, text, room)
    drawing.draw_card(painter, box, view.theme)
    draw_text(painter, box.adjusted(PADDING, 0, -PADDING, 0), text, font, view.theme.text)
