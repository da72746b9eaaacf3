import gc
import threading

import pytest
from PySide6.QtCore import QEvent, QLocale, Qt
from PySide6.QtWidgets import QApplication

from nmi_desktop.study.experiments.sweep import BASELINES
from nmi_desktop.ui import workers
from nmi_desktop.ui.state import ahead, runs
from nmi_desktop.ui.theme import LIGHT, set_current_theme
from nmi_desktop.ui.window import MainWindow
from tests.cities import quick, write_native
from tests.ui.driver import Driver


@pytest.fixture(autouse=True)
def no_collection_by_workers():
    """As in the application, no worker may collect garbage that holds Qt objects."""
    gc.disable()
    yield
    gc.enable()


@pytest.fixture
def launch(qtbot, monkeypatch):
    """Opens windows, and fails the test if a thread outlives them."""
    monkeypatch.setattr(runs, "_REST_MS", 10)
    monkeypatch.setattr(workers, "LONGEST_PAUSE_S", 0)
    # The comparisons and the budget curve that fill in by themselves are for tests to ask for.
    monkeypatch.setattr(runs, "BASELINES", ())
    monkeypatch.setattr(ahead, "_MAX_WORK", 0)
    # Or the units would go by this computer's.
    QLocale.setDefault(QLocale.c())
    threads, windows = set(threading.enumerate()), []

    def dispose(closed):
        for window in closed:
            windows.remove(window)
            window.shut_down()
            window.hide()
            window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def launch():
        dispose([window for window in windows if not window.isVisible()])
        window = MainWindow()
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.resize(1366, 740)
        window.show()
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow)
        windows.append(window)
        return Driver(window, qtbot, monkeypatch)

    yield launch
    dispose(windows[:])
    set_current_theme(LIGHT)
    # Qt's own threads appear here as dummies for good; JobRunner.shutdown has waited for those.
    assert [t for t in set(threading.enumerate()) - threads if not t.daemon] == []


@pytest.fixture
def baselines(launch, monkeypatch):
    """Name it before `user`."""
    monkeypatch.setattr(runs, "BASELINES", BASELINES)


@pytest.fixture(scope="session")
def city_folder(city, tmp_path_factory):
    return write_native(city, tmp_path_factory.mktemp("city"))


@pytest.fixture
def user(launch, city, tmp_path):
    """A window on the small city at 10%, where IGNNK is tiny."""
    user = launch()
    user.open_project(city, quick(reconstructor="ignnk", max_epochs=3), tmp_path / "start.nmiproj")
    return user
