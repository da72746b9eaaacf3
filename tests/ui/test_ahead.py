"""What the window works out before it is asked."""

import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import nmi_desktop
from nmi_desktop.cli import main
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.selection import SELECTORS, Selector
from nmi_desktop.selection.nmi.information import Information
from nmi_desktop.study.plan.budgets import SLIDER_PERCENTS, BudgetScale
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.study.projects.contents import project_of
from nmi_desktop.study.projects.demo import demo_project
from nmi_desktop.study.projects.project import load_project, save_project
from nmi_desktop.study.runs.study import Study
from nmi_desktop.ui.opening import Opening
from nmi_desktop.ui.state import ahead, runs
from tests.cities import quick, small_city

# Of the small city's 80 links.
STOPS = [Budget(percent).sensors(80) for percent in SLIDER_PERCENTS]


@pytest.fixture
def unrested(launch, monkeypatch):
    """Opens a source and waits for its quick stops. The slider never comes to rest."""
    monkeypatch.setattr(ahead, "_MAX_WORK", math.inf)
    monkeypatch.setattr(runs, "_REST_MS", 10**6)

    def open_source(source):
        user = launch()
        monkeypatch.setattr(user, "settle", lambda: user.wait(lambda: user.scene.finished))
        user.open(source)
        user.wait(lambda: not (user.session.runs.quick.busy or user.session.runs.background.busy))
        return user

    return open_source


def test_the_quick_stops_come_with_the_first_answer_and_follow_an_edit(
    unrested, city_folder, monkeypatch
):
    monkeypatch.setattr(ahead, "_QUICK_SENSORS", 20)
    look_ahead, at_each_answer = runs.Runs._look_ahead, []

    def counting(lanes):
        at_each_answer.append(len(lanes._document.results))
        look_ahead(lanes)

    monkeypatch.setattr(runs.Runs, "_look_ahead", counting)
    user, count = unrested(city_folder), len(STOPS) - 1
    assert sorted(len(result.selection.links) for result in user.document.results) == STOPS[:-1]
    user.document.edit(replace(user.document.scenario, selector="volume"))
    user.wait(lambda: len(user.document.results) == 2 * count)
    assert at_each_answer[-2:] == [count, count + 1]
    user.settings.budget.slider.setValue(SLIDER_PERCENTS.index(25))
    assert len(user.scene.finished.selection.links) == 20 and not user.session.runs.quick.busy


@pytest.mark.parametrize("slowed_by", [None, "_FEW_VALUES", "_FEW_INTERVALS", "a gap"])
def test_nothing_waits_for_stops_that_are_slow_to_score(monkeypatch, slowed_by):
    city = small_city()
    if slowed_by == "a gap":
        city.flow[3, 4] = np.nan
    elif slowed_by:
        monkeypatch.setattr(ahead, slowed_by, 90)
    for stops in (ahead.first_stops, ahead.quick_stops):
        assert bool(stops(Study(city), quick(selector="variance"))) == (slowed_by is None)


def test_the_other_stops_follow_once_the_slider_rests(launch, city_folder, monkeypatch):
    monkeypatch.setattr(ahead, "_MAX_WORK", 24**2 * 80)
    monkeypatch.setattr(ahead, "_QUICK_SENSORS", 2)
    user = launch()
    user.open(city_folder)
    QTest.keyClick(user.settings.budget.slider, Qt.Key.Key_End)
    assert len(user.scene.finished.selection.links) == 24 and not user.session.runs.quick.busy


