"""The files being imported and what each is read as, then the folders and their days."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal, Slot
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QApplication, QHeaderView, QTreeWidget, QTreeWidgetItem

from nmi_desktop.formats.catalogue import COMPANION, FORMATS, IGNORE
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.traffic.errors import counted
from nmi_desktop.ui.importing.form import AUTOMATIC, FixedComboBox
from nmi_desktop.ui.text import plain_tooltip

_LABELS = {key: known.label for key, known in FORMATS.items()} | {IGNORE: "Not used"}
# A row costs a combo box, and a folder may hold thousands of files.
_MAX_ROWS = 100
_PATH = Qt.ItemDataRole.UserRole


class FileList(QTreeWidget):
    """`paths` are what the user added. Files of one name in many days' folders share a row."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.paths: list[Path] = []
        self.formats: dict[str, str] = {}
        self.pickers: dict[str, FixedComboBox] = {}
        self._context = ImportContext()
        self._folders: Mapping[Path, Sequence[str]] = {}
        self._built_for: object = None
        self.setHeaderLabels(["File", "Read as"])
        self.setIndentation(14)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionMode(self.SelectionMode.ExtendedSelection)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.itemChanged.connect(self._ticked)

    @property
    def selected(self) -> str:
        return next((item.text(0) for item in self.selectedItems()), "")

    def select(self, name: str) -> None:
        for item in self.findItems(name, Qt.MatchFlag.MatchExactly):
            self.setCurrentItem(item)

    def add(self, paths: Sequence[Path]) -> None:
        self.paths = list(dict.fromkeys([*self.paths, *paths]))
        self.show_found(self._context, self._folders)

    def show_found(self, context: ImportContext, folders: Mapping[Path, Sequence[str]]) -> None:
        """`folders` are those among the paths, each with the names of its sub-folders."""
        self._context = context
        self._folders = {path: folders[path] for path in self.paths if path in folders}
        found = context.formats
        names = sorted(found, key=lambda name: (found[name] == IGNORE, found[name] == COMPANION))
        # Workbooks get a row beside their sheets, by which they can be removed.
        names = list(dict.fromkeys([*names, *(p.name for p in self.paths if p not in folders)]))
        if (set(names), self._folders) != self._built_for:
            self._built_for = set(names), self._folders
            self._build_rows(names)
        for name, picker in self.pickers.items():
            guess = (_LABELS | {COMPANION: "Part of the network"}).get(found.get(name, ""))
            picker.setItemText(0, guess if guess and name not in self.formats else AUTOMATIC)
            picker.setCurrentIndex(max(picker.findData(self.formats.get(name)), 0))
            picker.setToolTip(plain_tooltip(context.unused.get(name, "")))
        with QSignalBlocker(self):
            for row in range(self.topLevelItemCount()):
                if (item := self.topLevelItem(row)) is not None and item.childCount():
                    self._show_sub_folders(item)

    @Slot()
    def remove_selected(self) -> None:
        """What came with its folder stays listed, as not used."""
        for item in self.selectedItems():
            name, folder = item.text(0), item.data(0, _PATH)
            gone = {p for p in self.paths if (str(p) == folder if folder else p.name == name)}
            if gone and item.parent() is None:
                self.paths = [path for path in self.paths if path not in gone]
                self.formats.pop(name, None)
            else:
                self.formats[name] = IGNORE
        self.show_found(ImportContext(), self._folders)
        self.changed.emit()

    def _build_rows(self, names: list[str]) -> None:
        self.clear()
        self.pickers = {}
        self.setRootIsDecorated(any(self._folders.values()))
        for name in names[:_MAX_ROWS]:
            picker = self.pickers[name] = FixedComboBox()
            picker.setAccessibleName(f"Format of {name}")
            picker.addItem(AUTOMATIC)
            for key, label in _LABELS.items():
                picker.addItem(label, key)
            picker.insertSeparator(1)
            picker.activated.connect(self._picked)
            self.addTopLevelItem(item := _row(name))
            self.setItemWidget(item, 1, picker)
        if rest := names[_MAX_ROWS:]:
            self.addTopLevelItem(item := _row(f"and {counted(len(rest), 'more file')}"))
            item.setDisabled(True)
        for path, inside in self._folders.items():
            item = _row(path.name, "Folder")
            item.setData(0, _PATH, str(path))
            item.addChildren([_row(name) for name in inside])
            self.addTopLevelItem(item)

    def _show_sub_folders(self, folder: QTreeWidgetItem) -> None:
        used = 0
        for item in map(folder.child, range(folder.childCount())):
            if item is None:
                continue
            is_unticked = self.formats.get(item.text(0)) == IGNORE
            reason = self._context.unused.get(f"{item.text(0)}/", "")
            is_used = not (is_unticked or reason)
            used += is_used
            item.setCheckState(0, Qt.CheckState.Checked if is_used else Qt.CheckState.Unchecked)
            item.setDisabled(not (is_used or is_unticked))
            item.setText(1, "" if is_used else _LABELS[IGNORE])
            item.setToolTip(1, plain_tooltip(reason))
        folder.setText(1, f"{used:,} of {counted(folder.childCount(), 'sub-folder')} used")

    @Slot(QTreeWidgetItem)
    def _ticked(self, item: QTreeWidgetItem) -> None:
        if item.parent() is not None:
            is_ticked = item.checkState(0) == Qt.CheckState.Checked
            self._choose(item.text(0), None if is_ticked else IGNORE)

    @Slot()
    def _picked(self) -> None:
        name, picker = next(row for row in self.pickers.items() if row[1] is self.sender())
        self._choose(name, picker.currentData())

    def _choose(self, name: str, kind: str | None) -> None:
        self.formats.pop(name, None)
        if kind:
            self.formats[name] = kind
        self.changed.emit()


def _row(name: str, read_as: str = "") -> QTreeWidgetItem:
    item = QTreeWidgetItem([name, read_as])
    item.setToolTip(0, plain_tooltip(name))
    # As tall as the rows that hold a combo box.
    item.setSizeHint(0, QSize(0, QFontMetrics(QApplication.font()).height() + 8))
    return item
