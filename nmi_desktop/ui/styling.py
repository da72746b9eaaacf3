"""Putting a theme and a type size on the window, without stalling it.

The style sheet knows these dynamic properties: `primary` (True) on the one accent button, and
`role` on a label: "answer", "heading", "muted", "good", "warning" or "danger".
"""

import re
import time
from collections import deque
from dataclasses import asdict
from functools import cache
from string import Template

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal, Slot
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication, QStackedWidget, QWidget
from shiboken6 import isValid

from nmi_desktop.ui.painting.view import ThemedView
from nmi_desktop.ui.theme import DARK, LARGE_TYPE, LIGHT, Theme, set_current_theme
from nmi_desktop.ui.turns import take_turn

_TURN_S = 0.008


class Styler(QObject):
    """Setting a style sheet restyles all widgets at once, and most are hidden. So one sheet holds
    every look, the window's properties choose among them, and the widgets follow in turns."""

    # The widgets on show have their new look.
    restyled = Signal()
    # So have all the others.
    finished = Signal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._shown: deque[QWidget] = deque()
        self._hidden: deque[QWidget] = deque()
        self._turns = QTimer(self, interval=0)
        self._turns.timeout.connect(self._restyle_next)

    @property
    def busy(self) -> bool:
        return self._turns.isActive()

    def apply(self, theme: Theme, large_type: bool = False) -> None:
        window, points = self._window, _set_up_application()
        set_current_theme(theme, large_type)
        hints = QGuiApplication.styleHints()
        if hasattr(hints, "setColorScheme"):  # From Qt 6.8: title bars follow too.
            hints.setColorScheme(Qt.ColorScheme.Dark if theme.dark else Qt.ColorScheme.Light)
        QApplication.setPalette(_palette(theme))
        window.setProperty("theme", theme.name)
        window.setProperty("large", large_type)
        if not window.styleSheet():
            window.setStyleSheet(_style_sheet(points))
            return
        for view in window.findChildren(ThemedView):
            view.restyle()
        widgets = [window, *window.findChildren(QWidget)]
        self._shown = deque(widget for widget in widgets if widget.isVisible())
        self._hidden = deque(widget for widget in widgets if not widget.isVisible())
        self._turns.start()

    @Slot()
    def _restyle_next(self) -> None:
        if not take_turn():
            return
        if self._shown:
            _restyle_some(self._shown)
            if not self._shown:
                self.restyled.emit()
        elif self._hidden:
            _restyle_some(self._hidden)

        else:
            self._turns.stop()
            # A stack's size depends on its hidden pages, which do not report their changes.
            for stack in self._window.findChildren(QStackedWidget):
                _lay_out_upwards(stack)
            self.finished.emit()


def _restyle_some(widgets: deque[QWidget]) -> None:
    ends = time.perf_counter() + _TURN_S
    while widgets and time.perf_counter() < ends:
        if isValid(widget := widgets.popleft()):
            widget.style().unpolish(widget)
            widget.style().polish(widget)
            QApplication.sendEvent(widget, QEvent(QEvent.Type.StyleChange))


def _lay_out_upwards(widget: QWidget | None) -> None:
    while widget is not None:
        if (layout := widget.layout()) is not None:
            layout.activate()
        widget.updateGeometry()
        widget = widget.parentWidget()


@cache
def _set_up_application() -> float:
    """Gives the usual type size, in points."""
    QApplication.setStyle("Fusion")
    font = QApplication.font()
    font.setPointSizeF(max(font.pointSizeF(), 9))
    QApplication.setFont(font)
    return font.pointSizeF()


def _style_sheet(points: float) -> str:
    sheets = {f'theme="{t.name}"': _COLOURS.substitute(asdict(t)) for t in (LIGHT, DARK)}
    for large, size in (("false", points), ("true", LARGE_TYPE * points)):
        sheets[f'large="{large}"'] = _SIZES.substitute(usual=size, answer=round(1.15 * size, 1))
    return "\n".join(
        ", ".join(_within(condition, each.strip()) for each in selectors.split(",")) + declarations
        for condition, sheet in sheets.items()
        for selectors, declarations in re.findall(r"([^{}]+)(\{[^}]*\})", sheet)
    )


def _within(condition: str, selector: str) -> str:
    """The selector, limited to a window whose property meets the condition."""
    if selector.startswith("QMainWindow"):
        return selector.replace("QMainWindow", f"QMainWindow[{condition}]", 1)
    return f"QMainWindow[{condition}] {selector}"


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.raised), QColor(theme.window))
    for colour, roles in (
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.surface, (role.Base, role.ToolTipBase)),
        (theme.window, (role.AlternateBase,)),
        (theme.accent, (role.Highlight, role.Accent, role.Link, role.LinkVisited)),
        (theme.on_accent, (role.HighlightedText,)),
        (theme.faint, (role.PlaceholderText,)),
        (theme.border, (role.Mid,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.faint))
    palette.setColor(QPalette.ColorGroup.Disabled, role.Base, QColor(theme.window))
    return palette


