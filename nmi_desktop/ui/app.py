"""Starting the application."""

import ctypes
import platform
import signal
import sys
from dataclasses import replace

from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from nmi_desktop.formats.resources import resource_path
from nmi_desktop.ui.collector import GuiCollector
from nmi_desktop.ui.crash import ErrorReporter, log_hard_crashes
from nmi_desktop.ui.opening import Opening
from nmi_desktop.ui.window import MainWindow

# Python's default lets a busy worker keep the window waiting 5 ms at every call into Qt.
_SWITCH_INTERVAL_S = 0.0002
_M_ARENA_MAX = -8


def application() -> QApplication:
    existing = QApplication.instance()
    app = existing if isinstance(existing, QApplication) else QApplication(["nmi-desktop"])
    app.setApplicationName("NMI Desktop")
    app.setWindowIcon(QIcon(str(resource_path("icons", "nmi-desktop.png"))))
    return app


def start(opening: Opening, scheduler: str | None = None) -> MainWindow:
    """Show the window, with the process set up for it."""
    app = application()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    _limit_memory_arenas()
    GuiCollector(app)
    window = MainWindow()
    ErrorReporter(window)
    if scheduler is not None:
        window.session.preferences = replace(window.session.preferences, scheduler=scheduler)
    window.show()
    window.commands.files.start_with(opening)
    return window


def _limit_memory_arenas() -> None:
    """glibc gives each new thread its own heap, and each keeps the arrays that it has freed."""
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


def run_app(opening: Opening, scheduler: str | None) -> int:
    log_hard_crashes()
    # Qt's loop would otherwise turn Ctrl+C in the terminal into an error dialog.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = start(opening, scheduler)
    status = application().exec()
    window.shut_down()
    return status
