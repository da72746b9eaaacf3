"""Moving about the map: dragging, the wheel, keys, the on-map buttons and the lasso."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QAbstractButton, QApplication, QWidget

from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.ui.crash import errors_reported
from nmi_desktop.ui.map.camera import Bounds, Camera
from nmi_desktop.ui.map.legend import INSET
from nmi_desktop.ui.painting.drawing import draw_card, pen
from nmi_desktop.ui.painting.view import ThemedView
from nmi_desktop.ui.theme import Theme, translucent

ZOOM_STEP = 1.6
CLOSEST_SCALE = 12.0
BUTTON_SIDE = 28
_CORNERS = [(x, y) for x in (-6, 6) for y in (-6, 6)]
_FIT_ICON = [line for x, y in _CORNERS for line in ((x, y, x / 3, y), (x, y, x, y / 3))]


class _Button(QAbstractButton):
    def __init__(self, view: ThemedView, name: str, icon: list[tuple[float, ...]]) -> None:
        super().__init__(view)
        self._icon = [QLineF(*line) for line in icon]
        self.setToolTip(name)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setFixedSize(BUTTON_SIDE, BUTTON_SIDE)
        self.hide()

    def paintEvent(self, event: QPaintEvent) -> None:
        view = self.parentWidget()
        assert isinstance(view, ThemedView)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            draw_card(painter, QRectF(self.rect()), view.theme, 1.0)
            painter.translate(QRectF(self.rect()).center())
            painter.setPen(pen(view.theme.accent if self.underMouse() else view.theme.text, 1.8))
            painter.drawLines(self._icon)


class NavigableView(ThemedView):
    """Owns the camera. Until the user moves it, it keeps the whole network in view."""

    tool_changed = Signal(str)

    def __init__(self, parent: QWidget | None, theme: Theme | None) -> None:
        super().__init__(parent, theme)
        self._bounds: Bounds | None = None
        self._moved_to: Camera | None = None
        self._tool = "pan"
        self._pressed_at: QPointF | None = None
        self._dragging = False
        self._lasso: list[QPointF] = []
        self.zoom_in_button = _Button(self, "Zoom in", [(-6, 0, 6, 0), (0, -6, 0, 6)])
        self.zoom_out_button = _Button(self, "Zoom out", [(-6, 0, 6, 0)])
        self.fit_button = _Button(self, "Zoom to fit", list(_FIT_ICON))
        self._buttons = (self.zoom_in_button, self.zoom_out_button, self.fit_button)
        self.zoom_in_button.clicked.connect(self.zoom_in)
        self.zoom_out_button.clicked.connect(self.zoom_out)
        self.fit_button.clicked.connect(self.zoom_to_fit)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    @property
    def camera(self) -> Camera:
        if self._moved_to is None:
            return self._fitted()
        return replace(self._moved_to, width=self.width(), height=self.height())

    @property
    def tool(self) -> str:
        return self._tool

    def set_tool(self, tool: str) -> None:
        """Dragging moves the map ("pan") or draws a lasso ("area"). Esc and a finished lasso
        return to "pan". Any change emits `tool_changed`."""
        if tool not in ("pan", "area"):
            raise ValueError(f"unknown map tool {tool!r}")
        changed, self._tool = tool != self._tool, tool
        self._end_drag()
        if tool == "area":
            self.setFocus()
        if changed:
            self.tool_changed.emit(tool)

    def zoom_to_fit(self) -> None:
        self._moved_to = None
        self._camera_moved()

    def zoom_in(self) -> None:
        self._zoom(ZOOM_STEP, QRectF(self.rect()).center())

    def zoom_out(self) -> None:
        self._zoom(1 / ZOOM_STEP, QRectF(self.rect()).center())

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QNativeGestureEvent):
            if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
                self._zoom(1 + event.value(), event.position())
                return True
        elif event.type() == QEvent.Type.ShortcutOverride and self._leaves_lasso(event):
            event.accept()  # Before Esc does whatever it means to the window.
            return True
        with errors_reported():
            return super().event(event)
        return True

    def resizeEvent(self, event: QResizeEvent) -> None:
        for row, button in enumerate(self._buttons):
            button.move(self.width() - INSET - BUTTON_SIDE, INSET + row * (BUTTON_SIDE + 3))
        self._camera_moved()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom(1.3 ** (event.angleDelta().y() / 120), event.position())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._leaves_lasso(event):
            self.set_tool("pan")
        elif event.key() in (Qt.Key.Key_Plus, Qt.Key.Key_Equal):
            self.zoom_in()
        elif event.key() == Qt.Key.Key_Minus:
            self.zoom_out()
        else:
            event.ignore()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton or self._bounds is None:
            return
        self._pressed_at = event.position()
        if self._tool == "area" and event.button() == Qt.MouseButton.LeftButton:
            self._lasso = [event.position()]

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        position = event.position()
        if self._pressed_at is None:
            self._hovered(position if self._tool == "pan" else None)
        elif self._lasso:
            self._lasso.append(position)
            self.update()
        else:
            shift = position - self._pressed_at
            if self._dragging or shift.manhattanLength() >= QApplication.startDragDistance() / 2:
                self._dragging, self._pressed_at = True, position
                self._move(self.camera.panned(shift.x(), shift.y()))
                self.setCursor(Qt.CursorShape.ClosedHandCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        lasso, clicked = self._lasso, self._pressed_at is not None and not self._dragging
        self._end_drag()
        if len(lasso) >= 3:
            self.set_tool("pan")
            self._lassoed(self.camera.to_ground([(point.x(), point.y()) for point in lasso]))
        elif clicked and not lasso and event.button() == Qt.MouseButton.LeftButton:
            self._clicked(event.position().toPoint())

    def leaveEvent(self, event: QEvent) -> None:
        self._hovered(None)

    def _legend_width(self) -> float:
        raise NotImplementedError

    def _camera_moved(self) -> None:
        raise NotImplementedError

    def _hovered(self, position: QPointF | None) -> None:
        raise NotImplementedError

    def _clicked(self, position: QPoint) -> None:
        raise NotImplementedError

    def _lassoed(self, outline: Floats) -> None:
        raise NotImplementedError

    def _set_bounds(self, bounds: Bounds | None) -> None:
        """The user's view is kept if the same ground is shown again, as with another day."""
        if bounds != self._bounds:
            self._bounds, self._moved_to = bounds, None
        self.set_tool("pan")
        for button in self._buttons:
            button.setVisible(bounds is not None)

    def _fitted(self) -> Camera:
        """Clear of the caption, and of the legend too unless that would cost much size."""
        bounds, size = self._bounds or (0, 0, 1, 1), (self.width(), self.height())
        room = QRectF(self.rect()).adjusted(16, 14 + 24 * self.type_scale, -16, -14)
        whole = Camera.fitting(bounds, *size, room)
        left = self._legend_width() + INSET
        if whole.to_pixels(bounds[:2])[0] >= left:
            return whole
        room.setLeft(left)
        room.setWidth(min(room.width(), (bounds[2] - bounds[0]) * whole.scale))
        beside = Camera.fitting(bounds, *size, room)
        return beside if beside.scale >= 0.8 * whole.scale else whole

    def _zoom(self, factor: float, about: QPointF) -> None:
        camera = self.camera
        scale = min(max(camera.scale * factor, self._fitted().scale / 6), CLOSEST_SCALE)
        if not self._lasso:
            self._move(camera.zoomed(scale, (about.x(), about.y())))

    def _move(self, camera: Camera) -> None:
        """Part of the network's extent always stays in view, so that nobody gets lost."""
        if self._bounds is None:
            return
        reach = np.maximum(np.array([camera.width, camera.height]) / 2 - 30, 0) / camera.scale
        x, y = np.clip((camera.x, camera.y), self._bounds[:2] - reach, self._bounds[2:] + reach)
        self._moved_to = replace(camera, x=float(x), y=float(y))
        self._camera_moved()

    def _leaves_lasso(self, event: QEvent) -> bool:
        escape = isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape
        return escape and self._tool == "area"

    def _end_drag(self) -> None:
        self._pressed_at, self._dragging, self._lasso = None, False, []
        self._show_cursor(over_link=False)
        self.update()

    def _show_cursor(self, over_link: bool) -> None:
        if self._tool == "area":
            self.setCursor(Qt.CursorShape.CrossCursor)
        elif over_link:
            self.setCursor(Qt.CursorShape.PointingHandCursor)
        elif not self._dragging:
            self.unsetCursor()

    def _paint_lasso(self, painter: QPainter) -> None:
        if self._lasso:
            painter.setPen(pen(QColor(self.theme.accent), 2, (6, 3)))
            painter.setBrush(translucent(self.theme.accent, 0.15))
            painter.drawPolygon(self._lasso, Qt.FillRule.WindingFill)
