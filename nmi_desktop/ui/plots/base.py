"""What every plot has: a canvas, legend, axis titles, hover read-out and empty state."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, QSize, Qt, QTimer, Slot
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QGraphicsView, QWidget

from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.ui.crash import errors_reported
from nmi_desktop.ui.painting import drawing
from nmi_desktop.ui.painting.drawing import draw_text, line_height, pen, text_width
from nmi_desktop.ui.painting.view import ThemedView
from nmi_desktop.ui.plots.axes import Axis
from nmi_desktop.ui.plots.chart import Chart
from nmi_desktop.ui.plots.legend import Legend, LegendEntry
from nmi_desktop.ui.theme import Theme, translucent
from nmi_desktop.ui.turns import take_turn

PICK_RADIUS = 14
BAND_OPACITY = 0.24
# The value of `Plot._steps` while a redraw is due but has not begun.
_DUE: Iterator[None] = iter(())
_DRAWN_MODULES = ("nmi_desktop.ui.plots", "nmi_desktop.traffic.mfd")


@dataclass(frozen=True)
class Hit:
    """What is under the pointer. `key` is None where a click would do nothing."""

    at: QPointF
    text: str
    key: object = None


class _GraphicsView(pg.GraphicsView):
    def __init__(self, plot: "Plot") -> None:
        super().__init__(plot)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)
        self.viewport().setAcceptDrops(False)
        # The plot asks for its own repaints; the scene's would paint each change twice.
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.NoViewportUpdate)
        self.setAntialiasing(True)

    def paintEvent(self, event: QPaintEvent) -> None:
        with errors_reported():
            self.parentWidget().catch_up()  # A repaint can overtake the plot's timer.
            super().paintEvent(event)

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        with errors_reported():
            self.parentWidget().paint_foreground(painter, interactive=True)


class Plot(ThemedView):
    """Changes are drawn once, only while on show, and one chart per turn of the event loop."""

    def __init__(self, parent: QWidget | None = None, theme: Theme | None = None) -> None:
        super().__init__(parent, theme)
        self._graphics = _GraphicsView(self)
        self._charts = [Chart(self._graphics.scene())]
        self._x_title = self._y_title = self._placeholder = ""
        self._stale = False
        # What is left of the drawing; None when the plot is up to date.
        self._steps: Iterator[None] | None = None
        self._legend: Legend | None = None
        self._frame = QRectF()
        self._hover: Hit | None = None
        self._redrawing = QTimer(self, singleShot=True, interval=0)
        self._redrawing.timeout.connect(self._redraw_if_shown)
        self.setMouseTracking(True)
        self.setMinimumSize(220, 140)
        self.restyle()

    def set_placeholder(self, text: str) -> None:
        """What to say while the plot has no data. It is hidden whenever there is some."""
        self._set_and_repaint(_placeholder=text)

    def set_stale(self, stale: bool) -> None:
        """Fade the plot and mark it as out of date."""
        self._set_and_repaint(_stale=stale)

    @property
    def stale(self) -> bool:
        return self._stale

    @property
    def _outdated(self) -> bool:
        return self._steps is not None

    @property
    def empty(self) -> bool:
        raise NotImplementedError

    def restyle(self) -> None:
        self._graphics.setBackground(self.theme.surface)
        self._changed()

    def sizeHint(self) -> QSize:
        return QSize(400, 230)

    def paint_vectors(self, painter: QPainter) -> None:
        self._changed()  # A view that was never shown has had no resize events.
        self.bring_up_to_date()
        painter.fillRect(self.rect(), QColor(self.theme.surface))
        for chart in self._charts:
            chart.paint_vectors(painter)
        self.paint_foreground(painter, interactive=False)

    def paint_foreground(self, painter: QPainter, interactive: bool) -> None:
        if self._legend is None:
            drawing.draw_placeholder(painter, self, self._placeholder if self.empty else "")
            return
        self._legend.paint(painter, self.theme.text)
        self._paint_titles(painter, self._legend)
        if not self._outdated:
            self._paint_marks(painter)
        if self._stale:
            painter.fillRect(
                self._frame.adjusted(0, -6, 6, 0), translucent(self.theme.surface, 0.5)
            )
            drawing.draw_stale_badge(painter, self, self._frame.topRight())
        if interactive and self._hover is not None:
            self._paint_hover(painter, self._hover)
            drawing.draw_readout(painter, self, self._hover.at, self._hover.text)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._graphics.setGeometry(self.rect())
        self._changed()

    def showEvent(self, event: QShowEvent) -> None:
        self._redrawing.start()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._set_hover(self._hit_at(event.position()))

    def leaveEvent(self, event: QEvent) -> None:
        self._set_hover(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        hit = self._hit_at(event.position())
        if event.button() == Qt.MouseButton.LeftButton and hit and hit.key is not None:
            self._clicked(hit.key)
        else:
            event.ignore()

    # For subclasses to implement.

    def _legend_entries(self) -> Sequence[LegendEntry]:
        raise NotImplementedError

    def _draw(self, room: QRectF) -> Iterator[None] | None:
        """Fill the charts, yielding between them if there are several. `room` is what the legend
        and titles leave for them and their ticks."""
        raise NotImplementedError

    def _hit(self, position: QPointF) -> Hit | None:
        raise NotImplementedError

    def _clicked(self, key: object) -> None:
        """Emit the plot's signal, if it has one."""

    def _paint_marks(self, painter: QPainter) -> None:
        """Cursors and notes, which move without the data being drawn again."""

    def _paint_hover(self, painter: QPainter, hit: Hit) -> None:
        self._paint_ring(painter, hit.at, self.theme.muted)

    # For subclasses to call.

    def _assign(self, **values: object) -> bool:
        """Set these attributes. False if none differs, so that nothing need be drawn again."""
        differs = not all(_equal(getattr(self, name), value) for name, value in values.items())
        for name, value in values.items():
            setattr(self, name, value)
        return differs

    def _set_and_redraw(self, **values: object) -> None:
        """For the data and the axes."""
        if self._assign(**values):
            self._changed()

    def _set_and_repaint(self, **values: object) -> None:
        """For what lies on top of them."""
        if self._assign(**values):
            self._repaint()

    def _changed(self) -> None:
        self._steps = _DUE
        self._set_hover(None)
        self._redrawing.start()

    def _repaint(self) -> None:
        self._graphics.viewport().update()

    def _most_ticks(self, room: QRectF) -> tuple[float, float]:
        return room.width() / (48 * self.type_scale), room.height() / (30 * self.type_scale)

    def _inside_ticks(self, room: QRectF, y: Axis) -> QRectF:
        font = self.view_font(12)
        widest = max((text_width(text, font) for _, text in y.ticks), default=0)
        frame = room.adjusted(widest + 7, 0, 0, -line_height(font) - 4)
        self._frame = QRectF(frame.x(), frame.y(), max(frame.width(), 9), max(frame.height(), 9))
        return self._frame

    def _paint_ring(self, painter: QPainter, at: QPointF, colour: str) -> None:
        radius = 8.5 * self.type_scale
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for stroke in (pen(translucent(self.theme.surface, 0.85), 4.5), pen(colour, 2)):
            painter.setPen(stroke)
            painter.drawEllipse(at, radius, radius)

    @Slot()
    def _redraw_if_shown(self) -> None:
        if self.isVisible() and self._outdated:
            self._redrawing.start()
            self.catch_up()

    def catch_up(self) -> None:
        if self._outdated and take_turn():
            self._take_step()

    def bring_up_to_date(self) -> None:
        while self._outdated:
            self._take_step()

    def _take_step(self) -> None:
        steps, self._steps = self._steps, None
        if steps is _DUE:
            steps = self._begin_drawing()
        for _ in steps or ():
            self._steps = steps
            return
        self._repaint()

    def _begin_drawing(self) -> Iterator[None] | None:
        self._legend = None
        if self.empty:
            for chart in self._charts:
                chart.clear()
            return None
        font = self.view_font(12)
        step = line_height(font)
        above = QRectF(10, 5, self.width() - 16, 0.28 * self.height())
        self._legend = Legend(self._legend_entries(), font, above)
        left = 6 + step * len(self._y_title_lines(self._legend))
        corner = QPointF(self.width() - 12, self.height() - 4 - (step if self._x_title else 0))
        return self._draw(QRectF(QPointF(left, self._legend.bottom + 8), corner))

    def _y_title_lines(self, legend: Legend) -> list[str]:
        """The unit moves to a line of its own rather than be cut off."""
        if text_width(self._y_title, self.view_font(12)) <= self.height() - legend.bottom - 8:
            return [self._y_title]
        name, bracket, unit = self._y_title.rpartition(" (")
        if bracket:
            return [name, f"({unit}"]
        return textwrap.wrap(self._y_title, len(self._y_title) * 2 // 3 + 1, max_lines=2)

    def _paint_titles(self, painter: QPainter, legend: Legend) -> None:
        font, colour = self.view_font(12), self.theme.text
        step = line_height(font)

        def centred(text: str, middle: float, length: float, across: float) -> None:
            width = min(text_width(text, font), length - 8)
            start = min(max(middle - width / 2, 4), length - 4 - width)
            draw_text(painter, QRectF(start, across, width, step), text, font, colour)

        centred(self._x_title, self._frame.center().x(), self.width(), self.height() - step - 4)
        painter.save()
        painter.translate(0, self.height())
        painter.rotate(-90)
        middle = self.height() - self._frame.center().y()
        for row, line in enumerate(self._y_title_lines(legend)):
            centred(line, middle, self.height() - legend.bottom, 3 + row * step)
        painter.restore()

    def _hit_at(self, position: QPointF) -> Hit | None:
        self.bring_up_to_date()
        inside = self._frame.adjusted(-8, -8, 8, 8).contains(position)
        return self._hit(position) if inside and self._legend is not None else None

    def _set_hover(self, hit: Hit | None) -> None:
        if hit != self._hover:
            self._hover = hit
            clickable = hit is not None and hit.key is not None
            self.setCursor(
                Qt.CursorShape.PointingHandCursor if clickable else Qt.CursorShape.ArrowCursor
            )
            self._repaint()


def _equal(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if type(first) is not type(second):
        return False
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second, equal_nan=first.dtype.kind == "f")
    if isinstance(first, tuple | list):
        return len(first) == len(second) and all(map(_equal, first, second))
    # Only what is drawn is looked into; a point's key may be anything, and large.
    if is_dataclass(first) and type(first).__module__.startswith(_DRAWN_MODULES):
        return all(_equal(getattr(first, f.name), getattr(second, f.name)) for f in fields(first))
    return bool(first == second)


def least_covering(
    boxes: Sequence[QRectF], ink: Floats, taken: Sequence[QRectF] = ()
) -> QRectF | None:
    """The first of the places for a note that hide the fewest of these pixels."""

    def cost(box: QRectF) -> float:
        reach = (box.width() / 2 + 4, box.height() / 2 + 4)
        under = (np.abs(ink - box.center().toTuple()) < reach).all(axis=1)
        return float(under.sum() + 1000 * sum(map(box.intersects, taken)))

    return min(boxes, key=cost, default=None)


def nearest(points: Floats, position: QPointF) -> int | None:
    """The row of (x, y) pixels nearest to a position, if any is within reach."""
    distance = np.hypot(points[:, 0] - position.x(), points[:, 1] - position.y())
    close = np.flatnonzero(distance <= PICK_RADIUS)
    return int(close[distance[close].argmin()]) if len(close) else None
