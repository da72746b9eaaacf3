"""A restless user. Whatever happens, what is shown as current must be current."""

import os
import random

import psutil
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

from nmi_desktop.study.projects.contents import project_of
from nmi_desktop.study.projects.days import with_test_days
from nmi_desktop.study.projects.project import save_project
from nmi_desktop.study.runs.study import Study
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.opening import Opening
from tests.cities import quick, small_city, write_native

ACTIONS = int(os.environ.get("NMI_RANDOM_ACTIONS", "500"))
SEED = int(os.environ.get("NMI_RANDOM_SEED", "0"))


class Restless:
    def __init__(self, launch, tmp_path):
        self.rng, self._launch, self.folder = random.Random(SEED), launch, tmp_path
        self.projects = [tmp_path / f"{side}.nmiproj" for side in (3, 4)]
        for side, path in zip((3, 4), self.projects, strict=True):
            scenario = quick(reconstructor="ignnk", max_epochs=3)
            dataset = with_test_days(small_city(side, 42), small_city(side, 20, seed=1))
            save_project(project_of(dataset, (), scenario), path)
        self.readings = write_native(small_city(3, 15, seed=2), tmp_path / "readings")
        self.user = launch()
        self.user.open(self.projects[0])

    def act(self):
        weights = {self.drag: 8, self.command: 14, self.choose: 9, self.click: 7, self.pause: 6}
        weights |= {self.switch_tab: 3, self.reopen: 1, self.close_mid_job: 0.3}
        self.rng.choices(list(weights), list(weights.values()))[0]()
        self.user.messages()
        QApplication.processEvents()

    def drag(self):
        slider = self.rng.choice(
            [self.user.window.settings.budget.slider] * 3 + [self.user.map.time_bar.slider]
        )
        if slider.isVisible() and slider.isEnabled():
            self.user.drag_slider(slider, self.rng.random(), self.rng.random())

    def command(self):
        names = ["run", "stop", "undo"] * 4 + [
            "redo",
            "keep_best",
            "duplicate",
            "delete",
            "next",
            "previous",
        ] * 2
        names += [
            "sweep",
            "sensitivity",
            "stress",
            "tune",
            "play",
            "export",
            "save_as",
            "readings_folder",
            "forget_day",
        ]
        name = self.rng.choice(names)
        targets = {"export": self.folder / "sensors.csv", "save_as": self.folder / "copy.nmiproj"}
        self.user.answer_files(targets.get(name, self.readings))
        if self.user.window.menus.actions[name].isEnabled():
            (self.user.import_through if name == "readings_folder" else self.user.menu)(name)

    def choose(self):
        window = self.user.window
        settings, results = window.settings, window.results
        combo = self.rng.choice(
            [
                *(settings.method.selector, settings.method.reconstructor, settings.budget.unit),
                *(
                    settings.scenarios.rival,
                    results.subset,
                    results.measure,
                    self.user.map.colour_by,
                ),
            ]
        )
        if combo.isVisible() and combo.isEnabled():
            combo.setCurrentIndex(self.rng.randrange(combo.count()))
            combo.activated.emit(combo.currentIndex())

    def click(self):
        user, results = self.user, self.user.window.results
        user.map.clicks.show_key(
            self.rng.choice(["identify", "identify", "keep", "exclude", "pick", "fail"])
        )
        widget = self.rng.choice(
            [user.map.view, user.map.view, results.mfd, results.errors, user.map.leave_field_button]
        )
        if widget is user.map.view and widget.isVisible():
            user.click_link(self.rng.randrange(len(user.document.dataset.network)))
        elif widget.isVisible():
            user.click(
                widget,
                QPoint(
                    self.rng.randrange(1, widget.width()), self.rng.randrange(1, widget.height())
                ),
            )

    def switch_tab(self):
        centre = self.user.window.centre
        centre.bring_forward(centre.tabs.widget(self.rng.randrange(centre.tabs.count())))

    def pause(self):
        self.user.qtbot.wait(self.rng.choice([5, 30, 120]))

    def reopen(self):
        self.user.window.files.open(
            Opening(self.rng.choice([*self.projects, self.folder / "absent"]))
        )

    def close_mid_job(self):
        self.user.session.run()
        self.user.window.close()
        self.user.wait(lambda: not self.user.window.isVisible() or self.user.messages())
        self.user.window.shut_down()
        self.user = self._launch()
        self.user.open(self.rng.choice(self.projects))


def check_nothing_stale_looks_current(user, fresh):
    QApplication.processEvents()
    user.session.changed.emit()
    scene, document = user.scene, user.document
    assert user.window.results.mfd.stale == scene.stale
    if scene.stale or scene.result is None:
        assert not user.window.menus.actions["export"].isEnabled()
        return 0
    assert {r.scenario.essence for r in scene.results} <= {
        document.scenario.essence,
        document.scenario.instant.essence,
    }
    if scene.details is not None:
        assert scene.details.question.result.parameters is scene.finished.parameters
    first = scene.results[0]
    if first.scenario.is_slow:
        return 0
    study = fresh.setdefault(len(document.dataset.network), Study(document.dataset.own))
    expected = study.run(first.scenario)
    assert first.selection.links.tolist() == expected.selection.links.tolist()
    assert first.error() == pytest.approx(expected.error(), rel=1e-4)
    return 1


def test_random_actions_end_with_no_crash_hang_leaked_thread_or_stale_result(
    launch, tmp_path, monkeypatch
):
    monkeypatch.setattr(dialogs, "ask", lambda *words: words[3] == "Stop it")
    restless, fresh, compared = Restless(launch, tmp_path), {}, 0
    restless.user.tool("run")
    restless.user.settle()
    threads = psutil.Process().num_threads()
    for _ in range(ACTIONS):
        restless.act()
        compared += check_nothing_stale_looks_current(restless.user, fresh)
    assert compared > ACTIONS / 5
    user = restless.user
    user.window.stop()
    user.session.run()
    user.settle()
    assert bool(user.scene.problem) or not user.scene.stale
    user.window.close()
    user.wait(lambda: psutil.Process().num_threads() <= threads)
