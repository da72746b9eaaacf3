"""A restless user. Whatever happens, what is shown as current must be current."""

import gc
import os
import random
from dataclasses import replace

import psutil
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication, QInputDialog

from nmi_desktop.study.plan.levels import default_scenario
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.study.projects.contents import project_of
from nmi_desktop.study.projects.days import with_test_days
from nmi_desktop.study.projects.project import load_project, save_project
from nmi_desktop.study.runs.study import Study
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.opening import Opening
from nmi_desktop.ui.state import ahead
from tests.cities import quick, several_days, small_city, write_native
from tests.ui.test_controls import nudge
from tests.ui.test_levels import at_level

ACTIONS = int(os.environ.get("NMI_RANDOM_ACTIONS", "120"))
SEED = int(os.environ.get("NMI_RANDOM_SEED", "0"))
COMMANDS = {
    **dict.fromkeys(("run", "stop", "undo", "show_map"), 8),
    **dict.fromkeys(("redo", "keep_best", "duplicate", "delete", "next", "previous", "save"), 4),
    **dict.fromkeys(("stress", "play", "export", "export_states", "save_as", "us_units"), 2),
    **dict.fromkeys(("sweep", "sensitivity", "tune", "show_sweep", "report", "export_all"), 1),
    **dict.fromkeys(("readings_folder", "day_folder", "remove_test_days"), 1),
    **dict.fromkeys(("dark", "present"), 0.2),
}
TARGETS = {
    "export": "sensors.csv",
    "export_states": "states.csv",
    "export_all": "",
    "save": "copy.nmiproj",
    "save_as": "copy.nmiproj",
    "report": "plan.pdf",
}


def projects():
    trains = quick("25%", reconstructor="ignnk", max_epochs=3)
    yield with_test_days(small_city(3, 42), small_city(3, 20, seed=1)), trains
    yield several_days(5, intervals=16), trains
    for dataset in map(at_level, ("map", "volumes", "counts")):
        yield dataset, replace(default_scenario(dataset), budget=Budget(25), ignnk=trains.ignnk)


