"""The middle of the window: the map over its tabs, or the page of a study."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedWidget, QWidget

from nmi_desktop.traffic.messages import in_units
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.panels.map.panel import MapPanel
from nmi_desktop.ui.panels.studies.sensitivity import SensitivityPanel
from nmi_desktop.ui.panels.studies.sweep import SweepPanel
from nmi_desktop.ui.panels.tabs.drawer import TabDrawer
from nmi_desktop.ui.state.focus import MAP_PAGE
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import note, show_note
from nmi_desktop.ui.widgets.layout import column, splitter


class CentralPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.map, self.drawer = MapPanel(context), TabDrawer(context)
        self.sweep, self.sensitivity = SweepPanel(context), SensitivityPanel(context)
        self.splitter = splitter(Qt.Orientation.Vertical, self.map, self.drawer.stack)
        map_page = QWidget()
        map_page.setLayout(column((self.splitter, 1), self.drawer, spacing=0))
        self._pages = {MAP_PAGE: map_page, "sweep": self.sweep, "sensitivity": self.sensitivity}
        self._stack = QStackedWidget()
        for page in self._pages.values():
            self._stack.addWidget(page)
        self.title = note(role="heading")
        self.title.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.title.setStyleSheet("font-size: 22pt; padding: 4px;")
        self.problem = note(role="danger")
        self.problem.setContentsMargins(6, 4, 6, 0)
        self.setLayout(column(self.title, self.problem, (self._stack, 1)))

    def draw(self, scene: Scene) -> None:
        presenting = scene.preferences.presenting
        title = (
            f"{scene.scenarios[scene.current].name}   {scene.current + 1}/{len(scene.scenarios)}"
        )
        show_note(self.title, title if presenting else "")
        show_note(self.problem, in_units(scene.problem, scene.units))
        self._stack.setCurrentWidget(self._pages[scene.focus.page])
        self.drawer.setVisible(not presenting)
        self.drawer.open_tab(scene.focus.tab)
