import gc
import threading

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication

from nmi_desktop.study.projects.contents import project_of
from nmi_desktop.study.projects.project import save_project
from nmi_desktop.ui.state import runs
from nmi_desktop.ui.theme import LIGHT, apply_theme
from nmi_desktop.ui.window import MainWindow
from tests.cities import quick, write_native
from tests.ui.driver import Driver


@pytest.fixture
def launch(qtbot, monkeypatch):
    """Opens windows, and fails the test if a thread outlives them."""
    monkeypatch.setattr(runs, "_REST_MS", 10)
    threads, windows = set(threading.enumerate()), []
    # As in the application, no worker may collect garbage that holds Qt objects.
    gc.disable()

    def launch():
        window = MainWindow()
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.resize(1366, 740)
        window.show()
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow)
        windows.append(window)
        return Driver(window, qtbot, monkeypatch)

    yield launch
    for window in windows:
        window.shut_down()
        window.hide()
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    apply_theme(QApplication.instance(), LIGHT)
    gc.enable()
    # Qt's own threads appear here as dummies for good; JobRunner.shutdown has waited for those.
    assert [t for t in set(threading.enumerate()) - threads if not t.daemon] == []


@pytest.fixture(scope="session")
def city_folder(city, tmp_path_factory):
    return write_native(city, tmp_path_factory.mktemp("city"))


@pytest.fixture
def user(launch, city, tmp_path):
    """A window on the small city at 10%, where IGNNK is tiny."""
    scenario = quick(reconstructor="ignnk", max_epochs=3)
    save_project(project_of(city, (), scenario), tmp_path / "start.nmiproj")
    user = launch()
    user.open(tmp_path / "start.nmiproj")
    return user
