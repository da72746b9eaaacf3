"""The row of tabs under the map. Clicking the open one folds it away."""

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QSizePolicy, QStackedWidget, QToolButton

from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.panels.tabs.comparison import ComparisonPanel
from nmi_desktop.ui.panels.tabs.days import DaysPanel
from nmi_desktop.ui.panels.tabs.links import AttributeTablePanel
from nmi_desktop.ui.panels.tabs.notes import NotesPanel, notes_of
from nmi_desktop.ui.panels.tabs.over_time import LinkDetailPanel, OverTimePanel
from nmi_desktop.ui.panels.tabs.phases import PhasesPanel
from nmi_desktop.ui.panels.tabs.regions import RegionsPanel
from nmi_desktop.ui.panels.tabs.sensors import SensorPanel
from nmi_desktop.ui.panels.tabs.stress import StressPanel
from nmi_desktop.ui.panels.tabs.training import TrainingPanel
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.theme import current_theme
from nmi_desktop.ui.widgets.layout import row


class TabDrawer(Panel):
    """The widget is the row of buttons. `stack` holds the tabs, for a splitter to size."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.sensors, self.links = SensorPanel(context), AttributeTablePanel(context)
        self.link, self.days = LinkDetailPanel(context), DaysPanel(context)
        self.over_time, self.regions = OverTimePanel(context), RegionsPanel(context)
        self.phases, self.comparison = PhasesPanel(context), ComparisonPanel(context)
        self.training, self.stress = TrainingPanel(context), StressPanel(context)
        self.notes = NotesPanel(context)
        # By Focus.tab.
        self.tabs: dict[str, tuple[str, Panel]] = {
            "sensors": ("Sensors", self.sensors),
            "links": ("All links", self.links),
            "link": ("This link", self.link),
            "days": ("Days", self.days),
            "over_time": ("Over time", self.over_time),
            "regions": ("Regions", self.regions),
            "phases": ("Phases", self.phases),
            "compare": ("Compare", self.comparison),
            "training": ("Training", self.training),
            "stress": ("Stress", self.stress),
            "notes": ("Notes", self.notes),
        }
        self.stack, self.buttons = QStackedWidget(), {}
        self.stack.hide()
        for key, (title, panel) in self.tabs.items():
            self.stack.addWidget(panel)
            self.buttons[key] = tab = QToolButton()
            tab.setText(title)
            tab.setCheckable(True)
            tab.setProperty("tab", True)
            tab.setToolTip("Click again to fold it away")
            tab.clicked.connect(self._clicked)
        self.setLayout(row(*self.buttons.values(), None, spacing=2))
        # On a narrow screen the map's width matters more than the tabs' titles.
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def draw(self, scene: Scene) -> None:
        notes, open_tab = len(notes_of(scene)), scene.focus.tab
        self.buttons["notes"].setText(f"Notes ({notes})" if notes else "Notes")
        style = f"QToolButton {{ color: {current_theme().warning}; }}" if notes else ""
        if style != self.buttons["notes"].styleSheet():
            self.buttons["notes"].setStyleSheet(style)
        for key, tab in self.buttons.items():
            tab.setChecked(key == open_tab)

    def open_tab(self, key: str) -> None:
        """Apart from `draw`, since a presentation hides the buttons but not the open tab."""
        if key:
            self.stack.setCurrentWidget(self.tabs[key][1])
        self.stack.setVisible(bool(key))

    @Slot(bool)
    def _clicked(self, opened: bool) -> None:
        key = next(key for key, tab in self.buttons.items() if tab is self.sender())
        self.commands.view.set_focus(tab=key if opened else "")
