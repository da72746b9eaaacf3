"""Every control takes effect or says why not, and looking starts no work."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QApplication, QComboBox, QSlider

from nmi_desktop.formats.choices import ImportChoices, write_choices
from nmi_desktop.ui.widgets.controls import usual_tip
from tests.cities import quick, small_city, write_native
from tests.ui.test_levels import CITY, at_level

_INPUTS = (QAbstractSpinBox, QComboBox, QSlider)


def start(launch, tmp_path, level):
    user = launch()
    if level == "full":
        user.open_project(CITY, quick(reconstructor="ignnk"), tmp_path / "start.nmiproj")
    elif level == "map":
        scenario = quick(selector="stratified", reconstructor="scaling")
        user.open_project(at_level(level), scenario, tmp_path / "start.nmiproj")
    for fold in (user.settings.constraints_fold, user.settings.advanced_fold):
        fold.button.setChecked(True)
    user.settle()
    return user


def nudge(control):
    """One step by the keyboard. False if there is nowhere to go."""
    before = _value(control)
    for key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
        QTest.keyClick(control, key)
        if _value(control) != before:
            return True
    return False


def _value(control):
    return control.currentIndex() if isinstance(control, QComboBox) else control.value()


@pytest.mark.parametrize("level", ["full", "map"])
def test_every_setting_changes_what_is_worked_out_and_then_shows_its_value(launch, tmp_path, level):
    user = start(launch, tmp_path, level)
    original, moved = user.document.scenario, 0
    for control in (c for kind in _INPUTS for c in user.settings.findChildren(kind)):
        if control.isVisible() and control.isEnabled() and nudge(control):
            value = _value(control)
            QApplication.processEvents()
            assert user.document.scenario.canonical != original.canonical, control.toolTip()
            assert _value(control) == value, control.toolTip()
            user.menu("undo")
            moved += 1
    assert user.document.scenario == original and moved >= (27 if level == "full" else 7)


def test_every_way_of_looking_changes_the_focus_and_not_the_project(launch, tmp_path):
    user = start(launch, tmp_path, "full")
    controls = [
        c for part in (user.map, user.results) for k in _INPUTS for c in part.findChildren(k)
    ]
    for control in filter(QComboBox.isVisible, controls):
        before = user.scene.focus, user.session.interval
        assert nudge(control) and (user.scene.focus, user.session.interval) != before
        QApplication.processEvents()
    assert not user.document.unsaved


@pytest.mark.parametrize("level", ["full", "map", "nothing"])
def test_whatever_is_greyed_out_says_why(launch, tmp_path, level):
    user, greyed = start(launch, tmp_path, level), set()
    places = [{"tab": tab} for tab in user.drawer.tabs] + [
        {"page": "sweep"},
        {"page": "sensitivity"},
    ]
    for place in places:
        user.window.commands.view.look(**place)
        QApplication.processEvents()
        kinds = (*_INPUTS, QAbstractButton)
        controls = [c for kind in kinds for c in user.window.findChildren(kind) if c.isVisible()]
        greyed |= {c for c in controls if not c.isEnabled() and c.parent().isEnabled()}
    greyed |= {a for a in user.window.menus.actions.values() if not a.isEnabled()}
    assert len(greyed) > 10
    for control in greyed:
        if isinstance(control, QAction) or not getattr(control, "defaultAction", bool)():
            assert usual_tip(control) not in (None, control.toolTip()), control


def test_reading_the_scene_starts_no_job(user):
    user.window.commands.view.look(colour_by="estimated_flow")
    assert user.scene.details is None and not user.session.can_stop
    user.settle()
    assert user.scene.details.estimate is not None


def test_further_days_are_read_by_the_first_imports_choices(launch, tmp_path):
    choices = tmp_path / "choices.json"
    first = write_native(CITY, tmp_path / "first")
    write_choices(ImportChoices(files=(first,), flow_per="lane"), choices)
    user = launch()
    user.open(choices)
    more = small_city(4, 48, seed=1)
    user.answer_files(write_native(more, tmp_path / "second"))
    user.import_through("day_folder", answer=1)
    user.settle()
    np.testing.assert_allclose(user.document.dataset.flow[48:], more.flow * CITY.network.lanes)
