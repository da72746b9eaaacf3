"""Files in, a preview, corrections, and a dataset out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt, Slot
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeyEvent
from PySide6.QtWidgets import (
    QDialog,
    QFileDialog,
    QProgressBar,
    QPushButton,
    QRadioButton,
    QSizePolicy,
    QWidget,
)

from nmi_desktop.formats.choices import (
    ImportChoices,
    choices_saved_in,
    is_choices_file,
    read_choices,
    write_choices,
)
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.more_traffic import starting_choices
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.ui.dialogs import dropped_paths, pick_target
from nmi_desktop.ui.importing.attempt import Finding, ImportAttempt, attempt
from nmi_desktop.ui.importing.fields import NETWORK_TAB, TABS
from nmi_desktop.ui.importing.file_list import FileList
from nmi_desktop.ui.importing.form import ChoicesForm
from nmi_desktop.ui.importing.preview import Preview
from nmi_desktop.ui.importing.purpose import NEW_DATASET, ImportPurpose
from nmi_desktop.ui.importing.rows import RowsView
from nmi_desktop.ui.text import menu_text, plain_label
from nmi_desktop.ui.widgets.controls import note
from nmi_desktop.ui.widgets.layout import column, row, splitter
from nmi_desktop.ui.workers import JobRunner


class ImportDialog(QDialog):
    """Every change reads the files again in the background. Once accepted, `dataset` is set."""

    def __init__(
        self,
        paths: Sequence[Path] = (),
        parent: QWidget | None = None,
        purpose: ImportPurpose = NEW_DATASET,
    ) -> None:
        super().__init__(parent)
        self._purpose = purpose
        traffic_only = purpose.first is not None
        self.dataset: Dataset | None = None
        self._ready: Dataset | None = None
        self._attempt: ImportAttempt | None = None
        self.setWindowTitle(purpose.title)
        self.setAcceptDrops(True)
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.files, self.form = FileList(), ChoicesForm(traffic_only)
        self.rows = RowsView()
        self.preview = Preview(purpose.first.network if purpose.first else None)
        self.status = note(wrap=False)
        self.progress_bar = QProgressBar(textVisible=False)
        wanted = "Traffic" if traffic_only else "A network, traffic"
        self.add_button = _button("Add &files…", f"{wanted}, a detector list or saved choices")
        self.folder_button = _button("Add fol&der…", "A folder of such files, or of days")
        self.remove_button = _button("&Remove", "Leave out the selected files")
        self.save_button = _button(
            "&Save choices…", "Keep these files and choices, to open again or to pass as --choices"
        )
        self.cancel_button, self.open_button = _button("Cancel"), _button(purpose.button)
        self.open_button.setProperty("primary", True)
        answers = purpose.either_or.answers if purpose.either_or else ()
        self.answer_buttons = [QRadioButton(menu_text(answer)) for answer in answers]
        self.runner = JobRunner(self)
        self._lay_out()
        self._connect()
        self.resize(QSize(1560, 920).boundedTo(self.screen().availableSize() - QSize(20, 50)))
        if purpose.first is not None:
            self._take(starting_choices(paths, purpose.first))
        elif (saved := choices_saved_in(paths)) is not None:
            self._take(read_choices(saved))
        self.add_paths(paths)

    def _take(self, choices: ImportChoices) -> None:
        self.form.set_choices(choices)
        self.files.formats.update(choices.formats)

    @property
    def answer(self) -> int:
        """Which answer to the purpose's `either_or` is ticked: 0 or 1."""
        return int(any(button.isChecked() for button in self.answer_buttons[1:]))

    def _lay_out(self) -> None:
        left = QWidget()
        adding = row(self.add_button, self.folder_button, self.remove_button)
        left.setLayout(files := column(adding, (self.files, 4), (self.form, 5)))
        files.setContentsMargins(0, 0, 4, 0)
        right = splitter(Qt.Orientation.Vertical, self.rows, self.preview, sizes=(2400, 4000))
        halves = splitter(Qt.Orientation.Horizontal, left, right)
        halves.setStretchFactor(1, 1)
        halves.setSizes([420, 800])
        self.progress_bar.setFixedSize(140, 8)
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(layout := column((halves, 1), margin=10))
        if either_or := self._purpose.either_or:
            self.answer_buttons[0].setChecked(True)
            question = plain_label(either_or.question)
            layout.addLayout(row(None, question, *self.answer_buttons, spacing=16))
        progress = row(self.save_button, self.progress_bar, (self.status, 1), spacing=12)
        layout.addLayout(row((progress, 1), self.cancel_button, self.open_button))

    def _connect(self) -> None:
        self.add_button.clicked.connect(self._ask_for_files)
        self.folder_button.clicked.connect(self._ask_for_folder)
        self.remove_button.clicked.connect(self.files.remove_selected)
        self.save_button.clicked.connect(self._save_choices)
        self.cancel_button.clicked.connect(self.reject)
        self.open_button.clicked.connect(self.accept)
        self.files.changed.connect(self._read_again)
        self.files.itemSelectionChanged.connect(self._enable_buttons)
        self.files.itemSelectionChanged.connect(self._show_rows)
        self.rows.corrected.connect(self._correct)
        self.form.changed.connect(self._read_again)
        self.preview.choice_wanted.connect(self.form.point_to)
        self.preview.choice_wanted.connect(self.rows.point_to)
        self.runner.stepped.connect(self._show_step)
        self.runner.done.connect(self._show_attempt)
        self.runner.failed.connect(self._show_failure)

    def choices(self) -> ImportChoices:
        files, formats = tuple(self.files.paths), dict(self.files.formats)
        return replace(self.form.choices(), files=files, formats=formats)

    def add_paths(self, paths: Sequence[Path]) -> None:
        """Files, folders, or saved choices, which bring their own files along."""
        saved = [path for path in map(Path, paths) if is_choices_file(path)]
        self.files.add([path.absolute() for path in map(Path, paths) if path not in saved])
        try:
            for choices in map(read_choices, saved):
                self._take(choices)
                # Choices saved with the first data serve for further days, without its files.
                if self._purpose.first is None or not self.files.paths:
                    self.files.add(choices.files)
        except InputError as error:
            self._read_again()
            self._stop_with(str(error))
        else:
            self._read_again()

    @Slot()
    def _read_again(self) -> None:
        self._ready = None
        self.status.clear()
        if not self.files.paths:
            self.runner.cancel()
            self.files.formats.clear()
            self._attempt = None
            self._show_rows()
            self.preview.show_attempt(None)
            self._enable_buttons()
            return
        try:
            self.runner.start(partial(attempt, self._purpose, self.choices()))
        except InputError as error:
            self._stop_with(str(error))
            return
        self.rows.setEnabled(False)
        self.preview.set_stale(True)
        self.preview.show_headline(Finding("Reading the files…", "muted"))
        self.progress_bar.setRange(0, 0)
        self._enable_buttons()

    @Slot(str, int, int)
    def _show_step(self, stage: str, done: int, total: int) -> None:
        self.status.setText(stage)
        self.progress_bar.setRange(0, total)
        self.progress_bar.setValue(done)

    @Slot(object)
    def _show_attempt(self, result: ImportAttempt) -> None:
        self._ready = result.dataset
        self.status.clear()
        is_first, self._attempt = self._attempt is None, result
        selected = self.files.selected if self.files.selected in result.context.formats else ""
        self.files.show_found(result.context, result.folders)
        self.files.select(result.file_at_fault or selected or result.main_file)
        self.rows.setEnabled(True)
        self._show_rows()
        self.form.show_guesses(result.context)
        if is_first and result.dataset is not None and not result.dataset.has_traffic:
            # With no traffic, only the network has anything to choose.
            self.form.setCurrentIndex(list(TABS).index(NETWORK_TAB))
        self.preview.show_attempt(result)
        headline = result.headline
        self.rows.point_to(headline.key)
        label = self.form.point_to(headline.key)
        if label := "Read as" if headline.key == "formats" else label:
            self.preview.show_headline(
                replace(headline, text=f"{headline.text} See “{label}” on the left.")
            )
        self._enable_buttons()

    @Slot()
    def _show_rows(self) -> None:
        if (last := self._attempt) is None:
            self.rows.show_file("", ImportContext())
        else:
            self.rows.show_file(self.files.selected, last.context, last.folder_at_fault)

    @Slot(str, object)
    def _correct(self, key: str, value: Any) -> None:
        if key == "formats":
            self.files.formats = value
        else:
            self.form.set_choice(key, value)
        self._read_again()

    @Slot(object)
    def _show_failure(self, error: BaseException) -> None:
        self._stop_with(f"The files could not be read ({type(error).__name__}: {error}).")
        # It is a fault of the program, so it also goes to the application's handler and log.
        raise error

    def _stop_with(self, message: str) -> None:
        self.runner.cancel()
        self._ready = None
        self.status.clear()
        self.preview.set_stale(True)
        self.preview.show_headline(Finding(message, "danger"))
        self._enable_buttons()

    @Slot()
    def _enable_buttons(self) -> None:
        self.progress_bar.setVisible(self.runner.busy)
        self.open_button.setEnabled(self._ready is not None)
        self.save_button.setEnabled(self._ready is not None)
        self.remove_button.setEnabled(bool(self.files.selectedItems()))

    def _start_folder(self) -> Path:
        return self.files.paths[0].parent if self.files.paths else Path()

    @Slot()
    def _ask_for_files(self) -> None:
        if names := QFileDialog.getOpenFileNames(self, "Add files", str(self._start_folder()))[0]:
            self.add_paths([Path(name) for name in names])

    @Slot()
    def _ask_for_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(
            self, "Add a folder", str(self._start_folder())
        ):
            self.add_paths([Path(name)])

    @Slot()
    def _save_choices(self) -> None:
        proposal = str(self._start_folder() / "import-choices.json")
        path = pick_target(self, "Save choices", proposal, {".json": "Import choices"})
        if path is None:
            return
        try:
            write_choices(self.choices(), path)
        except InputError as error:
            self.preview.show_headline(Finding(str(error), "danger"))
        else:
            self.status.setText(f"Saved {path.name}. Open it to load the same data again.")

    def done(self, result: int) -> None:
        if result == QDialog.DialogCode.Accepted:
            if self._ready is None:
                return
            self.dataset = self._ready
        self.runner.shutdown()
        self.rows.runner.shutdown()
        super().done(result)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            # Enter also ends typing in a field, and then the files are being read again.
            self.open_button.click()
        else:
            super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dropped_paths(event):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.add_paths(dropped_paths(event))
        event.acceptProposedAction()


def _button(text: str, tooltip: str = "") -> QPushButton:
    button = QPushButton(text, autoDefault=False)
    button.setToolTip(tooltip)
    return button