class Restless:
    def __init__(self, launch, tmp_path, monkeypatch):
        self.rng, self._launch, self.folder = random.Random(SEED), launch, tmp_path
        self.projects = list(projects())
        self.traffic = write_native(small_city(3, 15, seed=2), tmp_path / "traffic")
        self.saves_all = False
        monkeypatch.setattr(dialogs, "ask", self.answer)
        monkeypatch.setattr(QInputDialog, "getInt", lambda *_: (self.rng.randint(2, 5), True))
        self.user = launch()
        self.user.open(self.project(0))

    def answer(self, _parent, _title, _text, yes, no, _cancel):
        if self.saves_all:
            return yes is not None
        return self.rng.choice([yes is not None, False, None])

    def project(self, number=None):
        """Written anew, so that hours of saving do not leave only scenarios in conflict."""
        number = self.rng.choice([0, 0, 1, 1, 2, 3, 4]) if number is None else number
        dataset, scenario = self.projects[number]
        path = self.folder / f"{self.rng.random()}.nmiproj"
        save_project(project_of(dataset, (), scenario), path)
        return path

    def act(self):
        weights = {self.drag: 7, self.command: 15, self.choose: 9, self.click: 7, self.pause: 7}
        weights |= {self.step: 4, self.regions: 1, self.switch_tab: 4, self.click_table: 2}
        weights |= {self.reopen: 1.2, self.close_mid_job: 0.4}
        self.rng.choices(list(weights), list(weights.values()))[0]()
        self.user.messages()
        QApplication.processEvents()

    def usable(self, *widgets):
        usable = [widget for widget in widgets if widget.isVisible() and widget.isEnabled()]
        return self.rng.sample(usable, min(len(usable), 1))

    def drag(self):
        for slider in self.usable(
            *[self.user.settings.budget.slider] * 3, self.user.map.time_bar.slider
        ):
            self.user.drag_slider(slider, self.rng.random(), self.rng.random())

    def command(self):
        name = self.rng.choices(list(COMMANDS), list(COMMANDS.values()))[0]
        self.user.answer_files(self.folder / TARGETS[name] if name in TARGETS else self.traffic)
        if not self.user.window.menus.actions[name].isEnabled():
            return
        if name.endswith("_folder"):
            has_choice = name == "day_folder" and self.user.document.dataset.has_traffic
            self.user.import_through(name, has_choice and self.rng.random() < 0.5)
        else:
            self.user.menu(name)

    def choose(self):
        user, settings, board = self.user, self.user.settings, self.user.results.scoreboard
        for combo in self.usable(
            *(settings.method.selector, settings.method.reconstructor, settings.budget.unit),
            *(settings.scenarios.compared, board.subset, board.measure, user.results.days.period),
            *(user.map.colour_by, user.map.clicks, user.drawer.links.column),
        ):
            index = self.rng.randrange(combo.count())
            if combo.model().item(index).isEnabled():
                combo.setCurrentIndex(index)
                combo.activated.emit(index)

    def step(self):
        settings = self.user.settings
        settings.advanced_section.button.setChecked(True)
        fields = (settings.advanced.seed, settings.advanced.nmi["bins"], settings.advanced.block)
        for field in self.usable(*fields, settings.phases.count, *settings.phases.totals):
            nudge(field)

    def regions(self):
        if self.usable(self.user.settings.regions.button):
            self.user.from_menu(
                self.user.settings.regions.button, self.rng.choice(["Find", "Clear"])
            )

    def click(self):
        user, averages = self.user, self.user.results.averages
        for widget in self.usable(
            *(user.map.view, user.map.view, averages.mfd, averages.flow, user.results.errors),
            *(user.map.leave_field_button, user.drawer.days.calendar, user.drawer.link.plot),
            *(user.drawer.links.keep_button, user.drawer.regions.averages.mfd),
        ):
            if widget is not user.map.view:
                x, y = (self.rng.randrange(1, side) for side in widget.size().toTuple())
                user.click(widget, QPoint(x, y))
            elif user.scene.focus.click_role != "price":
                user.click_link(self.rng.randrange(len(user.document.dataset.network)))

    def click_table(self):
        tables = [
            panel.table for _, panel in self.user.drawer.tabs.values() if hasattr(panel, "table")
        ]
        for table in self.usable(*tables):
            if rows := table.model().rowCount():
                table.sortByColumn(
                    self.rng.randrange(table.model().columnCount()),
                    table.horizontalHeader().sortIndicatorOrder(),
                )
                self.user.click_row(table, self.rng.randrange(rows))

    def switch_tab(self):
        for tab in self.usable(*self.user.drawer.buttons.values()):
            self.user.click(tab)
        self.user.settings.tabs.setCurrentIndex(self.rng.choice([0, 0, 0, 0, 1, 2]))

    def pause(self):
        self.user.qtbot.wait(self.rng.choice([5, 30, 120]))

    def reopen(self):
        path = self.project() if self.rng.random() < 0.9 else self.folder / "absent"
        self.user.answer_files(self.folder / "copy.nmiproj")
        self.user.window.commands.files.open(Opening(path))

    def close_mid_job(self):
        """Whoever answers yes to every question loses nothing."""
        user, self.saves_all = self.user, True
        user.wait(lambda: not user.session.is_opening)
        user.answer_files(self.folder / "copy.nmiproj")
        user.window.commands.runs.run()
        user.qtbot.wait(self.rng.choice([1, 60]))
        while user.window.isVisible():
            user.window.close()
            user.wait(lambda: not user.window.isVisible() or user.messages())
        self.saves_all = False
        assert not user.document.unsaved
        assert load_project(user.document.path).work.scenarios == user.document.scenarios
        self.user = self._launch()
        self.user.open(self.project())
        # The fixture has turned the collector off.
        gc.collect(1)


def check_nothing_stale_looks_current(user, fresh):
    QApplication.processEvents()
    user.session.changed.emit()
    scene, document = user.scene, user.document
    assert user.results.answer.isEnabled() != scene.stale and user.map.view.stale >= scene.stale
    if scene.stale or scene.result is None:
        assert not user.window.menus.actions["export"].isEnabled()
        return 0
    current = {document.scenario.canonical, document.scenario.instant.canonical}
    assert {result.scenario.canonical for result in scene.results} <= current
    if scene.details is not None:
        assert scene.details.request.result.parameters is scene.finished.parameters
    first = scene.results[0]
    if first.scenario.is_slow:
        return 0
    if fresh.get("of") is not document.dataset:
        fresh.update(of=document.dataset, study=Study(document.dataset.own))
    expected = fresh["study"].run(first.scenario, links=False)
    assert first.selection.links.tolist() == expected.selection.links.tolist()
    assert first.error() == pytest.approx(expected.error(), rel=1e-3, abs=1e-6, nan_ok=True)
    return 1


@pytest.mark.timeout(120 + ACTIONS)
def test_random_actions_end_with_no_crash_hang_leaked_thread_stale_result_or_lost_work(
    launch, tmp_path, monkeypatch
):
    monkeypatch.setattr(ahead, "_MAX_WORK", 2**2 * 80)
    restless, fresh, compared = Restless(launch, tmp_path, monkeypatch), {}, 0
    restless.user.tool("run")
    restless.user.settle()
    threads = psutil.Process().num_threads()
    for _ in range(ACTIONS):
        restless.act()
        compared += check_nothing_stale_looks_current(restless.user, fresh)
    assert compared > ACTIONS / 5
    restless.close_mid_job()
    restless.user.window.close()
    restless.user.wait(lambda: psutil.Process().num_threads() <= threads)
