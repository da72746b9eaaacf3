from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgRenderer

from nmi_desktop.traffic.errors import InputError
from nmi_desktop.ui.map import MapView, SensorGroup
from nmi_desktop.ui.map.markers import STYLES, MarkerStyle
from nmi_desktop.ui.painting.images import copy_image, paint_view, save_image, view_image
from nmi_desktop.ui.plots import Curve, CurvePlot, MfdGrid, MfdPlot, MfdSeries, TimePlot, TimeSeries
from nmi_desktop.ui.theme import LIGHT
from tests.ui.probes import finish_drawing

LABEL = "<b>A & B</b>"
RED = "#ff0000"


@pytest.fixture(params=[MapView, MfdPlot, CurvePlot, TimePlot, MfdGrid])
def view(request, qtbot, city, monkeypatch):
    """A view of each kind, never shown, with something red in it."""
    view = request.param(theme=LIGHT)
    qtbot.addWidget(view)
    if isinstance(view, MapView):
        view.set_network(city.network)
        monkeypatch.setitem(STYLES, "sensor", MarkerStyle("o", RED, RED))
        view.set_sensors([SensorGroup(LABEL, [3, 40])])
    elif isinstance(view, MfdPlot):
        view.set_data(city.mfd, [MfdSeries(LABEL, RED, city.mfd)])
    elif isinstance(view, CurvePlot):
        view.set_curves([Curve(LABEL, RED, "o", [1, 2, 3], [3, 1, 2])])
    elif isinstance(view, TimePlot):
        series = [TimeSeries(LABEL, RED, city.mfd.flow)]
        view.set_data(city.times, city.time_labels, city.after_gap, "Flow (veh/h/lane)", series)
    else:
        view.set_cells([(LABEL, city.mfd, city.mfd, RED)] * 3)
    view.resize(500, 320)
    return view


def red_pixels(image):
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    rgb = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4).astype(int)
    return np.argwhere(rgb[..., 0] - rgb[..., 1] > 130)


def test_png_svg_and_screen_show_the_same(qtbot, view, tmp_path):
    save_image(view, tmp_path / "view.PNG")
    save_image(view, tmp_path / "view.svg")
    png = QImage(str(tmp_path / "view.PNG"))
    assert png.size() == view.size() * 2
    svg = QImage(png.size(), QImage.Format.Format_RGB32)
    with QPainter(svg) as painter:
        QSvgRenderer(str(tmp_path / "view.svg")).render(painter)
    view.show()
    qtbot.wait(1)
    if isinstance(view, MapView):
        finish_drawing(view)
    expected = red_pixels(png)
    assert len(expected) > 500
    assert len(red_pixels(svg)) == pytest.approx(len(expected), rel=0.1)
    for found in (red_pixels(svg), 2 * red_pixels(view.grab().toImage())):
        assert found.min(axis=0) == pytest.approx(expected.min(axis=0), abs=4)
        assert found.max(axis=0) == pytest.approx(expected.max(axis=0), abs=4)


def test_svg_and_pdf_are_vectors_and_text_stays_text(view, tmp_path):
    save_image(view, tmp_path / "view.svg")
    drawing = ElementTree.parse(tmp_path / "view.svg")
    assert any(LABEL in text.text for text in drawing.findall(".//{*}text"))
    assert not drawing.findall(".//{*}image")
    writer = QPdfWriter(str(tmp_path / "page.pdf"))
    with QPainter(writer) as painter:
        paint_view(view, painter, QRectF(0, 0, writer.width(), writer.height() / 2))
    page = (tmp_path / "page.pdf").read_bytes()
    assert b"/FontDescriptor" in page and b"/Subtype /Image" not in page


def test_copy_and_refusals(qtbot, qapp, tmp_path):
    view = MfdPlot()
    qtbot.addWidget(view)
    copy_image(view)
    assert qapp.clipboard().image().size() == view_image(view).size()
    qapp.clipboard().clear()
    (tmp_path / "folder.png").mkdir()
    for name, message in (("view.bmp", r"\.png or \.svg"), ("folder.png", "a folder")):
        with pytest.raises(InputError, match=message):
            save_image(view, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.png"]
