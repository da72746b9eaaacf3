import pytest

from nmi_desktop.ui.theme import LIGHT


@pytest.fixture
def shown(qtbot):
    def shown(kind):
        plot = kind(theme=LIGHT)
        qtbot.addWidget(plot)
        plot.resize(400, 230)
        plot.show()
        qtbot.waitExposed(plot)
        return plot

    return shown
