"""Small questions and messages. Text is always shown as it is."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.messages import in_units
from nmi_desktop.ui import storage
from nmi_desktop.ui.crash import report_unexpected

_Role = QMessageBox.ButtonRole


def tell(parent: QWidget, title: str, text: str, warning: bool = True) -> None:
    """Does not wait for the user."""
    box = _box(
        parent, QMessageBox.Icon.Warning if warning else QMessageBox.Icon.NoIcon, title, text
    )
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def show_failure(parent: QWidget, title: str, error: BaseException) -> None:
    if isinstance(error, InputError):
        tell(parent, title, in_units(str(error), storage.preferred_units()))
    elif isinstance(error, MemoryError):
        tell(parent, title, "There is not enough memory. Close other programs, or use less data.")
    else:
        report_unexpected(error)


def ask(
    parent: QWidget, title: str, text: str, yes: str | None, no: str, cancel: str
) -> bool | None:
    """None for the third answer, which is also what closing the box means."""
    box = _box(parent, QMessageBox.Icon.Question, title, text)
    accept = None if yes is None else box.addButton(yes, _Role.AcceptRole)
    refuse = box.addButton(no, _Role.DestructiveRole)
    escape = box.addButton(cancel, _Role.RejectRole)
    box.setEscapeButton(escape)
    box.setDefaultButton(accept or escape)
    box.exec()
    clicked = box.clickedButton()
    box.deleteLater()
    return True if accept and clicked is accept else False if clicked is refuse else None


def pick_files(parent: QWidget, title: str, kinds: str = "All files (*)") -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, storage.setting("folder"), kinds)
    return _remembered([Path(name) for name in names])


def pick_file(parent: QWidget, title: str, kinds: str = "All files (*)") -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, title, storage.setting("folder"), kinds)
    return _remembered([Path(name)])[0] if name else None


def pick_folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, storage.setting("folder"))
    return _remembered([Path(name)])[0] if name else None


def pick_target(parent: QWidget, title: str, stem: str, kinds: Mapping[str, str]) -> Path | None:
    """`kinds` are labels by suffix. A name without one of them gets the chosen kind's. Unless
    `stem` is an absolute path, the dialog starts in the folder used last."""
    suffix_of: dict[str, str] = {}
    for suffix, label in kinds.items():
        if not any(text.startswith(f"{label} (") for text in suffix_of):
            suffix_of[f"{label} (*{suffix})"] = suffix
    start = str(Path(storage.setting("folder")) / stem)
    name, chosen = QFileDialog.getSaveFileName(parent, title, start, ";;".join(suffix_of))
    if not name:
        return None
    if not name.lower().endswith(tuple(kinds)):
        name += suffix_of.get(chosen, next(iter(kinds)))
        # The file dialog asked about another name, if about any.
        question = f"{Path(name).name} exists already. Replace it?"
        if Path(name).exists() and not ask(parent, title, question, "Replace", "Keep it", "Cancel"):
            return None
    return _remembered([Path(name)])[0]


def dropped_paths(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]


def _remembered(paths: Sequence[Path]) -> list[Path]:
    if paths:
        storage.settings().setValue("folder", str(paths[0].parent))
    return list(paths)


def _box(parent: QWidget, icon: QMessageBox.Icon, title: str, text: str) -> QMessageBox:
    box = QMessageBox(icon, title, text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return box
