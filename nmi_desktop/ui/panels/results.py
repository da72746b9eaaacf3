"""The right-hand column: the headline figures, the MFD, and error against budget."""

from dataclasses import replace

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QGridLayout, QSplitter

from nmi_desktop.formats.reading import counted
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.notes import basis_of
from nmi_desktop.study.runs.result import NEW_DAY, Result
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.traffic.split import TEST_ON
from nmi_desktop.ui import figures
from nmi_desktop.ui.panels.widgets import Choice, Panel, column, note, row
from nmi_desktop.ui.plots import CurvePlot, MfdPlot, MfdSeries
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.theme import current_theme
from nmi_desktop.ui.words import MEASURE_UNITS, MEASURES, SUBSETS, error_text, result_label

_MOST_ROWS = 4


class Scoreboard(Panel):
    """Each result on show, with its error on a new day and on the chosen intervals."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(0)
        grid.setHorizontalSpacing(10)
        grid.setColumnStretch(1, 1)
        self._rows = []
        for at in range(_MOST_ROWS + 1):
            cells = [note(role="heading" if at else "muted", wrap=False) for _ in range(4)]
            cells[1].setMinimumWidth(1)
            for place, cell in enumerate(cells):
                side = Qt.AlignmentFlag.AlignRight if place > 1 else Qt.AlignmentFlag.AlignLeft
                cell.setAlignment(side | Qt.AlignmentFlag.AlignVCenter)
                grid.addWidget(cell, at, place)
            self._rows.append(cells)
        self.basis = note()
        grid.addWidget(self.basis, _MOST_ROWS + 1, 0, 1, 4)
        self._styles: dict[int, str] = {}

    @property
    def texts(self) -> list[list[str]]:
        """The rows under the heading: name, the figure for a new day, and the chosen one."""
        return [[cell.text() for cell in cells[1:]] for cells in self._rows[1:] if cells[1].text()]

    def draw(self, scene: Scene) -> None:
        measure = scene.focus.measure
        if (subset := scene.focus.subset) == NEW_DAY:
            subset = TEST_ON if scene.dataset.has_test_days else "test"
        named = [(figures.colour_of(r.scenario), result_label(r), r) for r in scene.results]
        if scene.rival:
            named.append((_rival_colour(scene, scene.rival[1]), *scene.rival))
        if scene.details and (degraded := scene.details.degraded):
            named.append((current_theme().danger, _failed_label(scene), degraded))
        heading = "Out of date" if scene.stale else f"Error, {MEASURE_UNITS[measure]}"
        texts = [("", "", heading, SUBSETS[NEW_DAY], SUBSETS[subset])]
        for colour, name, result in named:
            expected, chosen = (
                error_text(result.error(measure, s), measure) for s in (NEW_DAY, subset)
            )
            texts.append((colour, "●", name, expected, chosen))
        new_day = scene.result.new_day if scene.result else None
        self.basis.setText(f"New day: {basis_of(new_day)}" if new_day else " ")
        if scene.scenario.is_slow and len(scene.results) == 1 and not scene.stale:
            waiting = self.session.runs.in_training == scene.scenario.essence
            hint = f"{scene.scenario.method_label}: {'starting' if waiting else 'press Run'}"
            texts.insert(2, (figures.colour_of(scene.scenario), "○", hint, "–", "–"))
        # Two rows always, so that the plots below do not jump when training joins.
        texts += [("", " ", "", "", "")] * (3 - len(texts))
        for at, cells in enumerate(self._rows):
            colour, *words = texts[at] if at < len(texts) else ("",) * 5
            for cell, text in zip(cells, words, strict=True):
                cell.setText(text)
                cell.setVisible(at < len(texts))
            self._style(at, colour, scene.stale)

    def _style(self, at: int, colour: str, stale: bool) -> None:
        """Restyling is slow, so it is done only on a change."""
        size = 1.35 * self.font().pointSizeF()
        faded = f"color: {current_theme().faint};" if stale else ""
        if at and self._styles.get(at) != (style := f"{colour} {size} {faded}"):
            self._styles[at] = style
            chip, name, *numbers = self._rows[at]
            chip.setStyleSheet(f"color: {colour or 'gray'}; font-size: {size}pt;")
            name.setStyleSheet(faded)
            for number in numbers:
                number.setStyleSheet(f"font-size: {size}pt; {faded}")


class ResultsPanel(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.measure = Choice(
            MEASURES, "Error of the network averages. Joint: both, each over its peak."
        )
        self.subset = Choice(tip="The intervals to score on. Plan by the error on a new day.")
        self.scoreboard, self.mfd, self.errors = Scoreboard(session), MfdPlot(), CurvePlot()
        self.measure.activated.connect(self._chosen)
        self.subset.activated.connect(self._chosen)
        self.mfd.interval_clicked.connect(session.go_to_interval)
        self.errors.point_clicked.connect(self.bring_up)
        session.interval_changed.connect(self._move_cursor)
        plots = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        plots.addWidget(self.mfd)
        plots.addWidget(self.errors)
        plots.setSizes([1000, 950])
        self._choosers = (self.measure, note("on", wrap=False), self.subset)
        top = row((self.measure, 1), self._choosers[1], (self.subset, 1))
        self.setLayout(column(top, self.scoreboard, (plots, 1), margin=6))

    def draw(self, scene: Scene) -> None:
        focus, has_test_days = scene.focus, scene.dataset.has_test_days
        self.measure.show_key(focus.measure)
        self.subset.offer(
            {k: v for k, v in SUBSETS.items() if k != TEST_ON or has_test_days}, focus.subset
        )
        for scored in (*self._choosers, self.scoreboard):
            scored.setVisible(not scene.from_field)
        self.errors.setVisible(not (scene.from_field or focus.sweeping))
        self._draw_mfd(scene)
        figures.draw_budget_curves(
            self.errors, scene.curves, scene.dataset, focus.measure, focus.subset
        )
        self.errors.set_placeholder("Each finished run adds its point here.")
        self.errors.set_current(*current_point(scene))

    @Slot(object)
    def bring_up(self, run: Scenario) -> None:
        document = self.session.document
        scenario = replace(document.scenario, reconstructor=run.reconstructor, sensors=run.sensors)
        if run.sensors is None:
            scenario = replace(scenario, selector=run.selector, budget=run.budget)
        document.edit(scenario)

    def _draw_mfd(self, scene: Scene) -> None:
        self.mfd.set_placeholder("The MFD appears here once there is traffic to show.")
        self.mfd.set_stale(scene.stale)
        labels = scene.traffic.clock_labels
        self.mfd.set_data(observed_mfd(scene), mfd_estimates(scene), scene.subset_mask, labels)
        self._move_cursor()

    @Slot()
    def _move_cursor(self) -> None:
        self.mfd.set_cursor(self.session.interval if self.session.scene.shows_time else None)

    @Slot()
    def _chosen(self) -> None:
        self.session.look(measure=self.measure.key, subset=self.subset.key)


def observed_mfd(scene: Scene) -> Mfd | None:
    """Over the same links as the estimates that it is scored against."""
    if scene.result and (evaluation := scene.evaluation(scene.result)):
        return evaluation.observed
    return scene.traffic.mfd if scene.traffic.has_traffic and not scene.from_field else None


def mfd_estimates(scene: Scene) -> list[MfdSeries]:
    """Two or three at the most: a comparison takes the place of the first answer."""
    details, finished = scene.details, scene.finished
    if scene.from_field:
        if finished is None or details is None or details.estimate is None:
            return []
        estimate, colour = details.estimate, figures.colour_of(finished.scenario)
        return [MfdSeries(result_label(finished), colour, estimate.mfd, estimate.mfd_margin)]
    degraded = details.degraded.evaluation if details and details.degraded else None
    results = scene.results[-1:] if scene.rival or degraded else scene.results
    series = [figures.mfd_series(r, scored) for r in results if (scored := scene.evaluation(r))]
    if scene.rival and (scored := scene.evaluation(scene.rival[1])):
        rival = figures.mfd_series(scene.rival[1], scored, scene.rival[0])
        series.append(replace(rival, colour=_rival_colour(scene, scene.rival[1])))
    if degraded:
        colour = current_theme().danger
        series.append(MfdSeries(_failed_label(scene), colour, degraded.estimated, degraded.margin))
    # Two ribbons would hide each other.
    return [replace(each, margin=None) for each in series[:-1]] + series[-1:]


def current_point(scene: Scene) -> tuple[float | None, float | None]:
    """Where the result on show lies among the errors against budget."""
    if scene.result is None or scene.stale:
        return None, None
    error = scene.result.error(scene.focus.measure, scene.focus.subset)
    share = figures.percent_of_links(scene.dataset, len(scene.result.selection.links))
    return (share, error) if error == error else (None, None)


def _rival_colour(scene: Scene, rival: Result) -> str:
    """Its method's, unless that is on show already."""
    alike = any(result.scenario.method == rival.scenario.method for result in scene.results)
    return current_theme().muted if alike else figures.colour_of(rival.scenario)


def _failed_label(scene: Scene) -> str:
    return f"With {counted(len(scene.focus.failed), 'sensor')} failed"
