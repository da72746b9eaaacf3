"""The budget sweep: error against budget, small multiples of the MFD, and how many is enough."""

from itertools import product

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.experiments.sweep import BASELINES, PAPER_BUDGETS, BudgetCurve
from nmi_desktop.study.plan.levels import why_unavailable
from nmi_desktop.study.plan.scenario import Method, Scenario
from nmi_desktop.traffic.messages import in_units
from nmi_desktop.ui import figures
from nmi_desktop.ui.panels.availability import why_not
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.panels.results.series import current_point
from nmi_desktop.ui.plots import CurvePlot, Guide, MfdGrid
from nmi_desktop.ui.plots.grid import GridCell
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.text import plain_tooltip
from nmi_desktop.ui.widgets.controls import (
    Dropdown,
    NumberField,
    button,
    note,
    set_disabled_reason,
    show_note,
)
from nmi_desktop.ui.widgets.layout import column, row, splitter
from nmi_desktop.ui.words import error_text, measure_unit

_TICKED_AT_FIRST = (
    ("nmi", "kriging"),
    ("variance", "kriging"),
    *BASELINES,
)


class SweepPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.start_button = button(
            "Run sweep", "From 0.5% to 30%. Finished runs are not redone.", True
        )
        self.methods_button = button("Methods")
        self.methods_button.setMenu(menu := QMenu(self))
        menu.setToolTipsVisible(True)
        self.ticks: dict[Method, QAction] = {}
        for reconstructor, selector in product(RECONSTRUCTORS, SELECTORS):
            scenario = Scenario(selector=selector, reconstructor=reconstructor)
            tick = menu.addAction(scenario.method_label + (" (slow)" if scenario.is_slow else ""))
            tick.setCheckable(True)
            tick.setChecked(scenario.method in _TICKED_AT_FIRST)
            self.ticks[scenario.method] = tick
        self.target = NumberField(
            0, 1e6, 0.005, 4, "Find the fewest sensors with an error this low on a new day"
        )
        self.target.narrow("000.0000")
        self.method = Dropdown(
            tip="The method that the advice and the small MFDs are about"
        ).shrinkable(15)
        self.advice, self.skipped = note(role=""), note()
        self.plot, self.grid = CurvePlot(), MfdGrid()
        self.plot.set_placeholder("Press Run sweep.")
        self._targets = {"joint": 0.03, "flow": 10.0, "density": 0.5}
        self._method_chosen = False
        self.start_button.clicked.connect(self.start)
        self.target.valueChanged.connect(self._target_typed)
        self.method.activated.connect(self._choose_method)
        self.plot.point_clicked.connect(self.commands.plan.adopt_run)
        upper = QWidget()
        ask = row(self.method, note("Error to reach", wrap=False), self.target, None)
        upper.setLayout(column((self.plot, 1), ask, self.advice))
        halves = splitter(Qt.Orientation.Vertical, upper, self.grid, sizes=(1000, 1000))
        top = row(self.start_button, self.methods_button, (self.skipped, 1), None)
        self.setLayout(column(top, (halves, 1), margin=5))

    @Slot()
    def start(self) -> None:
        ticked = [method for method, tick in self.ticks.items() if tick.isChecked()]
        self.commands.runs.sweep([m for m in ticked if not _why_not(self.scene, m)])

    def draw(self, scene: Scene) -> None:
        focus = scene.focus
        curves = {"+".join(curve.scenario.method): curve for curve in scene.curves}
        self.plot.set_current(*current_point(scene))
        labels = {key: curve.scenario.method_label for key, curve in curves.items()}
        own = None if self._method_chosen else "+".join(scene.scenario.instant.method)
        self.method.set_options(labels, own)
        self.target.show_value(self._targets[focus.measure] * _factor(scene))
        set_disabled_reason(why_not(scene, "sweep"), self.start_button)
        for method, tick in self.ticks.items():
            set_disabled_reason(_why_not(scene, method), tick)
        stopped = scene.running.skipped
        show_note(
            self.skipped, f"Out of reach at some budgets: {', '.join(stopped)}" if stopped else ""
        )
        self.skipped.setToolTip(plain_tooltip(in_units("\n".join(stopped.values()), scene.units)))
        curve = curves.get(self.method.key)
        figures.draw_budget_curves(
            self.plot, scene.curves, scene.dataset, focus.measure, focus.subset, scene.units
        )
        self._advise(scene, curve)
        self.grid.setVisible(scene.has_truth and scene.dataset.has_density)
        self.grid.set_units(scene.units)
        cells = _small_multiples(scene, curve) if curve else []
        self.grid.set_cells(cells, scene.scored_rows, scene.period.after_gap)

    def _advise(self, scene: Scene, curve: BudgetCurve | None) -> None:
        if curve is None or len(curve.points) < 2:
            self.plot.set_guides([])
            self.advice.setText("Run the sweep to see how many sensors are enough.")
            return
        measure, target = scene.focus.measure, self._targets[scene.focus.measure]
        fewest, knee = curve.fewest_below(target, measure), curve.knee(measure)

        def budget(point: int) -> str:
            sensors = curve.sensors[point]
            return f"{sensors:,} sensors ({figures.percent_of_links(scene.dataset, sensors):.2g}%)"

        text = (
            f"On a new day: {budget(fewest)} are the fewest that reach"
            if fewest is not None
            else "On a new day: no budget tried reaches"
        )
        text += f" {self.target.value():g}."
        guides = [Guide(y=target * _factor(scene))] if target else []
        if knee is not None:
            text += f" More sensors stop paying at {budget(knee)}."
            share = figures.percent_of_links(scene.dataset, curve.sensors[knee])
            guides.append(Guide(x=share, label="Stops paying"))
        self.advice.setText(text)
        self.plot.set_guides(guides)

    @Slot()
    def _choose_method(self) -> None:
        self._method_chosen = True
        self.refresh()

    @Slot()
    def _target_typed(self) -> None:
        self._targets[self.scene.focus.measure] = self.target.value() / _factor(self.scene)
        self.refresh()


def _why_not(scene: Scene, method: Method) -> str:
    return next(filter(None, (why_unavailable(scene.dataset, name) for name in method)), "")


def _factor(scene: Scene) -> float:
    return measure_unit(scene.focus.measure, scene.units).factor


def _small_multiples(scene: Scene, curve: BudgetCurve) -> list[GridCell]:
    """The paper's budgets first, if there are more runs than cells."""
    results = [draws[0] for draws in curve.points]
    results.sort(key=lambda result: result.scenario.budget not in PAPER_BUDGETS)
    cells: list[GridCell] = []
    for result in sorted(results[: len(PAPER_BUDGETS)], key=lambda r: len(r.selection.links)):
        if (evaluation := scene.evaluation(result)) is not None:
            error = error_text(
                result.error(scene.focus.measure, scene.focus.subset),
                scene.focus.measure,
                scene.units,
            )
            share = figures.percent_of_links(scene.dataset, len(result.selection.links))
            colour = figures.colour_of(result.scenario)
            cells.append(
                (
                    f"{share:.2g}% · {error}",
                    scene.period.mfd(evaluation.observed),
                    scene.period.mfd(evaluation.estimated),
                    colour,
                )
            )
    return cells
