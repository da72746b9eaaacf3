"""The basemap, against a tile server of the test's own on loopback."""

import math
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PySide6.QtCore import QBuffer
from PySide6.QtGui import QColor, QImage, QImageWriter, QPainter

from nmi_desktop.ui.map import Basemap
from nmi_desktop.ui.painting.images import save_image
from nmi_desktop.ui.theme import LIGHT

# The middle of a block of the test city. North-east of it, the tiles are red.
CORNER = (10.00825, 50.0054)


def tile_place(longitude, latitude, zoom):
    north = math.asinh(math.tan(math.radians(latitude))) / math.pi
    return (longitude + 180) / 360 * 2**zoom, (1 - north) / 2 * 2**zoom


class TileHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.seen.append((self.path, self.headers["User-Agent"]))
        kind, *tile = self.path[1:].split("/")
        zoom, column, row = map(int, tile)
        x, y = tile_place(*CORNER, zoom)
        image = QImage(256, 256, QImage.Format.Format_RGB32)
        image.fill(QColor("blue"))
        with QPainter(image) as painter:
            left, bottom = round(256 * (x - column)), round(256 * (y - row))
            painter.fillRect(left, bottom - 9999, 9999, 9999, QColor("red"))
        buffer = QBuffer()
        QImageWriter(buffer, b"png").write(image)
        body = buffer.data().data() if kind == "good" else b"not a picture"
        self.send_response(404 if kind == "missing" else 200)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "max-age=3600")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server():
    server = ThreadingHTTPServer(("127.0.0.1", 0), TileHandler)
    server.seen = []
    thread = threading.Thread(target=server.serve_forever, args=(0.01,))
    thread.start()
    yield server
    server.shutdown()
    server.server_close()
    thread.join()


def basemap(server, kind="good"):
    return Basemap(
        f"http://127.0.0.1:{server.server_port}/{kind}/{{z}}/{{x}}/{{y}}", "© Test tiles"
    )


def wait_until_placed(qtbot, view, city, colour_at):
    from pyproj import Transformer

    to_map = Transformer.from_crs("EPSG:4326", city.network.map_crs, always_xy=True)
    x, y = view.camera.to_pixels(to_map.transform(*CORNER)).round().astype(int).tolist()

    def placed():
        around = [colour_at(x + dx, y + dy) for dx, dy in ((3, -3), (-3, -3), (3, 3))]
        assert [np.sign(round((c.red() - c.blue()) / 100)) for c in around] == [1, -1, -1]

    qtbot.waitUntil(placed, timeout=10_000)


def test_tiles_are_placed_credited_and_limited_to_the_view(
    qtbot, view, city, server, colour_at, tmp_path
):
    view.set_basemap(basemap(server))
    wait_until_placed(qtbot, view, city, colour_at)
    paths, agents = zip(*server.seen, strict=True)
    assert all(agent.startswith("NMI-Desktop/") for agent in agents)
    assert len(set(paths)) == len(paths) <= 20
    assert len({path.split("/")[2] for path in paths}) == 1
    save_image(view, tmp_path / "map.svg")
    drawing = (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert "© Test tiles" in drawing and "<image" in drawing
    view.set_basemap(None)
    assert colour_at(30, 100).name() == LIGHT.land


def test_cached_tiles_serve_without_the_server(qtbot, view, city, server, colour_at):
    view.set_basemap(basemap(server))
    wait_until_placed(qtbot, view, city, colour_at)
    view.set_basemap(None)
    assert colour_at(30, 100).name() == LIGHT.land
    server.shutdown()
    view.set_basemap(basemap(server))
    wait_until_placed(qtbot, view, city, colour_at)


@pytest.mark.parametrize("kind", ["missing", "garbled"])
def test_bad_answers_leave_plain_land_and_are_not_asked_again(qtbot, view, server, colour_at, kind):
    view.set_basemap(basemap(server, kind))
    qtbot.waitUntil(lambda: bool(server.seen))
    for _ in range(4):
        qtbot.wait(40)
        assert colour_at(30, 100).name() == LIGHT.land
    assert len(set(server.seen)) == len(server.seen)
