"""The tabs on which each guess is shown and can be corrected."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import PurePath
from typing import Any

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QLabel,
    QScrollArea,
    QTabWidget,
    QWidget,
)

from nmi_desktop.formats.choices import ImportChoices
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.traffic.display_units import DisplayUnit
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.ui.importing.fields import METRES, NETWORK_TAB, TABS, ChoiceField
from nmi_desktop.ui.storage import preferred_units
from nmi_desktop.ui.text import plain_label, plain_tooltip
from nmi_desktop.ui.widgets.controls import note
from nmi_desktop.ui.widgets.layout import scrolling

AUTOMATIC = "Automatic"
GUESSED = " (automatic)"


class FixedComboBox(QComboBox):
    """It keeps its width whatever it lists, and lets the wheel scroll the page."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(14)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class ChoiceBox(FixedComboBox):
    """The first item leaves the choice to the readers, and shows what they made of it."""

    answered = Signal()

    def __init__(self, field: ChoiceField) -> None:
        super().__init__()
        self.field = field
        self.value: Any = None
        is_distance = field.unit == METRES
        self._unit = preferred_units().distance if is_distance else DisplayUnit(1, field.unit)
        self._values: list[Any] = []
        self.setToolTip(plain_tooltip(field.tooltip))
        self.setAccessibleName(field.label)
        self.activated.connect(self._picked)
        if field.typed:
            self.setEditable(True)
            self.setInsertPolicy(self.InsertPolicy.NoInsert)
            self.setCompleter(None)  # type: ignore[arg-type]
            if editor := self.lineEdit():
                editor.editingFinished.connect(self._typed)
        self.refresh()

    def refresh(self, guess: object = None, offered: Sequence[str] = ()) -> None:
        """The guess is shown only while the user has made no choice."""
        editor = self.lineEdit()
        if editor is not None and editor.isModified():
            return
        values: list[Any] = [None, *self.field.answers, *offered]
        if "." in self.field.key:
            values.append("")
        self._values = list(dict.fromkeys([*values, self.value]))
        is_guessed = guess is not None and self.value is None
        automatic = self._wording(guess) + GUESSED if is_guessed else AUTOMATIC
        self.clear()
        self.addItems([automatic, *map(self._wording, self._values[1:])])
        self.setCurrentIndex(self._values.index(self.value))
        if editor is not None:
            editor.setCursorPosition(0)

    def _wording(self, value: object) -> str:
        if value == "" and value not in self.field.answers:
            return "No such column"
        if isinstance(value, str) and self.field.key == "crs" and value not in self.field.answers:
            return value if len(value) < 24 else "As in the file"
        if self.field.key == "boundary":
            return PurePath(str(value)).name
        shown = f"{value * self._unit.factor:.4g}" if isinstance(value, float) else value
        return self.field.answers.get(value) or f"{shown} {self._unit.label}".strip()

    @Slot(int)
    def _picked(self, index: int) -> None:
        self._set(self._values[index])

    @Slot()
    def _typed(self) -> None:
        editor, typed = self.lineEdit(), self.field.typed
        if editor is None or typed is None or not editor.isModified():
            return
        editor.setModified(False)
        text = self.currentText().strip()
        if (listed := self.findText(text)) >= 0 or not text:
            self._set(self._values[max(listed, 0)])
            return
        try:
            self._set(text if typed is str else _number(text, self._unit, typed))
        except (ValueError, OverflowError):
            # It goes on as text, to be refused with the reason.
            self._set(text)

    def _set(self, value: object) -> None:
        if value != self.value:
            self.value = value
            self.answered.emit()


def _number(text: str, unit: DisplayUnit, typed: type) -> object:
    if unit.label == "s" and text.endswith("min"):
        return round(60 * float(text.removesuffix("min").replace(",", ".")))
    return typed(typed(text.removesuffix(unit.label).replace(",", ".")) / unit.factor)


class ChoicesForm(QTabWidget):
    changed = Signal()

    def __init__(self, traffic_only: bool) -> None:
        super().__init__()
        self.answers: dict[str, ChoiceBox] = {}
        self._labels: dict[str, QLabel] = {}
        self._pages: dict[str, QScrollArea] = {}
        # Keeps the column roles that no row here asks about.
        self._loaded = ImportChoices()
        for title, asked in TABS.items():
            tab = self.addTab(self._page(asked), title)
            self.setTabVisible(tab, not (traffic_only and title == NETWORK_TAB))

    def _page(self, asked: list[ChoiceField]) -> QScrollArea:
        rows = QWidget()
        layout = QFormLayout(rows)
        layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        layout.setVerticalSpacing(5)
        for field in asked:
            if field.key in ("network_columns.link_id", "network_columns.detector_id"):
                owner = "network" if field.key.endswith("link_id") else "detector list"
                layout.addRow(note(f"Columns of the {owner}", "heading", wrap=False))
            answer = self.answers[field.key] = ChoiceBox(field)
            answer.answered.connect(self.changed)
            self._labels[field.key] = plain_label(field.label)

            layout.addRow(self._labels[field.key], answer)
        page = scrolling(rows)
        self._pages |= {field.key: page for field in asked}
        page.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        return page

    def choices(self) -> ImportChoices:
        """Raises InputError for a typed answer that will not do."""
        made: dict[str, Any] = {
            k: dict(getattr(self._loaded, k)) for k in ("columns", "network_columns")
        }
        for key, answer in self.answers.items():
            group, _, role = key.partition(".")
            if not role:
                made[key] = answer.value
            elif answer.value is None:
                made[group].pop(role, None)
            else:
                made[group][role] = answer.value
        try:
            return replace(self._loaded, **made)
        except InputError as error:
            key = str(error).split('"')[1]
            raise InputError(
                str(error).replace(f'"{key}"', self.answers[key].field.label)
            ) from None

    def set_choices(self, choices: ImportChoices) -> None:
        for choice in fields(choices):
            self.set_choice(choice.name, getattr(choices, choice.name))

    def set_choice(self, key: str, value: Any) -> None:
        self._loaded = replace(self._loaded, **{key: value})
        for own, answer in self.answers.items():
            group, _, role = own.partition(".")
            if group == key:
                answer.value = value.get(role) if role else value
                answer.refresh()

    def show_guesses(self, context: ImportContext) -> None:
        for key, answer in self.answers.items():
            guess = context.guesses.get(key)
            if key == "network_columns.link_id" and guess is None:
                guess = context.guesses.get("network_columns.id")
            answer.refresh(guess, context.offers.get(key.partition(".")[0], []))

    def point_to(self, key: str) -> str:
        """Bring a choice into view and mark it; returns its label. An empty key clears the mark."""
        found = next((own for own in self.answers if key in (own, own.partition(".")[0])), None)
        for own, label in self._labels.items():
            is_marked = own == found and own == key
            if is_marked != bool(label.property("role")):
                label.setProperty("role", "warning" if is_marked else "")
                label.setText(("▸ " if is_marked else "") + self.answers[own].field.label)
                label.style().polish(label)
        if found is None:
            return ""
        # Even on an open network, a list of detectors may need its coordinates named.
        self.setTabVisible(self.indexOf(self._pages[found]), True)
        self.setCurrentWidget(self._pages[found])
        self._pages[found].ensureWidgetVisible(self.answers[found])
        return (
            self.answers[found].field.label if found == key else self.tabText(self.currentIndex())
        )
