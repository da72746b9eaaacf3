"""The budget: a slider, and a number in percent, sensors or money."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Slot
from PySide6.QtWidgets import QSlider

from nmi_desktop.study.plan.budgets import SLIDER_PERCENTS
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.traffic.errors import counted
from nmi_desktop.ui.figures import percent_of_links
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.text import number_text
from nmi_desktop.ui.widgets.controls import Dropdown, NumberField, note, set_disabled_reason
from nmi_desktop.ui.widgets.layout import column, row

_UNITS = {"percent": "% links", "count": "sensors", "money": "money"}
# Per unit: the lowest and highest value, and the decimals.
_RANGES = {"percent": (0.01, 100, 2), "count": (1, 1e6, 0), "money": (0.01, 1e12, 2)}


class BudgetSettings(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.number = NumberField(
            *_RANGES["percent"][:2], decimals=2, tip="How many sensors to place (N)"
        )
        self.unit = Dropdown(
            _UNITS, "A budget in money buys new sensors at the costs under Constraints"
        )
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(len(SLIDER_PERCENTS) - 1)
        self.slider.setPageStep(2)
        self.slider.setToolTip("From 0.5% to 30% of the links")
        self.caption = note()
        self.number.valueChanged.connect(self._typed)
        self.unit.activated.connect(self._unit_chosen)
        self.slider.valueChanged.connect(self._slid)
        self.slider.sliderReleased.connect(self.commands.plan.end_gesture)
        top = row(note("Budget", "heading", wrap=False), (self.number, 1), self.unit)
        self.setLayout(column(top, self.slider, self.caption))

    def draw(self, scene: Scene) -> None:
        budget = scene.scenario.budget
        show_budget(self.number, scene, budget)
        self.unit.set_key(budget.unit)
        scale = scene.budget_scale
        stops = scale.stops(budget.unit)
        if not self.slider.isSliderDown() and stops[self.slider.value()] != budget:
            with QSignalBlocker(self.slider):
                self.slider.setValue(stops.index(min(stops, key=partial(scale.distance, budget))))
        by_hand = "A hand-picked set takes the place of the budget."
        set_disabled_reason(
            "" if scene.scenario.sensors is None else by_hand, self.number, self.unit, self.slider
        )
        self.caption.setText(self._caption(scene))

    def _caption(self, scene: Scene) -> str:
        result, budget = scene.finished, scene.scenario.budget
        sensors = (
            len(result.selection.links) if result else budget.sensors(scene.budget_scale.links)
        )
        if sensors is None or not scene.is_open:
            return " "
        share = f"{number_text(percent_of_links(scene.dataset, sensors))}%"
        text = f"{counted(sensors, 'sensor')}, {share} of {scene.budget_scale.links:,} links"
        return f"{text}, cost {result.cost:,.12g}" if result and budget.unit == "money" else text

    @Slot()
    def _typed(self) -> None:
        budget = Budget(self.number.value(), self.scene.scenario.budget.unit)
        self.commands.plan.change(budget=budget)

    @Slot()
    def _unit_chosen(self) -> None:
        scene, unit = self.scene, self.unit.key
        phases = tuple(scene.budget_scale.in_unit(phase, unit) for phase in scene.scenario.phases)
        self.commands.plan.change(
            budget=scene.budget_scale.in_unit(scene.scenario.budget, unit), phases=phases
        )

    @Slot()
    def _slid(self) -> None:
        stops = self.scene.budget_scale.stops(self.scene.scenario.budget.unit)
        gesture = "budget" if self.slider.isSliderDown() else None
        self.commands.plan.change(gesture, budget=stops[self.slider.value()])


def show_budget(field: NumberField, scene: Scene, budget: Budget) -> None:
    lowest, highest, decimals = _RANGES[budget.unit]
    if field.maximum() != highest:
        with QSignalBlocker(field):
            field.setDecimals(decimals)
            field.setRange(lowest, highest)
    field.setSingleStep(scene.budget_scale.price if budget.unit == "money" else 1)
    field.show_value(budget.value)
