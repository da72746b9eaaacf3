"""Light and dark themes, and the one colour and symbol that each method keeps everywhere."""

import zlib
from dataclasses import asdict, dataclass
from string import Template

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QColor, QFont, QPainter, QPalette
from PySide6.QtWidgets import QApplication, QWidget


@dataclass(frozen=True)
class Theme:
    """Colours as "#rrggbb". `window` is behind panels; `surface` behind plots and tables."""

    name: str
    dark: bool
    window: str
    surface: str
    raised: str
    hover: str
    border: str
    grid: str
    text: str
    muted: str
    faint: str
    accent: str
    accent_hover: str
    accent_soft: str
    on_accent: str
    good: str
    warning: str
    danger: str
    land: str
    water: str
    road: str
    major_road: str


LIGHT = Theme(
    name="light",
    dark=False,
    window="#f2f4f7",
    surface="#ffffff",
    raised="#fcfdfe",
    hover="#e4e8ee",
    border="#d2d8e0",
    grid="#e9ecf1",
    text="#1b2430",
    muted="#556170",
    faint="#98a2b0",
    accent="#1668b8",
    accent_hover="#11579c",
    accent_soft="#d8e8f8",
    on_accent="#ffffff",
    good="#0a7a55",
    warning="#9a5b00",
    danger="#c22a2a",
    land="#f9f8f5",
    water="#cfe3f1",
    road="#98a2af",
    major_road="#626f80",
)
DARK = Theme(
    name="dark",
    dark=True,
    window="#22272f",
    surface="#181c22",
    raised="#323944",
    hover="#39414d",
    border="#414a57",
    grid="#292f38",
    text="#e8ecf1",
    muted="#aab4c1",
    faint="#727d8c",
    accent="#5aa9f0",
    accent_hover="#7dbcf5",
    accent_soft="#24435f",
    on_accent="#0d1520",
    good="#4cc79a",
    warning="#f0b44c",
    danger="#ff7b72",
    land="#15181d",
    water="#172c3f",
    road="#5b6676",
    major_road="#8f9bac",
)
LARGE_TYPE = 1.35

# Okabe and Ito's colours, which hold up on both themes, with pyqtgraph's symbol names.
_METHOD_STYLES = {
    ("nmi", "kriging"): ("#1f7fc9", "o"),
    ("nmi", "ignnk"): ("#d55e00", "s"),
    ("variance", "kriging"): ("#009e73", "d"),
    ("variance", "ignnk"): ("#56b4e9", "p"),
    ("pca", "pca"): ("#e69f00", "t1"),
    ("volume", "kriging"): ("#cc79a7", "t"),
    ("stratified", "scaling"): ("#8a919b", "x"),
    ("random", "kriging"): ("#9c8a6b", "+"),
    ("manual", "kriging"): ("#8f5fd6", "star"),
    ("manual", "ignnk"): ("#b5446e", "h"),
}
_SPARE_COLOURS = ("#999933", "#44aa99", "#aa4499", "#a6761d", "#ee6677", "#7788dd", "#66a61e")
_SPARE_SYMBOLS = ("t2", "t3", "+", "h", "p")
# Okabe and Ito's colours, then five after Paul Tol's; each for the light and the dark theme.
_REGION_COLOURS = (
    ("#0072b2", "#3d95d6"),
    ("#e69f00", "#e69f00"),
    ("#009e73", "#12b386"),
    ("#cc79a7", "#e090bd"),
    ("#56b4e9", "#9ad6f7"),
    ("#d55e00", "#e5601a"),
    ("#332288", "#8a78ee"),
    ("#999933", "#a8b04a"),
    ("#882255", "#b8457c"),
    ("#5cc8b8", "#a5ecd9"),
    ("#664400", "#a07c46"),
    ("#222222", "#f4f4f4"),
)


def region_colour(region: int, theme: Theme) -> str:
    """The same on the map and in plots. After twelve, the colours come round again."""
    return _REGION_COLOURS[region % len(_REGION_COLOURS)][theme.dark]


