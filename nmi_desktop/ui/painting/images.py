"""The map and the plots as pictures: files, the clipboard, and pages of a report."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QRect, QRectF
from PySide6.QtGui import QColor, QImage, QImageWriter, QPainter
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication

from nmi_desktop.formats.export.atomic import replacing
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.ui.painting.view import ThemedView

PNG_SCALE = 2
SCREEN_DPI = 96


def paint_view(view: ThemedView, painter: QPainter, rect: QRect | QRectF) -> None:
    """Draw a view as vectors, as large as fits in the middle of `rect`.

    The view need never have been shown. It is laid out at its own size, so first `resize` it to
    the shape of `rect`; its type is 12 pixels high, so 700 pixels across A4 give about 9 points.
    """
    scale = min(rect.width() / view.width(), rect.height() / view.height())
    painter.save()
    painter.translate(QRectF(rect).center())
    painter.scale(scale, scale)
    painter.translate(-view.width() / 2, -view.height() / 2)
    painter.setClipRect(view.rect())
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    try:
        view.paint_vectors(painter)
    finally:
        painter.restore()


def view_image(view: ThemedView) -> QImage:
    """The view at twice its size, without buttons or hover."""
    image = QImage(view.size() * PNG_SCALE, QImage.Format.Format_RGB32)
    image.fill(QColor(view.theme.surface))
    with QPainter(image) as painter:
        paint_view(view, painter, image.rect())
    dots_per_metre = round(PNG_SCALE * SCREEN_DPI / 0.0254)
    image.setDotsPerMeterX(dots_per_metre)
    image.setDotsPerMeterY(dots_per_metre)
    return image


def copy_image(view: ThemedView) -> None:
    QApplication.clipboard().setImage(view_image(view))


def save_image(view: ThemedView, path: Path) -> None:
    """Write PNG or SVG, by the suffix. Raises InputError if that cannot be done."""
    suffix = path.suffix.lower()
    if suffix not in (".png", ".svg"):
        raise InputError(f"Cannot save a picture as {path.name}. End the name in .png or .svg.")
    # Qt reports no write errors for SVG, so it writes to memory and Python writes the file.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    if suffix == ".png":
        QImageWriter(buffer, b"png").write(view_image(view))
    else:
        _write_svg(view, buffer, path.stem)
    with replacing(path) as temporary:
        temporary.write_bytes(buffer.data().data())


def _write_svg(view: ThemedView, output: QIODevice, title: str) -> None:
    drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # The Tiny profile cannot clip.
    drawing.setOutputDevice(output)
    drawing.setResolution(SCREEN_DPI)
    drawing.setSize(view.size())
    drawing.setViewBox(view.rect())
    drawing.setTitle(title)
    drawing.setDescription("Drawn by NMI Desktop")
    with QPainter(drawing) as painter:
        paint_view(view, painter, view.rect())
