"""The main window: it joins the session, the commands and the panels, and sees to closing."""

from pathlib import Path

from PySide6.QtCore import QTimer, Slot
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow

from nmi_desktop.ui import dialogs
from nmi_desktop.ui.commands import Commands
from nmi_desktop.ui.crash import errors_reported
from nmi_desktop.ui.panels.base import PanelContext
from nmi_desktop.ui.panels.menus import Menus
from nmi_desktop.ui.panels.workspace import Workspace
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.status import StatusBar


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.session = session = Session(self)
        self.commands = Commands(session, self)
        context = PanelContext(session, self.commands)
        self.workspace = Workspace(self, context)
        self.menus = Menus(self, context, self.workspace)
        self.status = StatusBar([session.file_jobs.runner, *session.stoppable])
        self.setStatusBar(self.status)
        # The user has asked to close, and the window waits for files or for training.
        self._closing = False
        # The document's revision when the user agreed to leave it.
        self._agreed_to_leave: int | None = None
        self._dropped: list[Path] = []
        session.changed.connect(self._show_state)
        session.notified.connect(self.status.show_message)
        session.failed.connect(self._failed)
        for signal in (
            session.file_jobs.changed,
            session.side_jobs.changed,
            self.commands.exports.idle,
        ):
            signal.connect(self._close_if_waiting)
        self.workspace.restore_layout()
        session.invalidate()

    @Slot()
    def _show_state(self) -> None:
        document = self.session.document
        name = document.path.stem if document.path else document.dataset.name
        mark = " *" if document.unsaved else ""
        self.setWindowTitle(f"{name}{mark} – NMI Desktop" if name else "NMI Desktop")
        self.status.set_queued(self.session.studies.queue.titles[1:])

    @Slot(object)
    def _failed(self, error: BaseException) -> None:
        self._closing = False
        dialogs.show_failure(self, "NMI Desktop", error)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(dialogs.dropped_paths(event)))

    def dropEvent(self, event: QDropEvent) -> None:
        self._dropped = dialogs.dropped_paths(event)
        event.acceptProposedAction()
        # Later, or the file manager would hang for as long as a dialog is open.
        QTimer.singleShot(0, self._open_dropped)

    @Slot()
    def _open_dropped(self) -> None:
        self.commands.files.open_paths(self._dropped)

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()
        with errors_reported():
            # Writing ends first, since a save under way changes what is unsaved.
            self._closing = self.writing
            if self.writing:
                self.status.show_message("The window will close once the files are written.")
                return
            if not self._may_close():
                self.commands.files.after_saving(self._allow_closing)
            if self._may_close():
                event.accept()
                self.workspace.save_layout()
                self.hide()
                self.shut_down()

    def _may_close(self) -> bool:
        is_agreed = self._agreed_to_leave == self.session.document.revision
        return is_agreed and not self.writing and not self.session.long_job

    def _allow_closing(self) -> None:
        """At once, or when training has ended and the project is saved."""
        self._agreed_to_leave, self._closing = self.session.document.revision, True
        QTimer.singleShot(0, self, self._close_if_waiting)

    @property
    def writing(self) -> bool:
        queued = self.session.file_jobs.titles or self.session.side_jobs.titles
        return bool(queued) or self.commands.exports.busy

    @Slot()
    def _close_if_waiting(self) -> None:
        if self._closing and self.isVisible() and not self.writing:
            self.close()

    def shut_down(self) -> None:
        """Cancel every job, then wait for its thread."""
        the_map = self.workspace.centre.map
        the_map.time_bar.pause()
        the_map.view.set_basemap(None)
        self.session.shut_down()
        self.commands.exports.shut_down()
        self.commands.files.autosave.shut_down()
