"""The right-hand column: the answer, its figures, the MFD, and error against budget."""

from PySide6.QtCore import Qt

from nmi_desktop.study.plan.levels import describe_level
from nmi_desktop.ui import figures
from nmi_desktop.ui.panels.averages import AveragesView
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.panels.results.answer import AnswerPanel
from nmi_desktop.ui.panels.results.period import PeriodChooser
from nmi_desktop.ui.panels.results.scoreboard import Scoreboard
from nmi_desktop.ui.panels.results.series import current_point, mfd_estimates, observed_mfd
from nmi_desktop.ui.plots import CurvePlot
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import note, show_note
from nmi_desktop.ui.widgets.layout import column, splitter


class ResultsColumn(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.answer, self.scoreboard = AnswerPanel(context), Scoreboard(context)
        self.level, self.days = note(role="warning"), PeriodChooser(context)
        self.averages, self.errors = AveragesView(context), CurvePlot()
        self.averages.mfd.set_placeholder("The MFD appears here once there is traffic to show.")
        self.errors.set_placeholder("Each finished run adds its point here.")
        self.errors.point_clicked.connect(self.commands.plan.adopt_run)
        plots = splitter(Qt.Orientation.Vertical, self.averages, self.errors, sizes=(1150, 950))
        parts = (self.answer, self.level, self.scoreboard, self.days)
        self.setLayout(column(*parts, (plots, 1), margin=6))

    def draw(self, scene: Scene) -> None:
        focus, level = scene.focus, describe_level(scene.dataset)
        limits = [f"{level.name}.", level.unavailable]
        limits += [] if scene.dataset.has_traffic else [level.more_data_buys]
        is_limited = scene.is_open and bool(level.unavailable) and not scene.from_field
        show_note(self.level, " ".join(limits) if is_limited else "")
        self.scoreboard.setVisible(scene.has_truth and not scene.preferences.presenting)
        self.days.setVisible(len(scene.traffic.days) > 1)
        self.averages.setVisible(scene.traffic.has_traffic or not scene.is_open)
        self.averages.show_averages(scene, observed_mfd(scene), mfd_estimates(scene))
        self.errors.setVisible(not scene.from_field)
        inputs = scene.curves, scene.dataset, focus.measure, focus.subset, scene.units
        if self.inputs_changed(*inputs):
            figures.draw_budget_curves(self.errors, *inputs)
        self.errors.set_current(*current_point(scene))
