"""Every day's error, as a calendar and as a table, and what the day was used for."""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt

from nmi_desktop.study.output.tables import day_rows
from nmi_desktop.ui.columns import ERROR_DECIMALS, ERROR_MEANINGS, error_columns
from nmi_desktop.ui.figures import calendar_days
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.plots import CalendarPlot
from nmi_desktop.ui.state.focus import ONE_DAY
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import note, show_note
from nmi_desktop.ui.widgets.layout import column, splitter
from nmi_desktop.ui.widgets.table import ColumnTable
from nmi_desktop.ui.words import DAY_USES, measure_name, measure_unit, new_day_sentence

# With fewer days, the table gets more of the width than the calendar.
_MANY_DAYS = 40


class DaysPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.summary, self.calendar = note(role=""), CalendarPlot()
        self.table = ColumnTable(decimals=ERROR_DECIMALS)
        self.summary.setContentsMargins(6, 3, 6, 0)
        self.calendar.set_placeholder("Days appear here once there is traffic to score on.")
        self.calendar.day_clicked.connect(self.commands.view.go_to_day)
        self.table.row_chosen.connect(self.commands.view.go_to_day)
        self._halves = splitter(Qt.Orientation.Horizontal, self.calendar, self.table)
        self._halves.setChildrenCollapsible(True)
        self._days = 0
        self.setLayout(column(self.summary, (self._halves, 1)))

    def draw(self, scene: Scene) -> None:
        result = scene.result if scene.has_truth else None
        show_note(self.summary, new_day_sentence(result, scene.dataset) if result else "")
        if self.inputs_changed(result and result.evaluation, scene.focus.measure, scene.units):
            self._fill(scene, day_rows(scene.dataset, result) if result else [])
        self.table.setEnabled(not scene.stale)
        self.calendar.set_stale(scene.stale)
        chosen = scene.day_number if result and scene.focus.period == ONE_DAY else None
        self.table.choose(chosen)
        self.calendar.set_chosen(chosen)

    def _fill(self, scene: Scene, rows: list[dict[str, Any]]) -> None:
        dataset, measure, units = scene.dataset, scene.focus.measure, scene.units
        evaluation = scene.result.evaluation if scene.result else None
        scores = [evaluation.of_day(day) for day in range(len(rows))] if evaluation else []
        unit = measure_unit(measure, units)
        errors = np.array([getattr(each, measure) for each in scores]) * unit.factor
        columns = {
            "Day": [row["day"] for row in rows],
            **error_columns(scores, dataset),
            "Used for": [DAY_USES[row["subset"]] for row in rows],
            "GEH < 5 (%)": np.round([100 * row["geh_under_5"] for row in rows]),
            "Note": ["Unlike anything fitted" if row["unfamiliar"] else "" for row in rows],
        }
        self.table.show_columns(columns if rows else {}, ERROR_MEANINGS)
        cells = calendar_days(dataset, scene.result, errors) if scene.result and rows else []
        known = errors[~np.isnan(errors)]
        # One freak day would leave all the others the same colour.
        span = (0.0, float(np.quantile(known, 0.97, method="higher"))) if len(known) else None
        label = "" if measure == "joint" else unit.label
        self.calendar.set_days(cells, measure_name(measure, dataset), label, span)
        if len(rows) != self._days:
            self._days = len(rows)
            self.calendar.setVisible(len(rows) != 1)
            self._halves.setSizes([6600, 3400] if len(rows) > _MANY_DAYS else [3500, 6500])
