"""The legend on the map."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.ui.map.content import ROADS, Colouring, MapContent
from nmi_desktop.ui.map.layer_list import legend_rows
from nmi_desktop.ui.painting import drawing
from nmi_desktop.ui.painting.drawing import draw_text, line_height, text_width
from nmi_desktop.ui.painting.ramps import ramp
from nmi_desktop.ui.painting.view import ThemedView
from nmi_desktop.ui.text import number_text

INSET = 8
PADDING = 8
# The width that zoom to fit leaves free for the legend, at the normal type size.
USUAL_WIDTH = 170


class MapLegend:
    """A card in the bottom left corner. Folded, it is just its name."""

    def __init__(
        self, view: ThemedView, content: MapContent, backdrops: Sequence[Backdrop], folded: bool
    ):
        self._content, self._folded = content, folded
        self._bold = view.view_font(12, bold=True)
        self._step = line_height(content.font) + 2
        self._rows = [] if folded else legend_rows(content, backdrops)
        self._colouring = None if folded or ROADS in content.hidden else content.colouring
        self._sample_width = 24 * content.type_scale
        widths = [self._sample_width + text_width(r.label, content.font) for r in self._rows]
        widths.append(text_width("Legend", self._bold))
        self._heading: list[str] = []
        if self._colouring is not None:
            usual = (USUAL_WIDTH - 2 * PADDING - INSET) * content.type_scale
            self._heading = _heading(self._colouring, lambda t: text_width(t, self._bold) <= usual)
            widths += [usual, *(text_width(line, self._bold) for line in self._heading)]
        lines = len(self._rows) + folded + (len(self._heading) + 1.7 if self._heading else 0)
        width = min(max(widths) + 2 * PADDING, max(0.45 * view.width(), 120))
        height = lines * self._step + PADDING
        self.rect = QRectF(INSET, view.height() - INSET - height, width, height)

    def paint(self, painter: QPainter) -> None:
        theme, font = self._content.theme, self._content.font
        drawing.draw_card(painter, self.rect, theme)
        row = self.rect.adjusted(PADDING, PADDING / 2, -PADDING, 0)
        row.setHeight(self._step)
        for line in ["Legend"] if self._folded else self._heading:
            draw_text(painter, row, line, self._bold, theme.text)
            row.translate(0, self._step)
        if self._colouring is not None:
            self._paint_ramp(painter, row, self._colouring)
            row.translate(0, 1.7 * self._step)
        for each in self._rows:
            each.paint(painter, QRectF(row.x(), row.y(), self._sample_width - 6, self._step))
            draw_text(
                painter, row.adjusted(self._sample_width, 0, 0, 0), each.label, font, theme.text
            )
            row.translate(0, self._step)

    def _paint_ramp(self, painter: QPainter, row: QRectF, colouring: Colouring) -> None:
        theme, font = self._content.theme, self._content.font
        bar = QRectF(row.x(), row.y() + 2, row.width(), 0.55 * self._step)
        drawing.draw_ramp(painter, bar, ramp(colouring.scale, theme.dark))
        below = row.translated(0, 0.65 * self._step)
        for value, align in (
            (colouring.low, drawing.LEFT),
            ((colouring.low + colouring.high) / 2, drawing.CENTRE),
            (colouring.high, drawing.RIGHT),
        ):
            draw_text(painter, below, number_text(value), font, theme.muted, align)


def _heading(colouring: Colouring, fits: Callable[[str], bool]) -> list[str]:
    if not colouring.unit:
        return [colouring.title]
    whole = f"{colouring.title} ({colouring.unit})"
    return [whole] if fits(whole) else [colouring.title, f"({colouring.unit})"]
