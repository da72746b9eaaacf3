"""Unexpected errors: logged, shown with details to copy, and survived."""

import faulthandler
import platform
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import TextIO

from PySide6.QtCore import QObject, Qt, Signal, Slot
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from nmi_desktop import __version__
from nmi_desktop.ui import storage
from nmi_desktop.ui.text import plain_label

_MAX_LOG_BYTES = 2**20


def log_path() -> Path:
    return storage.folder("log") / "errors.log"


def report_unexpected(error: BaseException) -> None:
    sys.excepthook(type(error), error, error.__traceback__)


@contextmanager
def errors_reported() -> Iterator[None]:
    """For event handlers. An exception that passes through two nested Qt overrides crashes
    PySide, so it goes straight to the exception hook instead."""
    try:
        yield
    except Exception as error:
        report_unexpected(error)


class ErrorDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Something went wrong")
        self.details = QPlainTextEdit(readOnly=True)
        self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.copy_button = buttons.addButton("Copy details", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy_button.clicked.connect(self._copy)
        buttons.rejected.connect(self.reject)
        advice = (
            "NMI Desktop met an error that it did not expect. Your work is still open, and you "
            f"can save it. Please send these details with a report. They are also in {log_path()}."
        )
        layout = QVBoxLayout(self)
        for widget in (plain_label(advice, wrap=True), self.details, buttons):
            layout.addWidget(widget)
        self.resize(680, 400)

    @Slot()
    def _copy(self) -> None:
        QApplication.clipboard().setText(self.details.toPlainText())


class ErrorReporter(QObject):
    """Takes over Python's exception hooks."""

    _caught = Signal(str)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self.dialog: ErrorDialog | None = None
        self._seen: set[str] = set()
        # Queued, because the error may come from another thread or from the middle of a paint.
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)
        sys.excepthook, threading.excepthook = self._hook, self._thread_hook

    def _thread_hook(self, failure: threading.ExceptHookArgs) -> None:
        self._hook(failure.exc_type, failure.exc_value, failure.exc_traceback)

    def _hook(
        self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._caught.emit("".join(traceback.format_exception(kind, error, trace)))

    @Slot(str)
    def _show(self, trace: str) -> None:
        versions = f"NMI Desktop {__version__}, Python {platform.python_version()}"
        details = f"{time.strftime('%Y-%m-%d %H:%M:%S')} {versions}, {platform.platform()}\n{trace}"
        if self.dialog is None:
            self.dialog = ErrorDialog(self._window)
        # An error in painting comes again with every frame.
        if trace not in self._seen:
            self._seen.add(trace)
            self.dialog.details.appendPlainText(details)
            with suppress(OSError), _open_log() as log:
                log.write(details + "\n")
        self.dialog.show()


def log_hard_crashes() -> None:
    """A crash in a C library raises nothing, but its Python stack can still be written down."""
    with suppress(OSError):
        faulthandler.enable(_open_log())


def _open_log() -> TextIO:
    path = log_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    too_long = path.exists() and path.stat().st_size > _MAX_LOG_BYTES
    return path.open("w" if too_long else "a", encoding="utf-8")
