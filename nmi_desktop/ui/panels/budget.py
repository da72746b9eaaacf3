"""The budget: a slider, and a number in percent, sensors or money."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Slot
from PySide6.QtWidgets import QSlider

from nmi_desktop.formats.reading import counted
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.ui.figures import percent_of_links
from nmi_desktop.ui.panels.widgets import Choice, Number, Panel, column, note, row
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.state.session import Session

SLIDER_PERCENTS = (0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30)
_UNITS = {"percent": "% of links", "count": "sensors", "money": "money"}
# Per unit: the lowest and highest value, and the decimals.
_RANGES = {"percent": (0.01, 100, 2), "count": (1, 1e6, 0), "money": (0.01, 1e12, 2)}


class BudgetPanel(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.number = Number(
            *_RANGES["percent"][:2], decimals=2, tip="How many sensors to place (N)"
        )
        self.unit = Choice(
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
        self.slider.sliderReleased.connect(session.document.end_gesture)
        top = row(note("Budget", "heading", wrap=False), (self.number, 1), self.unit)
        self.setLayout(column(top, self.slider, self.caption))

    def draw(self, scene: Scene) -> None:
        budget = scene.scenario.budget
        lowest, highest, decimals = _RANGES[budget.unit]
        if self.number.maximum() != highest:
            with QSignalBlocker(self.number):
                self.number.setDecimals(decimals)
                self.number.setRange(lowest, highest)
        self.number.setSingleStep(self._price() if budget.unit == "money" else 1)
        self.number.show_value(budget.value)
        self.unit.show_key(budget.unit)
        if not self.slider.isSliderDown() and self._at_slider() != budget:
            with QSignalBlocker(self.slider):
                distance = np.abs(np.log(np.divide(SLIDER_PERCENTS, self._percent(budget))))
                self.slider.setValue(int(distance.argmin()))
        for control in (self.number, self.unit, self.slider):
            control.setEnabled(scene.scenario.sensors is None)
        self.caption.setText(self._caption(scene))

    def _caption(self, scene: Scene) -> str:
        result, budget = scene.finished, scene.scenario.budget
        sensors = len(result.selection.links) if result else budget.sensors(self._links())
        if sensors is None or not scene.dataset.has_traffic:
            return " "
        share = f"{percent_of_links(scene.dataset, sensors):.3g}%"
        text = f"{counted(sensors, 'sensor')} on {share} of {self._links():,} links"
        return f"{text}, cost {result.cost:,.12g}" if result and budget.unit == "money" else text

    def _links(self) -> int:
        return max(int(self.session.document.dataset.own.has_data.sum()), 1)

    def _price(self) -> float:
        return self.session.document.scenario.constraints.default_cost

    def _percent(self, budget: Budget) -> float:
        if budget.unit == "percent":
            return budget.value
        return 100 * budget.value / (self._price() if budget.unit == "money" else 1) / self._links()

    def _in_unit(self, percent: float, unit: str) -> Budget:
        links = self._links()
        sensors = Budget(min(percent, 100)).sensors(links) or 1
        if unit == "percent":
            # Rounded down, so that rounding the sensors up again gives the same number.
            return Budget(float(np.clip(np.floor(round(percent * 100, 6)) / 100, 0.01, 100)))
        return Budget(
            round(sensors * self._price(), 2) or 0.01 if unit == "money" else sensors, unit
        )

    def _at_slider(self) -> Budget:
        unit = self.session.document.scenario.budget.unit
        return self._in_unit(SLIDER_PERCENTS[self.slider.value()], unit)

    def _set(self, budget: Budget, gesture: str | None = None) -> None:
        document = self.session.document
        document.edit(replace(document.scenario, budget=budget), gesture)

    @Slot()
    def _typed(self) -> None:
        self._set(Budget(self.number.value(), self.session.document.scenario.budget.unit))

    @Slot()
    def _unit_chosen(self) -> None:
        if (budget := self.session.document.scenario.budget).unit != self.unit.key:
            self._set(self._in_unit(self._percent(budget), self.unit.key))

    @Slot()
    def _slid(self) -> None:
        self._set(self._at_slider(), "budget" if self.slider.isSliderDown() else None)
