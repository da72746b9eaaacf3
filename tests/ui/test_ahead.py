"""What the window works out before it is asked."""

from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.selection import SELECTORS, Selector
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.study.projects.contents import project_of
from nmi_desktop.study.projects.demo import demo_project
from nmi_desktop.study.projects.project import save_project
from nmi_desktop.study.runs.store import ResultStore
from nmi_desktop.study.runs.study import Study
from nmi_desktop.ui.opening import Opening
from nmi_desktop.ui.state import ahead, runs
from nmi_desktop.ui.state.budgets import SLIDER_PERCENTS
from tests.cities import quick, small_city


@pytest.fixture
def unrested(launch, city_folder, monkeypatch):
    """Opens the city, in which 12 to 24 sensors count as slow. The slider never comes to rest."""
    monkeypatch.setattr(ahead, "_SLOW_SENSORS", range(12, 25))
    monkeypatch.setattr(runs, "_REST_MS", 10**6)

    def open_city():
        user, add = launch(), ResultStore.add
        user.order = []

        def record(store, result):
            user.order.append(len(result.selection.links))
            return add(store, result)

        monkeypatch.setattr(ResultStore, "add", record)
        monkeypatch.setattr(user, "settle", lambda: user.wait(lambda: user.scene.finished))
        user.open(city_folder)
        user.wait(lambda: not (user.session.runs.quick.busy or user.session.runs.background.busy))
        return user

    return open_city


@pytest.mark.parametrize("is_small", [True, False])
def test_the_slow_stops_come_with_a_small_datasets_first_answer_and_after_a_large_ones(
    unrested, monkeypatch, is_small
):
    monkeypatch.setattr(ahead, "_SMALL_DATASET", 80 * 96 - (not is_small))
    user = unrested()
    sizes = [len(result.selection.links) for result in user.document.results]
    assert sorted(sizes) == [3, 12, 16, 20, 24]
    # Two threads finish the last two in either order.
    assert 3 in (user.order[-2:] if is_small else user.order[:1])
    QTest.keyClick(user.settings.budget.slider, Qt.Key.Key_End)
    assert len(user.scene.finished.selection.links) == 24 and not user.session.runs.quick.busy


@pytest.mark.parametrize(("selector", "waits"), [("variance", True), ("nmi", False)])
def test_a_stored_answer_waits_for_the_slow_stops_unless_its_selector_is_slow(
    tmp_path, monkeypatch, selector, waits
):
    monkeypatch.setattr(ahead, "_SLOW_SENSORS", range(12, 25))
    study, path = Study(small_city()), tmp_path / "plan.nmiproj"
    save_project(project_of(study.dataset, [study.run(quick(3, selector=selector))]), path)
    _, opened = Opening(path).open(Progress())
    sizes = sorted(len(result.selection.links) for result in opened.results)
    assert sizes == ([3, 12, 16, 20, 24] if waits else [3])


def test_the_demo_brings_every_stop_along():
    project = demo_project(Progress())
    stored, first = project.study().results, project.work.scenario
    for percent in SLIDER_PERCENTS:
        assert stored.get(replace(first, budget=Budget(percent))).is_scored(links=False)


def test_every_selector_is_loaded_while_the_window_is_idle(launch, city_folder, monkeypatch):
    loaded, load = set(), Selector.load
    monkeypatch.setattr(Selector, "load", lambda self: loaded.add(self.label) or load(self))
    launch().open(city_folder)
    assert loaded == {selector.label for selector in SELECTORS.values()}
