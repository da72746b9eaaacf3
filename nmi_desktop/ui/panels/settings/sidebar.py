"""The left-hand column, with what few people touch folded away."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabWidget, QWidget

from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.panels.settings.advanced import AdvancedSettings
from nmi_desktop.ui.panels.settings.budget import BudgetSettings
from nmi_desktop.ui.panels.settings.constraints import ConstraintSettings
from nmi_desktop.ui.panels.settings.method import MethodSettings
from nmi_desktop.ui.panels.settings.phases import PhaseSettings
from nmi_desktop.ui.panels.settings.regions import RegionSettings
from nmi_desktop.ui.panels.settings.scenarios import ScenarioList
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import CollapsibleSection
from nmi_desktop.ui.widgets.layout import column, scrolling, separator


class Sidebar(Panel):
    def __init__(self, context: PanelContext, pages: dict[str, QWidget]) -> None:
        """`pages` are further tabs, after the plan's own."""
        super().__init__(context)
        self.scenarios, self.budget = ScenarioList(context), BudgetSettings(context)
        self.method, self.advanced = MethodSettings(context), AdvancedSettings(context)
        self.regions, self.phases = RegionSettings(context), PhaseSettings(context)
        self.constraints = ConstraintSettings(context)
        self.constraints_section = CollapsibleSection("Constraints", self.constraints)
        self.advanced_section = CollapsibleSection("Advanced", self.advanced)
        self._plan = QWidget()
        parts = (
            self.scenarios,
            separator(),
            self.budget,
            self.phases,
            self.regions,
            separator(),
            self.method,
        )
        folds = (separator(), self.constraints_section, self.advanced_section)
        self._plan.setLayout(column(*parts, *folds, None, margin=7))
        scroller = scrolling(self._plan)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        widest = max(p.minimumSizeHint().width() for p in (self.budget, self.method, self.advanced))
        scroller.setMinimumWidth(widest + 26)
        self.tabs = QTabWidget()
        for title, page in {"Plan": scroller, **pages}.items():
            self.tabs.addTab(page, title)
        self.setLayout(column(self.tabs))

    def draw(self, scene: Scene) -> None:
        self._plan.setEnabled(scene.is_open)
        rules = scene.scenario.constraints
        count = sum(map(bool, (rules.keep, rules.exclude, rules.min_spacing_m, rules.costs)))
        self.constraints_section.button.setText(
            f"Constraints ({count} in force)" if count else "Constraints"
        )
