"""Values interval by interval."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Signal
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QWidget

from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.ui.painting.drawing import pen
from nmi_desktop.ui.plots.axes import finite_range, value_axis
from nmi_desktop.ui.plots.base import BAND_OPACITY, Hit, Plot
from nmi_desktop.ui.plots.chart import joins_next, runs
from nmi_desktop.ui.plots.legend import LegendEntry
from nmi_desktop.ui.plots.timeline import Timeline
from nmi_desktop.ui.text import number_text
from nmi_desktop.ui.theme import Theme, translucent

# From this many intervals to a pixel, lines merge.
DENSE = 4


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """`colour` None is the theme's ink, for observed values. `margin` is the half-width of the
    90% band."""

    label: str
    colour: str | None
    values: Floats
    margin: Floats | None = None


class TimePlot(Plot):
    interval_clicked = Signal(int)

    def __init__(self, parent: QWidget | None = None, theme: Theme | None = None) -> None:
        super().__init__(parent, theme)
        self._cursor: int | None = None
        self.clear()

    def set_data(
        self,
        times: NDArray[np.datetime64],
        labels: Sequence[str],
        after_gap: Bools,
        y_label: str,
        series: Sequence[TimeSeries],
        shaded: Bools | None = None,
        shaded_label: str = "",
    ) -> None:
        """The first three are a dataset's `times`, `time_labels` and `after_gap`."""
        self._timeline = Timeline(times, after_gap)
        self._labels, self._after_gap, self._y_title = labels, after_gap, y_label
        self._series = tuple(series)
        self._shaded, self._shaded_label = shaded, shaded_label
        self._changed()

    def clear(self) -> None:
        """Back to the placeholder."""
        self.set_data(np.empty(0, "datetime64[s]"), (), np.empty(0, bool), "", ())

    def set_cursor(self, interval: int | None) -> None:
        self._set_and_repaint(_cursor=interval)

    @property
    def empty(self) -> bool:
        return finite_range(series.values for series in self._series) is None

    def _colour(self, series: TimeSeries) -> str:
        return series.colour or self.theme.text

    def _shade(self) -> QColor:
        return translucent(self.theme.faint, 0.2)

    def _pixel_x(self, interval: int) -> float:
        return self._charts[0].point(self._timeline.x[interval], 0).x()

    def _legend_entries(self) -> list[LegendEntry]:
        entries = [
            LegendEntry(series.label, self._colour(series), line=True) for series in self._series
        ]
        banded = [self._colour(series) for series in self._series if series.margin is not None]
        if banded:
            entries.append(
                LegendEntry("90% band", banded[0], patch=translucent(banded[0], BAND_OPACITY))
            )
        if self._shaded is not None and self._shaded.any():
            entries.append(LegendEntry(self._shaded_label, self.theme.faint, patch=self._shade()))
        return entries

    def _draw(self, room: QRectF) -> None:
        tops = [s.values + s.margin for s in self._series if s.margin is not None]
        across, up = self._most_ticks(room)
        y_axis = value_axis(finite_range([*tops, *(s.values for s in self._series)]), up)
        x_axis = self._timeline.axis(across)
        chart, x, gaps = self._charts[0], self._timeline.x, self._after_gap
        chart.begin(self._inside_ticks(room, y_axis), x_axis, y_axis, self)
        strips = []
        for run in [] if self._shaded is None else runs(self._shaded, gaps):
            ends = np.clip([x[run.start] - 0.5, x[run.stop - 1] + 0.5], x_axis.low, x_axis.high)
            strips.append(np.c_[ends[[0, 1, 1, 0]], np.repeat([y_axis.low, y_axis.high], 2)])
        chart.areas(strips, self._shade())
        if len(x) > DENSE * chart.rect.width():
            self._draw_envelopes()
        else:
            self._draw_lines()

    def _draw_envelopes(self) -> None:
        """Each pixel column's range, which is all that a line through it could show."""
        chart, x = self._charts[0], self._timeline.x
        columns = chart.pixels(x, x)[:, 0].astype(int)
        starts = np.flatnonzero(np.diff(columns, prepend=-1))
        left = chart.pixels(x[starts], x[starts])[:, 0]
        # In the middles of the pixels. Filling one jagged outline would take ten times as long.
        along = (x[starts] + (columns[starts] + 0.5 - left) * chart.per_pixel[0]).repeat(2)

        def fill(low: Floats, high: Floats, colour: QColor) -> None:
            low, high = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
            ends = np.c_[np.maximum(low, chart.y.low), high + chart.per_pixel[1]].ravel()
            chart.line(along, ends, pen(colour), np.arange(len(ends)) % 2 == 0)

        for series in sorted(self._series, key=lambda series: series.colour is None):
            values, colour = np.asarray(series.values, dtype=float), self._colour(series)
            if series.margin is not None:
                fill(
                    values - series.margin,
                    values + series.margin,
                    translucent(colour, BAND_OPACITY),
                )
            fill(values, values, translucent(colour, 0.85 if series.colour else 0.45))

    def _draw_lines(self) -> None:
        chart, x, gaps = self._charts[0], self._timeline.x, self._after_gap
        for series in self._series:
            if series.margin is not None:
                low = np.maximum(series.values - series.margin, chart.y.low)
                fill = translucent(self._colour(series), BAND_OPACITY)
                chart.band(x, low, series.values + series.margin, fill, gaps)
        width = self.type_scale * (2.2 if len(x) < 1.5 * chart.rect.width() else 1.6)
        # The observed line is on top and thinner, so that a close estimate does not hide it.
        for series in sorted(self._series, key=lambda series: series.colour is None):
            values, colour = np.asarray(series.values, dtype=float), self._colour(series)
            chart.line(x, values, pen(colour, width if series.colour else 0.55 * width), gaps)
            joined = joins_next(np.isfinite(values), gaps)
            alone = ~joined & ~np.roll(joined, 1)
            chart.markers(x[alone], values[alone], "o", 2 * width, colour, pen(colour, 0.3))

    def _paint_marks(self, painter: QPainter) -> None:
        if self._cursor is not None and self._cursor < len(self._labels):
            self._paint_rule(painter, self._cursor, self.theme.text)

    def _paint_hover(self, painter: QPainter, hit: Hit) -> None:
        self._paint_rule(painter, self._interval_at(hit.at), self.theme.faint)

    def _paint_rule(self, painter: QPainter, interval: int, colour: str) -> None:
        x = self._pixel_x(interval)
        painter.setPen(pen(colour, 1.3))
        painter.drawLine(QLineF(x, self._frame.top(), x, self._frame.bottom()))
        painter.setPen(pen(self.theme.surface, 1.2))
        for series in self._series:
            if np.isfinite(series.values[interval]):
                painter.setBrush(QColor(self._colour(series)))
                y = self._charts[0].point(0, series.values[interval]).y()
                painter.drawEllipse(QPointF(x, y), 4, 4)

    def _interval_at(self, position: QPointF) -> int:
        x = self._timeline.x
        return int(np.abs(self._charts[0].pixels(x, x)[:, 0] - position.x()).argmin())

    def _hit(self, position: QPointF) -> Hit:
        interval = self._interval_at(position)
        _, bracket, unit = self._y_title.rpartition("(")
        lines = [self._labels[interval]]
        for series in self._series:
            value = number_text(series.values[interval])
            if series.margin is not None and np.isfinite(series.margin[interval]):
                value += f" ± {number_text(series.margin[interval])}"
            lines.append(f"{series.label}: {value} {unit.rstrip(')') if bracket else ''}".strip())
        return Hit(QPointF(self._pixel_x(interval), position.y()), "\n".join(lines), interval)

    def _clicked(self, key: object) -> None:
        self.interval_clicked.emit(key)
