import pytest

from nmi_desktop.ui.map import MapView
from nmi_desktop.ui.theme import LIGHT
from tests.ui.probes import finish_drawing


@pytest.fixture
def view(qtbot, city):
    view = MapView(theme=LIGHT)
    qtbot.addWidget(view)
    view.resize(640, 420)
    view.set_network(city.network)
    view.show()
    qtbot.waitExposed(view)
    return view


@pytest.fixture
def colour_at(view):
    def colour_at(*point):
        finish_drawing(view)
        return view.grab().toImage().pixelColor(*point)

    return colour_at
