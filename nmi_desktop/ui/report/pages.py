"""Flowing text, tables and views onto pages. Text is drawn as it is, never as markup."""

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPageLayout, QPageSize, QPainter, QPdfWriter
from PySide6.QtWidgets import QApplication

from nmi_desktop import __version__
from nmi_desktop.formats.export.atomic import replacing
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.ui.map import LegendRow, MapView
from nmi_desktop.ui.painting.images import SCREEN_DPI, paint_view
from nmi_desktop.ui.painting.view import ThemedView
from nmi_desktop.ui.theme import LIGHT

# Pages are laid out in screen pixels, the views' own unit.
_FOOTER, _GAP, _CELL_PADDING, _CALLOUT_PADDING, _KEY = 26, 8, 6, 12, 18
HEADING_HEIGHT = 40
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft.value, Qt.AlignmentFlag.AlignRight.value
_NUMBER = re.compile(r"[−–\d.,%e+-]*")
# Not the no-break space, which keeps a unit with its number.
_BLANKS = re.compile(r"[^\S\xa0]+")
_WORD = re.compile(r"\S+?(?:-(?=[^\W\d])|(?=\s)|$)")
_NARROWEST_WRAPPED = 90
_ROWS_PER_STEP = 12


class _Style:
    """A font and a colour, and the measures of text in them."""

    def __init__(self, device: QPdfWriter, pixels: int, colour: str, bold: bool = False) -> None:
        self.font, self.colour = QFont(QApplication.font().family()), QColor(colour)
        self.font.setPixelSize(pixels)
        self.font.setBold(bold)
        self.font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        # A ligature would hide "flow" from a search. Scripts that need shaping still get it.
        self.font.setStyleStrategy(QFont.StyleStrategy.PreferNoShaping)
        self.metrics = metrics = QFontMetricsF(self.font, device)
        # Wrapped directly, the method would have PySide spend 60 ms on building its signatures.
        self.width = cache(lambda text: metrics.horizontalAdvance(text))

    def is_one_line(self, text: str, width: float) -> bool:
        return self.width(text) <= width and "\n" not in text

    def wrapping(self, text: str, width: float) -> int:
        """A long ID has no spaces to break at, and must not be cut off."""
        fits = max(map(self.width, _WORD.findall(text)), default=0) <= width
        return (Qt.TextFlag.TextWordWrap if fits else Qt.TextFlag.TextWrapAnywhere).value

    def height(self, text: str, width: float) -> float:
        if self.is_one_line(text, width):
            return self.metrics.height()
        room = QRectF(0, 0, width, 1e6)
        return self.metrics.boundingRect(room, self.wrapping(text, width), text).height()


