"""Sensors to keep, links to exclude, spacing and costs."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, Slot
from PySide6.QtWidgets import QMenu, QPushButton

from nmi_desktop.study.plan import editing
from nmi_desktop.study.plan.editing import EXCLUDE, KEEP, PICK
from nmi_desktop.traffic.errors import counted
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.focus import PRICE
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import NumberField, add_entry, button
from nmi_desktop.ui.widgets.layout import form

_ROWS = {
    KEEP: ("Keep", "Sensors that exist already. They count as sensors, but cost no money."),
    EXCLUDE: ("Exclude", "Links that may not have a sensor"),
    PICK: ("Hand-pick", "A set of your own, in place of the selector's"),
    PRICE: ("Link costs", "Links where a sensor costs more or less than the default"),
}
# In metres: whole feet or metres within the scenario's own limit.
_WIDEST_SPACING = 999_999


class ConstraintSettings(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.buttons: dict[str, QPushButton] = {}
        rows = form()
        for role, (label, tip) in _ROWS.items():
            self.buttons[role] = button("", tip)
            self.buttons[role].setMenu(self._menu(role))
            rows.addRow(label, self.buttons[role])
        self.cost = NumberField(0.01, 1e12, 100, 2, "What a new sensor costs, in your currency")
        self.spacing = NumberField(
            0, _WIDEST_SPACING, 100, 0, "Between sensors, in a straight line"
        )
        self.cost.valueChanged.connect(self._cost_edited)
        self.spacing.valueChanged.connect(self._spacing_edited)
        rows.addRow("Default cost", self.cost)
        rows.addRow("Min. spacing", self.spacing)
        self.setLayout(rows)

    def draw(self, scene: Scene) -> None:
        constraints = scene.scenario.constraints
        for role, control in self.buttons.items():
            links = constraints.costs if role == PRICE else editing.listed(scene.scenario, role)
            control.setText(counted(len(links), "link") if links else "None")
        self.cost.show_value(constraints.default_cost)
        distance = scene.units.distance
        if self.spacing.suffix() != f" {distance.label}":
            with QSignalBlocker(self.spacing):
                self.spacing.setSuffix(f" {distance.label}")
                self.spacing.setMaximum(_WIDEST_SPACING * distance.factor)
        self.spacing.show_value(constraints.min_spacing_m * distance.factor)

    def _menu(self, role: str) -> QMenu:
        menu, links, view = QMenu(self), self.commands.links, self.commands.view
        entries: dict[str, Callable[[], object]] = {
            "Click links on the map": partial(view.choose_on_map, role),
            "Draw an area on the map": partial(view.choose_on_map, role, lasso=True),
            "By road class or name…": partial(links.add_by_attribute, role, _ROWS[role][0]),
            "From a file…": partial(links.add_from_file, role),
            **({"The sensors on the map now": links.keep_shown} if role == KEEP else {}),
            "Clear": partial(links.clear, role),
        }
        for text, act in entries.items():
            add_entry(menu, text, act)
        return menu

    @Slot()
    def _cost_edited(self) -> None:
        self.commands.plan.change_part("constraints", default_cost=self.cost.value())

    @Slot()
    def _spacing_edited(self) -> None:
        metres = self.spacing.value() / self.scene.units.distance.factor
        self.commands.plan.change_part("constraints", min_spacing_m=metres)
