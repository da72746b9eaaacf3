"""What lies under the roads: land, the basemap and background layers."""

from collections.abc import Iterator, Sequence

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.ui.map.backdrops import draw_backdrops
from nmi_desktop.ui.map.cached_image import blank_image
from nmi_desktop.ui.map.camera import Camera
from nmi_desktop.ui.map.content import MapContent
from nmi_desktop.ui.map.tiles import Tiles
from nmi_desktop.ui.theme import Theme


def draw_ground(
    painter: QPainter,
    camera: Camera,
    content: MapContent,
    backdrops: Sequence[Backdrop],
    tiles: Tiles | None,
) -> Iterator[None]:
    theme = content.theme
    whole = QRectF(0, 0, camera.width + 1, camera.height + 1)
    painter.fillRect(whole, QColor(theme.land))
    if tiles is not None and isinstance(painter.device(), QImage):
        yield from _draw_tiles(painter, camera, theme, tiles)
    elif tiles is not None:  # SVG and PDF cannot warp an image, so they get a finished one.
        image = blank_image(camera, 2.0)
        image.fill(QColor(theme.land))
        with QPainter(image) as raster:
            yield from _draw_tiles(raster, camera, theme, tiles)
        painter.drawImage(QRectF(0, 0, camera.width, camera.height), image)
    yield from draw_backdrops(painter, camera, backdrops, theme, content.hidden)


def _draw_tiles(painter: QPainter, camera: Camera, theme: Theme, tiles: Tiles) -> Iterator[None]:
    """Faded into the land, so that the network stays the subject."""
    painter.setOpacity(0.16 if theme.dark else 0.6)
    yield from tiles.draw(painter, camera)
    painter.setOpacity(1.0)