class PdfPages:
    """A context manager; `save` afterwards. `credit` goes at the foot of every page."""

    def __init__(self, title: str, paper: QPageSize.PageSizeId, credit: str = "") -> None:
        self._buffer = QBuffer()
        self._buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        self._writer = writer = QPdfWriter(self._buffer)
        writer.setTitle(title)
        writer.setCreator(f"NMI Desktop {__version__}")
        writer.setResolution(SCREEN_DPI)
        writer.setPageSize(QPageSize(paper))
        writer.setPageMargins(QMarginsF(15, 14, 15, 9), QPageLayout.Unit.Millimeter)
        self._foot = " · ".join(filter(None, (credit, f"NMI Desktop {__version__}", title)))
        self._body, self._small = _Style(writer, 12, LIGHT.text), _Style(writer, 11, LIGHT.muted)
        self._painter = QPainter()
        self._page, self._y = 1, 0.0

    def __enter__(self) -> "PdfPages":
        self._painter.begin(self._writer)
        self._footer()
        return self

    def __exit__(self, *_: object) -> None:
        self._painter.end()

    def save(self, path: Path) -> None:
        with replacing(path) as staged:
            staged.write_bytes(self._buffer.data().data())

    @property
    def width(self) -> int:
        return self._writer.width()

    @property
    def height(self) -> int:
        return self._writer.height() - _FOOTER

    @property
    def room(self) -> float:
        """The height that is left on this page."""
        return self.height - self._y

    def new_page(self, landscape: bool | None = None) -> None:
        """By default, in the orientation of the last one."""
        if landscape is not None:
            turns = QPageLayout.Orientation
            self._writer.setPageOrientation(turns.Landscape if landscape else turns.Portrait)
        self._writer.newPage()
        self._page, self._y = self._page + 1, 0.0
        self._footer()

    def make_room(self, height: float) -> bool:
        """Whether it took a new page."""
        if is_short := bool(height > self.room and self._y):
            self.new_page()
        return is_short

    def title(self, text: str) -> None:
        self._text(text, _Style(self._writer, 22, LIGHT.text, bold=True), gap=2)

    def heading(self, text: str, room_after: float = 100) -> None:
        """Starts a new page unless `room_after` is left for what it heads."""
        self.make_room(room_after + HEADING_HEIGHT)
        self._y += 1.5 * _GAP * bool(self._y)
        self._text(text, _Style(self._writer, 15, LIGHT.accent, bold=True))

    def paragraph(self, text: str) -> None:
        self._text(text, self._body)

    def note(self, text: str) -> None:
        self._text(text, self._small)

    def callout(self, lead: str, rest: str) -> None:
        parts = [(lead, _Style(self._writer, 14, LIGHT.text, bold=True))]
        parts += [(rest, self._body)] * bool(rest)
        width = self.width - 2 * _CALLOUT_PADDING
        height = sum(style.height(text, width) + _GAP for text, style in parts) - _GAP
        box = QRectF(0, self._y + 2, self.width, height + 2 * _CALLOUT_PADDING)
        self._painter.fillRect(box, QColor(LIGHT.accent_soft))
        self._y = box.top() + _CALLOUT_PADDING
        for text, style in parts:
            self._text(text, style, inset=_CALLOUT_PADDING)
        self._y = box.bottom() + _GAP

    def plot(self, view: ThemedView, height: float) -> None:
        """Draws the plot, and disposes of it."""
        paint_view(view, self._painter, self._place(view, height))
        view.deleteLater()

    def map(self, view: MapView, height: float) -> Iterator[None]:
        """Pauses as it draws, since a city's roads and names take a tenth of a second."""
        box, painter = self._place(view, height), self._painter
        painter.save()
        try:
            painter.translate(box.topLeft())
            painter.setClipRect(view.rect())
            yield from view.paint_steps(painter)
        finally:
            painter.restore()
        painter.setPen(QColor(LIGHT.faint))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(box)

    def legend_height(self, rows: Sequence[LegendRow]) -> float:
        return max((place.bottom() for place in self._legend_places(rows)), default=0) + _GAP

    def legend(self, rows: Sequence[LegendRow]) -> None:
        self.make_room(height := self.legend_height(rows))
        for row, place in zip(rows, self._legend_places(rows), strict=True):
            place.translate(0, self._y)
            self._painter.save()
            row.paint(self._painter, QRectF(place.x(), place.y(), _KEY, _KEY))
            self._painter.restore()
            self._line(row.label, self._small, place.adjusted(_KEY + 4, 2, 0, 0))
        self._y += height

    def table(
        self, columns: Mapping[str, Sequence[str]], pixels: int = 11, names: Container[str] = ()
    ) -> Iterator[None]:
        """The header repeats on every page. Columns of numbers align right, unless in `names`."""
        bold, plain = (_Style(self._writer, pixels, LIGHT.text, bold) for bold in (True, False))
        sides = [
            _RIGHT if title not in names and all(map(_NUMBER.fullmatch, cells)) else _LEFT
            for title, cells in columns.items()
        ]
        rows = [
            [_BLANKS.sub(" ", cell) for cell in row] for row in zip(*columns.values(), strict=True)
        ]
        if not rows:
            return
        lengths = np.array([[plain.width(cell) for cell in row] for row in rows], ndmin=2)
        room = self.width - 2 * _CELL_PADDING * len(columns)
        for titles in ([*columns], [title.replace(" ", "\n", 1) for title in columns]):
            least = np.array([max(map(bold.width, title.split("\n"))) for title in titles]) + 1
            if np.maximum(least, lengths.max(axis=0)).sum() <= room:
                break
        widths = _column_widths(lengths, least, room)

        def height_of(cells: Sequence[str], style: _Style) -> float:
            return 5 + max(map(style.height, cells, widths))

        def draw(cells: Sequence[str], style: _Style, height: float, fill: str | None) -> None:
            if fill is not None:
                self._painter.fillRect(QRectF(0, self._y, self.width, height), QColor(fill))
            x = float(_CELL_PADDING)
            for cell, width, side in zip(cells, widths, sides, strict=True):
                self._draw(cell, style, QRectF(x, self._y + 2.5, width, height), side)
                x += width + 2 * _CELL_PADDING
            self._y += height

        header_height = height_of(titles, bold)
        for number, cells in enumerate(rows):
            height = height_of(cells, plain)
            if self.make_room(height + header_height * (number == 0)) or number == 0:
                draw(titles, bold, header_height, LIGHT.accent_soft)
            draw(cells, plain, height, LIGHT.window if number % 2 else None)
            if number % _ROWS_PER_STEP == 0:
                yield
        self._y += _GAP

    def _place(self, view: ThemedView, height: float) -> QRectF:
        self.make_room(height)
        view.resize(self.width, int(height))
        box = QRectF(0, self._y, self.width, int(height))
        self._y += height + _GAP
        return box

    def _legend_places(self, rows: Sequence[LegendRow]) -> Iterator[QRectF]:
        place = QRectF(0, 0, 0, _KEY)
        for row in rows:
            width = min(_KEY + self._small.width(row.label) + 18, self.width)
            fits = place.right() + width <= self.width
            x, y = (place.right(), place.top()) if fits else (0, place.bottom())
            place = QRectF(x, y, width, _KEY)
            yield QRectF(place)

    def _text(self, text: str, style: _Style, gap: float = _GAP, inset: float = 0) -> None:
        if text:
            width = self.width - 2 * inset
            self.make_room(height := style.height(text, width))
            self._draw(text, style, QRectF(inset, self._y, width, height), _LEFT)
            self._y += height + gap

    def _line(self, text: str, style: _Style, box: QRectF) -> None:
        cut = style.metrics.elidedText(
            " ".join(text.split()), Qt.TextElideMode.ElideRight, box.width()
        )
        self._draw(cut, style, box, _LEFT)

    def _draw(self, text: str, style: _Style, box: QRectF, side: int) -> None:
        self._painter.setFont(style.font)
        self._painter.setPen(style.colour)
        if style.is_one_line(text, box.width()):
            # Much quicker than laying it out, which a table of thousands of cells notices.
            x = box.right() - style.width(text) if side == _RIGHT else box.left()
            self._painter.drawText(QPointF(x, box.top() + style.metrics.ascent()), text)
        else:
            self._painter.drawText(box, side | style.wrapping(text, box.width()), text)

    def _footer(self) -> None:
        style = _Style(self._writer, 9, LIGHT.muted)
        box = QRectF(0, self.height + 12, self.width, _FOOTER)
        self._line(self._foot, style, box.adjusted(0, 0, -70, 0))
        self._draw(f"Page {self._page}", style, box, _RIGHT)


def _column_widths(lengths: Floats, least: Floats, room: float) -> list[float]:
    """`lengths` are rows × columns. A shortage is taken where the fewest cells then wrap."""
    widths = np.maximum(lengths.max(axis=0) + 1, least)
    floor = np.maximum(least, _NARROWEST_WRAPPED)
    while widths.sum() > room and (can_shrink := 0.97 * widths > floor).any():
        wrapped = 1 + (lengths > 0.97 * widths).sum(axis=0)
        widths[np.where(can_shrink, wrapped / widths, np.inf).argmin()] *= 0.97
    return list((widths * room / widths.sum()).tolist())
