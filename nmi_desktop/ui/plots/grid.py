"""Small multiples of the MFD on shared axes."""

import math
from collections.abc import Iterator, Sequence

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QWidget

from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.ui.painting.drawing import draw_text, line_height
from nmi_desktop.ui.plots.axes import value_axis
from nmi_desktop.ui.plots.base import Hit, nearest
from nmi_desktop.ui.plots.chart import Chart
from nmi_desktop.ui.plots.legend import LegendEntry
from nmi_desktop.ui.plots.loops import MfdSeries, as_loops, draw_mfd, masked, mfd_legend_entries
from nmi_desktop.ui.plots.mfd import MfdAxes, mfd_spans
from nmi_desktop.ui.theme import Theme

# Title, observed, estimated (None while it is still to come), colour.
GridCell = tuple[str, Mfd | None, Mfd | None, str]
GAP = 18


class MfdGrid(MfdAxes):
    """Arranges its cells to suit its shape. Eight still read well at 700 × 400 pixels."""

    def __init__(self, parent: QWidget | None = None, theme: Theme | None = None) -> None:
        super().__init__(parent, theme)
        self._cells: tuple[GridCell, ...] = ()

    def set_cells(
        self,
        cells: Sequence[GridCell],
        shown: Bools | None = None,
        after_gap: Bools | None = None,
    ) -> None:
        """`shown` and `after_gap` are as for `MfdPlot.set_data`."""
        self._set_and_redraw(_cells=tuple(cells), _shown=shown, _after_gap=after_gap)

    @property
    def empty(self) -> bool:
        return not self._cells

    def _legend_entries(self) -> list[LegendEntry]:
        colours = {colour for *_, colour in self._cells}
        estimated = ("Estimated", colours.pop() if len(colours) == 1 else self.theme.muted)
        return mfd_legend_entries(
            True, [estimated], as_loops(self._shown, self._after_gap), self.theme
        )

    def _draw(self, room: QRectF) -> Iterator[None]:
        count = len(self._cells)
        for unused in self._charts[count:]:
            unused.clear()
        columns = max(
            range(1, count + 1),
            key=lambda n: min(room.width() / n / 1.2, room.height() / math.ceil(count / n)),
        )
        rows = math.ceil(count / columns)
        heading = line_height(self.view_font(12)) + 6
        cells = [
            (
                title,
                observed and self._converted(observed),
                estimated and self._converted(estimated),
                colour,
            )
            for title, observed, estimated, colour in self._cells
        ]
        density, flow = mfd_spans(
            [observed for _, observed, _, _ in cells if observed],
            [masked(estimated, self._shown) for _, _, estimated, _ in cells if estimated],
        )
        across, up = self._most_ticks(room)
        x, y = value_axis(density, across / columns), value_axis(flow, up / rows)
        frame = self._inside_ticks(room, y)
        width, height = (frame.width() + GAP) / columns, frame.height() / rows
        for number, (title, observed, estimated, colour) in enumerate(cells):
            yield
            if number == len(self._charts):
                self._charts.append(Chart(self._graphics.scene()))
            row, column = divmod(number, columns)
            left, top = frame.left() + column * width, frame.top() + row * height + heading
            rect = QRectF(left, top, max(width - GAP, 9), max(height - heading, 9))
            self._charts[number].begin(rect, x, y, self, column == 0, row == rows - 1)
            series = [] if estimated is None else [MfdSeries(title, colour, estimated)]
            # Without the faint dots of the other intervals: eight sets of them are slow to paint.
            observed = observed and masked(observed, self._shown)
            draw_mfd(
                self._charts[number], observed, series, self._shown, self._after_gap, self.theme
            )

    def _paint_marks(self, painter: QPainter) -> None:
        bold = self.view_font(12, bold=True)
        for chart, (title, *_) in zip(self._charts, self._cells, strict=False):
            rect, step = chart.rect, line_height(bold)
            box = QRectF(rect.left(), rect.top() - step - 1, rect.width() + GAP / 2, step)
            draw_text(painter, box, title, bold, self.theme.text)

    def _hit(self, position: QPointF) -> Hit | None:
        for chart, (title, observed, estimated, _) in zip(self._charts, self._cells, strict=False):
            if estimated is None or not chart.rect.contains(position):
                continue
            drawn = self._converted(masked(estimated, self._shown))
            points = chart.pixels(drawn.density, drawn.flow)
            interval = nearest(points, position)
            if interval is not None:
                pairs = (("Observed", observed), ("Estimated", estimated))
                lines = [self._describe(label, each, interval) for label, each in pairs if each]
                return Hit(QPointF(*points[interval]), "\n".join([title, *lines]))
        return None