def method_colour(selector: str, reconstructor: str) -> str:
    """The method's "#rrggbb", the same in both themes and in every run."""
    return _method_style(selector, reconstructor)[0]


def method_symbol(selector: str, reconstructor: str) -> str:
    """The method's marker, for `Curve.symbol`."""
    return _method_style(selector, reconstructor)[1]


def _method_style(selector: str, reconstructor: str) -> tuple[str, str]:
    if (selector, reconstructor) in _METHOD_STYLES:
        return _METHOD_STYLES[selector, reconstructor]
    code = zlib.crc32(f"{selector}+{reconstructor}".encode())
    return _SPARE_COLOURS[code % len(_SPARE_COLOURS)], _SPARE_SYMBOLS[code % len(_SPARE_SYMBOLS)]


def translucent(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


@dataclass
class _Applied:
    theme: Theme = LIGHT
    type_scale: float = 1.0
    system_font: QFont | None = None


_applied = _Applied()


def current_theme() -> Theme:
    return _applied.theme


def apply_theme(root: QApplication | QWidget, theme: Theme, large_type: bool = False) -> None:
    """Restyle the application, open views included. The style sheet goes on `root`: on a window,
    changing it takes a quarter of the time that it does on the application.

    The style sheet knows these dynamic properties: `primary` (True) on the one accent button,
    and `role` on a label: "answer", "heading", "muted", "good", "warning" or "danger".
    """
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    if _applied.system_font is None:
        _applied.system_font = app.font()
        app.setStyle("Fusion")
    _applied.theme, _applied.type_scale = theme, LARGE_TYPE if large_type else 1.0
    font = QFont(_applied.system_font)
    font.setPointSizeF(max(font.pointSizeF(), 9) * _applied.type_scale)
    if hasattr(app.styleHints(), "setColorScheme"):  # From Qt 6.8: title bars follow too.
        scheme = Qt.ColorScheme.Dark if theme.dark else Qt.ColorScheme.Light
        app.styleHints().setColorScheme(scheme)
    app.setPalette(_palette(theme))
    app.setFont(font)
    sizes = {"points": font.pointSizeF(), "answer_points": round(1.15 * font.pointSizeF(), 1)}
    root.setStyleSheet(_STYLE_SHEET.substitute(asdict(theme), **sizes))
    for widget in app.allWidgets():
        if isinstance(widget, ThemedView):
            widget.restyle()


class ThemedView(QWidget):
    """A view that follows the application's theme, or keeps the one it is given."""

    def __init__(self, parent: QWidget | None = None, theme: Theme | None = None) -> None:
        super().__init__(parent)
        self._fixed_theme = theme

    @property
    def theme(self) -> Theme:
        return self._fixed_theme or _applied.theme

    @property
    def type_scale(self) -> float:
        return 1.0 if self._fixed_theme else _applied.type_scale

    def view_font(self, pixels: float = 12, bold: bool = False) -> QFont:
        """Sized in pixels, so that text keeps its proportions on paper and in SVG."""
        font = QFont(QApplication.font().family())
        font.setPixelSize(round(pixels * self.type_scale))
        font.setBold(bold)
        return font

    @Slot()
    def restyle(self) -> None:
        """Called when the theme or the type size has changed."""
        self.update()

    def paint_vectors(self, painter: QPainter) -> None:
        """Draw the view within its own `rect()`, without controls or hover, for export."""
        raise NotImplementedError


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


# Spin boxes, combo boxes and ticked boxes are left to Fusion: styled ones lose their glyphs.
_STYLE_SHEET = Template("""
QWidget { font-size: ${points}pt; }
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
QLabel[role="heading"] { font-weight: 600; }
QLabel[role="answer"] { font-weight: 600; font-size: ${answer_points}pt; }
QLabel[role="muted"] { color: $muted; }
QLabel[role="good"] { color: $good; }
QLabel[role="warning"] { color: $warning; }
QLabel[role="danger"] { color: $danger; }
QLabel[role]:disabled { color: $faint; }
""")
