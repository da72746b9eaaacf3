"""The main window: it lays the panels out and hands the commands their parts."""

from pathlib import Path

from PySide6.QtCore import QPoint, QSize, Qt, QTimer, Slot
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QDockWidget, QInputDialog, QMainWindow, QMenu, QWidget

from nmi_desktop import __version__
from nmi_desktop.ui import dialogs, storage
from nmi_desktop.ui.commands.appearance import Appearance, apply_saved_theme
from nmi_desktop.ui.commands.exports import Exports
from nmi_desktop.ui.commands.files import Files
from nmi_desktop.ui.commands.menus import Menus
from nmi_desktop.ui.commands.traffic import MoreTraffic
from nmi_desktop.ui.job_queue import JobQueue
from nmi_desktop.ui.panels.centre import Centre
from nmi_desktop.ui.panels.results import ResultsPanel
from nmi_desktop.ui.panels.settings import SettingsPanel
from nmi_desktop.ui.panels.status import Status
from nmi_desktop.ui.plots.drawing import errors_reported
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.theme import ThemedView
from nmi_desktop.ui.words import NMI_SETTINGS

_NOTHING_OPEN = "Drop a folder or files here, or choose File → Open the demo."


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        apply_saved_theme()
        self.setAcceptDrops(True)
        self.session = Session(self)
        # Saves and exports always finish. Reading files and preparing a report can be stopped.
        self.file_jobs, self.side_jobs = JobQueue(self), JobQueue(self)
        self.files = Files(self.session, self.file_jobs, self)
        self.exports = Exports(self.session, self.file_jobs, self.side_jobs, self)
        self.more_traffic = MoreTraffic(self.session, self.files, self.side_jobs, self)
        self.settings = SettingsPanel(self.session, self.side_jobs)
        self.centre, self.results = Centre(self.session), ResultsPanel(self.session)
        self.appearance = Appearance(self.session, self.side_jobs, self, self.centre)
        self.stoppable = [self.files.runner, self.side_jobs.runner, *self.session.runners]
        self.status = Status([self.file_jobs.runner, *self.stoppable])
        self.setCentralWidget(self.centre)
        self.setStatusBar(self.status)
        self.docks = [
            self._dock("settings", self.settings, Qt.DockWidgetArea.LeftDockWidgetArea),
            self._dock("results", self.results, Qt.DockWidgetArea.RightDockWidgetArea),
        ]
        self.pictures = self._pictures()
        self.menus = Menus(self)
        self._close_after_writing = False
        # The document's revision when the user agreed to leave it.
        self._agreed_to_leave: int | None = None
        self._dropped: list[Path] = []
        self._connect()
        self._restore_layout()
        self.session.invalidate()

    def _dock(self, name: str, panel: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        dock = QDockWidget(name.capitalize(), self)
        dock.setObjectName(name)
        dock.setWidget(panel)
        # The panels have headings of their own, and a laptop has no height to spare.
        dock.setTitleBarWidget(QWidget())
        self.addDockWidget(area, dock)
        return dock

    def _pictures(self) -> dict[str, ThemedView]:
        centre = self.centre
        plots: dict[str, ThemedView] = {
            "MFD": self.results.mfd,
            "Error against budget": self.results.errors,
            "Link over time": centre.link.plot,
            "Network over time": centre.over_time.plot,
            "Training": centre.training.plot,
            "Stress test": centre.stress.plot,
            "Budget sweep": centre.sweep.plot,
            "MFD by budget": centre.sweep.grid,
            **{NMI_SETTINGS[name]: plot for name, plot in centre.sensitivity.plots.items()},
        }
        for plot in plots.values():
            plot.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
            plot.customContextMenuRequested.connect(self._plot_menu)
        return {"Map": centre.map.view, **plots}

    def _connect(self) -> None:
        session = self.session
        session.changed.connect(self._show_state)
        session.said.connect(self.status.say)
        session.failed.connect(self._failed)
        session.document.opened.connect(self._opened)
        for queue in (self.file_jobs, self.side_jobs):
            queue.failed.connect(self._failed)
            queue.changed.connect(self._close_if_waiting)
        self.files.nothing_open.connect(self._invite)
        self.settings.constraints.map_wanted.connect(self.centre.choose_on_map)
        self.centre.sweep.run_chosen.connect(self.results.bring_up)
        self.centre.map.view.link_menu_requested.connect(self._map_menu)

    @Slot()
    def run(self) -> None:
        if self.session.document.scenario.is_slow:
            self.centre.tabs.setCurrentWidget(self.centre.training)
        self.session.run()

    @Slot()
    def stop(self) -> None:
        self.files.runner.cancel()
        self.side_jobs.cancel()
        self.session.stop()

    @Slot()
    def start_sweep(self) -> None:
        self.centre.bring_forward(self.centre.sweep)
        self.centre.sweep.start()

    @Slot()
    def start_sensitivity(self) -> None:
        self.centre.bring_forward(self.centre.sensitivity)
        self.centre.sensitivity.start()

    @Slot()
    def start_stress(self) -> None:
        self.centre.bring_forward(self.centre.stress)
        self.centre.stress.start()

    @Slot()
    def find_link(self) -> None:
        self.centre.bring_forward(self.centre.map)
        self.centre.map.search.setFocus()
        self.centre.map.search.selectAll()

    @Slot()
    def choose_cluster(self) -> None:
        text = (
            "Address of a Dask scheduler for sweeps and sensitivity, such as tcp://host:8786.\n"
            "Leave it empty to run on this computer. Use only a cluster that you trust:\n"
            "it receives your data, and can run code on this computer."
        )
        studies = self.session.studies
        address, given = QInputDialog.getText(self, "Cluster", text, text=studies.scheduler)
        if given:
            studies.scheduler = address.strip()
            storage.settings().setValue("scheduler", studies.scheduler)

    @Slot()
    def about(self) -> None:
        native = QKeySequence.SequenceFormat.NativeText
        shortcuts = [
            f"{action.shortcut().toString(native)}\t{action.text().replace('&', '')}"
            for action in self.menus.actions.values()
            if not action.shortcut().isEmpty() and "&" in action.text()
        ]
        text = (
            f"NMI Desktop {__version__} decides where traffic sensors go. It implements the method "
            "of Zhang, Fakhrmoosavi and Zaghi, and adds quicker ones. The demo city is simulated."
        )
        dialogs.tell(self, "About NMI Desktop", "\n".join([text, "", *shortcuts]), warning=False)

    @Slot()
    def reset_layout(self) -> None:
        for dock in self.docks:
            dock.show()
        self.resizeDocks(
            self.docks,
            [280, int(0.3 * self.screen().availableSize().width())],
            Qt.Orientation.Horizontal,
        )
        self.centre.splitter.setSizes([2200, 1000])

    def _restore_layout(self) -> None:
        saved = storage.settings()
        self.resize(self.screen().availableSize().boundedTo(QSize(1600, 950)))
        self.reset_layout()
        if saved.contains("geometry"):
            self.restoreGeometry(saved.value("geometry"))
            self.restoreState(saved.value("docks"))
            self.centre.splitter.restoreState(saved.value("splitter"))
        else:
            self.setWindowState(Qt.WindowState.WindowMaximized)

    def _save_layout(self) -> None:
        saved = storage.settings()
        saved.setValue("geometry", self.saveGeometry())
        saved.setValue("docks", self.saveState())
        saved.setValue("splitter", self.centre.splitter.saveState())

    @Slot()
    def _show_state(self) -> None:
        document = self.session.document
        name = document.path.stem if document.path else document.dataset.name
        self.setWindowTitle(
            f"{name}{' *' * document.unsaved} – NMI Desktop" if name else "NMI Desktop"
        )
        self.status.set_queued(self.session.studies.queue.titles[1:])

    @Slot()
    def _opened(self) -> None:
        warned = self.session.document.dataset.warnings
        self.centre.bring_forward(self.centre.notes if warned else self.centre.sensors)

    @Slot()
    def _invite(self) -> None:
        self.centre.map.view.set_placeholder(_NOTHING_OPEN)

    @Slot(object)
    def _failed(self, error: BaseException) -> None:
        self._close_after_writing = False
        dialogs.show_failure(self, "NMI Desktop", error)

    @Slot(QPoint)
    def _plot_menu(self, where: QPoint) -> None:
        title = next(title for title, view in self.pictures.items() if view is self.sender())
        self._picture_menu(title, self.pictures[title].mapToGlobal(where))

    @Slot(int, QPoint)
    def _map_menu(self, link: int, where: QPoint) -> None:
        if link < 0:
            self._picture_menu("Map", where)

    def _picture_menu(self, title: str, where: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.menus.offer_picture(menu, title, self.pictures[title])
        menu.popup(where)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        self._dropped = [Path(u.toLocalFile()) for u in event.mimeData().urls() if u.isLocalFile()]
        event.acceptProposedAction()
        # Later, or the file manager would hang for as long as a dialog is open.
        QTimer.singleShot(0, self._open_dropped)

    @Slot()
    def _open_dropped(self) -> None:
        self.files.open_paths(self._dropped)

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()
        with errors_reported():
            # Whatever is asked about must be all there is, so writing has to end first.
            self._close_after_writing = self.writing
            if self.writing:
                self.status.say("The window will close once the files are written.")
                return
            if self._agreed_to_leave != self.session.document.revision:
                self.files.after_saving(self._allow_closing)
                self._close_after_writing = self.writing
            if self._agreed_to_leave == self.session.document.revision and not self.writing:
                event.accept()
                self.appearance.present(False)
                self._save_layout()
                self.hide()
                self.shut_down()

    def _allow_closing(self) -> None:
        self._agreed_to_leave = self.session.document.revision

    @property
    def writing(self) -> bool:
        return bool(self.file_jobs.titles or self.side_jobs.titles) or self.exports.busy

    @Slot()
    def _close_if_waiting(self) -> None:
        if self._close_after_writing and self.isVisible() and not self.writing:
            self.close()

    def shut_down(self) -> None:
        """Cancel every job, then wait for its thread."""
        self.centre.map.time_bar.pause()
        self.centre.map.view.set_basemap(None)
        self.files.runner.shutdown()
        self.session.shut_down()
        for queue in (self.file_jobs, self.side_jobs):
            queue.cancel()
            queue.runner.shutdown()
        self.files.autosave.shut_down()
