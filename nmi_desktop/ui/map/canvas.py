"""Keeping the map's pictures up to date, and putting them on the screen."""

from collections.abc import Iterator, Sequence
from functools import partial

from PySide6.QtCore import QObject, QRectF, QTimer, Slot
from PySide6.QtGui import QColor, QPainter

from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.ui.map.cached_image import CachedImage, Stage
from nmi_desktop.ui.map.camera import Camera
from nmi_desktop.ui.map.content import MapContent
from nmi_desktop.ui.map.ground import draw_ground
from nmi_desktop.ui.map.labels import draw_labels
from nmi_desktop.ui.map.markers import draw_markers
from nmi_desktop.ui.map.navigation import NavigableView
from nmi_desktop.ui.map.roads import draw_roads
from nmi_desktop.ui.map.tiles import Tiles

GROUND, ROADS, MARKERS, NOTHING = range(4)
# Pixels drawn beyond each edge, ready for a drag.
MARGIN = 160
REST_MS = 70


class Canvas(QObject):
    """Moving the map only shifts and stretches pictures: a sharp one of the view and its
    surroundings, over a plain overview of the whole network that fills any edge left bare."""

    def __init__(self, view: NavigableView) -> None:
        super().__init__(view)
        self.content: MapContent | None = None
        self.backdrops: tuple[Backdrop, ...] = ()
        self.tiles: Tiles | None = None
        self._detail, self._overview = CachedImage(self), CachedImage(self)
        self._overview_due = True
        self._ratio = 1.0
        self._detail.changed.connect(self._show)
        self._resting = QTimer(self, singleShot=True, interval=REST_MS)
        self._resting.timeout.connect(self._at_rest)

    @property
    def _view(self) -> NavigableView:
        view = self.parent()
        assert isinstance(view, NavigableView)
        return view

    def clear(self) -> None:
        self._detail.clear()
        self._overview.clear()

    def redraw(self, stage: int) -> None:
        """Show a change of content that begins at this stage."""
        self._overview_due |= stage == GROUND
        self._request(stage)
        self._view.update()

    def follow_camera(self) -> None:
        camera, drawn = self._view.camera, self._detail.camera
        nearby = QRectF(self._view.rect()).adjusted(*[side * MARGIN / 2 for side in (-1, -1, 1, 1)])
        lagging = drawn is None or not (
            camera.rect_of(drawn).contains(nearby) and camera.scale < 2 * drawn.scale
        )
        if lagging and not self._detail.busy:
            self._request(NOTHING)
        self._resting.start()
        self._view.update()

    @Slot()
    def show_new_tiles(self) -> None:
        self._request(GROUND)

    def paint(self, painter: QPainter) -> None:
        view, camera, drawn = self._view, self._view.camera, self._detail.camera
        if view.devicePixelRatioF() != self._ratio:  # The window has moved to another screen.
            self._request(NOTHING)
        if drawn is None or not camera.rect_of(drawn).contains(QRectF(view.rect())):
            painter.fillRect(view.rect(), QColor(view.theme.land))
            self._overview.paint(painter, camera)
        self._detail.paint(painter, camera)

    def paint_steps(self, painter: QPainter, covered: Sequence[QRectF]) -> Iterator[None]:
        painter.fillRect(self._view.rect(), QColor(self._view.theme.land))
        for stage in (
            [] if self.content is None else self._stages(self.content, self.tiles, 0, covered)
        ):
            yield from stage(painter, self._view.camera)

    def _stages(
        self,
        content: MapContent,
        tiles: Tiles | None,
        margin: int = MARGIN,
        covered: Sequence[QRectF] = (),
    ) -> list[Stage]:
        content = content.shown
        labels = partial(draw_labels, content=content, margin=margin, covered=covered)
        return [
            partial(draw_ground, content=content, backdrops=self.backdrops, tiles=tiles),
            partial(draw_roads, content=content),
            partial(_both, partial(draw_markers, content=content), labels),
        ]

    def _request(self, stage: int) -> None:
        self._ratio = self._view.devicePixelRatioF()
        if self.content is None or not self._view.isVisible():
            self.clear()
            self._overview_due = True
            return
        camera = self._view.camera.widened(MARGIN)
        self._detail.request(self._stages(self.content, self.tiles), camera, self._ratio, stage)

    @Slot()
    def _at_rest(self) -> None:
        self._resting.stop()
        self._request(NOTHING)
        if self.tiles is not None and self._view.isVisible():
            self.tiles.fetch(self._view.camera)

    @Slot()
    def _show(self) -> None:
        self._view.update()
        if self._overview_due and self.content is not None:
            self._overview_due = False
            now = self.content
            plain = MapContent(now.shapes, now.theme, now.font, now.has_data, hidden=now.hidden)
            camera = Camera.fitting(now.shapes.bounds, 1600, 1600, QRectF(400, 400, 800, 800))
            ground, roads, _ = self._stages(plain, None)
            self._overview.request([partial(_both, ground, roads)], camera, 1.0, GROUND)


def _both(first: Stage, second: Stage, painter: QPainter, camera: Camera) -> Iterator[None]:
    """Two stages as one, which keeps one image instead of two."""
    yield from first(painter, camera)
    yield from second(painter, camera)
