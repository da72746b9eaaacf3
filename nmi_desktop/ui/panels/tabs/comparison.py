"""Two scenarios side by side."""

import numpy as np

from nmi_desktop.study.runs.result import NEW_DAY, Result
from nmi_desktop.traffic.estimate import jaccard
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.focus import measures_for
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import note
from nmi_desktop.ui.widgets.layout import column
from nmi_desktop.ui.widgets.table import ColumnTable
from nmi_desktop.ui.words import SUBSET_NAMES, error_text, measure_axis, result_label


class ComparisonPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.summary, self.table = note(role="heading"), ColumnTable(sortable=False)
        self.setLayout(column(self.summary, (self.table, 1), margin=4))

    def draw(self, scene: Scene) -> None:
        ours = scene.finished
        if scene.compared is None or ours is None:
            chosen = scene.focus.compared is not None
            self.summary.setText(
                "Waiting for both results." if chosen else "Choose a scenario under Compare with."
            )
            self.table.show_columns({})
            return
        name, theirs = scene.compared
        mine, other = ours.selection.links, theirs.selection.links
        shared = len(np.intersect1d(mine, other))
        self.summary.setText(
            f"Against {name}: {shared:,} sensors in both, {len(mine) - shared:,} added, "
            f"{len(other) - shared:,} dropped. Jaccard {jaccard(mine, other):.2f}."
        )
        rows = zip(*_rows(ours, theirs, scene), strict=True)
        titles = (
            "",
            f"This ({result_label(ours)})",
            f"That ({result_label(theirs)})",
            "Difference",
        )
        self.table.show_columns(dict(zip(titles, rows, strict=True)))


def _rows(ours: Result, theirs: Result, scene: Scene) -> list[tuple[str, str, str, str]]:
    subset, units = scene.focus.subset, scene.units

    def amount(title: str, first: float, second: float) -> tuple[str, str, str, str]:
        return title, f"{first:,.12g}", f"{second:,.12g}", f"{round(first - second, 6):+,.12g}"

    def error(title: str, measure: str, on: str) -> tuple[str, str, str, str]:
        first, second = ours.error(measure, on), theirs.error(measure, on)
        change = f"{first / second - 1:+.0%}" if second > 0 and first >= 0 else "–"
        return title, error_text(first, measure, units), error_text(second, measure, units), change

    return [
        amount("Sensors", len(ours.selection.links), len(theirs.selection.links)),
        amount("Cost of new sensors", ours.cost, theirs.cost),
        *(
            error(f"{measure_axis(m, scene.dataset, units)}, {SUBSET_NAMES[on].lower()}", m, on)
            for on in dict.fromkeys((NEW_DAY, subset))
            for m in measures_for(scene.dataset)
        ),
    ]
