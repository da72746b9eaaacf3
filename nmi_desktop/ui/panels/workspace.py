"""The panels in their places, and how the whole looks: docks, theme and presentation."""

from PySide6.QtCore import QByteArray, QObject, QRect, QSize, Qt, Slot
from PySide6.QtWidgets import QDockWidget, QLayout, QMainWindow, QToolBar, QWidget

from nmi_desktop.ui import storage
from nmi_desktop.ui.painting.view import ThemedView
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.panels.centre import CentralPanel
from nmi_desktop.ui.panels.data import DataPanel
from nmi_desktop.ui.panels.map.layer_list import LayerList
from nmi_desktop.ui.panels.results.column import ResultsColumn
from nmi_desktop.ui.panels.settings.sidebar import Sidebar
from nmi_desktop.ui.styling import Styler
from nmi_desktop.ui.theme import DARK, LIGHT
from nmi_desktop.ui.words import NMI_SETTINGS

# Of the window's width. The rest, less the narrow sidebar, is the map's.
_RESULTS_SHARE, _PRESENTING_SHARE = 0.25, 0.36
# Raise the number when the panels change, so that older saved layouts are ignored.
_LAYOUT = "layout-2"


class Workspace(QObject):
    def __init__(self, window: QMainWindow, context: PanelContext) -> None:
        super().__init__(window)
        self._window, self._source = window, context.source
        self._look: tuple[bool, bool] | None = None
        # While presenting: how to put the window back.
        self._before: tuple[QByteArray, Qt.WindowState, QRect] | None = None
        # After a presentation, until the normal type is back: the docks' saved state.
        self._docks_to_restore: QByteArray | None = None
        self.styler = Styler(window)
        self.styler.restyled.connect(self._redraw_panels)
        self.styler.finished.connect(self._finish_leaving)
        # Connected before the panels are made, which then draw in the new theme.
        self._source.changed.connect(self._restyle)
        self._restyle()
        self.centre, self.results = CentralPanel(context), ResultsColumn(context)
        self.layers, self.data = LayerList(context, self.centre.map.view), DataPanel(context)
        self.settings = Sidebar(context, {"Layers": self.layers, "Data": self.data})
        window.setCentralWidget(self.centre)
        self.docks = [
            self._dock("settings", self.settings, Qt.DockWidgetArea.LeftDockWidgetArea),
            self._dock("results", self.results, Qt.DockWidgetArea.RightDockWidgetArea),
        ]

    @property
    def pictures(self) -> dict[str, ThemedView]:
        """All that can be saved or copied as a picture, by title."""
        centre, drawer = self.centre, self.centre.drawer
        return {
            "Map": centre.map.view,
            "MFD": self.results.averages.mfd,
            "Flow over time": self.results.averages.flow,
            "Error against budget": self.results.errors,
            "Calendar": drawer.days.calendar,
            "Region's MFD": drawer.regions.averages.mfd,
            "Region's flow": drawer.regions.averages.flow,
            "Link over time": drawer.link.plot,
            "Network over time": drawer.over_time.plot,
            "Training": drawer.training.plot,
            "Stress test": drawer.stress.plot,
            "Budget sweep": centre.sweep.plot,
            "MFD by budget": centre.sweep.grid,
            **{NMI_SETTINGS[name]: plot for name, plot in centre.sensitivity.plots.items()},
        }

    @Slot()
    def reset_layout(self) -> None:
        for dock in self.docks:
            dock.show()
        screen = self._window.screen().availableSize().width()
        widths = [max(int(0.14 * screen), 240), max(int(_RESULTS_SHARE * screen), 330)]
        self._window.resizeDocks(self.docks, widths, Qt.Orientation.Horizontal)
        height = self._window.screen().availableSize().height()
        drawer = max(int(0.3 * height), 280)
        self.centre.splitter.setSizes([10 * (height - drawer), 10 * drawer])

    def restore_layout(self) -> None:
        saved, window = storage.settings(), self._window
        saved.beginGroup(_LAYOUT)
        window.resize(window.screen().availableSize().boundedTo(QSize(1600, 950)))
        self.reset_layout()
        if saved.contains("geometry"):
            window.restoreGeometry(saved.value("geometry"))
            window.restoreState(saved.value("docks"))
            self.centre.splitter.restoreState(saved.value("splitter"))
        else:
            window.setWindowState(Qt.WindowState.WindowMaximized)

    def save_layout(self) -> None:
        self._leave_presentation()
        saved = storage.settings()
        saved.beginGroup(_LAYOUT)
        saved.setValue("geometry", self._window.saveGeometry())
        saved.setValue("docks", self._window.saveState())
        saved.setValue("splitter", self.centre.splitter.saveState())

    def _dock(self, name: str, panel: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        dock = QDockWidget(name.capitalize(), self._window)
        dock.setObjectName(name)
        dock.setWidget(panel)
        # The panels have headings of their own, and a laptop has no height to spare.
        dock.setTitleBarWidget(QWidget())
        self._window.addDockWidget(area, dock)
        return dock

    @Slot()
    def _restyle(self) -> None:
        preferences = self._source.scene.preferences
        if (look := (preferences.dark, preferences.presenting)) == self._look:
            return
        self._look = look
        if not preferences.presenting:
            self._leave_presentation()
        elif self._before is None:
            self._present()
        self.styler.apply(DARK if preferences.dark else LIGHT, large_type=preferences.presenting)

    @Slot()
    def _redraw_panels(self) -> None:
        """Some size their parts by the font."""
        for panel in self._window.findChildren(Panel):
            panel.refresh()

    def _present(self) -> None:
        window = self._window
        docks, self._docks_to_restore = self._docks_to_restore or window.saveState(), None
        self._before = docks, window.windowState(), window.geometry()
        # The panels will return while still in large type, and must not enlarge the window.
        self._set_size_constraint(QLayout.SizeConstraint.SetNoConstraint)
        for part in (window.menuBar(), *window.findChildren(QToolBar), self.docks[0]):
            part.hide()
        window.showFullScreen()
        width = int(_PRESENTING_SHARE * window.screen().size().width())
        window.resizeDocks(self.docks[1:], [width], Qt.Orientation.Horizontal)
        self.centre.map.view.setFocus()

    def _leave_presentation(self) -> None:
        before, self._before = self._before, None
        if before is not None:
            docks, state, geometry = before
            self._window.setWindowState(state)
            if state == Qt.WindowState.WindowNoState:
                # The system's own resize comes later, and the returning panels' would overrule it.
                self._window.setGeometry(geometry)
            self._window.menuBar().show()
            self._window.restoreState(docks)
            self._docks_to_restore = docks

    @Slot()
    def _finish_leaving(self) -> None:
        """In normal type, the docks fit their earlier widths again."""
        docks, self._docks_to_restore = self._docks_to_restore, None
        if docks is not None:
            self._window.restoreState(docks)
            self._set_size_constraint(QLayout.SizeConstraint.SetDefaultConstraint)

    def _set_size_constraint(self, constraint: QLayout.SizeConstraint) -> None:
        if (layout := self._window.layout()) is not None:
            layout.setSizeConstraint(constraint)
