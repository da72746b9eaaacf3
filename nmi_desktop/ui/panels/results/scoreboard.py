"""Each result on show, with its error on a new day and on the chosen intervals."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QGridLayout

from nmi_desktop.study.runs.notes import unfamiliar_days
from nmi_desktop.study.runs.result import NEW_DAY
from nmi_desktop.traffic.split import TEST_ON
from nmi_desktop.ui import figures
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.panels.results.series import compared_colour, failed_label
from nmi_desktop.ui.state.focus import measures_for, subsets_for
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.theme import current_theme
from nmi_desktop.ui.widgets.controls import Dropdown, note
from nmi_desktop.ui.widgets.layout import column, row
from nmi_desktop.ui.words import SUBSET_NAMES, error_text, measure_name, measure_unit, result_label

_MAX_ROWS = 4
_SHORT_NAMES = {
    TEST_ON: "Tested on",
    "validation": "Validation",
    "train": "Training",
    "test": "Test",
    "all": "All",
}


class Scoreboard(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.measure = Dropdown(
            tip="Error of the network averages. Joint: both, each over its peak."
        )
        self.subset = Dropdown(tip="The intervals to score on. Plan by the error on a new day.")
        self.measure.activated.connect(self._chosen)
        self.subset.activated.connect(self._chosen)
        grid = QGridLayout()
        grid.setVerticalSpacing(0)
        grid.setHorizontalSpacing(8)
        grid.setColumnStretch(1, 1)
        self._rows = []
        for at in range(_MAX_ROWS + 1):
            cells = [note(role="" if at else "muted", wrap=False) for _ in range(4)]
            cells[1].setMinimumWidth(1)
            for place, cell in enumerate(cells):
                side = Qt.AlignmentFlag.AlignRight if place > 1 else Qt.AlignmentFlag.AlignLeft
                cell.setAlignment(side | Qt.AlignmentFlag.AlignVCenter)
                grid.addWidget(cell, at, place)
            self._rows.append(cells)
        self._styles: dict[int, str] = {}
        choosers = row(
            (self.measure.shrinkable(), 1), note("on", wrap=False), (self.subset.shrinkable(), 1)
        )
        self.setLayout(column(choosers, grid))

    def draw(self, scene: Scene) -> None:
        measure, subset, dataset = scene.focus.measure, scene.focus.subset, scene.dataset
        self.measure.set_options(
            {key: measure_name(key, dataset) for key in measures_for(dataset)}, measure
        )
        self.subset.set_options({key: SUBSET_NAMES[key] for key in subsets_for(dataset)}, subset)
        if subset == NEW_DAY:
            subset = TEST_ON if dataset.has_test_days else "test"
        named = [(figures.colour_of(r.scenario), result_label(r), r) for r in scene.results]
        if scene.compared:
            named.append((compared_colour(scene, scene.compared[1]), *scene.compared))
        if scene.details and (degraded := scene.details.degraded):
            named.append((current_theme().danger, failed_label(scene), degraded))
        unit = measure_unit(measure, scene.units).label
        heading = "Out of date" if scene.stale else f"Error, {unit}"
        texts = [("", "", heading, SUBSET_NAMES[NEW_DAY], _short_name(scene, subset))]
        for colour, name, result in named:
            errors = [
                error_text(result.error(measure, s), measure, scene.units)
                for s in (NEW_DAY, subset)
            ]
            texts.append((colour, "●", name, errors[0], errors[1]))
        if scene.scenario.is_slow and len(scene.results) < 2:
            waiting = scene.running.training == scene.scenario.canonical
            hint = f"{scene.scenario.method_label}: {'starting' if waiting else 'press Run'}"
            if not (scene.result and scene.result.scenario.is_slow):
                texts.insert(2, (figures.colour_of(scene.scenario), "○", hint, "–", "–"))
        for at, cells in enumerate(self._rows):
            colour, *words = texts[at] if at < len(texts) else ("",) * 5
            for cell, text in zip(cells, words, strict=True):
                cell.setText(text)
                cell.setVisible(at < len(texts))
            self._style(at, colour, scene.stale)

    def _style(self, at: int, colour: str, stale: bool) -> None:
        """Restyling is slow, so it is done only on a change."""
        size = 1.15 * self.font().pointSizeF()
        faded = f"color: {current_theme().faint};" if stale else ""
        if at and self._styles.get(at) != (style := f"{colour} {size} {faded}"):
            self._styles[at] = style
            chip, name, *numbers = self._rows[at]
            chip.setStyleSheet(f"color: {colour or 'gray'}; font-size: {size}pt;")
            name.setStyleSheet(faded)
            for number in numbers:
                number.setStyleSheet(f"font-size: {size}pt; font-weight: 600; {faded}")

    @Slot()
    def _chosen(self) -> None:
        self.commands.view.set_focus(measure=self.measure.key, subset=self.subset.key)


def _short_name(scene: Scene, subset: str) -> str:
    """Unless it is called that, a flagged day's error seems to belie the one beside it."""
    if subset == TEST_ON and scene.result and (evaluation := scene.result.evaluation):
        flagged = unfamiliar_days(scene.dataset, evaluation)[scene.dataset.test_only]
        if flagged.all():
            return "Flagged day" if len(flagged) == 1 else "Flagged days"
    return _SHORT_NAMES[subset]
