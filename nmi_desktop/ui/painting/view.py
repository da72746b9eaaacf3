"""The base class of the map and the plots."""

from PySide6.QtCore import Slot
from PySide6.QtGui import QFont, QPainter
from PySide6.QtWidgets import QApplication, QWidget

from nmi_desktop.ui.theme import Theme, current_theme, current_type_scale


class ThemedView(QWidget):
    """A view that follows the application's theme, or keeps the one it is given."""

    def __init__(self, parent: QWidget | None = None, theme: Theme | None = None) -> None:
        super().__init__(parent)
        self._fixed_theme = theme

    @property
    def theme(self) -> Theme:
        return self._fixed_theme or current_theme()

    @property
    def type_scale(self) -> float:
        return 1.0 if self._fixed_theme else current_type_scale()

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
