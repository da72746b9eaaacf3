"""Probes of the real window, each in a process of its own: python -m tests.benchmarks.window."""

import gc
import json
import os
import sys
import tempfile
import time

os.environ["NMI_DESKTOP_HOME"] = (
    HOME := tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
).name
if sys.platform == "linux" and not os.environ.get("DISPLAY"):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"

gc.disable()  # As the command line does before it imports the window.

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PySide6.QtTest import QTest

from nmi_desktop.study.plan.budgets import SLIDER_PERCENTS
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.app import application, start
from nmi_desktop.ui.opening import Opening
from nmi_desktop.ui.panels.settings.budget import BudgetSettings
from tests.benchmarks.common import peak_gigabytes, timed
from tests.ui.probes import finish_drawing, is_drawing


class Pulse:
    """The longest wait of a timer that wants to fire every millisecond."""

    def __init__(self):
        self.timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.beat)
        self.timer.start()
        self.longest, self._last = 0.0, time.perf_counter()

    def beat(self):
        now = time.perf_counter()
        self.longest, self._last = max(self.longest, now - self._last), now

    def during(self, act, finished):
        self.longest, self._last = 0.0, time.perf_counter()
        act()
        wait(finished)
        self.beat()
        return self.longest


def wait(condition):
    loop, timer = QEventLoop(), QTimer(interval=2)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    loop.exec()


def pause(milliseconds):
    """Unlike `QTest.qWait`, it lets the workers have Python's lock."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def launch():
    """Prints the moment at which the demo's map has been painted."""
    window = start(Opening())
    view = window.workspace.centre.map.view
    wait(lambda: view.content is not None)
    finish_drawing(view)
    view.repaint()
    return window, {"shown_at": time.time()}


def wait_for_answer(window):
    session, results = window.session, window.workspace.results
    view, mfd = window.workspace.centre.map.view, results.averages.mfd
    wait(lambda: session.scene.finished and not (session.scene.stale or mfd.stale) and view.content)
    finish_drawing(view)
    for plot in (mfd, results.errors):
        plot.bring_up_to_date()
    window.repaint()


def first_move(percent, source):
    """The slider is moved at the very moment that the first answer is on screen."""
    window, times = start(Opening(source)), []
    with timed(times):
        wait_for_answer(window)
    with timed(times):
        slider = window.findChild(BudgetSettings).slider
        slider.setValue(SLIDER_PERCENTS.index(float(percent)))
        wait_for_answer(window)
    return window, dict(zip(("first_answer", "move"), times, strict=True))


def pan_frames(view):
    frames, middle = [], view.rect().center()
    for zoomed in (False, True):
        if zoomed:
            # Far enough for street names and sensor numbers.
            for _ in range(3):
                view.zoom_in()
        finish_drawing(view)
        QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=middle)
        for step in range(1, 100):
            with timed(frames):
                QTest.mouseMove(view, middle + QPoint(step, step // 2), 0)
                application().processEvents()
        QTest.mouseRelease(view, Qt.MouseButton.LeftButton, pos=middle)
    view.zoom_to_fit()
    return {"frame": np.median(frames), "slow_frame": np.quantile(frames, 0.95)}


def pan(source):
    window = start(Opening(source))
    wait(lambda: window.workspace.centre.map.view.content is not None)
    wait(lambda: window.session.scene.finished)
    window.session.stop()
    pause(1500)
    return window, pan_frames(window.workspace.centre.map.view)


def session(source):
    window, pulse = start(Opening()), Pulse()
    session, document, view = (
        window.session,
        window.session.document,
        window.workspace.centre.map.view,
    )

    def idle():
        return not (session.busy or window.writing or window.workspace.styler.busy)

    def at_rest():
        return idle() and not is_drawing(view)

    def answer_times(changes, settle=True):
        times = []
        for scenario in changes:
            with timed(times):
                document.edit(scenario)
                wait_for_answer(window)
            if settle:
                wait(idle)
        return times

    def save_as(name, command):
        dialogs.pick_target = lambda *_: Path(HOME.name) / name
        command()

    wait(lambda: idle() and session.scene.is_open)
    stalls = {
        "opening and the first answer": pulse.during(
            lambda: window.commands.files.open(Opening(source)), idle
        )
    }
    base = replace(document.scenario, selector="nmi", reconstructor="ignnk")
    answer_times([base])
    changes = [replace(base, budget=Budget(percent)) for percent in (10, 1, 2, 5, 8)]
    for percent in (3, 10):
        for setting in ({"gamma": 0.02}, {"alpha": 0.015}):
            changes.append(replace(base, budget=Budget(percent), nmi=replace(base.nmi, **setting)))
    figures = {"nmi": answer_times(changes)}
    base = replace(base, selector="variance")
    answer_times([base])
    figures["variance"] = answer_times([replace(base, budget=Budget(p)) for p in (10, 1, 2, 5, 8)])
    figures["large"] = answer_times([replace(base, budget=Budget(p)) for p in (30, 12, 20, 15, 25)])
    # With an early sensor excluded, nothing has been worked out ahead.
    early = (document.dataset.network.link_ids[n] for n in session.scene.finished.selection.links)
    for name, glance_ms in (("after_an_edit", 0), ("after_a_glance", 1000)):
        figures[name] = []
        for percent in (4, 6, 10, 1):
            rules = replace(base.constraints, exclude=(next(early),))
            base = replace(base, constraints=rules)
            answer_times([base], settle=False)
            pause(glance_ms)
            figures[name] += answer_times([replace(base, budget=Budget(percent))], settle=False)
    figures["ahead"] = []
    with timed(figures["ahead"]):
        stalls["working ahead"] = pulse.during(lambda: None, idle)
    stalls["changing the theme, and presenting"] = max(
        pulse.during(partial(switch, state), at_rest)
        for switch in (window.commands.view.set_dark, window.commands.view.present)
        for state in (True, False)
    )
    figures |= pan_frames(view)
    document.edit(replace(base, selector="nmi", ignnk=replace(base.ignnk, max_epochs=4)))
    wait(idle)
    stalls["loading torch and training"] = pulse.during(window.commands.runs.run, idle)
    stalls["a sweep"] = pulse.during(window.workspace.centre.sweep.start, idle)
    window.commands.view.set_focus(page="map", tab="")
    pause(500)
    stalls["saving"] = pulse.during(
        lambda: save_as("plan.nmiproj", window.commands.files.save_as), idle
    )
    stalls["a shapefile"] = pulse.during(
        lambda: save_as("sensors.shp", window.commands.exports.sensors), idle
    )
    stalls["a report"] = pulse.during(
        lambda: save_as("plan.pdf", window.commands.exports.report), idle
    )
    reopening, earlier = [], document.dataset
    with timed(reopening):
        window.commands.files.open(Opening(Path(HOME.name) / "plan.nmiproj"))
        wait(
            lambda: (
                document.dataset is not earlier
                and view.content.shapes.network is document.dataset.network
            )
        )
        finish_drawing(view)
    figures |= {"stalls": stalls, "reopening": reopening[0], "results": len(document.results)}
    return window, {**figures, "gigabytes": peak_gigabytes()}


if __name__ == "__main__":
    probe = {each.__name__: each for each in (launch, pan, first_move, session)}[sys.argv[1]]
    window, figures = probe(*sys.argv[2:])
    window.shut_down()
    print(json.dumps(figures))
