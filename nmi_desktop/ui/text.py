"""Keeping users' text as text: Qt treats anything that looks like HTML as HTML."""

import html
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QWidget


def escaped(text: str) -> str:
    """`text` as a piece of HTML that shows exactly it, line breaks included."""
    return html.escape(text).replace("\n", "<br>")


def plain_tooltip(text: str) -> str:
    """A tooltip that shows `text` literally. Long lines wrap; empty text gives no tooltip."""
    if not text:
        return ""
    wrapping = "pre-wrap" if max(map(len, text.split("\n"))) > 70 else "pre"
    return f'<p style="white-space:{wrapping}">{escaped(text)}</p>'


def plain_label(text: str = "", parent: QWidget | None = None, wrap: bool = False) -> QLabel:
    """A label that never interprets its text, now or after `setText`."""
    label = QLabel(parent)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    label.setText(text)
    return label


def menu_text(text: str) -> str:
    """For menus, buttons and tabs, where & would mark a shortcut and a tab start a column."""
    return " ".join(text.replace("&", "&&").split())


def number_text(value: float) -> str:
    """About three significant digits, with no exponent at everyday sizes; a dash for NaN."""
    if value != value:
        return "–"
    if abs(value) >= 100:
        return f"{value:,.0f}".replace("-", "−")
    return f"{value + 0.0:.3g}".replace("-", "−", 1 if value < 0 else 0)


def duration_text(seconds: int) -> str:
    unit, size = next(u for u in (("h", 3600), ("min", 60), ("s", 1)) if seconds % u[1] == 0)
    return f"{seconds // size} {unit}"


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, str):
        return value
    return f"{value:,}" if isinstance(value, int) else number_text(value)
