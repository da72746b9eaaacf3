import pytest

from nmi_desktop.ui.plots import base
from nmi_desktop.ui.theme import LIGHT


@pytest.fixture
def shown(qtbot, monkeypatch):
    # A picture is taken straight after a change, however lately another plot was drawn.
    monkeypatch.setattr(base, "_SAME_TURN_S", -1)

    def shown(kind):
        plot = kind(theme=LIGHT)
        qtbot.addWidget(plot)
        plot.resize(400, 230)
        plot.show()
        qtbot.waitExposed(plot)
        return plot

    return shown
