"""An XYZ basemap: fetched only for what is in view, cached on disk, silent when offline."""

import math
import time
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import Transformer
from PySide6.QtCore import QObject, QPointF, QRectF, QUrl, Signal, Slot
from PySide6.QtGui import QImage, QPainter, QPolygonF, QTransform
from PySide6.QtNetwork import (
    QNetworkAccessManager,
    QNetworkDiskCache,
    QNetworkReply,
    QNetworkRequest,
)

from nmi_desktop import __version__
from nmi_desktop.ui.map.camera import Camera

TileIndex = tuple[int, int, int]  # Zoom, column, row.
USER_AGENT = f"NMI-Desktop/{__version__} (traffic sensor placement)"
WORLD_M = 2 * math.pi * 6_378_137
DISK_BYTES = 200 * 2**20
MAX_ZOOM = 19
MAX_IN_VIEW = 300
MAX_IN_MEMORY = 256
RETRY_AFTER_S = 30


@dataclass(frozen=True)
class Basemap:
    """`url_template` is an http or https address with {z}, {x} and {y} in it."""

    url_template: str
    credit: str


class Tiles(QObject):
    arrived = Signal()

    def __init__(self, basemap: Basemap, crs: str, cache: Path, parent: QObject) -> None:
        super().__init__(parent)
        self.basemap = basemap
        self._to_web = Transformer.from_crs(crs, "EPSG:3857", always_xy=True)
        self._images: OrderedDict[TileIndex, QImage] = OrderedDict()
        self._waiting: dict[QNetworkReply, TileIndex] = {}
        self._failed_at: dict[TileIndex, float] = {}
        self._network = QNetworkAccessManager(self)
        self._network.finished.connect(self._receive)
        disk = QNetworkDiskCache(self._network)
        disk.setCacheDirectory(str(cache))
        disk.setMaximumCacheSize(DISK_BYTES)
        self._network.setCache(disk)

    def fetch(self, camera: Camera) -> None:
        """Ask for the tiles in view, and stop waiting for any others."""
        wanted = self._covering(camera, self._zoom(camera))
        self._abort(keep=wanted)
        now = time.monotonic()
        self._failed_at = {t: at for t, at in self._failed_at.items() if now - at < RETRY_AFTER_S}
        for tile in set(wanted) - {*self._images, *self._waiting.values(), *self._failed_at}:
            self._request(tile, QNetworkRequest.CacheLoadControl.PreferCache)

    def close(self) -> None:
        self._abort(keep=[])
        self.deleteLater()

    def draw(self, painter: QPainter, camera: Camera) -> Iterator[None]:
        """Draw what has arrived; a coarser tile stands in for one that has not."""
        for tile in self._covering(camera, self._zoom(camera)):
            zoom, column, row = tile
            for up in range(min(zoom, 5) + 1):
                source = (zoom - up, column >> up, row >> up)
                if source in self._images:
                    self._images.move_to_end(source)
                    image, parts = self._images[source], 2**up
                    width, height = image.width() / parts, image.height() / parts
                    part = QRectF(column % parts * width, row % parts * height, width, height)
                    self._draw_tile(painter, camera, tile, image, part)
                    yield
                    break

    def _draw_tile(
        self, painter: QPainter, camera: Camera, tile: TileIndex, image: QImage, part: QRectF
    ) -> None:
        zoom, column, row = tile
        columns, rows = column + np.array([0, 1, 1, 0]), row + np.array([0, 0, 1, 1])
        web = (columns / 2**zoom - 0.5) * WORLD_M, (0.5 - rows / 2**zoom) * WORLD_M
        corners = camera.to_pixels(
            np.column_stack(self._to_web.transform(*web, direction="INVERSE"))
        )
        unit = QPolygonF([QPointF(0, 0), QPointF(256, 0), QPointF(256, 256), QPointF(0, 256)])
        warp = QTransform()
        if QTransform.quadToQuad(unit, QPolygonF([QPointF(*xy) for xy in corners.tolist()]), warp):
            painter.save()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)  # It would leave seams.
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.setTransform(warp, combine=True)
            painter.drawImage(QRectF(0, 0, 256, 256), image, part)
            painter.restore()

    def _zoom(self, camera: Camera) -> int:
        """The level at which a tile's pixel is about one of the screen's."""
        (west, east), _ = self._to_web.transform([camera.x, camera.x + 1], [camera.y, camera.y])
        if not 0 < east - west < 100:
            return 0
        level = math.log2(WORLD_M / 256 * camera.scale / (east - west))
        return min(max(round(level), 0), MAX_ZOOM)

    def _covering(self, camera: Camera, zoom: int) -> list[TileIndex]:
        west, south, east, north = camera.bounds
        ground = np.meshgrid([west, camera.x, east], [south, north])
        x, y = self._to_web.transform(ground[0].ravel(), ground[1].ravel())
        if not np.isfinite([x, y]).all():
            return []
        places = np.array([0.5 + x / WORLD_M, 0.5 - y / WORLD_M]) * 2**zoom
        columns, rows = (
            range(a.min(), a.max() + 1) for a in places.clip(0, 2**zoom - 1).astype(int)
        )
        if len(columns) * len(rows) > MAX_IN_VIEW:
            return []
        return [(zoom, column, row) for row in rows for column in columns]

    def _request(self, tile: TileIndex, source: QNetworkRequest.CacheLoadControl) -> None:
        address = self.basemap.url_template
        for name, value in zip("zxysr", (*tile, "a", ""), strict=True):
            address = address.replace(f"{{{name}}}", str(value))
        url = QUrl(address)
        if url.scheme() in ("http", "https"):
            request = QNetworkRequest(url)
            request.setHeader(QNetworkRequest.KnownHeaders.UserAgentHeader, USER_AGENT)
            request.setAttribute(QNetworkRequest.Attribute.CacheLoadControlAttribute, source.value)
            request.setTransferTimeout(15_000)
            reply = self._network.get(request)
            reply.setProperty("last_resort", source == QNetworkRequest.CacheLoadControl.AlwaysCache)
            self._waiting[reply] = tile

    def _abort(self, keep: list[TileIndex]) -> None:
        for reply in [reply for reply, tile in self._waiting.items() if tile not in keep]:
            del self._waiting[reply]
            reply.abort()

    @Slot(QNetworkReply)
    def _receive(self, reply: QNetworkReply) -> None:
        reply.deleteLater()
        tile = self._waiting.pop(reply, None)
        if tile is None:
            return
        answered = reply.error() == QNetworkReply.NetworkError.NoError
        image = QImage.fromData(reply.readAll()) if answered else QImage()
        if not image.isNull():
            self._images[tile] = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
            if len(self._images) > MAX_IN_MEMORY:
                self._images.popitem(last=False)
            self.arrived.emit()
        elif answered or reply.property("last_resort"):
            self._failed_at[tile] = time.monotonic()
        else:  # Offline, a tile past its date is better than none.
            self._request(tile, QNetworkRequest.CacheLoadControl.AlwaysCache)
