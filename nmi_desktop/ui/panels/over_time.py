"""Observed against estimated over the day: for the network, and for one link."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QFrame, QScrollArea

from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.traffic.dataset import DAY_S
from nmi_desktop.ui.figures import colour_of
from nmi_desktop.ui.panels import link_facts
from nmi_desktop.ui.panels.results import mfd_estimates, observed_mfd
from nmi_desktop.ui.panels.widgets import Choice, Panel, column, note, row
from nmi_desktop.ui.plots import TimePlot, TimeSeries
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.words import LINK_UNITS, MEASURE_UNITS, SUBSETS, result_label


class _TimePanel(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.plot, self._rows = TimePlot(), 0
        self.quantity = Choice({"density": "Density", "flow": "Flow"}, "What the plot shows")
        self.quantity.activated.connect(self.refresh)
        self.plot.interval_clicked.connect(self._clicked)
        session.interval_changed.connect(self._move_cursor)

    def show_series(self, scene: Scene, unit: str, series: list[TimeSeries]) -> None:
        traffic, day = scene.traffic, scene.day
        self._rows = day.stop - day.start
        self.plot.set_stale(scene.stale)
        if series and traffic.has_traffic:
            series = [
                replace(s, values=s.values[day], margin=None if s.margin is None else s.margin[day])
                for s in series
            ]
            times = traffic.times[day]
            if not traffic.of_days([traffic.days[scene.day_number]]).is_dated:
                times = times - np.timedelta64(int(traffic.seconds[day.start]) // DAY_S, "D")
            labels, after_gap = traffic.clock_labels[day], traffic.after_gap[day]
            self.plot.set_data(times, labels, after_gap, unit, series, *_shading(scene))
            self._move_cursor()
        else:
            self.plot.clear()

    @Slot()
    def _move_cursor(self) -> None:
        if self.isVisible():
            scene = self.session.scene
            row = self.session.interval - scene.day.start
            self.plot.set_cursor(row if scene.shows_time and row < self._rows else None)

    @Slot(int)
    def _clicked(self, row: int) -> None:
        self.session.go_to_interval(self.session.scene.day.start + row)


class OverTimePanel(_TimePanel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.plot.set_placeholder("The network's averages appear here once there is traffic.")
        self.setLayout(row(column(self.quantity, None), (self.plot, 1), margin=4))

    def draw(self, scene: Scene) -> None:
        name, observed = self.quantity.key, observed_mfd(scene)
        series = [TimeSeries("Observed", None, getattr(observed, name))] if observed else []
        series += [
            TimeSeries(s.label, s.colour, getattr(s.mfd, name), getattr(s.margin, name, None))
            for s in mfd_estimates(scene)
        ]
        self.show_series(scene, MEASURE_UNITS[name], series)


class LinkPanel(_TimePanel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.plot.set_placeholder("Click a link on the map.")
        self.title, self.facts = note(role="heading"), note(role="")
        self.facts.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.facts.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setWidget(self.facts)
        words = column(row((self.title, 1), self.quantity), (scroller, 1))
        self.setLayout(row((words, 1), (self.plot, 1), margin=4))

    def draw(self, scene: Scene) -> None:
        link, name, series = scene.focus.link, self.quantity.key, []
        self.title.setText(
            "No link selected" if link is None else scene.dataset.network.label(link)
        )
        self.facts.setText("" if link is None else "\n".join(link_facts.explanation(scene, link)))
        if link is not None:
            if not np.isnan(observed := getattr(scene.traffic, name)[:, link]).all():
                series.append(TimeSeries("Observed", None, observed))
            estimate = scene.details.estimate if scene.details else None
            result = scene.finished
            if (
                estimate
                and result
                and not np.array_equal(getattr(estimate, name)[:, link], observed)
            ):
                values, margin = (
                    getattr(estimate, name)[:, link],
                    getattr(estimate, f"{name}_margin"),
                )
                band = None if margin is None else margin[:, link]
                series.append(
                    TimeSeries(result_label(result), colour_of(result.scenario), values, band)
                )
        self.show_series(scene, LINK_UNITS[name], series)


def _shading(scene: Scene) -> tuple[Bools | None, str]:
    field = scene.details.field if scene.details else None
    source = field or (scene.result and scene.evaluation(scene.result))
    if source and source.unfamiliar is not None and source.unfamiliar[scene.day].any():
        return source.unfamiliar[scene.day], "Unlike anything fitted"
    mask = None if scene.subset_mask is None else scene.subset_mask[scene.day]
    return None if mask is None or mask.all() else mask, SUBSETS[scene.focus.subset]