_SIZES = Template("""
QWidget { font-size: ${usual}pt; }
QLabel[role="answer"] { font-size: ${answer}pt; }
""")
# Spin boxes, combo boxes and ticked boxes are left to Fusion: styled ones lose their glyphs.
_COLOURS = Template("""
QToolTip { background: $surface; color: $text; border: 1px solid $border; padding: 4px 6px; }
QMainWindow::separator { background: $window; width: 5px; height: 5px; }
QMainWindow::separator:hover, QSplitter::handle:hover { background: $accent_soft; }
QSplitter::handle { background: $window; }
QToolBar { background: $window; border: none; border-bottom: 1px solid $border;
    padding: 0 6px 1px; spacing: 2px; }
QToolBar::separator { background: $border; width: 1px; margin: 5px 6px; }
QToolButton { border: 1px solid transparent; border-radius: 5px; padding: 3px 7px; }
QToolButton[popupMode="1"], QToolButton[popupMode="2"] { padding-right: 16px; }
QToolButton::menu-indicator { subcontrol-position: right center; right: 3px; }
QToolButton::menu-button { border: none; width: 14px; }
QToolButton#qt_toolbar_ext_button, QTabBar QToolButton { padding: 0; background: $window; }
QToolButton[compact="true"] { padding: 2px; }
QToolButton[tab="true"] { border: none; border-top: 2px solid transparent; border-radius: 0;
    padding: 2px 3px 3px; color: $muted; }
QToolButton[tab="true"]:checked { border-top-color: $accent; color: $accent; }
QToolButton:hover { background: $hover; }
QToolButton:pressed, QToolButton:checked { background: $accent_soft; }
QPushButton { background: $raised; border: 1px solid $border; border-radius: 5px;
    padding: 4px 12px; }
QPushButton:hover { background: $hover; }
QPushButton:pressed, QPushButton:checked { background: $accent_soft; }
QPushButton:focus, QPushButton:default { border-color: $accent; }
QPushButton:disabled { background: $window; color: $faint; border-color: $border; }
QAbstractButton[primary="true"] { background: $accent; color: $on_accent; font-weight: 600;
    border: 1px solid $accent; padding-left: 14px; padding-right: 14px; }
QAbstractButton[primary="true"]:hover { background: $accent_hover; }
QAbstractButton[primary="true"]:disabled { background: $hover; color: $faint;
    border-color: $hover; }
QCheckBox::indicator:unchecked, QAbstractItemView::indicator:unchecked,
QRadioButton::indicator:unchecked { width: 12px; height: 12px; border: 1px solid $faint;
    border-radius: 2px; background: $surface; }
QRadioButton::indicator:unchecked { border-radius: 7px; }
QDockWidget::title { background: $window; padding: 5px 8px; }
QTabWidget::pane { border: none; border-top: 1px solid $border; top: -1px; }
QTabBar { qproperty-drawBase: 0; }
QTabBar::tab { background: transparent; color: $muted; padding: 5px 9px; border: none;
    border-bottom: 2px solid transparent; }
QTabBar::tab:hover { color: $text; border-bottom-color: $border; }
QTabBar::tab:selected { color: $accent; border-bottom-color: $accent; }
QTabBar::tab:disabled { color: $faint; }
QTableView, QTreeView, QListView { border: 1px solid $border; gridline-color: $grid;
    selection-background-color: $accent_soft; selection-color: $text; }
QTableView::item { padding: 0 3px; }
QTableView::item:selected { background: $accent_soft; color: $text; }
QHeaderView { background: $surface; }
QHeaderView::section, QTableCornerButton::section { background: $surface; color: $muted;
    border: none; border-bottom: 1px solid $border; border-right: 1px solid $grid;
    padding: 3px 6px; }
QGroupBox { border: none; border-top: 1px solid $border; margin-top: 0.8em; padding-top: 0.6em;
    font-weight: 600; }
QGroupBox::title { subcontrol-origin: margin; left: 0; padding-right: 6px; color: $muted; }
QSlider:horizontal { min-height: 20px; }
QSlider::groove:horizontal { height: 4px; border-radius: 2px; background: $border; }
QSlider::sub-page:horizontal { border-radius: 2px; background: $accent; }
QSlider::handle:horizontal { width: 16px; margin: -6px 0; border-radius: 8px;
    background: $accent; }
QSlider::handle:horizontal:hover, QSlider::handle:horizontal:focus { background: $accent_hover; }
QSlider::handle:horizontal:disabled, QSlider::sub-page:horizontal:disabled { background: $faint; }
QProgressBar { border: none; border-radius: 4px; background: $border; text-align: center; }
QProgressBar::chunk { border-radius: 4px; background: $accent; }
QScrollBar { background: transparent; }
QScrollBar:vertical { width: 11px; }
QScrollBar:horizontal { height: 11px; }
QScrollBar::handle { background: $border; border-radius: 3px; margin: 2px; }
QScrollBar::handle:vertical { min-height: 24px; }
QScrollBar::handle:horizontal { min-width: 24px; }
QScrollBar::handle:hover { background: $faint; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: none; }
QStatusBar { border-top: 1px solid $border; }
QStatusBar::item { border: none; }
QLabel[role="heading"], QLabel[role="answer"] { font-weight: 600; }
QLabel[role="muted"] { color: $muted; }
QLabel[role="good"] { color: $good; }
QLabel[role="warning"] { color: $warning; }
QLabel[role="danger"] { color: $danger; }
QLabel[role]:disabled { color: $faint; }
""")
