"""The controls that panels are made of."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QEvent, QSignalBlocker, QSize, Qt, Slot
from PySide6.QtGui import QAction, QStandardItemModel, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QLabel,
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from nmi_desktop.ui.text import plain_label, plain_tooltip
from nmi_desktop.ui.widgets.icons import icon
from nmi_desktop.ui.widgets.layout import column

_NORMAL_TOOLTIP, _REASON = "normal_tooltip", "reason"


class Dropdown(QComboBox):
    """Keys with labels. Listen to `activated`, which only the user causes."""

    def __init__(self, options: Mapping[str, str] | None = None, tip: str = "") -> None:
        super().__init__()
        self.setToolTip(plain_tooltip(tip))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._options: dict[str, str] = {}
        self.set_options(options or {})

    def set_options(self, options: Mapping[str, str], key: str | None = None) -> None:
        if list(options.items()) != list(self._options.items()):
            self._options, key = dict(options), key or self.key
            self.clear()
            for each, label in options.items():
                self.addItem(label, each)
        if key is not None:
            self.setCurrentIndex(max(self.findData(key), 0))

    def set_disabled_reasons(self, reasons: Mapping[str, str]) -> None:
        """Grey out the keys that have a reason, which becomes their tooltip."""
        model = self.model()
        assert isinstance(model, QStandardItemModel)
        for row, key in enumerate(self._options):
            model.item(row).setEnabled(not reasons.get(key))
            model.item(row).setToolTip(plain_tooltip(reasons.get(key, "")))

    def set_key(self, key: str) -> None:
        self.setCurrentIndex(self.findData(key))

    def shrinkable(self, characters: int = 8) -> "Dropdown":
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(characters)
        return self

    @property
    def key(self) -> str:
        return self.currentData()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling the panel must not change a setting on the way."""
        event.ignore()


class NumberField(QDoubleSpinBox):
    """Reports a typed value when it is complete, and shows no trailing zeros."""

    def __init__(
        self, lowest: float, highest: float, step: float = 1, decimals: int = 0, tip: str = ""
    ) -> None:
        super().__init__()
        self.setKeyboardTracking(False)
        self.setDecimals(decimals)
        self.setRange(lowest, highest)
        self.setSingleStep(step)
        self.setToolTip(plain_tooltip(tip))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0.0025") + 26)

    def narrow(self, widest: str) -> None:
        """Just wide enough for this text."""
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance(widest) + 28)

    def show_value(self, value: float) -> None:
        # Setting an equal value would wipe what the user is typing.
        if round(value, self.decimals()) != self.value():
            with QSignalBlocker(self):
                self.setValue(value)

    def textFromValue(self, value: float) -> str:
        text = super().textFromValue(value)
        point = self.locale().decimalPoint()
        return text.rstrip("0").removesuffix(point) if point in text else text

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class IconButton(QToolButton):
    def __init__(self, name: str, tip: str) -> None:
        super().__init__()
        self._name = name
        self.setToolTip(plain_tooltip(tip))
        self.setAccessibleName(tip)
        self.setIconSize(QSize(18, 18))
        self.setProperty("compact", True)
        self.show_icon(name)

    def show_icon(self, name: str) -> None:
        self._name = name
        self.setIcon(icon(name))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            self.setIcon(icon(self._name))
        super().changeEvent(event)


class CollapsibleSection(QWidget):
    """A heading that shows or hides its content."""

    def __init__(self, title: str, content: QWidget) -> None:
        super().__init__()
        self._content = content
        self.button = QToolButton()
        self.button.setText(title)
        self.button.setCheckable(True)
        self.button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.button.setStyleSheet("QToolButton { font-weight: 600; padding-left: 0; }")
        self.button.toggled.connect(self._show)
        self.setLayout(column(self.button, content))
        self._show(False)

    @Slot(bool)
    def _show(self, shown: bool) -> None:
        self.button.setArrowType(Qt.ArrowType.DownArrow if shown else Qt.ArrowType.RightArrow)
        self._content.setVisible(shown)


def set_disabled_reason(reason: str, *controls: QWidget | QAction) -> None:
    """Grey controls out, with the reason as their tooltip. An empty reason brings them back."""
    for control in controls:
        if control.property(_REASON) == reason:
            continue
        if normal_tooltip(control) is None:
            control.setProperty(_NORMAL_TOOLTIP, control.toolTip())
        control.setProperty(_REASON, reason)
        control.setEnabled(not reason)
        control.setToolTip(plain_tooltip(reason) or normal_tooltip(control) or "")


def normal_tooltip(control: QWidget | QAction) -> str | None:
    """The tooltip from before `set_disabled_reason`; None for a control that it has never had."""
    return control.property(_NORMAL_TOOLTIP)


def note(text: str = "", role: str = "muted", wrap: bool = True) -> QLabel:
    label = plain_label(text, wrap=wrap)
    label.setProperty("role", role)
    return label


def show_note(label: QLabel, text: str) -> None:
    """A note with nothing to say takes no room."""
    label.setText(text)
    label.setVisible(bool(text))


def button(text: str, tip: str = "", primary: bool = False) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(plain_tooltip(tip))
    made.setProperty("primary", primary)
    return made


class _MenuAction(QAction):
    def __init__(self, text: str, act: Callable[[], object], menu: QMenu) -> None:
        super().__init__(text, menu)
        self._act = act
        self.triggered.connect(self._run)

    @Slot()
    def _run(self) -> None:
        self._act()


def add_entry(menu: QMenu, text: str, act: Callable[[], object]) -> None:
    """For an action with arguments of its own, to which Qt must not add `checked`."""
    menu.addAction(_MenuAction(text, act, menu))


def ok_cancel_buttons(dialog: QDialog) -> QDialogButtonBox:
    kinds = QDialogButtonBox.StandardButton
    buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons
