"""Material Design Icons from QtAwesome, in the theme's colours."""

from functools import cache
from pathlib import Path

import qtawesome
from PySide6.QtCore import QSize
from PySide6.QtGui import QIcon
from qtawesome.iconic_font import IconicFont

from nmi_desktop.ui.theme import current_theme

_FAMILY = "materialdesignicons6"
# Sharp at up to three device pixels to the pixel.
_SIDES = (20, 40, 60)


def icon(name: str, on_accent: bool = False) -> QIcon:
    theme = current_theme()
    return _icon(name, theme.on_accent if on_accent else theme.text, theme.faint)


@cache
def _icon(name: str, colour: str, disabled: str) -> QIcon:
    """As pixmaps, or every repaint of a button would call back into Python."""
    glyph, result = _font().icon(f"mdi6.{name}", color=colour, color_disabled=disabled), QIcon()
    for mode in (QIcon.Mode.Normal, QIcon.Mode.Disabled):
        for side in _SIDES:
            result.addPixmap(glyph.pixmap(QSize(side, side), 1.0, mode), mode)
    return result


@cache
def _font() -> IconicFont:
    """`qtawesome.icon` would load twelve fonts, and on Windows install them for the user."""
    folder = Path(qtawesome.get_fonts_info()[0])
    font, characters = (next(folder.glob(f"{_FAMILY}*.{kind}")).name for kind in ("ttf", "json"))
    return IconicFont(("mdi6", font, characters, str(folder)))
