"""The stress test: error under faults, and what losing each sensor costs."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import Slot

from nmi_desktop.study.output.tables import loss_table
from nmi_desktop.study.projects.migration import stress_test_note
from nmi_desktop.study.runs.result import NEW_DAY, FaultCurve
from nmi_desktop.ui.panels.availability import why_not
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.plots import Curve, CurvePlot
from nmi_desktop.ui.state.focus import FAIL
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import button, note, set_disabled_reason, show_note
from nmi_desktop.ui.widgets.layout import column, row
from nmi_desktop.ui.widgets.table import ColumnTable
from nmi_desktop.ui.words import SUBSET_NAMES, measure_name

# Label, colour and symbol. The colours are no method's.
_FAULTS = {
    "noise": ("Noise", "#7788dd", "o"),
    "missing": ("Missing", "#a6761d", "s"),
    "failed": ("Failed", "#ee6677", "t"),
}


class StressPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.plot, self.table = CurvePlot(), ColumnTable()
        self.plot.set_placeholder("See what noise, gaps and dead sensors cost this scenario.")
        self.outdated = note(role="warning")
        self.start_button = button("Run stress test", "Bands span ten seeded trials")
        self.fail_button = button("Fail a sensor", "Then click a sensor on the map")
        self.repair_button = button("Repair all")
        self.start_button.clicked.connect(self.commands.runs.stress)
        self.fail_button.clicked.connect(self._start_failing)
        self.repair_button.clicked.connect(self._repair)
        self.table.row_chosen.connect(self._chosen)

        self._links: list[int] = []
        buttons = row(self.start_button, self.fail_button, self.repair_button)
        self.setLayout(
            row((self.plot, 1), (column(buttons, self.outdated, self.table), 1), margin=4)
        )

    def draw(self, scene: Scene) -> None:
        result = scene.finished if scene.has_truth else None
        test, running = result.stress if result else None, scene.running.stress
        curves = test.curves if test else {}
        if result and running and running[0] == result.scenario:
            curves = running[1]
        subset = next((next(iter(curve.errors)) for curve in curves.values()), NEW_DAY)
        faults = "Noise, readings missing or sensors failed (%)"
        error = measure_name("joint", scene.dataset)
        self.plot.set_axes(faults, f"{error}, {SUBSET_NAMES[subset].lower()}")
        self.plot.set_curves(_fault_curves(curves, subset))
        show_note(self.outdated, stress_test_note(result) if result else "")
        set_disabled_reason(why_not(scene, "stress"), self.start_button, self.fail_button)
        set_disabled_reason(
            "" if scene.focus.failed else "No sensor is failed.", self.repair_button
        )
        if self.inputs_changed(test):
            self._links, columns = [], {}
            if result and test:
                network = scene.dataset.network
                losses = loss_table(network, result, test)
                self._links = [network.position_of[link_id] for link_id in losses["link_id"]]
                increases = -np.sort(-test.increases(test.subset))
                columns = {
                    "Link lost": losses["link_id"],
                    "Error +%": np.round(100 * increases / (test.baseline(test.subset) or 1), 1),
                    "Replace by": losses["replacement"],
                    "Road": losses["name"],
                }
            self.table.show_columns(columns)
        link = scene.focus.link
        self.table.choose(self._links.index(link) if link in self._links else None)

    @Slot(int)
    def _chosen(self, place: int) -> None:
        self.commands.view.select([self._links[place]])

    @Slot()
    def _start_failing(self) -> None:
        self.commands.view.choose_on_map(FAIL)

    @Slot()
    def _repair(self) -> None:
        self.commands.view.set_focus(failed=frozenset())


def _fault_curves(curves: Mapping[str, FaultCurve], subset: str) -> list[Curve]:
    return [
        Curve(
            *_FAULTS[fault],
            100 * curve.levels,
            *np.quantile(curve.errors[subset], (0.5, 0, 1), axis=1),
        )
        for fault, curve in curves.items()
    ]
