"""A cached picture of the map, redrawn a few milliseconds at a time."""

import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence

from PySide6.QtCore import QObject, QPointF, QTimer, Signal, Slot
from PySide6.QtGui import QImage, QPainter

from nmi_desktop.ui.map.camera import Camera

Stage = Callable[[QPainter, Camera], Iterator[None]]
TURN_S = 0.003


class CachedImage(QObject):
    """Stages are drawn over each other and kept, so a change redraws only from its own stage.

    A drawing under way is finished before the next begins. Otherwise, changes that come faster
    than they can be drawn would never reach the screen.
    """

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.camera: Camera | None = None
        self._ratio = 1.0
        self._images: list[QImage] = []
        self._wanted: tuple[Sequence[Stage], Camera, float] | None = None
        self._first_changed = 0
        self._drawing: Generator[None] | None = None
        self._turns = QTimer(self, interval=0)
        self._turns.timeout.connect(self._take_turn)

    @property
    def busy(self) -> bool:
        return self._turns.isActive()

    def request(self, stages: Sequence[Stage], camera: Camera, ratio: float, changed: int) -> None:
        """Draw again from stage number `changed`, or from the start if the camera has moved."""
        self._wanted = (stages, camera, ratio)
        self._first_changed = min(self._first_changed, changed)
        self._turns.start()

    def clear(self) -> None:
        if self._drawing is not None:
            self._drawing.close()
        self._drawing = self._wanted = self.camera = None
        self._images = []
        self._turns.stop()

    def paint(self, painter: QPainter, camera: Camera) -> None:
        """Show the latest finished picture, moved and stretched to suit `camera`."""
        if self.camera is None:
            return
        target = camera.rect_of(self.camera)
        if self.camera.scale == camera.scale:
            corner = (target.topLeft() * self._ratio).toPoint()
            painter.drawImage(QPointF(corner) / self._ratio, self._images[-1])
        elif target.width() < 64 * self.camera.width:
            painter.drawImage(target, self._images[-1])

    @Slot()
    def _take_turn(self) -> None:
        if self._drawing is None:
            if self._wanted is None:
                self._turns.stop()
                return
            self._drawing, self._wanted = self._draw(*self._wanted), None
        turn_ends = time.perf_counter() + TURN_S
        for _ in self._drawing:
            if time.perf_counter() > turn_ends:
                return
        self._drawing = None

    def _draw(self, stages: Sequence[Stage], camera: Camera, ratio: float) -> Generator[None]:
        unmoved = (camera, ratio) == (self.camera, self._ratio)
        images = self._images[: self._first_changed] if unmoved else []
        self._first_changed = len(stages)
        for stage in stages[len(images) :]:
            images.append(images[-1].copy() if images else blank_image(camera, ratio))
            yield
            with QPainter(images[-1]) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                yield from stage(painter, camera)
        self._images, self.camera, self._ratio = images, camera, ratio
        self.changed.emit()


def blank_image(camera: Camera, ratio: float) -> QImage:
    size = math.ceil(camera.width * ratio), math.ceil(camera.height * ratio)
    image = QImage(*size, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    return image
