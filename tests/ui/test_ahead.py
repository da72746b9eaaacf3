"""What the window works out before it is asked."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from nmi_desktop.model.design import Design
from nmi_desktop.selection import SELECTORS, Selector
from nmi_desktop.ui.state import runs


@pytest.fixture
def unrested(launch, city_folder, monkeypatch):
    """Opens the city, in which 12 to 24 sensors count as slow. The slider never comes to rest."""
    monkeypatch.setattr(runs, "_SLOW_SENSORS", range(12, 25))
    monkeypatch.setattr(runs, "_REST_MS", 10**6)

    def open_city():
        user = launch()
        monkeypatch.setattr(user, "settle", lambda: user.wait(lambda: user.scene.finished))
        user.open(city_folder)
        user.wait(lambda: not (user.session.runs.quick.busy or user.session.runs.context.busy))
        return user

    return open_city


def test_the_first_answer_brings_the_sensors_of_every_slow_stop(unrested, monkeypatch):
    monkeypatch.setattr(runs, "_prepare", lambda *_: None)
    user = unrested()
    assert len(user.scene.finished.selection.links) == 3
    monkeypatch.setattr(Design, "observe", lambda *_: 1 / 0)
    QTest.keyClick(user.settings.budget.slider, Qt.Key.Key_End)
    user.wait(lambda: user.scene.finished and not user.scene.stale)
    assert len(user.scene.finished.selection.links) == 24


def test_the_slow_stops_are_answered_before_the_slider_moves(unrested):
    user = unrested()
    assert sorted(len(r.selection.links) for r in user.document.results) == [3, 12, 16, 20, 24]
    QTest.keyClick(user.settings.budget.slider, Qt.Key.Key_End)
    assert len(user.scene.finished.selection.links) == 24 and not user.session.runs.quick.busy


def test_every_selector_is_loaded_while_the_window_is_idle(launch, city_folder, monkeypatch):
    loaded, load = set(), Selector.load
    monkeypatch.setattr(Selector, "load", lambda self: loaded.add(self.label) or load(self))
    launch().open(city_folder)
    assert loaded == {selector.label for selector in SELECTORS.values()}
