"""The averages of the network or of a region over the scene's period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Slot
from PySide6.QtWidgets import QStackedLayout, QWidget

from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.traffic.display_units import DisplayUnit
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.ui.panels.base import PanelContext
from nmi_desktop.ui.plots import MfdPlot, MfdSeries, TimePlot, TimeSeries
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.words import SUBSET_NAMES, measure_unit


class AveragesView(QWidget):
    """As an MFD; where there is no density, as flow over time."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__()
        self._source = context.source
        self.mfd, self.flow = MfdPlot(), TimePlot()
        self._stack = QStackedLayout(self)
        for plot in (self.mfd, self.flow):
            self._stack.addWidget(plot)
            plot.interval_clicked.connect(context.commands.view.go_to_row)
        self._source.interval_changed.connect(self._move_cursor)

    def show_averages(
        self, scene: Scene, observed: Mfd | None, estimates: Sequence[MfdSeries]
    ) -> None:
        mfds = [*filter(None, [observed]), *(series.mfd for series in estimates)]
        is_flow_alone = bool(mfds) and all(np.isnan(mfd.density).all() for mfd in mfds)
        self._stack.setCurrentWidget(self.flow if is_flow_alone else self.mfd)
        if is_flow_alone:
            series = time_series("flow", observed, estimates)
            show_over_time(self.flow, scene, "Flow", measure_unit("flow", scene.units), series)
        else:
            period = scene.period
            drawn = [
                replace(
                    s,
                    mfd=period.mfd(s.mfd),
                    margin=None if period.is_mean else s.margin and period.mfd(s.margin),
                )
                for s in estimates
            ]
            self.mfd.set_units(scene.units)
            self.mfd.set_stale(scene.stale)
            self.mfd.set_data(
                observed and period.mfd(observed),
                drawn,
                scene.scored_rows,
                period.labels,
                period.after_gap,
                scene.traffic.interval_s or 60,
            )
        self._move_cursor()

    @Slot()
    def _move_cursor(self) -> None:
        if self.isVisible():
            row = cursor_row(self._source.scene, self._source.interval)
            self.mfd.set_cursor(row)
            self.flow.set_cursor(row)


def cursor_row(scene: Scene, interval: int) -> int | None:
    return scene.period.row_at(interval) if scene.shows_time else None


def time_series(
    quantity: str, observed: Mfd | None, estimates: Sequence[MfdSeries]
) -> list[TimeSeries]:
    series = [TimeSeries("Observed", None, getattr(observed, quantity))] if observed else []
    return series + [
        TimeSeries(s.label, s.colour, getattr(s.mfd, quantity), getattr(s.margin, quantity, None))
        for s in estimates
    ]


def show_over_time(
    plot: TimePlot, scene: Scene, title: str, unit: DisplayUnit, series: Sequence[TimeSeries]
) -> None:
    """`series` are metric, and cover all the traffic on show."""
    plot.set_stale(scene.stale)
    if not series or not scene.traffic.has_traffic:
        plot.clear()
        return
    period = scene.period
    drawn = [
        replace(
            each,
            values=period.of(each.values) * unit.factor,
            margin=None
            if each.margin is None or period.is_mean
            else period.of(each.margin) * unit.factor,
        )
        for each in series
    ]
    label = f"{title} ({unit.label})"
    plot.set_data(period.times, period.labels, period.after_gap, label, drawn, *_shading(scene))


def _shading(scene: Scene) -> tuple[Bools | None, str]:
    field = scene.details.field if scene.details else None
    source = field or (scene.result and scene.evaluation(scene.result))
    unfamiliar = scene.period.flags(source.unfamiliar) if source else None
    if unfamiliar is not None and unfamiliar.any():
        return unfamiliar, "Unlike anything fitted"
    return scene.scored_rows, SUBSET_NAMES[scene.focus.subset]
