"""How the window looks: theme, presentation mode, background layers and basemap."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QObject, Qt, Signal, Slot
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QDockWidget,
    QLineEdit,
    QMainWindow,
    QToolBar,
    QWidget,
)

from nmi_desktop.formats.layers import read_background_layer
from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.progress import Progress
from nmi_desktop.ui import dialogs, storage
from nmi_desktop.ui.job_queue import JobQueue, Queued
from nmi_desktop.ui.map import Basemap
from nmi_desktop.ui.panels.centre import Centre
from nmi_desktop.ui.panels.method import form
from nmi_desktop.ui.panels.widgets import column, note
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.theme import DARK, LIGHT, apply_theme

_OPENSTREETMAP = Basemap(
    "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "© OpenStreetMap contributors"
)


def apply_saved_theme(large_type: bool = False) -> None:
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    apply_theme(app, DARK if storage.setting("theme") == DARK.name else LIGHT, large_type)


class Appearance(QObject):
    changed = Signal()

    def __init__(
        self, session: Session, queue: JobQueue, window: QMainWindow, centre: Centre
    ) -> None:
        super().__init__(window)
        self._session, self._queue, self._window, self._centre = session, queue, window, centre
        # Off at every launch: tiles tell their server which city is being looked at.
        self.basemap: Basemap | None = None
        # While presenting: how to put the window back.
        self._before: tuple[QByteArray, Qt.WindowState] | None = None

    @property
    def presenting(self) -> bool:
        return self._before is not None

    @Slot(bool)
    def set_dark(self, dark: bool) -> None:
        storage.settings().setValue("theme", (DARK if dark else LIGHT).name)
        self._restyle()

    @Slot(bool)
    def present(self, presenting: bool) -> None:
        window = self._window
        if presenting == self.presenting:
            return
        before, self._before = self._before, None
        if before is None:
            self._before = window.saveState(), window.windowState()
            for part in (*window.findChildren(QToolBar), window.findChild(QDockWidget, "settings")):
                if part is not None:
                    part.hide()
            window.showFullScreen()
            self._centre.map.view.setFocus()
            self._session.said.emit(
                "← and → step through the scenarios. Esc ends the presentation."
            )
        else:
            window.setWindowState(before[1])
        window.menuBar().setVisible(not presenting)
        self._centre.present(presenting)
        self._restyle()
        if before is not None:
            window.restoreState(before[0])
        elif (results := window.findChild(QDockWidget, "results")) is not None:
            window.resizeDocks(
                [results], [window.screen().size().width() * 2 // 5], Qt.Orientation.Horizontal
            )

    @Slot()
    def stop_presenting(self) -> None:
        self.present(False)

    @Slot()
    def add_layer(self) -> None:
        if path := dialogs.pick_file(self._window, "Choose a GIS layer for the background"):
            dataset = self._session.document.dataset
            job = partial(_read_layer, path, dataset)
            self._queue.add(Queued("Reading the layer", job, partial(self._layer_read, dataset)))

    @Slot()
    def remove_layers(self) -> None:
        self._session.document.set_backdrops(())

    @Slot(bool)
    def show_basemap(self, shown: bool) -> None:
        self.basemap = _ask_basemap(self._window) if shown else None
        self._centre.map.view.set_basemap(self.basemap)
        self.changed.emit()

    def _layer_read(self, dataset: Dataset, layer: Backdrop) -> None:
        document = self._session.document
        if dataset is document.dataset:
            document.set_backdrops((*document.backdrops, layer))

    def _restyle(self) -> None:
        apply_saved_theme(large_type=self.presenting)
        self._session.invalidate()
        self.changed.emit()


def _read_layer(path: Path, dataset: Dataset, _: Progress) -> Backdrop:
    network = dataset.network
    return Backdrop(path.stem, network.on_map(read_background_layer(path, network.map_crs)))


def _ask_basemap(parent: QWidget) -> Basemap | None:
    dialog = QDialog(parent)
    dialog.setWindowTitle("Basemap")
    address = QLineEdit(storage.setting("basemap", _OPENSTREETMAP.url_template))
    credit = QLineEdit(storage.setting("basemap_credit", _OPENSTREETMAP.credit))
    address.setMinimumWidth(380)
    buttons = QDialogButtonBox(
        QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
    )
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    rows = form()
    rows.addRow("XYZ tiles", address)
    rows.addRow("Credit", credit)
    advice = note("Tiles come over the network as you pan, and those you have seen work offline.")
    dialog.setLayout(column(rows, advice, buttons, margin=10))
    accepted, template = dialog.exec(), address.text().strip()
    dialog.deleteLater()
    if not accepted:
        return None
    if not template.startswith(("http://", "https://")) or any(
        f"{{{c}}}" not in template for c in "xyz"
    ):
        dialogs.tell(parent, "Basemap", "Give a web address that has {z}, {x} and {y} in it.")
        return None
    storage.settings().setValue("basemap", template)
    storage.settings().setValue("basemap_credit", credit.text())
    return Basemap(template, credit.text())