def test_the_far_stops_wait_for_a_training(launch, tmp_path, monkeypatch):
    user, release, run_again = launch(), threading.Event(), Study.run_again

    def held(study, scenario, *rest):
        assert not scenario.is_slow or release.wait(60)
        return run_again(study, scenario, *rest)

    user.open_project(small_city(), quick("3%", reconstructor="ignnk"), tmp_path / "plan.nmiproj")
    monkeypatch.setattr(Study, "run_again", held)
    monkeypatch.setattr(ahead, "_MAX_WORK", math.inf)
    monkeypatch.setattr(ahead, "_QUICK_SENSORS", 0)
    lanes, last = user.session.runs, quick("30%", reconstructor="kriging")
    lanes.run()
    near = replace(last, budget=Budget(4))
    user.wait(lambda: user.document.result_of(near) and not lanes.background.busy)
    assert user.document.result_of(last) is None
    release.set()
    user.settle()
    assert user.document.result_of(last) is not None


@pytest.mark.parametrize(("selector", "waits"), [("variance", True), ("nmi", False)])
def test_a_stored_answer_waits_for_the_quick_stops_unless_their_sensors_are_slow_to_choose(
    tmp_path, selector, waits
):
    study, path = Study(small_city()), tmp_path / "plan.nmiproj"
    save_project(project_of(study.dataset, [study.run(quick("3%", selector=selector))]), path)
    _, opened = Opening(path).open(Progress())
    sizes = sorted(len(result.selection.links) for result in opened.results)
    assert sizes == (STOPS if waits else [3])


@pytest.mark.parametrize(
    "words",
    [
        ("run", "--reconstructor", "kriging"),
        ("run", "--reconstructor", "none", "--phases", "1,4"),
        ("sweep", "--reconstructor", "kriging", "--budgets", "3%,5%"),
        ("sensitivity", "--reconstructor", "kriging", "--budgets", "3%"),
        ("stress", "--reconstructor", "kriging", "--trials", "1"),
        ("export",),
    ],
    ids=" ".join,
)
def test_the_slider_of_an_nmi_project_needs_no_matrix(city_folder, tmp_path, monkeypatch, words):
    path, data = tmp_path / "project.nmiproj", nmi_desktop.load(city_folder)
    if words == ("export",):
        nmi_desktop.export(nmi_desktop.run(data, reconstructor="kriging"), path)
    else:
        assert main([words[0], str(city_folder), "--out", str(tmp_path), *words[1:]]) == 0
    fresh, base = Study(load_project(path).dataset), load_project(path).work.scenario
    stops = [replace(base, budget=budget).instant for budget in slider_stops(fresh, base)]
    expected = [fresh.select(stop, Progress()).selection.links.tolist() for stop in stops]
    monkeypatch.delattr(Information, "matrix")
    stored = Opening(path).open(Progress())[1].results
    assert [stored.get(stop).selection.links.tolist() for stop in stops] == expected


def slider_stops(study, base):
    return BudgetScale.of(study.dataset, base).stops(base.budget.unit)


def test_a_projects_stops_are_those_of_its_latest_run(city_folder, tmp_path):
    run = ["run", str(city_folder), "--out", str(tmp_path), "--reconstructor", "kriging"]
    for flags, gammas in (([], {0.01}), (["--gamma", "2"], {2}), (["--selector", "volume"], set())):
        assert main([*run, *flags]) == 0
        stops = load_project(tmp_path / "project.nmiproj").stops
        assert {stop.scenario.nmi.gamma for stop in stops} == gammas


def test_the_demo_brings_every_stop_of_every_scenario_along():
    project = demo_project(Progress())
    study = project.study()
    for named in project.work.scenarios:
        base = named.scenario
        stops = [replace(base, budget=budget).instant for budget in slider_stops(study, base)]
        # Sensors that must lie far apart run out of room.
        for stop in stops[:13] if base.constraints.min_spacing_m else stops:
            assert study.results.get(stop).is_scored(links=False)


def test_every_selector_is_loaded_while_the_window_is_idle(launch, city_folder, monkeypatch):
    loaded, load = set(), Selector.load
    monkeypatch.setattr(Selector, "load", lambda self: loaded.add(self.label) or load(self))
    launch().open(city_folder)
    assert loaded == {selector.label for selector in SELECTORS.values()}
