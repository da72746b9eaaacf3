"""What the window works out before it is asked."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from nmi_desktop.model.design import Design
from nmi_desktop.selection import SELECTORS, Selector
from nmi_desktop.ui.state import runs


def test_the_sensors_of_every_stop_are_chosen_before_the_slider_moves(
    launch, city_folder, monkeypatch
):
    monkeypatch.setattr(runs, "_MAX_CURVE_SENSORS", 700)
    monkeypatch.setattr(runs, "_REST_MS", 10**6)
    user = launch()
    monkeypatch.setattr(user, "settle", lambda: user.wait(lambda: user.scene.finished))
    user.open(city_folder)
    user.wait(lambda: not (user.session.runs.quick.busy or user.session.runs.context.busy))
    monkeypatch.delattr(Design, "observe")
    QTest.keyClick(user.settings.budget.slider, Qt.Key.Key_End)
    user.wait(lambda: user.scene.finished and not user.scene.stale)
    assert len(user.scene.finished.selection.links) == 24


def test_every_selector_is_loaded_while_the_window_is_idle(launch, city_folder, monkeypatch):
    loaded, load = set(), Selector.load
    monkeypatch.setattr(Selector, "load", lambda self: loaded.add(self.label) or load(self))
    launch().open(city_folder)
    assert loaded == {selector.label for selector in SELECTORS.values()}
