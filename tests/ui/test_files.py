"""Opening, saving, and losing nothing."""

import subprocess
import sys
import threading
from dataclasses import replace

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.study.projects.project import load_project
from nmi_desktop.study.runs.study import Study
from nmi_desktop.ui.crash import ErrorReporter, log_path
from nmi_desktop.ui.opening import Opening
from tests.cities import small_city, write_native

KILLED_WHILE_WORKING = """
import os, sys
from dataclasses import replace
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.ui.app import application, start
from nmi_desktop.ui.opening import Opening

window = start(Opening(sys.argv[1]))
document, autosave = window.session.document, window.commands.files.autosave
autosave.timer.stop()


def work_then_copy():
    document.edit(replace(document.scenario, budget=Budget(17)))
    autosave.write()


document.opened.connect(work_then_copy)
autosave.runner.done.connect(lambda: os._exit(9))
application().exec()
"""


def drop(user, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    rest = (
        Qt.DropAction.CopyAction,
        data,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    QApplication.sendEvent(user.window, QDragEnterEvent(QPointF(600, 300), *rest))
    QApplication.sendEvent(user.window, QDropEvent(QPointF(600, 300), *rest))
    user.settle()


def change_something(user):
    user.type(user.settings.budget.number, "20")
    user.settle()


def test_a_dropped_folder_opens_and_loose_files_go_through_the_import_dialog(
    user, city_folder, tmp_path
):
    drop(user, write_native(small_city(3), tmp_path / "small"))
    assert len(user.document.dataset.network) == 24 and user.markers()["sensor"]

    def accept(dialog):
        user.wait(dialog.open_button.isEnabled)
        user.click(dialog.open_button)

    user.when_asked(accept)
    drop(user, *city_folder.iterdir())
    assert len(user.document.dataset.network) == 80


def test_bad_input_is_named_and_leaves_the_open_work_untouched(user, tmp_path):
    change_something(user)
    folder = write_native(small_city(3), tmp_path / "bad")
    lines = (folder / "flow.csv").read_text().splitlines()
    cells = lines[5].split(",")
    lines[5] = ",".join([cells[0], "<i>x", *cells[2:]])
    (folder / "flow.csv").write_text("\n".join(lines))
    (tmp_path / "broken.nmiproj").write_bytes(b"PK not really")
    result = user.scene.result
    for path, cause in ((folder, "flow.csv"), (tmp_path / "broken.nmiproj", "damaged")):
        user.answer("Don't save")
        drop(user, path)
        assert cause in user.messages()[0]
        assert (
            user.scene.result.parameters is result.parameters
            and user.document.unsaved
            and user.document.can_undo
        )


def test_closing_asks_about_unsaved_work(user):
    change_something(user)
    user.answer("Cancel")
    assert not user.window.close()
    user.answer("Save")
    user.window.close()
    user.wait(lambda: not user.window.isVisible())
    assert load_project(user.document.path).work.scenarios[0].scenario.budget == Budget(20)


def test_edits_made_while_a_report_is_written_are_asked_about_before_closing(user, tmp_path):
    user.answer_files(tmp_path / "plan.pdf")
    user.tool("report")
    assert not user.window.close()
    user.document.edit(replace(user.document.scenario, budget=Budget(20)))
    user.answer("Save")
    user.wait(lambda: not user.window.isVisible())
    assert load_project(user.document.path).work.scenario.budget == Budget(20)
    assert (tmp_path / "plan.pdf").exists()


def test_a_failed_save_keeps_the_window_open(user):
    change_something(user)
    user.document.path.unlink()
    user.document.path.mkdir()
    user.answer("Save")
    user.window.close()
    user.settle()
    assert (
        "Cannot write" in user.messages()[0] and user.window.isVisible() and user.document.unsaved
    )


def test_work_comes_back_after_a_kill_but_a_living_window_keeps_its_own(launch, city_folder, home):
    assert subprocess.run([sys.executable, "-c", KILLED_WHILE_WORKING, city_folder]).returncode == 9
    user = launch()
    user.answer("Recover")
    user.window.commands.files.start_with(Opening())
    user.settle()
    assert user.document.scenario.budget == Budget(17)
    assert user.document.unsaved and user.document.path is None
    assert launch().window.commands.files.autosave.orphans() == []
    user.window.shut_down()
    assert list((home / "autosave").iterdir()) == []


def test_the_layout_is_remembered(launch):
    first = launch()
    first.window.workspace.docks[0].hide()
    first.keys("Ctrl+T")
    first.window.close()
    second = launch().window
    assert not second.workspace.docks[0].isVisible() and second.menus.actions["dark"].isChecked()


@pytest.mark.qt_no_exception_capture
@pytest.mark.parametrize("place", ["job", "slot", "thread"])
def test_an_unexpected_error_is_shown_and_logged_and_the_work_stays(user, monkeypatch, place):
    def fail(*_, **__):
        raise RuntimeError("out of <luck>")

    hooks = sys.excepthook, threading.excepthook
    reporter = ErrorReporter(user.window)
    try:
        if place == "thread":
            threading.Thread(target=fail).start()
        else:
            target = (Study, "run") if place == "job" else (type(user.results), "draw")
            monkeypatch.setattr(*target, fail)
        change_something(user)
        user.wait(lambda: reporter.dialog and reporter.dialog.isVisible())
    finally:
        sys.excepthook, threading.excepthook = hooks
    user.click(reporter.dialog.copy_button)
    assert "RuntimeError: out of <luck>" in QApplication.clipboard().text()
    assert log_path().read_text(encoding="utf-8").count("RuntimeError: out of <luck>") >= 1
    assert user.window.isVisible() and user.document.scenario.budget == Budget(20)
    QApplication.clipboard().clear()
