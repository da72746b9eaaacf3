"""The left-hand column: scenarios, and every setting of the current one."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.ui.job_queue import JobQueue
from nmi_desktop.ui.panels.budget import BudgetPanel
from nmi_desktop.ui.panels.constraints import ConstraintsPanel
from nmi_desktop.ui.panels.method import AdvancedPanel, MethodPanel
from nmi_desktop.ui.panels.scenarios import ScenarioPanel
from nmi_desktop.ui.panels.widgets import Fold, Panel, button, column
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.state.session import Session


class SettingsPanel(Panel):
    def __init__(self, session: Session, files: JobQueue) -> None:
        super().__init__(session)
        self.scenarios, self.budget = ScenarioPanel(session), BudgetPanel(session)
        self.method, self.advanced = MethodPanel(session), AdvancedPanel(session)
        self.constraints = ConstraintsPanel(session, files)
        self.constraints_fold = Fold("Constraints", self.constraints)
        self.advanced_fold = Fold("Advanced", self.advanced)
        self.reset_button = button("Reset to the paper's values", "The constraints stay")
        self.reset_button.clicked.connect(self._reset)
        self._content = QWidget()
        parts = (self.scenarios, _rule(), self.budget, _rule(), self.method, _rule())
        folds = (self.constraints_fold, self.advanced_fold, self.reset_button)
        self._content.setLayout(column(*parts, *folds, None, margin=8))
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller.setWidget(self._content)
        scroller.setMinimumWidth(self.method.minimumSizeHint().width() + 30)
        self.setLayout(column(scroller))

    def draw(self, scene: Scene) -> None:
        self._content.setEnabled(scene.dataset.has_traffic)
        constraints = scene.scenario.constraints
        in_force = {
            "keep": constraints.keep,
            "exclude": constraints.exclude,
            "spacing": constraints.min_spacing_m,
            "costs": constraints.costs,
        }
        names = ", ".join(name for name, value in in_force.items() if value)
        self.constraints_fold.button.setText(f"Constraints: {names}" if names else "Constraints")

    @Slot()
    def _reset(self) -> None:
        document = self.session.document
        document.edit(Scenario(constraints=document.scenario.constraints))


def _rule() -> QFrame:
    rule = QFrame()
    rule.setFixedHeight(1)
    rule.setStyleSheet("background: rgba(128, 138, 152, 70);")
    return rule
