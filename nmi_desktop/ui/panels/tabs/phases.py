"""What each phase adds, what it costs, and the error that it reaches."""

import numpy as np
from PySide6.QtCore import Slot

from nmi_desktop.study.output.tables import phase_rows
from nmi_desktop.study.runs.result import Result
from nmi_desktop.ui.columns import ERROR_DECIMALS, ERROR_MEANINGS, new_day_columns
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import note
from nmi_desktop.ui.widgets.layout import column
from nmi_desktop.ui.widgets.table import ColumnTable
from nmi_desktop.ui.words import result_label

_TITLES = {
    "phase": "Phase",
    "new_sensors": "New sensors",
    "phase_cost": "Cost",
    "sensors": "Sensors in all",
    "cost": "Cost in all",
}


class PhasesPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.advice, self.table = note(), ColumnTable(sortable=False, decimals=ERROR_DECIMALS)
        self.advice.setContentsMargins(6, 3, 6, 0)
        self.table.row_chosen.connect(self._chosen)
        self.setLayout(column(self.advice, self.table))

    def draw(self, scene: Scene) -> None:
        # A model in training has no phases' scores yet; the quick answer has.
        result = next((each for each in reversed(scene.results) if each.by_phase), None)
        self.advice.setText(
            f"{result_label(result)}: the error on a new day after each phase. "
            "Click one to select its sensors."
            if result
            else "To spend the budget in steps, raise Phases on the left."
        )
        if self.inputs_changed(result and (result.selection, result.by_phase)):
            self.table.show_columns(_columns(scene, result) if result else {}, ERROR_MEANINGS)
        self.table.setEnabled(not scene.stale)

    @Slot(int)
    def _chosen(self, phase: int) -> None:
        if (selection := self.scene.selection) is not None:
            self.commands.view.select(selection.links[selection.phases == phase + 1].tolist())


def _columns(scene: Scene, result: Result) -> dict[str, object]:
    rows = phase_rows(result)
    return {
        **{title: np.array([row[name] for row in rows]) for name, title in _TITLES.items()},
        **new_day_columns([phase.new_day for phase in result.by_phase], scene.dataset),
    }
