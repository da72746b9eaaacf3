"""What lies over the map's edges: caption, legend, scale bar, credit and the out-of-date badge."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.ui.map.camera import Camera
from nmi_desktop.ui.map.legend import INSET, PADDING, MapLegend
from nmi_desktop.ui.map.navigation import BUTTON_SIDE, NavigableView
from nmi_desktop.ui.painting import drawing
from nmi_desktop.ui.painting.drawing import draw_text, line_height, pen, text_width
from nmi_desktop.ui.theme import translucent

_CREDIT_FLAGS = int(drawing.RIGHT) | int(Qt.TextFlag.TextWordWrap) | int(Qt.TextFlag.TextDontClip)
_LONGEST_BAR, _BADGE_WIDTH = 110, 100


class Furniture:
    """Laid out for the view as it is now. A part with nothing in it has an empty rectangle."""

    def __init__(
        self,
        view: NavigableView,
        caption: str,
        credit: str,
        units: Units,
        legend: MapLegend | None,
        stale: bool,
    ) -> None:
        self._view, self._caption, self._credit = view, caption, credit
        self._legend, self._stale = legend, stale
        self._right = view.width() - 2 * INSET - BUTTON_SIDE
        self._caption_font = font = view.view_font(13, bold=True)
        room = self._right - _BADGE_WIDTH * view.type_scale * stale - PADDING
        width = min(text_width(caption, font) + 2 * PADDING, room) * bool(caption)
        self._caption_box = QRectF(INSET, INSET, width, line_height(font) + 8)
        metrics, room_box = QFontMetricsF(view.view_font(10)), QRectF(0, 0, 0.52 * view.width(), 0)
        self._credit_box = (
            metrics.boundingRect(room_box, _CREDIT_FLAGS, credit) if credit else QRectF()
        )
        self._credit_box.moveBottomRight(QPointF(view.width() - 4, view.height() - 1))
        length, self._distance = scale_bar(view.camera, _LONGEST_BAR * view.type_scale, units)
        self._bar_box = QRectF(0, 0, length + 10, line_height(view.view_font(12)) + 8)
        corner = QPointF(view.width() - INSET - 1, self._credit_box.top() - INSET)
        self._bar_box.moveBottomRight(corner)

    @property
    def covered(self) -> list[QRectF]:
        boxes = [self._caption_box, self._credit_box, self._bar_box]
        boxes += [self._legend.rect] if self._legend else []
        return [box for box in boxes if not box.isEmpty()]

    def paint(self, painter: QPainter) -> None:
        view, theme = self._view, self._view.theme
        if self._legend is not None:
            self._legend.paint(painter)
        if self._credit:
            box = self._credit_box
            painter.fillRect(box.adjusted(-4, -1, 4, 1), translucent(theme.surface, 0.85))
            painter.setFont(view.view_font(10))
            painter.setPen(QColor(theme.text))
            painter.drawText(box.adjusted(-2, 0, 0, 0), _CREDIT_FLAGS, self._credit)
        self._paint_scale_bar(painter)
        if self._caption:
            drawing.draw_card(painter, self._caption_box, theme)
            box = self._caption_box.adjusted(PADDING, 0, -PADDING, 0)
            draw_text(painter, box, self._caption, self._caption_font, theme.text)
        if self._stale:
            drawing.draw_stale_badge(painter, view, QPointF(self._right, INSET + 2))

    def _paint_scale_bar(self, painter: QPainter) -> None:
        theme, font = self._view.theme, self._view.view_font(12)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(translucent(theme.land, 0.75))
        painter.drawRoundedRect(self._bar_box, 4, 4)
        bar = self._bar_box.adjusted(5, 1, -5, -5)
        rise = QPointF(0, 5)
        left, right = bar.bottomLeft(), bar.bottomRight()
        painter.setPen(pen(theme.text, 1.5))
        painter.drawPolyline([left - rise, left, right, right - rise])
        words = bar.adjusted(0, 0, 0, -2)
        draw_text(painter, words, self._distance, font, theme.text, drawing.CENTRE)


def scale_bar(camera: Camera, longest: float, units: Units = METRIC) -> tuple[float, str]:
    """A round distance: its length in pixels, and in words."""
    metres = longest / camera.scale
    per_metre, label = units.length.factor / 1000, units.length.label
    if metres * per_metre < 1:
        per_metre, label = units.distance.factor, units.distance.label
    count = drawing.round_below(metres * per_metre)
    return count / per_metre * camera.scale, f"{count:,g} {label}"
