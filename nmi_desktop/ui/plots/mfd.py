"""The macroscopic fundamental diagram: observed against estimated, with their capacities."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Signal
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QWidget

from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.traffic.capacity import find_capacity
from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.ui.painting import drawing
from nmi_desktop.ui.painting.drawing import line_height, pen, text_width
from nmi_desktop.ui.plots.axes import finite_range, value_axis
from nmi_desktop.ui.plots.base import BAND_OPACITY, Hit, Plot, least_covering, nearest
from nmi_desktop.ui.plots.legend import LegendEntry
from nmi_desktop.ui.plots.loops import MfdSeries, as_loops, draw_mfd, masked, mfd_legend_entries
from nmi_desktop.ui.text import number_text
from nmi_desktop.ui.theme import Theme, translucent

FLOW_UNIT = "veh/h/lane"
CAPACITY_HEADING = "Capacity at critical density"
# Room beyond the observed points, in which estimates move without moving the axes.
SLACK = 1.08


class MfdAxes(Plot):
    """Flow against density. Data is given in metric units, whatever is shown."""

    def __init__(self, parent: QWidget | None = None, theme: Theme | None = None) -> None:
        super().__init__(parent, theme)
        self._y_title = f"Flow ({FLOW_UNIT})"
        self._shown: Bools | None = None
        self._after_gap: Bools | None = None
        self._density = METRIC.density
        self.set_units(METRIC)

    def set_units(self, units: Units) -> None:
        self._set_and_redraw(_density=units.density, _x_title=f"Density ({units.density.label})")

    def _converted(self, mfd: Mfd) -> Mfd:
        return Mfd(mfd.density * self._density.factor, mfd.flow)

    def _describe(self, label: str, mfd: Mfd, interval: int) -> str:
        density = number_text(mfd.density[interval] * self._density.factor)
        flow = number_text(mfd.flow[interval])
        return f"{label}: {density} {self._density.label}, {flow} {FLOW_UNIT}"


class MfdPlot(MfdAxes):
    """The axes follow the observed MFD. Estimates beyond them widen them in coarse steps, so
    no point is hidden and small changes move nothing."""

    interval_clicked = Signal(int)

    def __init__(self, parent: QWidget | None = None, theme: Theme | None = None) -> None:
        super().__init__(parent, theme)
        self._observed: Mfd | None = None
        self._estimates: tuple[MfdSeries, ...] = ()
        self._interval_s = 60.0
        self._capacities: list[tuple[str, str]] = []
        self._capacity_box: QRectF | None = None
        self._time_labels: Sequence[str] = ()
        self._cursor: int | None = None

    def set_data(
        self,
        observed: Mfd | None,
        estimates: Sequence[MfdSeries] = (),
        shown: Bools | None = None,
        time_labels: Sequence[str] = (),
        after_gap: Bools | None = None,
        interval_s: float = 60,
    ) -> None:
        """`shown` picks the intervals to draw; the other observed ones remain as faint dots.

        With `after_gap`, true at the start of each day and after each gap, the intervals are
        joined in time order unless there are too many, and the capacities are marked.
        """
        self._time_labels = tuple(time_labels)
        order = {"_after_gap": after_gap, "_interval_s": interval_s}
        self._set_and_redraw(_observed=observed, _estimates=tuple(estimates), _shown=shown, **order)

    def set_cursor(self, interval: int | None) -> None:
        """Ring one interval's observed point and tie it to its estimates."""
        self._set_and_repaint(_cursor=interval)

    @property
    def empty(self) -> bool:
        return finite_range(mfd.density + mfd.flow for mfd in self._mfds()) is None

    def _mfds(self) -> list[Mfd]:
        estimated = [series.mfd for series in self._estimates]
        observed = [] if self._observed is None else [self._observed]
        return [self._converted(mfd) for mfd in observed + estimated]

    def _legend_entries(self) -> list[LegendEntry]:
        named = [(series.label, series.colour) for series in self._estimates]
        loops = as_loops(self._shown, self._after_gap)
        entries = mfd_legend_entries(self._observed is not None, named, loops, self.theme)
        banded = [series.colour for series in self._estimates if series.margin is not None]
        if banded:
            colour = banded[0] if len(banded) == 1 else self.theme.muted
            entries.append(LegendEntry("90% band", colour, patch=translucent(colour, BAND_OPACITY)))
        return entries

    def _draw(self, room: QRectF) -> None:
        observed = self._observed and self._converted(self._observed)
        estimates = [
            replace(s, mfd=self._converted(s.mfd), margin=s.margin and self._converted(s.margin))
            for s in self._estimates
        ]
        estimated = [masked(series.mfd, self._shown) for series in estimates]
        density, flow = mfd_spans([observed] if observed else [], estimated)
        across, up = self._most_ticks(room)
        y = value_axis(flow, up)
        chart = self._charts[0]
        chart.begin(self._inside_ticks(room, y), value_axis(density, across), y, self)
        draw_mfd(chart, observed, estimates, self._shown, self._after_gap, self.theme)
        seen = [MfdSeries("Observed", self.theme.text, observed)] if observed else []
        self._mark_capacities([] if self._after_gap is None else seen + estimates)

    def _mark_capacities(self, all_series: Sequence[MfdSeries]) -> None:
        chart, self._capacities = self._charts[0], []
        drawn: list[Floats] = []
        for series in all_series:
            mfd = masked(series.mfd, self._shown)
            top = find_capacity(mfd, self._interval_s, self._after_gap)
            if top is None:
                continue
            x = np.array([chart.x.low, top.critical_density, top.critical_density])
            y = np.array([top.flow, top.flow, chart.y.low])
            chart.line(x, y, pen(series.colour, 1, (1.5, 2.5)))
            edge = pen(self.theme.surface, 1.2)
            chart.markers(x[1:2], y[1:2], "d", 10 * self.type_scale, series.colour, edge)
            flow, density = (("" if top.reached else "≥ ") + number_text(v) for v in (y[1], x[1]))
            self._capacities.append((f"{flow} at {density}", series.colour))
            drawn.append(chart.pixels(mfd.density, mfd.flow)[:: len(mfd.flow) // 2000 + 1])
        font, frame = self.view_font(11), self._frame.adjusted(3, 0, 0, -3)
        texts = [CAPACITY_HEADING, *(text for text, _ in self._capacities)]
        width = max(text_width(text, font) for text in texts) + 8
        height = len(texts) * line_height(font) + 4
        boxes = [
            QRectF(x, y, width, height)
            for y in (frame.bottom() - height, frame.top())
            for x in np.linspace(frame.right() - width, frame.left(), 5)
        ]
        self._capacity_box = (
            least_covering(boxes, np.concatenate(drawn)) if self._capacities else None
        )

    def _paint_capacities(self, painter: QPainter, box: QRectF) -> None:
        font = self.view_font(11)
        step = line_height(font)
        drawing.draw_card(painter, box, self.theme, 0.88)
        row = QRectF(box.x() + 4, box.y() + 2, box.width() - 8, step)
        drawing.draw_text(painter, row, CAPACITY_HEADING, font, self.theme.muted)
        for text, colour in self._capacities:
            row.translate(0, step)
            mark = drawing.symbol_path("d", 0.8 * step)
            painter.fillPath(mark.translated(row.x() + step / 3, row.center().y()), QColor(colour))
            drawing.draw_text(painter, row.adjusted(step, 0, 0, 0), text, font, self.theme.text)

    def _points(self, interval: int) -> list[QPointF]:
        pairs = [
            (m.density[interval], m.flow[interval]) for m in self._mfds() if interval < len(m.flow)
        ]
        return [self._charts[0].point(x, y) for x, y in pairs if np.isfinite(x + y)]

    def _paint_marks(self, painter: QPainter) -> None:
        if self._capacity_box is not None:
            self._paint_capacities(painter, self._capacity_box)
        points = [] if self._cursor is None else self._points(self._cursor)
        if not points:
            return
        painter.setPen(pen(self.theme.text, 1.4))
        painter.setBrush(QColor(self.theme.text))
        for point in points[self._observed is not None :]:
            painter.drawLine(QLineF(points[0], point))
            painter.drawEllipse(point, 2.2, 2.2)
        self._paint_ring(painter, points[0], self.theme.text)

    def _hit(self, position: QPointF) -> Hit | None:
        drawn = [masked(series.mfd, self._shown) for series in self._estimates]
        if self._observed is not None:
            drawn.insert(0, self._observed)
        drawn = [self._converted(mfd) for mfd in drawn]
        points = np.concatenate([self._charts[0].pixels(m.density, m.flow) for m in drawn])
        row = nearest(points, position)
        if row is None:
            return None
        interval = row % len(drawn[0].flow)
        lines = [self._time_labels[interval] if self._time_labels else f"Interval {interval + 1}"]
        if self._observed is not None:
            lines.append(self._describe("Observed", self._observed, interval))
        lines += [self._describe(series.label, series.mfd, interval) for series in self._estimates]
        return Hit(QPointF(*points[row]), "\n".join(lines), interval)

    def _clicked(self, key: object) -> None:
        self.interval_clicked.emit(key)


def mfd_spans(observed: Sequence[Mfd], estimated: Sequence[Mfd]) -> list[tuple[float, float]]:
    """The ranges of density and of flow."""
    spans = []
    for quantity in ("density", "flow"):
        _, seen = finite_range(getattr(mfd, quantity) for mfd in observed) or (0.0, 0.0)
        low, high = finite_range(getattr(mfd, quantity) for mfd in estimated) or (0.0, 0.0)
        top = SLACK * seen if seen > 0 else drawing.round_below(high) if high > 0 else 1.0
        if high > 1.06 * top:  # Less than that fits into the axis's own headroom.
            top *= 1.25 ** math.ceil(math.log(high / top, 1.25))
        spans.append((-top / 8 * math.ceil(-8 * low / top) if low < -0.02 * top else 0.0, top))
    return spans
