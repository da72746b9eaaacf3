"""A sortable, read-only table of columns. Numbers sort as numbers, and text stays text."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QEvent,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
    Slot,
)
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from nmi_desktop.traffic.arrays import Bools, Ints
from nmi_desktop.ui.text import cell_text, plain_tooltip

Index = QModelIndex | QPersistentModelIndex

_Role, _Mode = Qt.ItemDataRole, QAbstractItemView.SelectionMode
_ROOT = QModelIndex()
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
# Plain numbers: comparing with Qt's enums for every cell and role is slow.
_DISPLAY, _ALIGNMENT = _Role.DisplayRole.value, _Role.TextAlignmentRole.value
_ROWS_MEASURED = 30
_DIGITS = re.compile(r"[0-9]+")


class _Model(QAbstractTableModel):
    def __init__(self, parent: QTableView, decimals: Mapping[str, int]) -> None:
        super().__init__(parent)
        self._decimals = decimals
        self.titles: list[str] = []
        self.columns: list[list[Any]] = []
        self.tips: Mapping[str, str] = {}
        # The source row at each place on screen.
        self.order: Ints = np.empty(0, dtype=int)
        self._kept: Bools | None = None
        # By title, since columns come and go.
        self._sorting = "", False

    def fill(self, columns: Mapping[str, Any], tips: Mapping[str, str], kept: Bools | None) -> None:
        self.beginResetModel()
        self.titles, self.tips, self._kept = list(columns), tips, kept
        self.columns = [
            values.tolist() if isinstance(values, np.ndarray) else list(values)
            for values in columns.values()
        ]
        self._arrange()
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        title = self.titles[column] if 0 <= column < len(self.titles) else ""
        self._sorting = title, order == Qt.SortOrder.DescendingOrder
        self._arrange()
        self.endResetModel()

    @property
    def sorted_column(self) -> int:
        title = self._sorting[0]
        return self.titles.index(title) if title and title in self.titles else -1

    def _arrange(self) -> None:
        order: Ints = np.arange(len(self.columns[0]) if self.columns else 0)
        if self.sorted_column >= 0:
            order = _sorted_rows(self.columns[self.sorted_column])[:: -1 if self._sorting[1] else 1]
        self.order = order if self._kept is None else order[self._kept[order]]

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.columns)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role not in (_DISPLAY, _ALIGNMENT):
            return None
        value = self.columns[index.column()][self.order[index.row()]]
        if role == _ALIGNMENT:
            return _LEFT if isinstance(value, str) else _RIGHT
        return self.text(index.column(), value)

    def text(self, column: int, value: Any) -> str:
        decimals = self._decimals.get(self.titles[column])
        return cell_text(value) if decimals is None or value != value else f"{value:,.{decimals}f}"

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.titles):
            return None
        if role == _Role.ToolTipRole:
            return plain_tooltip(self.tips.get(self.titles[section], ""))
        if role == _ALIGNMENT:
            return _LEFT if isinstance(next(iter(self.columns[section]), ""), str) else _RIGHT
        return self.titles[section] if role == _DISPLAY else None


class ColumnTable(QTableView):
    """Rows are known by their place in the columns as given, however they are sorted."""

    # Only the user causes these. The first is for a selection of exactly one row.
    row_chosen = Signal(int)
    rows_chosen = Signal(object)

    def __init__(
        self, sortable: bool = True, many: bool = False, decimals: Mapping[str, int] | None = None
    ) -> None:
        """Columns without `decimals` under their title get about three digits."""
        super().__init__()
        self._model, self._quiet = _Model(self, decimals or {}), False
        self._chosen: frozenset[int] = frozenset()
        self._wanted: list[int] = []
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(_Mode.ExtendedSelection if many else _Mode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        # With the table's own, painting the header would visit every selected cell.
        header.setSelectionModel(QItemSelectionModel(self._model, self))
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(sortable)
        self.selectionModel().selectionChanged.connect(self._selected)
        self._model.modelReset.connect(self._restore_choice)

    def show_columns(
        self,
        columns: Mapping[str, Any],
        tips: Mapping[str, str] | None = None,
        kept: Bools | None = None,
    ) -> None:
        """`kept` picks the rows to show."""
        self._chosen = frozenset()
        self._model.fill(columns, tips or {}, kept)
        header = self.horizontalHeader()
        if (column := self._model.sorted_column) not in (-1, header.sortIndicatorSection()):
            header.setSortIndicator(column, header.sortIndicatorOrder())
        header.setSortIndicatorShown(self.isSortingEnabled())
        self._measure()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.FontChange:
            self._measure()

    def _measure(self) -> None:
        model, metrics = self._model, self.fontMetrics()
        self.verticalHeader().setDefaultSectionSize(metrics.height() + 6)
        self._wanted = []
        for at, (title, values) in enumerate(zip(model.titles, model.columns, strict=True)):
            sample = values[:: len(values) // _ROWS_MEASURED + 1] + values[-1:]
            sample += [max(values, key=len)] if values and isinstance(values[0], str) else []
            texts = [f"{title} ", *(model.text(at, value) for value in sample)]
            self._wanted.append(16 + max(map(metrics.horizontalAdvance, texts)))
        self._fit_columns()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def _fit_columns(self) -> None:
        """If they do not all fit, the widest columns give way: long names, as a rule."""
        widths, least = self._wanted, 22 * self.fontMetrics().averageCharWidth()
        while sum(widths) > self.viewport().width() and (widest := max(widths)) > least:
            widths = [min(width, int(0.97 * widest)) for width in widths]
        for at, width in enumerate(widths):
            self.setColumnWidth(at, width)

    def choose(self, row: int | None) -> None:
        """Select a row and scroll to it, without a signal."""
        self.choose_many(() if row is None else (row,))

    def choose_many(self, rows: Iterable[int]) -> None:
        if (wanted := frozenset(rows)) != self._chosen:
            self._chosen = wanted
            self._restore_choice()

    @Slot()
    def _restore_choice(self) -> None:
        model, selection = self._model, QItemSelection()
        places = np.flatnonzero(np.isin(model.order, list(self._chosen)))
        for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if len(places) else ():
            last = model.createIndex(int(run[-1]), len(model.columns) - 1)
            selection.select(model.createIndex(int(run[0]), 0), last)
        self._quiet = True
        flags = QItemSelectionModel.SelectionFlag
        self.selectionModel().select(selection, flags.ClearAndSelect)
        if len(places):
            first = model.createIndex(int(places[0]), 0)
            self.selectionModel().setCurrentIndex(first, flags.NoUpdate)
            if not self.viewport().rect().contains(self.visualRect(first).center()):
                self.scrollTo(first, QAbstractItemView.ScrollHint.PositionAtCenter)
        self._quiet = False

    @Slot()
    def _selected(self) -> None:
        if self._quiet:
            return
        selection, order = self.selectionModel().selection(), self._model.order
        spans = (selection.at(at) for at in range(selection.count()))
        rows = frozenset(row for s in spans for row in order[s.top() : s.bottom() + 1].tolist())
        self._chosen = rows
        self.rows_chosen.emit(rows)
        if len(rows) == 1:
            self.row_chosen.emit(*rows)


def _sorted_rows(values: list[Any]) -> Ints:
    """Link 9 comes before link 10, and a missing number before all others."""
    if values and isinstance(values[0], str):
        keys = {text: _DIGITS.sub(_padded, text.casefold()) for text in set(values)}
        rows = sorted(range(len(values)), key=[keys[text] for text in values].__getitem__)
        return np.array(rows, dtype=int)
    return np.nan_to_num(np.array(values, dtype=float), nan=-np.inf).argsort(kind="stable")


def _padded(digits: re.Match[str]) -> str:
    return digits[0].zfill(20)
