import pytest

from nmi_desktop.ui.plots import base
from nmi_desktop.ui.theme import LIGHT


@pytest.fixture
def shown(qtbot, monkeypatch):
    # A picture is taken straight after a change, however lately another plot was drawn.
    monkeypatch.setattr(base, "take_turn", lambda: True)

    def shown(kind):
        plot = kind(theme=LIGHT)
        qtbot.addWidget(plot)
        plot.resize(400, 230)
        plot.show()
        qtbot.waitExposed(plot)
        return plot

    return shown
