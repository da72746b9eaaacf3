"""One file's first rows, under the role and unit of each column, which can be corrected there."""

import re
from collections.abc import Mapping
from functools import partial
from itertools import product

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPaintEvent
from PySide6.QtWidgets import (
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from nmi_desktop.formats import preview
from nmi_desktop.formats.catalogue import IGNORE, is_wide
from nmi_desktop.formats.choices import ImportChoices
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.preview import FirstRows
from nmi_desktop.formats.text.headers import QUANTITIES, ROLES, find_roles
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.errors import InputError, counted
from nmi_desktop.ui.importing.fields import FIELDS, UNIT_CHOICES, ChoiceField, role_label
from nmi_desktop.ui.importing.form import GUESSED, ChoiceBox
from nmi_desktop.ui.text import plain_tooltip
from nmi_desktop.ui.theme import current_theme
from nmi_desktop.ui.widgets import layout
from nmi_desktop.ui.widgets.controls import note
from nmi_desktop.ui.workers import JobRunner

# A column costs a combo box, and a wide table has thousands.
_MAX_COLUMNS = 60
_WIDEST, _TALLEST = 240, 10_000
_CAPTIONS = ("Holds", "Unit", "Covers")
_NOT_USED = "Not used"


class _ColumnChoiceBox(ChoiceBox):
    """To keep columns narrow, only the open list says 'automatic'; a correction is bold."""

    @property
    def shown(self) -> str:
        return self.currentText().removesuffix(GUESSED)

    def paintEvent(self, event: QPaintEvent) -> None:
        option = QStyleOptionComboBox()
        self.initStyleOption(option)
        option.currentText = self.shown
        painter = QStylePainter(self)
        painter.setFont(self._font())
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        painter.end()

    def width_needed(self) -> int:
        return QFontMetrics(self._font()).horizontalAdvance(self.shown) + 36

    def _font(self) -> QFont:
        font = self.font()
        font.setBold(self.value is not None)
        return font


class RowsView(QWidget):
    # An import choice and its new value.
    corrected = Signal(str, object)

    def __init__(self) -> None:
        super().__init__()
        self.title, self.note = note(role="heading", wrap=False), note(wrap=False)
        self.title.setMinimumWidth(1)
        self.table = QTableWidget()
        self.table.setWordWrap(False)
        self.table.setAccessibleName("First rows")
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.table.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.table.setTabKeyNavigation(False)
        self.table.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        )
        self.runner = JobRunner(self)
        self.runner.done.connect(self._arrived)
        self.runner.failed.connect(self._failed)
        self._context, self._name = ImportContext(), ""
        self._rows = FirstRows((), ())
        # What `_rows` were read from, and how.
        self._read_as: object = None
        self._wanted = ""
        self.note.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(layout.column(layout.row(self.title, (self.note, 1)), self.table))
        self.show_file("", ImportContext())

    def show_file(self, name: str, context: ImportContext, folder: str = "") -> None:
        """`name` is a key of `context.formats`; any other name shows no rows.

        Where many folders have such a file, the one in `folder` is shown, or else the first.
        """
        self._name, self._context = name, context
        choices = context.choices
        read_as = (name, self._kind, choices.files, choices.encoding, folder)
        if name not in context.formats:
            self.runner.cancel()
            self.title.setText("First rows")
            self._clear("Select a file on the left to see its columns.")
        elif read_as != self._read_as:
            self.title.setText(name)
            self._clear("Reading…")
            self._read_as = read_as
            self.runner.start(partial(_read, name, folder, self._kind, choices))
        elif not self.runner.busy:
            self._fill()

    @Slot(str)
    def point_to(self, key: str) -> None:
        """Bring the column that this choice is about into view, now or once the rows are read."""
        self._wanted = key if self.runner.busy else ""
        for row, column in product(range(1, len(_CAPTIONS)), range(self.table.columnCount())):
            box = self.table.cellWidget(row, column)
            if isinstance(box, ChoiceBox) and box.field.key == key:
                self.table.scrollTo(self.table.model().index(row, column))

    @property
    def _kind(self) -> str:
        return self._context.formats.get(self._name, IGNORE)

    def _clear(self, text: str) -> None:
        self._rows, self._read_as = FirstRows((), ()), None
        self._fill()
        self._set_note(text)

    def _set_note(self, text: str) -> None:
        self.note.setText(text)
        self.note.setToolTip(plain_tooltip(text))

    @Slot(object)
    def _arrived(self, found: tuple[str, FirstRows]) -> None:
        title, self._rows = found
        self._show_table(True)
        self._fill()
        self.table.horizontalScrollBar().setValue(0)
        self.title.setText(title)
        self.point_to(self._wanted)

    @Slot(object)
    def _failed(self, error: BaseException) -> None:
        self._clear(str(error))
        self._show_table(False)
        if not isinstance(error, InputError):
            raise error

    def _show_table(self, is_shown: bool) -> None:
        """A file that has no rows leaves its room to the map."""
        self.table.setVisible(is_shown)
        self.setMaximumHeight(_TALLEST if is_shown else self.title.sizeHint().height())

    def _fill(self) -> None:
        table, header, rows = self.table, self._rows.header[:_MAX_COLUMNS], self._rows.rows
        scrolled = table.horizontalScrollBar().value()
        table.setRowCount(0)
        table.setColumnCount(len(header) or min(len(rows), 1))
        table.setRowCount(len(_CAPTIONS) + len(rows))
        table.horizontalHeader().setVisible(bool(header))
        table.verticalHeader().setVisible(bool(header))
        table.setShowGrid(bool(header))
        table.horizontalHeader().setStretchLastSection(not header)
        table.setHorizontalHeaderLabels(header)
        table.setVerticalHeaderLabels([*_CAPTIONS, *[""] * len(rows)])
        for row, cells in enumerate(rows, start=len(_CAPTIONS)):
            table.setRowHeight(row, self.fontMetrics().height() + 6)
            for column, text in enumerate(cells[: table.columnCount()]):
                item = QTableWidgetItem(text)
                item.setToolTip(plain_tooltip(text))
                table.setItem(row, column, item)
        choices, guesses = self._context.choices, self._context.guesses
        roles = preview.column_roles(self._rows, self._kind, choices, guesses) if header else {}
        self._add_roles(roles)
        self._add_units(roles)
        self._fit()
        table.horizontalScrollBar().setValue(scrolled)
        hidden = len(self._rows.header) - len(header)
        more = f" Not shown: {counted(hidden, 'further column')}." if hidden else ""
        self._set_note(self._hint() + more)

    def _hint(self) -> str:
        if self._kind == IGNORE and not self._rows.header:
            return ""
        if is_wide(self._kind) or preview.role_choice(self._kind):
            return "Correct what is wrong; it holds for the other files too."
        return "Its format fixes what the values are."

    def _add_roles(self, roles: Mapping[int, str]) -> None:
        choice = preview.role_choice(self._kind)
        first_of_values = next((at for at in sorted(roles) if roles[at] in QUANTITIES), None)
        for column, heading in enumerate(self._rows.header[:_MAX_COLUMNS]):
            role = roles.get(column, "")
            if choice and heading:
                self._place(0, column, self._role_box(choice, column, role))
            elif column == first_of_values and is_wide(self._kind):
                self._place(0, column, self._quantity_box())
            elif roles:
                item = QTableWidgetItem(role_label(role) if role else _NOT_USED)
                item.setForeground(QColor(current_theme().muted))
                self.table.setItem(0, column, item)

    def _role_box(self, choice: str, column: int, role: str) -> ChoiceBox:
        header, chosen = self._rows.header, getattr(self._context.choices, choice)
        labels = {own: role_label(own) for own in ROLES if preview.can_play(own, choice)}
        answers: dict[object, str] = {"": _NOT_USED}
        answers |= sorted(labels.items(), key=lambda entry: entry[1])
        box = _ColumnChoiceBox(ChoiceField(choice, f"What {header[column]} holds", answers=answers))
        named = [own for own, at in find_roles(header).items() if at == column]
        if role in chosen or (not role and any(chosen.get(own) == "" for own in named)):
            box.value = role
        box.refresh(role)
        box.setProperty("column", column)
        return box

    def _quantity_box(self) -> ChoiceBox:
        answers: dict[object, str] = {f"wide-{each}": role_label(each) for each in QUANTITIES}
        box = _ColumnChoiceBox(ChoiceField("formats", "What the values are", answers=answers))
        box.value = self._kind if self._name in self._context.choices.formats else None
        box.refresh(self._kind)
        return box

    def _add_units(self, roles: Mapping[int, str]) -> None:
        # The columns of a wide table share one unit, which stands over the first of them.
        firsts = {role: column for column, role in sorted(roles.items(), reverse=True)}
        for role, column in firsts.items():
            for row, key in enumerate(self._unit_choices(role, column), start=1):
                box = _ColumnChoiceBox(FIELDS[key])
                box.value = getattr(self._context.choices, key)
                box.refresh(self._context.guesses.get(key))
                self._place(row, column, box)

    def _unit_choices(self, role: str, column: int) -> tuple[str, ...]:
        if column >= _MAX_COLUMNS:
            return ()
        if role not in ("time", "date", "end_time"):
            return UNIT_CHOICES.get(role, ())
        first = "".join(cell for row in self._rows.rows[:1] for cell in row[column : column + 1])
        if re.fullmatch(r"[\d.,]+", first) and first.count(".") < 2:
            return ("time_unit",)
        return ("day_first",) if re.match(r"\d\d?[./-]\d\d?[./-]\d", first) else ()

    def _place(self, row: int, column: int, box: ChoiceBox) -> None:
        box.answered.connect(self._answered)
        self.table.setCellWidget(row, column, box)

    def _fit(self) -> None:
        table, columns = self.table, range(self.table.columnCount())
        for row in range(len(_CAPTIONS)):
            boxes = [box for column in columns if (box := table.cellWidget(row, column))]
            table.setRowHidden(row, not boxes and not any(table.item(row, at) for at in columns))
            table.setRowHeight(row, max((box.sizeHint().height() + 2 for box in boxes), default=24))
        for column in columns:
            texts = [
                item.text() for row in range(table.rowCount()) if (item := table.item(row, column))
            ]
            if heading := table.horizontalHeaderItem(column):
                texts.append(heading.text())
            width = min(
                max(map(self.fontMetrics().horizontalAdvance, texts), default=0) + 18, _WIDEST
            )
            for row in range(len(_CAPTIONS)):
                if isinstance(box := table.cellWidget(row, column), _ColumnChoiceBox):
                    width = max(width, box.width_needed())
            table.setColumnWidth(column, width)

    @Slot()
    def _answered(self) -> None:
        box, choices = self.sender(), self._context.choices
        if not isinstance(box, ChoiceBox):
            return
        key, value = box.field.key, box.value
        if key == "formats":
            value = {name: kind for name, kind in choices.formats.items() if name != self._name}
            value |= {self._name: box.value} if box.value else {}
        elif (column := box.property("column")) is not None:
            value = preview.with_role(getattr(choices, key), self._rows.header, column, value, key)
        self.corrected.emit(key, value)


def _read(
    name: str, folder: str, kind: str, choices: ImportChoices, progress: Progress
) -> tuple[str, FirstRows]:
    if (source := preview.find_source(name, choices.files, folder)) is None:
        raise InputError(f"{name} is no longer there. Add it again.")
    # With a folder per day, say whose rows these are.
    is_on_top = source.path in choices.files or choices.files == (source.path.parent,)
    title = name if is_on_top else f"{source.path.parent.name}/{name}"
    return title, preview.first_rows(source, kind, ImportContext(choices, progress))
