"""Light and dark themes, and the one colour and symbol that each method keeps everywhere."""

import zlib
from dataclasses import dataclass

from PySide6.QtGui import QColor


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


_applied = _Applied()


def current_theme() -> Theme:
    return _applied.theme


def current_type_scale() -> float:
    return _applied.type_scale


def set_current_theme(theme: Theme, large_type: bool = False) -> None:
    """For what is painted from now on. `styling.Styler` also brings the widgets along."""
    _applied.theme, _applied.type_scale = theme, LARGE_TYPE if large_type else 1.0
