"""Every day's error, and what the day was used for."""

import numpy as np

from nmi_desktop.study.output.tables import day_rows
from nmi_desktop.ui.panels.table import Table
from nmi_desktop.ui.panels.widgets import Panel, column, note, show_note
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.words import DAY_USES, error_text, measure_axis, new_day_sentence


class DaysPanel(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.summary, self.table = note(role=""), Table()
        self.summary.setContentsMargins(6, 3, 6, 0)
        self.table.row_chosen.connect(session.go_to_day)
        self._drawn: object = None
        self.setLayout(column(self.summary, self.table))

    def draw(self, scene: Scene) -> None:
        result = None if scene.from_field else scene.result
        show_note(self.summary, new_day_sentence(result) if result else "")
        if (evaluation := result and result.evaluation) is not self._drawn:
            self._drawn = evaluation
            rows = day_rows(scene.dataset, result) if result else []
            columns = {
                "Day": [row["day"] for row in rows],
                "Used for": [DAY_USES[row["subset"]] for row in rows],
                "Joint RMSE": [error_text(row["joint"]) for row in rows],
                **{measure_axis(m): [row[m] for row in rows] for m in ("flow", "density")},
                "GEH < 5 (%)": np.round([100 * row["geh_under_5"] for row in rows]),
                "Note": ["Unlike anything fitted" * row["unfamiliar"] for row in rows],
            }
            self.table.show_columns(columns if rows else {})
        self.table.setEnabled(not scene.stale)
        self.table.choose(scene.day_number if evaluation and len(evaluation.by_day) else None)
