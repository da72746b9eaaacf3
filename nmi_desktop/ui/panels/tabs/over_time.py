"""Observed against estimated over time: for the network, and for one link."""

import numpy as np
from PySide6.QtCore import Qt, Slot

from nmi_desktop.traffic.dataset import COUNTS_ONLY
from nmi_desktop.ui.figures import colour_of
from nmi_desktop.ui.panels import link_facts
from nmi_desktop.ui.panels.averages import cursor_row, show_over_time, time_series
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.panels.results.series import mfd_estimates, observed_mfd
from nmi_desktop.ui.plots import TimePlot, TimeSeries
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import Dropdown, note, set_disabled_reason
from nmi_desktop.ui.widgets.layout import column, row, scrolling
from nmi_desktop.ui.words import link_unit, measure_unit, result_label


class _TimePanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.plot = TimePlot()
        self.quantity = Dropdown({"flow": "Flow", "density": "Density"}, "What the plot shows")
        self.quantity.activated.connect(self.refresh)
        self.plot.interval_clicked.connect(self.commands.view.go_to_row)
        self.source.interval_changed.connect(self._move_cursor)

    def _quantity(self, scene: Scene) -> str:
        if is_counts := scene.dataset.level == COUNTS_ONLY:
            self.quantity.set_key("flow")
        set_disabled_reason("Counts have no density." if is_counts else "", self.quantity)
        return self.quantity.key

    @Slot()
    def _move_cursor(self) -> None:
        if self.isVisible():
            self.plot.set_cursor(cursor_row(self.scene, self.source.interval))


class OverTimePanel(_TimePanel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.plot.set_placeholder("The network's averages appear here once there is traffic.")
        self.setLayout(row(column(self.quantity, None), (self.plot, 1), margin=4))

    def draw(self, scene: Scene) -> None:
        name = self._quantity(scene)
        series = time_series(name, observed_mfd(scene), mfd_estimates(scene))
        show_over_time(self.plot, scene, name.capitalize(), measure_unit(name, scene.units), series)
        self._move_cursor()


class LinkDetailPanel(_TimePanel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.title, self.facts = note(role="heading"), note(role="")
        self.facts.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.facts.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        words = column(row((self.title, 1), self.quantity), (scrolling(self.facts), 1))
        self.setLayout(row((words, 4), (self.plot, 5), margin=4))

    def draw(self, scene: Scene) -> None:
        link, name = scene.focus.link, self._quantity(scene)
        self.title.setText(
            "No link selected" if link is None else scene.dataset.network.label(link)
        )
        self.facts.setText("" if link is None else "\n".join(link_facts.explanation(scene, link)))
        self.plot.set_placeholder(
            "Click a link on the map." if link is None else "There is no traffic on it to show."
        )
        series = [] if link is None else _link_series(scene, link, name)
        show_over_time(self.plot, scene, name.capitalize(), link_unit(name, scene.units), series)
        self._move_cursor()


def _link_series(scene: Scene, link: int, quantity: str) -> list[TimeSeries]:
    observed, result = getattr(scene.traffic, quantity)[:, link], scene.finished
    series = [] if np.isnan(observed).all() else [TimeSeries("Observed", None, observed)]
    if result is None or scene.details is None or (estimate := scene.details.estimate) is None:
        return series
    values, margin = getattr(estimate, quantity)[:, link], getattr(estimate, f"{quantity}_margin")
    if not np.array_equal(values, observed):
        band = None if margin is None else margin[:, link]
        series.append(TimeSeries(result_label(result), colour_of(result.scenario), values, band))
    return series
