"""Days as cells, by week and weekday, coloured by a value."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter, qGray
from PySide6.QtWidgets import QWidget

from nmi_desktop.ui.painting import drawing
from nmi_desktop.ui.painting.drawing import draw_text, line_height, pen, text_width
from nmi_desktop.ui.painting.ramps import ramp
from nmi_desktop.ui.plots.axes import finite_range
from nmi_desktop.ui.plots.base import Hit, Plot
from nmi_desktop.ui.plots.legend import LegendEntry
from nmi_desktop.ui.plots.timeline import MONTHS
from nmi_desktop.ui.text import number_text
from nmi_desktop.ui.theme import Theme

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
HELD_OUT, FLAGGED = "o", "x"
# In pixels, at the normal type size.
WIDEST_WEEK, WIDEST_NAMED, NARROWEST_NAMED, TALLEST = 72, 150, 115, 44


@dataclass(frozen=True)
class CalendarDay:
    """`value` is NaN until the day is scored."""

    name: str
    date: datetime.date | None
    value: float = math.nan
    held_out: bool = False
    flagged: bool = False


class CalendarPlot(Plot):
    """Unless every day has a date of its own, the days are a plain row of named cells.
    `day_clicked` gives a position in the days that were set."""

    day_clicked = Signal(int)

    def __init__(self, parent: QWidget | None = None, theme: Theme | None = None) -> None:
        super().__init__(parent, theme)
        self._days: tuple[CalendarDay, ...] = ()
        self._title = self._unit = ""
        self._span: tuple[float, float] | None = None
        self._chosen: int | None = None
        self._cells: list[tuple[QRectF, str]] = []
        self._headings: list[tuple[QRectF, str]] = []
        self.setMinimumSize(220, 120)

    def set_days(
        self,
        days: Sequence[CalendarDay],
        title: str,
        unit: str = "",
        span: tuple[float, float] | None = None,
    ) -> None:
        """`span` gives the values at the ends of the colour ramp; by default, the extremes."""
        span = span or finite_range([[day.value for day in days]])
        self._set_and_redraw(_days=tuple(days), _title=title, _unit=unit, _span=span)

    def set_chosen(self, day: int | None) -> None:
        self._set_and_repaint(_chosen=day)

    @property
    def empty(self) -> bool:
        return not self._days

    def sizeHint(self) -> QSize:
        return QSize(700, round(130 * self.type_scale))

    def _legend_entries(self) -> list[LegendEntry]:
        entries, ink = [], self.theme.text
        if self._span is not None:
            low, high = map(number_text, self._span)
            title = f"{self._title} ({self._unit})" if self._unit else self._title
            colours = ramp("sequential", self.theme.dark)
            entries.append(LegendEntry(high, ink, ramp=colours, lead=f"{title}:  {low}"))
        if any(day.held_out for day in self._days):
            entries.append(LegendEntry("Held out", ink, HELD_OUT))
        if any(day.flagged for day in self._days):
            entries.append(LegendEntry("Flagged", ink, FLAGGED))
        if not all(math.isfinite(day.value) for day in self._days):
            entries.append(LegendEntry("Not scored", self.theme.faint, "s", hollow=True))
        return entries

    def _draw(self, room: QRectF) -> None:
        self._frame = room = room.adjusted(4, -6, 0, 0)
        dates = [day.date for day in self._days if day.date is not None]
        self._headings = []
        dated = len(set(dates)) == len(self._days)
        self._cells = self._by_week(dates, room) if dated else self._in_rows(room)

    def _by_week(self, dates: list[datetime.date], room: QRectF) -> list[tuple[QRectF, str]]:
        font = self.view_font(10)
        step, side = line_height(font), text_width("Wed", font) + 8
        monday = min(dates) - datetime.timedelta(min(dates).weekday())
        weeks = (max(dates) - monday).days // 7 + 1
        width = min((room.width() - side) / weeks, WIDEST_WEEK * self.type_scale)
        height = min((room.height() - step) / 7, TALLEST * self.type_scale)

        def cell(date: datetime.date) -> QRectF:
            week, weekday = divmod((date - monday).days, 7)
            return QRectF(
                room.x() + side + week * width, room.y() + step + weekday * height, width, height
            )

        for row in range(0, 7, 1 if height > font.pixelSize() else 2):
            box = QRectF(room.x(), room.y() + step + row * height, side, height)
            self._headings.append((box, WEEKDAYS[row]))
        firsts = {(date.year, date.month): date for date in sorted(dates, reverse=True)}
        right = room.right() + 10
        for (year, month), date in firsts.items():  # Latest first: a month's stub gives way.
            text = MONTHS[month - 1] + (f" {year}" if month == 1 or date == min(dates) else "")
            fitting = (t for t in (text, text[:3]) if cell(date).x() + text_width(t, font) < right)
            if text := next(fitting, ""):
                box = QRectF(cell(date).x(), room.y(), text_width(text, font), step)
                self._headings.append((box, text))
                right = box.x() - 3
        return [
            (cell(date), str(date.day) if width > 4 * font.pixelSize() else "") for date in dates
        ]

    def _in_rows(self, room: QRectF) -> list[tuple[QRectF, str]]:
        count, scale = len(self._days), self.type_scale
        rows = math.ceil(count * NARROWEST_NAMED * scale / room.width())
        rows = max(min(rows, int(room.height() / (18 * scale))), 1)
        columns = math.ceil(count / rows)
        width = min(room.width() / columns, WIDEST_NAMED * scale)
        height = min((room.height() - 4) / rows, TALLEST * scale)
        first = QRectF(room.x(), room.y() + 4, width, height)
        return [
            (first.translated(number % columns * width, number // columns * height), day.name)
            for number, day in enumerate(self._days)
        ]

    def _paint_marks(self, painter: QPainter) -> None:
        for box, text in self._headings:
            draw_text(painter, box, text, self.view_font(10), self.theme.muted)
        for day, (cell, text) in zip(self._days, self._cells, strict=True):
            self._paint_day(
                painter, day, QRectF(cell.topLeft().toPoint(), cell.bottomRight().toPoint()), text
            )
        if self._chosen is not None and 0 <= self._chosen < len(self._cells):
            self._outline(painter, self._cells[self._chosen][0], self.theme.accent)

    def _paint_day(self, painter: QPainter, day: CalendarDay, cell: QRectF, text: str) -> None:
        box, ink = cell.adjusted(0, 0, -1, -1), self.theme.text
        if self._span is not None and math.isfinite(day.value):
            (low, high), colours = self._span, ramp("sequential", self.theme.dark)
            share = min(max((day.value - low) / (high - low), 0), 1) if high > low else 0.0
            fill = colours[round(share * (len(colours) - 1))]
            painter.fillRect(box, fill)
            ink = "#000000" if qGray(fill.rgb()) > 130 else "#ffffff"
        else:
            painter.setPen(pen(self.theme.faint, 0.8))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(box.adjusted(0.5, 0.5, -0.5, -0.5))
        marks = [HELD_OUT] * day.held_out + [FLAGGED] * day.flagged
        size = min(0.5 * box.height(), box.width() / 2.2, 7 * self.type_scale)
        taken = len(marks) * (size + 1)
        left = box.right() - 3 - taken if text else box.center().x() - taken / 2
        for number, mark in enumerate(marks):
            path = drawing.symbol_path(mark, size * (1.4 if mark == FLAGGED else 0.85))
            at = QPointF(left + (number + 0.5) * (size + 1), box.center().y())
            painter.fillPath(path.translated(at), QColor(ink))
        if text:
            font = self.view_font(12 if box.height() > 16 * self.type_scale else 10)
            draw_text(painter, box.adjusted(4, 0, -4 - taken, 0), text, font, ink)

    def _outline(self, painter: QPainter, cell: QRectF, colour: str) -> None:
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for stroke in (pen(self.theme.surface, 3.5), pen(colour, 2)):
            painter.setPen(stroke)
            painter.drawRect(cell.adjusted(-1, -1, 0, 0))

    def _paint_hover(self, painter: QPainter, hit: Hit) -> None:
        if isinstance(hit.key, int):
            self._outline(painter, self._cells[hit.key][0], self.theme.muted)

    def _hit(self, position: QPointF) -> Hit | None:
        for number, (day, (cell, _)) in enumerate(zip(self._days, self._cells, strict=True)):
            if cell.contains(position):
                value = f"{self._title}: {number_text(day.value)} {self._unit}".strip()
                lines = [
                    day.name
                    if day.date is None
                    else f"{day.name} ({WEEKDAYS[day.date.weekday()]})",
                    value if math.isfinite(day.value) else "Not scored",
                    ", ".join(["Held out"] * day.held_out + ["Flagged"] * day.flagged),
                ]
                return Hit(cell.center(), "\n".join(filter(None, lines)), number)
        return None

    def _clicked(self, key: object) -> None:
        self.day_clicked.emit(key)
