"""Every control takes effect or says why not, and looking starts no work."""

from dataclasses import asdict

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QAction, QPainter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QApplication, QComboBox, QSlider

from nmi_desktop.formats.choices import ImportChoices, write_choices
from nmi_desktop.ui.widgets.controls import normal_tooltip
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
    for fold in (user.settings.constraints_section, user.settings.advanced_section):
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


def usable(*parts):
    controls = (c for part in parts for kind in _INPUTS for c in part.findChildren(kind))
    return [c for c in controls if c.isVisible() and c.isEnabled() and _has_a_choice(c)]


def _has_a_choice(control):
    if not isinstance(control, QComboBox):
        return True
    return sum(control.model().item(at).isEnabled() for at in range(control.count())) > 1


def settings_of(scenario):
    """Those that the result depends on, one by one."""
    settings = asdict(scenario.canonical)
    for part in ("budget", "nmi", "ignnk", "constraints"):
        settings |= settings.pop(part)
    return settings


@pytest.mark.parametrize("level", ["full", "map"])
def test_every_setting_changes_what_is_worked_out_and_then_shows_its_value(launch, tmp_path, level):
    """tests/cli/test_flags.py shows that each of a scenario's settings changes its result."""
    user = start(launch, tmp_path, level)
    original, reached = settings_of(user.document.scenario), set()
    for control in usable(user.settings):
        assert nudge(control), control.toolTip()
        value = _value(control)
        QApplication.processEvents()
        changed = {k for k, v in settings_of(user.document.scenario).items() if v != original[k]}
        assert changed and _value(control) == value, control.toolTip()
        reached |= changed if len(changed) == 1 else set()
        user.menu("undo")
    assert settings_of(user.document.scenario) == original
    # These are set on the map or from files, or change others with them.
    elsewhere = {"keep", "exclude", "costs", "sensors", "split", "regions", "unit", "reconstructor"}
    of_any_plan = {"value", "min_spacing_m", "default_cost", "seed", "phases"}
    assert reached >= (original.keys() - elsewhere if level == "full" else of_any_plan)


def test_every_way_of_looking_changes_what_is_shown_and_not_the_project(launch, tmp_path):
    user, tried = start(launch, tmp_path, "full"), set()
    user.window.commands.runs.sweep([("nmi", "kriging"), ("volume", "scaling")])
    user.settle()
    work = user.document.scenarios

    def shown(control):
        user.settle()
        picture = user.centre.grab()
        with QPainter(picture) as painter:
            corner = control.mapToGlobal(QPoint()) - user.centre.mapToGlobal(QPoint())
            painter.fillRect(QRect(corner, control.size()), Qt.GlobalColor.black)
        return user.scene.focus, user.session.interval, picture.toImage()

    for place in [*({"page": "map", "tab": tab} for tab in user.drawer.tabs), {"page": "sweep"}]:
        user.window.commands.view.set_focus(**place, selected=frozenset({3}))
        user.settle()
        for control in (c for c in usable(user.centre, user.results) if c not in tried):
            control.setFocus()
            before = shown(control)
            assert nudge(control) and shown(control) != before, control.toolTip()
            tried.add(control)
    assert user.document.scenarios == work and len(tried) >= 10


@pytest.mark.parametrize("level", ["full", "map", "nothing"])
def test_whatever_is_greyed_out_says_why(launch, tmp_path, level):
    user, greyed = start(launch, tmp_path, level), set()
    places = [{"tab": tab} for tab in user.drawer.tabs] + [
        {"page": "sweep"},
        {"page": "sensitivity"},
    ]
    for place in places:
        user.window.commands.view.set_focus(**place)
        QApplication.processEvents()
        kinds = (*_INPUTS, QAbstractButton)
        controls = [c for kind in kinds for c in user.window.findChildren(kind) if c.isVisible()]
        greyed |= {c for c in controls if not c.isEnabled() and c.parent().isEnabled()}
    greyed |= {a for a in user.window.menus.actions.values() if not a.isEnabled()}
    assert len(greyed) > 10
    for control in greyed:
        if isinstance(control, QAction) or not getattr(control, "defaultAction", bool)():
            assert normal_tooltip(control) not in (None, control.toolTip()), control


def test_reading_the_scene_starts_no_job(user):
    user.window.commands.view.set_focus(colour_by="estimated_flow")
    assert user.scene.details is None and not user.session.can_stop
    user.settle()
    assert user.scene.details.estimate is not None


def test_further_days_are_read_by_the_first_imports_choices(launch, tmp_path):
    first = write_native(CITY, tmp_path / "first")
    write_choices(ImportChoices(files=(first,), flow_per="lane"), first / "choices.json")
    user = launch()
    user.open(first)
    user.answer_files(tmp_path / "saved.nmiproj")
    user.menu("save")
    user.settle()
    user.open(tmp_path / "saved.nmiproj")
    more = small_city(4, 48, seed=1)
    user.answer_files(write_native(more, tmp_path / "second"))
    user.import_through("day_folder", answer=1)
    user.settle()
    np.testing.assert_allclose(user.document.dataset.flow[48:], more.flow * CITY.network.lanes)
