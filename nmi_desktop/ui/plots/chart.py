"""One pair of axes: pyqtgraph's view box and axis items, and the items in it."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QPainter, QPainterPath, QPen, QTransform
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem, QGraphicsScene

from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.ui.painting import drawing
from nmi_desktop.ui.painting.drawing import Colour, line_height, pen, text_width
from nmi_desktop.ui.painting.view import ThemedView
from nmi_desktop.ui.plots.axes import Axis, Tick
from nmi_desktop.ui.theme import Theme

# Markers on the edge of the range may overhang the axes by this many pixels.
OVERHANG = 6
MAX_MARKERS = 1200
# Tick labels may reach this far beyond the ends of their axis.
LABEL_REACH = 40


class _Area(QGraphicsPathItem):
    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        # Smoothing a long, jagged edge takes several times as long as filling it.
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self.path().elementCount() < 600)
        painter.fillPath(self.path(), self.brush())


class Chart:
    """Redrawn from `begin` on each change. Items are reused: discarded ones would be left to
    Python's collector, which may run on a worker thread."""

    def __init__(self, scene: QGraphicsScene) -> None:
        self._box = pg.ViewBox(enableMenu=False, enableMouse=False, defaultPadding=0)
        self._box.disableAutoRange()
        scene.addItem(self._box)
        # Not a PlotItem: eight of those take 32 ms to redraw with nothing in them.
        self._left, self._bottom = pg.AxisItem("left"), pg.AxisItem("bottom")
        for axis in (self._left, self._bottom):
            axis.setStyle(
                tickAlpha=255,
                hideOverlappingLabels=LABEL_REACH,
                autoExpandTextSpace=False,
                autoReduceTextSpace=False,
            )
            axis.setZValue(self._box.zValue() - 1)
            axis.hide()
            scene.addItem(axis)
        self._theme: Theme | None = None
        self._spare: list[Any] = []
        self._items: list[Any] = []
        self.rect = QRectF()
        self.x = self.y = Axis(0, 1, ())
        self._to_pixels = QTransform()

    def clear(self) -> None:
        for item in (*self._items, self._left, self._bottom):
            item.setVisible(False)
        self._spare = self._items + self._spare
        self._items = []

    def begin(
        self,
        rect: QRectF,
        x: Axis,
        y: Axis,
        view: ThemedView,
        left: bool = True,
        bottom: bool = True,
    ) -> None:
        """Place the chart and its axes, labelled on the sides asked for. What is added later
        lies on top."""
        self.clear()
        self.rect, self.x, self.y = rect, x, y
        across, up = rect.width() / (x.high - x.low), rect.height() / (y.high - y.low)
        self._to_pixels = QTransform(
            across, 0, 0, -up, rect.left() - x.low * across, rect.bottom() + y.low * up
        )
        self._box.setGeometry(rect.adjusted(-OVERHANG, -OVERHANG, OVERHANG, OVERHANG))
        self._box.setRange(
            xRange=(x.low - OVERHANG / across, x.high + OVERHANG / across),
            yRange=(y.low - OVERHANG / up, y.high + OVERHANG / up),
            padding=0,
        )
        font = view.view_font(12)
        beside = QRectF(0, rect.top(), rect.left(), rect.height())
        below = QRectF(rect.left(), rect.bottom(), rect.width(), line_height(font) + 8)
        spaced = Axis(x.low, x.high, self._spaced_ticks(font, view.width()))
        for item, axis, place, grid, labelled in (
            (self._left, y, beside, rect.width(), left),
            (self._bottom, spaced, below, rect.height(), bottom),
        ):
            item.setStyle(tickFont=font, tickLength=-round(grid), showValues=labelled)
            if view.theme != self._theme:
                item.setPen(pen(view.theme.faint))
                item.setTickPen(pen(view.theme.grid))
                item.setTextPen(pen(view.theme.muted))
            item.setRange(axis.low, axis.high)
            item.setTicks([list(axis.ticks)])
            item.setMinimumSize(place.size())
            item.setMaximumSize(place.size())
            item.setGeometry(place)
            item.setVisible(True)
        self._theme = view.theme

    def pixels(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Data as rows of (x, y) in the widget."""
        to = self._to_pixels
        return np.column_stack(
            [np.asarray(x, float) * to.m11() + to.dx(), np.asarray(y, float) * to.m22() + to.dy()]
        )

    @property
    def per_pixel(self) -> tuple[float, float]:
        """How much of each axis a pixel spans."""
        return 1 / self._to_pixels.m11(), -1 / self._to_pixels.m22()

    def point(self, x: float, y: float) -> QPointF:
        return self._to_pixels.map(QPointF(x, y))

    def line(self, x: Floats, y: Floats, stroke: QPen, breaks: Bools | None = None) -> None:
        """Broken at NaN, and before each point that `breaks` marks."""
        present = np.isfinite(x) & np.isfinite(y)
        joined = joins_next(present, breaks)
        if joined.any():
            self._curve(x[present], y[present], joined[present], stroke)

    def markers(
        self, x: Floats, y: Floats, symbol: str, size: float, fill: Colour | None, edge: QPen
    ) -> None:
        present = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        if len(present) > MAX_MARKERS:
            pixels = self.pixels(x[present], y[present])
            present = present[one_per_cell(pixels, 0.7 * size, MAX_MARKERS)]
        if len(present):
            self._take(pg.ScatterPlotItem).setData(
                x=x[present],
                y=y[present],
                symbol=symbol,
                size=drawing.optical_size(symbol, size),
                pen=_cosmetic(edge),
                brush=QBrush() if fill is None else QBrush(QColor(fill)),
                antialias=True,
            )

    def areas(self, outlines: list[Floats] | Floats, fill: QColor) -> None:
        """Fill outlines, each rows of (x, y), evenly even where they overlap."""
        if not len(outlines):
            return
        corners = np.concatenate(list(outlines))
        joined = np.ones(len(corners), dtype=bool)
        joined[np.cumsum([len(outline) for outline in outlines]) - 1] = False
        path = pg.arrayToQPath(corners[:, 0], corners[:, 1], connect=joined)
        path.setFillRule(Qt.FillRule.WindingFill)
        item = self._take(_Area)
        item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        item.setPen(QPen(Qt.PenStyle.NoPen))
        item.setBrush(fill)
        item.setPath(path)

    def band(
        self, x: Floats, low: Floats, high: Floats, fill: QColor, breaks: Bools | None = None
    ) -> None:
        """Fill between two lines. A point on its own gets a narrow bar."""
        present = np.isfinite(x) & np.isfinite(low) & np.isfinite(high)
        half_bar = 3 * self.per_pixel[0]
        outlines = []
        for run in runs(present, breaks):
            along, under, over = x[run], low[run], high[run]
            if len(along) == 1:
                along = along + np.array([-half_bar, half_bar])
                under, over = under.repeat(2), over.repeat(2)
            outlines.append(np.c_[np.r_[along, along[::-1]], np.r_[under, over[::-1]]])
        self.areas(outlines, fill)

    def paint_vectors(self, painter: QPainter) -> None:
        """The items in widget coordinates. pyqtgraph's own painting suits screens only: its
        markers are pixmaps, and its cosmetic pens turn to hairlines on paper."""
        for axis in (self._left, self._bottom):
            if axis.isVisible() and (specs := axis.generateDrawSpecs(painter)):
                painter.save()
                painter.translate(axis.pos())
                axis.drawPicture(painter, *specs)
                painter.restore()
        painter.save()
        reach = self.rect.adjusted(-OVERHANG, -OVERHANG, OVERHANG, OVERHANG)
        painter.setClipRect(reach, Qt.ClipOperation.IntersectClip)
        for item in self._items:
            if isinstance(item, QGraphicsPathItem):
                painter.fillPath(self._to_pixels.map(item.path()), item.brush())
                continue
            stroke = QPen(item.opts["pen"])
            stroke.setCosmetic(False)
            if isinstance(item, pg.PlotCurveItem):
                painter.strokePath(self._to_pixels.map(item.getPath()), stroke)
                continue
            shape: QPainterPath = drawing.symbol_path(item.opts["symbol"], item.opts["size"])
            painter.setPen(stroke)
            painter.setBrush(item.opts["brush"])
            for x, y in self.pixels(*item.getData()).tolist():
                painter.drawPath(shape.translated(x, y))
        painter.restore()

    def _spaced_ticks(self, font: QFont, edge: float) -> list[Tick]:
        """An AxisItem draws every tick it is given, even where their labels collide."""
        kept: list[tuple[float, float, Tick]] = []
        for at, text in self.x.ticks:
            middle, half = self.point(at, 0).x(), text_width(text, font) / 2
            if all(abs(middle - other) > half + reach + 5 for other, reach, _ in reversed(kept)):
                kept.append((middle, half, (at, text if middle + half <= edge else "")))
        return [tick for *_, tick in kept]

    def _curve(self, x: Floats, y: Floats, joined: Bools, stroke: QPen) -> None:
        item = self._take(pg.PlotCurveItem)
        # Stroking a long, jagged path as a whole takes Qt far longer than its pieces do.
        in_pieces = len(x) > 60 and stroke.style() == Qt.PenStyle.SolidLine
        item.setSegmentedLineMode("on" if in_pieces else "off")
        stroke = _cosmetic(stroke)
        if in_pieces:
            stroke.setCapStyle(Qt.PenCapStyle.SquareCap)
        item.setData(x=x, y=y, connect=joined, pen=stroke, antialias=True)

    def _take(self, kind: type) -> Any:
        item: Any = next((spare for spare in self._spare if type(spare) is kind), None)
        if item is None:
            item = kind()
            self._box.addItem(item, ignoreBounds=True)
        else:
            self._spare.remove(item)
        item.setZValue(len(self._items))
        item.show()
        self._items.append(item)
        return item


def one_per_cell(pixels: Floats, side: float, most: int) -> Ints:
    """One row from each square that has any, so outliers stay. The squares grow as needed."""
    rows = np.arange(len(pixels))
    while True:
        across, down = (pixels[rows].clip(0, 8000) / side).astype(np.int64).T
        cells = across * (down.max(initial=0) + 1) + down
        owner = np.full(cells.max(initial=0) + 1, -1)
        owner[cells] = rows
        rows = owner[owner >= 0]
        if len(rows) <= most:
            return rows
        side *= 1.4


def joins_next(present: Bools, breaks: Bools | None) -> Bools:
    joined = np.zeros(len(present), dtype=bool)
    joined[:-1] = present[:-1] & present[1:]
    if breaks is not None:
        joined[:-1] &= ~breaks[1:]
    return joined


def runs(present: Bools, breaks: Bools | None = None) -> list[slice]:
    """The unbroken stretches of present points."""
    joined = joins_next(present, breaks)
    starts = np.flatnonzero(present & ~np.roll(joined, 1))
    ends = np.flatnonzero(present & ~joined) + 1
    return [slice(start, end) for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]


def _cosmetic(stroke: QPen) -> QPen:
    stroke = QPen(stroke)
    stroke.setCosmetic(True)
    return stroke
