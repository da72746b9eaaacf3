"""Curves over a number: error against budget, loss by epoch, sensitivity and stress tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QWidget

from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.ui.painting.drawing import CENTRE, draw_text, line_height, pen, text_width
from nmi_desktop.ui.plots import axes
from nmi_desktop.ui.plots.axes import Axis, finite_range
from nmi_desktop.ui.plots.base import BAND_OPACITY, Hit, Plot, least_covering, nearest
from nmi_desktop.ui.plots.legend import DASHES, LegendEntry
from nmi_desktop.ui.text import number_text
from nmi_desktop.ui.theme import Theme, translucent


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in any order; NaN breaks the line. `symbol` None draws the line alone, and an
    empty label keeps the curve out of the legend. A point with a key can be clicked."""

    label: str
    colour: str
    symbol: str | None
    x: ArrayLike
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    keys: Sequence[object] | None = None
    dashed: bool = False


@dataclass(frozen=True)
class Guide:
    """A labelled dashed line, upright at `x` or level at `y`."""

    x: float | None = None
    y: float | None = None
    label: str = ""


class CurvePlot(Plot):
    point_clicked = Signal(object)

    def __init__(self, parent: QWidget | None = None, theme: Theme | None = None) -> None:
        super().__init__(parent, theme)
        self._log_x = self._log_y = False
        self._y_from_zero = True
        self._x_ticks: list[axes.Tick] = []
        self._curves: tuple[Curve, ...] = ()
        self._guides: tuple[Guide, ...] = ()
        self._current: tuple[float, float] | None = None

    def set_axes(
        self,
        x_label: str,
        y_label: str,
        log_x: bool = False,
        x_ticks: Sequence[float | axes.Tick] | None = None,
        y_from_zero: bool = True,
        log_y: bool = False,
    ) -> None:
        """Labels carry their units. Ticks are numbers or (number, text); all of them show."""
        ticks = [
            tick if isinstance(tick, tuple) else (tick, f"{tick:g}")
            for tick in (() if x_ticks is None else x_ticks)
        ]
        scales = {"_log_x": log_x, "_log_y": log_y, "_y_from_zero": y_from_zero}
        self._set_and_redraw(_x_title=x_label, _y_title=y_label, _x_ticks=ticks, **scales)

    def set_curves(self, curves: Sequence[Curve]) -> None:
        self._set_and_redraw(_curves=tuple(curves))

    def set_guides(self, guides: Sequence[Guide]) -> None:
        self._set_and_redraw(_guides=tuple(guides))

    def set_current(self, x: float | None, y: float | None = None) -> None:
        """Ring one point; `set_current(None)` removes the ring."""
        if not self._assign(_current=None if x is None or y is None else (x, y)):
            return
        if self._outdated or self.empty or (self._current and not self._is_inside(*self._current)):
            self._changed()
        else:
            self._repaint()

    def _is_inside(self, x: float, y: float) -> bool:
        return self._frame.contains(self._point(x, y))

    @property
    def curves(self) -> tuple[Curve, ...]:
        return self._curves

    @property
    def empty(self) -> bool:
        return finite_range(self._scaled_x(c.x) + self._scaled_y(c.y) for c in self._curves) is None

    def _scaled_x(self, x: ArrayLike) -> Floats:
        return _logarithms(x) if self._log_x else _floats(x)

    def _scaled_y(self, y: ArrayLike) -> Floats:
        return _logarithms(y) if self._log_y else _floats(y)

    def _point(self, x: float, y: float) -> QPointF:
        return self._charts[0].point(self._scaled_x([x])[0], self._scaled_y([y])[0])

    def _legend_entries(self) -> list[LegendEntry]:
        return [
            LegendEntry(
                curve.label,
                curve.colour,
                curve.symbol,
                line=curve.symbol is None or curve.dashed,
                dashed=curve.dashed,
                patch=None if curve.low is None else translucent(curve.colour, BAND_OPACITY),
            )
            for curve in self._curves
        ]

    def _x_axis(self, most_ticks: float) -> Axis:
        marked = [guide.x for guide in self._guides if guide.x is not None]
        marked += [at for at, _ in self._x_ticks] + list((self._current or ())[:1])
        along = self._scaled_x(np.concatenate([marked, *(_floats(c.x) for c in self._curves)]))
        low, high = finite_range([along]) or (0.0, 1.0)
        ticks = self._x_ticks
        if self._log_x and not ticks:
            ticks = [(at, f"{at:g}") for at in axes.log_ticks(10**low, 10**high)]
        placed = [(float(self._scaled_x([at])[0]), text) for at, text in ticks]
        placed = [(at, text) for at, text in placed if np.isfinite(at)]
        low, high = finite_range([[low, high], [at for at, _ in placed]]) or (low, high)
        margin = 0.04 * (high - low) or abs(high) / 2 or 1.0
        if placed:
            return Axis(low - margin, high + margin, placed)
        whole = bool((np.nan_to_num(along) % 1 == 0).all())
        return axes.linear_axis(low - margin, high + margin, most_ticks, whole)

    def _y_axis(self, most_ticks: float) -> Axis:
        marked = [guide.y for guide in self._guides if guide.y is not None]
        marked += (self._current or ())[1:]
        columns = [marked, *(v for c in self._curves for v in (c.y, c.low, c.high))]
        span = finite_range(self._scaled_y(column) for column in columns if column is not None)
        if span is not None and self._log_y:
            return axes.log_axis(*span, most_ticks)
        if span is not None and span[0] == span[1]:  # A lone point belongs in the middle.
            return axes.value_axis((1.7 * span[0], 1.7 * span[1]), most_ticks)
        if self._y_from_zero or span is None:
            return axes.value_axis(span, most_ticks)
        margin = 0.1 * (span[1] - span[0])
        return axes.linear_axis(span[0] - margin, span[1] + margin, most_ticks)

    def _draw(self, room: QRectF) -> None:
        across, up = self._most_ticks(room)
        x_axis, y_axis = self._x_axis(across), self._y_axis(up)
        chart, scale = self._charts[0], self.type_scale
        chart.begin(self._inside_ticks(room, y_axis), x_axis, y_axis, self)
        ordered = [(c, np.argsort(_floats(c.x), kind="stable")) for c in self._curves]
        for curve, order in ordered:
            if curve.low is not None and curve.high is not None:
                low, high = self._scaled_y(curve.low)[order], self._scaled_y(curve.high)[order]
                fill = translucent(curve.colour, BAND_OPACITY)
                chart.band(self._scaled_x(curve.x)[order], low, high, fill)
        self._draw_guides()
        for curve, order in ordered:
            x, y = self._scaled_x(curve.x)[order], self._scaled_y(curve.y)[order]
            chart.line(x, y, pen(curve.colour, 2 * scale, DASHES if curve.dashed else None))
            if curve.symbol is not None or np.isfinite(y).sum() == 1:
                size = scale * (8.5 if len(x) <= 10 else 6)
                edge = pen(self.theme.surface, 0.8)
                chart.markers(x, y, curve.symbol or "o", size, curve.colour, edge)

    def _draw_guides(self) -> None:
        chart, stroke = self._charts[0], pen(self.theme.muted, 1.2, (4, 3))
        for guide in self._guides:
            if guide.x is not None:
                chart.line(
                    self._scaled_x([guide.x] * 2), _floats([chart.y.low, chart.y.high]), stroke
                )
            if guide.y is not None:
                chart.line(
                    _floats([chart.x.low, chart.x.high]), self._scaled_y([guide.y] * 2), stroke
                )

    def _paint_marks(self, painter: QPainter) -> None:
        font = self.view_font(11)
        taken: list[QRectF] = []
        for guide in self._guides:
            box = self._label_place(
                guide, text_width(guide.label, font) + 4, line_height(font), taken
            )
            if guide.label and box is not None:
                taken.append(box)
                painter.fillRect(box, translucent(self.theme.surface, 0.75))
                draw_text(painter, box, guide.label, font, self.theme.text, CENTRE)
        if self._current is not None and np.isfinite(self._point(*self._current).manhattanLength()):
            self._paint_ring(painter, self._point(*self._current), self.theme.text)

    def _label_place(
        self, guide: Guide, width: float, height: float, taken: list[QRectF]
    ) -> QRectF | None:
        """Beside the guide, wherever it hides the least."""
        frame = self._frame
        width = min(width, frame.width() - 4)
        if guide.x is not None:
            at = self._point(guide.x, 1).x()
            tops = np.arange(frame.top(), frame.bottom() - height, height + 1)
            corners = [(x, y) for y in tops for x in (at + 3, at - 3 - width)]
        else:
            at = self._point(1, np.nan if guide.y is None else guide.y).y()
            lefts = np.linspace(frame.right() - width, frame.left() + 3, 5)
            corners = [(x, y) for x in lefts for y in (at - height - 2, at + 2)]
        boxes = [
            QRectF(min(max(x, frame.left() + 2), frame.right() - width), y, width, height)
            for x, y in corners
            if np.isfinite(at) and frame.top() - 6 <= y <= frame.bottom() - height
        ]
        return least_covering(boxes, self._curve_pixels(), taken)

    def _curve_pixels(self) -> Floats:
        """Pixels sampled along all the curves."""
        samples = []
        for curve in self._curves:
            points = self._charts[0].pixels(self._scaled_x(curve.x), self._scaled_y(curve.y))
            points = points[points[:, 0].argsort()]
            between = np.linspace(points[:-1], points[1:], 8).reshape(-1, 2)
            samples += [points, between]
        return np.concatenate(samples)

    def _hit(self, position: QPointF) -> Hit | None:
        points = np.concatenate(
            [self._charts[0].pixels(self._scaled_x(c.x), self._scaled_y(c.y)) for c in self._curves]
        )
        row = nearest(points, position)
        if row is None:
            return None
        curve, index = [(c, i) for c in self._curves for i in range(len(_floats(c.x)))][row]
        value = number_text(_floats(curve.y)[index])
        if curve.low is not None and curve.high is not None:
            low, high = _floats(curve.low)[index], _floats(curve.high)[index]
            value += f" ({number_text(low)} to {number_text(high)})" if low < high else ""
        x = float(_floats(curve.x)[index])
        x_text = dict(self._x_ticks).get(x, number_text(x))
        text = f"{curve.label}\n{self._x_title}: {x_text}\n{self._y_title}: {value}".strip()
        return Hit(QPointF(*points[row]), text, None if curve.keys is None else curve.keys[index])

    def _clicked(self, key: object) -> None:
        self.point_clicked.emit(key)


def _logarithms(values: ArrayLike) -> Floats:
    """Zero has no place on a logarithmic axis, and nor has the rounding error of a zero."""
    floats = _floats(values)
    return np.log10(np.where(floats > 1e-6, floats, np.nan))


def _floats(values: ArrayLike) -> Floats:
    floats = np.asarray(values, dtype=float)
    return np.where(np.isfinite(floats), floats, np.nan)
