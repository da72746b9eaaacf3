"""Sensitivity to the NMI selector's settings, and tuning them."""

from dataclasses import replace

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QGridLayout

from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.study.experiments.sensitivity import (
    PAPER_VALUES,
    SENSITIVITY_BUDGETS,
    Variation,
    variations,
)
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.ui.panels.availability import why_not
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.plots import Curve, CurvePlot
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import Dropdown, button, note, set_disabled_reason
from nmi_desktop.ui.widgets.layout import column, row
from nmi_desktop.ui.widgets.table import ColumnTable
from nmi_desktop.ui.words import NMI_SETTINGS, measure_axis, measure_name, measure_unit

_STYLES = (("#7788dd", "o"), ("#a6761d", "s"))
_AXIS_UNITS = {"max_lag": " (intervals)"}


class SensitivityPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.start_button = button("Run sensitivity", "One setting at a time, at 3% and 10%", True)
        self.tune_button = button(
            "Tune for this budget", "Adds the best settings on validation as a scenario"
        )
        labels = {
            k: f"NMI + {r.label}" + (" (slow)" if r.slow else "") for k, r in RECONSTRUCTORS.items()
        }
        self.reconstructor = Dropdown(labels, "The method that each set of sensors is scored with")
        self.plots = {setting: CurvePlot() for setting in PAPER_VALUES}
        self.table = ColumnTable(sortable=False)
        self.table.horizontalHeader().setStretchLastSection(True)
        grid = QGridLayout()
        for at, plot in enumerate(self.plots.values()):
            plot.point_clicked.connect(self._adopt_run)
            grid.addWidget(plot, at // 2, at % 2)
        self.start_button.clicked.connect(self.start)
        self.tune_button.clicked.connect(self.tune)
        self.reconstructor.activated.connect(self.refresh)
        top = row(self.start_button, self.reconstructor, None, self.tune_button)
        heading = note("Sensors in common with the scenario's own settings (Jaccard)", "heading")
        self.setLayout(column(top, (grid, 1), heading, self.table, margin=5))

    @Slot()
    def start(self) -> None:
        self.commands.runs.sensitivity(self._base())

    @Slot()
    def tune(self) -> None:
        self.commands.runs.tune(self._base())

    def draw(self, scene: Scene) -> None:
        measure, subset = scene.focus.measure, scene.focus.subset
        set_disabled_reason(why_not(scene, "sensitivity"), self.start_button, self.tune_button)
        factor = measure_unit(measure, scene.units).factor
        rows = variations(scene.result_of, self._base())
        queued = "Sensitivity" in scene.running.studies
        overlap: dict[str, list[str]] = {"Setting": [], "Values": []}
        for setting, plot in self.plots.items():
            own = [each for each in rows if each.setting == setting]
            values = sorted({each.value for each in own})
            ticks = [(at, f"{value:g}") for at, value in enumerate(values)]
            y_label = (
                measure_name(measure, scene.dataset)
                if measure == "joint"
                else measure_axis(measure, scene.dataset, scene.units)
            )
            plot.set_axes(
                NMI_SETTINGS[setting] + _AXIS_UNITS.get(setting, ""), y_label, x_ticks=ticks
            )
            overlap["Setting"].append(NMI_SETTINGS[setting])
            overlap["Values"].append(" / ".join(text for _, text in ticks))
            curves = []
            for budget, style in zip(SENSITIVITY_BUDGETS, _STYLES, strict=True):
                points = [each for each in own if each.budget == budget]
                x = [values.index(each.value) for each in points]
                y = [each.result.error(measure, subset) * factor for each in points]
                curves.append(Curve(str(budget), *style, x, y, keys=points))
                shares = " / ".join(f"{each.jaccard:.2f}" for each in points)
                overlap.setdefault(f"At {budget}", []).append(shares)
            plot.set_placeholder("Waiting for its runs." if queued else "Press Run sensitivity.")
            plot.set_curves(curves if len(values) > 1 else [])
        self.table.show_columns(overlap)
        rows_high = self.table.verticalHeader().length() + self.table.horizontalHeader().height()
        self.table.setFixedHeight(rows_high + 4)

    def _base(self) -> Scenario:
        return replace(self.scene.scenario, reconstructor=self.reconstructor.key)

    @Slot(object)
    def _adopt_run(self, variation: Variation) -> None:
        run = variation.result.scenario
        self.commands.plan.change(
            selector="nmi",
            sensors=None,
            reconstructor=self.reconstructor.key,
            budget=run.budget,
            nmi=run.nmi,
        )
