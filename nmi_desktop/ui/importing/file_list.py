"""The files being imported, and what each is read as."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from nmi_desktop.formats.catalogue import COMPANION, FORMATS, IGNORE
from nmi_desktop.ui.importing.form import AUTOMATIC, CalmComboBox
from nmi_desktop.ui.text import plain_tooltip

_LABELS = {key: known.label for key, known in FORMATS.items()} | {IGNORE: "Not used"}
# A row costs a combo box, and a folder may hold thousands of files.
_MOST_ROWS = 100


class FileList(QTreeWidget):
    """`paths` are what the user added; the rows are the files, sheets and layers found there."""

    changed = Signal()

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.paths: list[Path] = []
        self.formats: dict[str, str] = {}
        self.pickers: dict[str, CalmComboBox] = {}
        self._found: dict[str, str] = {}
        self.setHeaderLabels(["File", "Read as"])
        self.setRootIsDecorated(False)
        self.setSelectionMode(self.SelectionMode.ExtendedSelection)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)

    @property
    def selected(self) -> str:
        return next((item.text(0) for item in self.selectedItems()), "")

    def select(self, name: str) -> None:
        for item in self.findItems(name, Qt.MatchFlag.MatchExactly):
            self.setCurrentItem(item)

    def add(self, paths: Sequence[Path]) -> None:
        self.paths = list(dict.fromkeys([*self.paths, *paths]))
        self.show_found(self._found)

    def show_found(self, found: Mapping[str, str]) -> None:
        """`found` gives, by name, the format that each file was taken for."""
        self._found = dict(found)
        names = sorted(found, key=lambda name: (found[name] == IGNORE, found[name] == COMPANION))
        # Folders and workbooks get a row too, by which they can be removed.
        names = list(
            dict.fromkeys([*names[:_MOST_ROWS], *(p.name for p in self.paths[:_MOST_ROWS])])
        )
        if set(names) != set(self.pickers):
            self._build_rows(names)
        for name, picker in self.pickers.items():
            picker.setEnabled(name in found or bool(Path(name).suffix))
            guess = (_LABELS | {COMPANION: "Part of the network"}).get(found.get(name, ""))
            unknown = AUTOMATIC if picker.isEnabled() else "Folder"
            picker.setItemText(0, guess if guess and name not in self.formats else unknown)
            picker.setCurrentIndex(max(picker.findData(self.formats.get(name)), 0))

    @Slot()
    def remove_selected(self) -> None:
        """A file that came with its folder stays listed, as not used."""
        for name in [item.text(0) for item in self.selectedItems()]:
            if any(path.name == name for path in self.paths):
                self.paths = [path for path in self.paths if path.name != name]
                self.formats.pop(name, None)
            else:
                self.formats[name] = IGNORE
        self.show_found({})
        self.changed.emit()

    def _build_rows(self, names: list[str]) -> None:
        self.clear()
        self.pickers = {}
        for name in names:
            item = QTreeWidgetItem(self, [name])
            item.setToolTip(0, plain_tooltip(name))
            picker = self.pickers[name] = CalmComboBox()
            picker.setAccessibleName(f"Format of {name}")
            picker.addItem(AUTOMATIC)
            for key, label in _LABELS.items():
                picker.addItem(label, key)
            picker.insertSeparator(1)
            picker.activated.connect(self._picked)
            self.setItemWidget(item, 1, picker)

    @Slot()
    def _picked(self) -> None:
        name, picker = next(row for row in self.pickers.items() if row[1] is self.sender())
        self.formats.pop(name, None)
        if picker.currentData():
            self.formats[name] = picker.currentData()
        self.changed.emit()
