"""The budget: a slider, and a number in percent, sensors or money."""

import math

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Slot
from PySide6.QtWidgets import QSlider

from nmi_desktop.formats.reading import counted
from nmi_desktop.study.plan.choosing import budgeted_links
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.ui.figures import percent_of_links
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import (
    Dropdown,
    NumberField,
    note,
    rule_out,
)
from nmi_desktop.ui.widgets.layout import column, row

SLIDER_PERCENTS = (0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30)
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
        self.unit.show_key(budget.unit)
        if not self.slider.isSliderDown() and self._at_slider() != budget:
            with QSignalBlocker(self.slider):
                distance = np.abs(np.log(np.divide(SLIDER_PERCENTS, percent_of(scene, budget))))
                self.slider.setValue(int(distance.argmin()))
        by_hand = "A hand-picked set takes the place of the budget."
        rule_out(
            by_hand * (scene.scenario.sensors is not None), self.number, self.unit, self.slider
        )
        self.caption.setText(self._caption(scene))

    def _caption(self, scene: Scene) -> str:
        result, budget = scene.finished, scene.scenario.budget
        sensors = len(result.selection.links) if result else budget.sensors(_links(scene))
        if sensors is None or not scene.is_open:
            return " "
        share = f"{percent_of_links(scene.dataset, sensors):.3g}%"
        text = f"{counted(sensors, 'sensor')}, {share} of {_links(scene):,} links"
        return f"{text}, cost {result.cost:,.12g}" if result and budget.unit == "money" else text

    def _at_slider(self) -> Budget:
        scene = self.scene
        percent = Budget(SLIDER_PERCENTS[self.slider.value()])
        return in_unit(scene, percent, scene.scenario.budget.unit)

    @Slot()
    def _typed(self) -> None:
        budget = Budget(self.number.value(), self.scene.scenario.budget.unit)
        self.commands.plan.change(budget=budget)

    @Slot()
    def _unit_chosen(self) -> None:
        scene, unit = self.scene, self.unit.key
        phases = tuple(in_unit(scene, phase, unit) for phase in scene.scenario.phases)
        self.commands.plan.change(budget=in_unit(scene, scene.scenario.budget, unit), phases=phases)

    @Slot()
    def _slid(self) -> None:
        gesture = "budget" if self.slider.isSliderDown() else None
        self.commands.plan.change(gesture, budget=self._at_slider())


def show_budget(field: NumberField, scene: Scene, budget: Budget) -> None:
    lowest, highest, decimals = _RANGES[budget.unit]
    if field.maximum() != highest:
        with QSignalBlocker(field):
            field.setDecimals(decimals)
            field.setRange(lowest, highest)
    field.setSingleStep(_price(scene) if budget.unit == "money" else 1)
    field.show_value(budget.value)


def percent_of(scene: Scene, budget: Budget) -> float:
    if budget.unit == "percent":
        return budget.value
    return 100 * budget.value / (_price(scene) if budget.unit == "money" else 1) / _links(scene)


def in_unit(scene: Scene, budget: Budget, unit: str) -> Budget:
    """As many sensors, at the usual cost."""
    if budget.unit == unit:
        return budget
    percent = min(percent_of(scene, budget), 100)
    if unit == "percent":
        # Rounded down, so that rounding the sensors up again gives the same number.
        return Budget(max(math.floor(round(percent * 100, 6)) / 100, 0.01))
    sensors = Budget(percent).sensors(_links(scene)) or 1
    return Budget(round(sensors * _price(scene), 2) or 0.01 if unit == "money" else sensors, unit)


def _links(scene: Scene) -> int:
    return max(budgeted_links(scene.dataset.own), 1)


def _price(scene: Scene) -> float:
    return scene.scenario.constraints.default_cost
