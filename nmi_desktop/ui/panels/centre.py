"""The middle of the window: the map over its detail tabs, and the pages of the studies."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from nmi_desktop.ui.panels.comparison import ComparisonPanel
from nmi_desktop.ui.panels.days import DaysPanel
from nmi_desktop.ui.panels.link_menu import FAIL
from nmi_desktop.ui.panels.map_panel import MapPanel
from nmi_desktop.ui.panels.notes import NotesPanel, notes_of
from nmi_desktop.ui.panels.over_time import LinkPanel, OverTimePanel
from nmi_desktop.ui.panels.sensitivity import SensitivityPanel
from nmi_desktop.ui.panels.sensors import SensorPanel
from nmi_desktop.ui.panels.stress import StressPanel
from nmi_desktop.ui.panels.sweep import SweepPanel
from nmi_desktop.ui.panels.training import TrainingPanel
from nmi_desktop.ui.panels.widgets import Panel, column, note, show_note
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.state.session import Session


class Centre(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.map, self.sweep = MapPanel(session), SweepPanel(session)
        self.sensitivity, self.stress = SensitivityPanel(session), StressPanel(session)
        self.sensors, self.link = SensorPanel(session), LinkPanel(session)
        self.over_time, self.training = OverTimePanel(session), TrainingPanel(session)
        self.comparison, self.notes = ComparisonPanel(session), NotesPanel(session)
        self.days = DaysPanel(session)
        self.tabs = _tabs(
            {
                "Sensors": self.sensors,
                "Days": self.days,
                "Link": self.link,
                "Over time": self.over_time,
                "Training": self.training,
                "Compare": self.comparison,
                "Stress": self.stress,
                "Notes": self.notes,
            }
        )
        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.splitter.addWidget(self.map)
        self.splitter.addWidget(self.tabs)
        self.splitter.setSizes([2200, 1000])
        self.pages = _tabs(
            {"Map": self.splitter, "Budget sweep": self.sweep, "Sensitivity": self.sensitivity}
        )
        self.title = note(role="heading")
        self.title.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.title.setStyleSheet("font-size: 22pt; padding: 4px;")
        self.problem = note(role="danger")
        self.problem.setContentsMargins(6, 4, 6, 0)
        self._presenting = False
        self._rival: int | None = None
        self.tabs.currentChanged.connect(self._tab_chosen)
        self.pages.currentChanged.connect(self._tab_chosen)
        self.map.view.link_clicked.connect(self._link_clicked)
        self.map.search.found.connect(self._link_clicked)
        self.stress.fail_button.clicked.connect(self._start_failing)
        self.setLayout(column(self.title, self.problem, (self.pages, 1)))

    def draw(self, scene: Scene) -> None:
        document, notes = self.session.document, len(notes_of(scene))
        self.tabs.setTabText(
            self.tabs.indexOf(self.notes), f"Notes ({notes})" if notes else "Notes"
        )
        place = f"{document.current + 1}/{len(document.scenarios)}"
        name = document.scenarios[document.current].name
        show_note(self.title, f"{name}   {place}" if self._presenting else "")
        show_note(self.problem, scene.problem)
        if scene.focus.rival is not None and self._rival is None:
            self.tabs.setCurrentWidget(self.comparison)
        self._rival = scene.focus.rival

    def bring_forward(self, panel: QWidget) -> None:
        is_page = self.pages.indexOf(panel) >= 0
        self.pages.setCurrentWidget(panel if is_page else self.splitter)
        if self.tabs.indexOf(panel) >= 0:
            self.tabs.setCurrentWidget(panel)

    def present(self, presenting: bool) -> None:
        self._presenting = presenting
        self.tabs.setVisible(not presenting)
        self.refresh()

    @Slot(str, str)
    def choose_on_map(self, role: str, tool: str) -> None:
        self.bring_forward(self.map)
        self.map.choose_on_map(role, tool)

    @Slot()
    def _tab_chosen(self) -> None:
        self.session.look(
            losses=self.tabs.currentWidget() is self.stress,
            sweeping=self.pages.currentWidget() is self.sweep,
        )

    @Slot(int)
    def _link_clicked(self, link: int) -> None:
        """Show the link's own tab, unless the open one has a row for it."""
        scene = self.session.scene
        is_sensor = scene.selection is not None and link in scene.selection.links
        has_row = is_sensor and self.tabs.currentWidget() in (self.sensors, self.stress)
        if link == scene.focus.link and not has_row:
            self.tabs.setCurrentWidget(self.link)

    @Slot()
    def _start_failing(self) -> None:
        self.choose_on_map(FAIL, "pan")
        self.session.said.emit("Click a sensor on the map to fail it, and again to repair it.")


def _tabs(panels: dict[str, QWidget]) -> QTabWidget:
    tabs = QTabWidget()
    for title, panel in panels.items():
        tabs.addTab(panel, title)
    return tabs
