"""Opening and saving. Work that is open stays untouched until its successor has been read."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal, Slot
from PySide6.QtWidgets import QWidget

from nmi_desktop.formats.choices import NeedsChoice, is_choices_file
from nmi_desktop.study.projects.contents import Project
from nmi_desktop.study.projects.project import PROJECT_SUFFIX, is_project_file, save_project
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.ui import dialogs, storage
from nmi_desktop.ui.job_queue import JobQueue, Queued
from nmi_desktop.ui.opening import Opening
from nmi_desktop.ui.state.autosave import Autosave
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.workers import JobRunner

_PROJECTS = {PROJECT_SUFFIX: "NMI Desktop project"}
_MOST_RECENT = 8


class Files(QObject):
    nothing_open = Signal()

    def __init__(self, session: Session, queue: JobQueue, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._document, self._window = session, session.document, window
        self._queue = queue
        self.runner, self.autosave = JobRunner(self), Autosave(session.document, self)
        self._opening = Opening()
        self._recovering = False
        # The document's revision when the user agreed to leave it.
        self._left_at = 0
        self.runner.done.connect(self._arrived)
        self.runner.failed.connect(self._failed)
        self.runner.cancelled.connect(self.nothing_open)
        self.autosave.said.connect(session.said)

    def start_with(self, opening: Opening) -> None:
        """At launch, work that was lost in a crash is offered first."""
        for orphan in self.autosave.orphans():
            when = time.strftime("%d %B, %H:%M", time.localtime(orphan.stat().st_mtime))
            text = (
                f"NMI Desktop was closed with unsaved work, of which there is a copy from {when}."
            )
            answer = dialogs.ask(self._window, "Recover work", text, "Recover", "Discard", "Later")
            if answer:
                self._load(Opening(orphan), recovering=True)
                return
            if answer is False:
                with suppress(OSError):
                    orphan.unlink()
        self._load(opening)

    def open(self, opening: Opening) -> None:
        self.after_saving(partial(self._load, opening))

    def open_paths(self, paths: Sequence[Path]) -> None:
        """A folder or a project opens at once; loose files go through the import dialog."""
        if len(paths) == 1 and (
            paths[0].is_dir() or is_project_file(paths[0]) or is_choices_file(paths[0])
        ):
            self.open(Opening(paths[0]))
        else:
            self.import_files(paths)

    @Slot()
    def open_folder(self) -> None:
        if folder := dialogs.pick_folder(
            self._window, "Open a folder with a network and its traffic"
        ):
            self.open(Opening(folder))

    @Slot()
    def open_project(self) -> None:
        if path := dialogs.pick_file(
            self._window, "Open a project", f"Projects (*{PROJECT_SUFFIX})"
        ):
            self.open(Opening(path))

    @Slot()
    def open_demo(self) -> None:
        self.open(Opening())

    @Slot()
    def import_new(self) -> None:
        self.import_files(())

    def import_files(self, paths: Sequence[Path]) -> None:
        if (dataset := imported(paths, self._window)) is not None:
            self.open(Opening(dataset=dataset))
        else:
            self.nothing_open.emit()

    @property
    def recent(self) -> list[Path]:
        return [Path(line) for line in storage.setting("recent").split("\n") if line]

    @Slot()
    def save(self) -> None:
        self._save_to(self._document.path or self._ask_target())

    @Slot()
    def save_as(self) -> None:
        self._save_to(self._ask_target())

    def after_saving(self, then: Callable[[], None]) -> None:
        """Go on at once if nothing would be lost; otherwise as the user decides."""
        if running := self._session.long_job:
            text = f"{running} is still under way, and what it has not finished would be lost."
            if not dialogs.ask(self._window, "Work under way", text, "Stop it", None, "Cancel"):
                return
            self._session.stop()
        if not self._document.unsaved:
            then()
            return
        text = "This project has changes that are not saved."
        answer = dialogs.ask(self._window, "Unsaved work", text, "Save", "Don't save", "Cancel")
        if answer:
            self._save_to(self._document.path or self._ask_target(), then)
        elif answer is False:
            then()

    def _ask_target(self) -> Path | None:
        stem = self._document.path.stem if self._document.path else "sensors"
        return dialogs.pick_target(self._window, "Save the project", stem, _PROJECTS)

    def _save_to(self, path: Path | None, then: Callable[[], None] | None = None) -> None:
        if path is None:
            return
        document, study, revision = self._document, self._document.study, self._document.revision

        def saved(_: object) -> None:
            self._remember(path)
            self._session.said.emit(f"Saved {path}")
            if document.study is study:
                document.mark_saved(path, revision)
                self.autosave.write()
            if then is not None:
                # The user may have gone on working while the file was written.
                self.after_saving(then)

        self._queue.add(Queued("Saving", partial(save_project, document.snapshot(), path), saved))

    def _load(self, opening: Opening, recovering: bool = False) -> None:
        self._opening, self._recovering = opening, recovering
        self._left_at = self._document.revision
        self.runner.start(opening.open)

    @Slot(object)
    def _arrived(self, project: Project) -> None:
        show = partial(self._show, project, self._opening, self._recovering)
        if self._document.revision == self._left_at and not self._session.long_job:
            show()
        else:
            self.after_saving(show)

    def _show(self, project: Project, opening: Opening, recovered: bool) -> None:
        self._document.open(project, None if recovered else opening.project_file)
        if recovered and opening.project_file:
            self.autosave.adopt(opening.project_file)
            self._document.mark_unsaved()
        elif opening.source is not None and not opening.is_demo:
            self._remember(Path(opening.source))

    @Slot(object)
    def _failed(self, error: BaseException) -> None:
        self.nothing_open.emit()
        if isinstance(error, NeedsChoice) and self._opening.paths:
            self.import_files(self._opening.paths)
        else:
            dialogs.show_failure(self._window, "Cannot open", error)

    def _remember(self, path: Path) -> None:
        paths = list(dict.fromkeys([path.absolute(), *self.recent]))[:_MOST_RECENT]
        storage.settings().setValue("recent", "\n".join(map(str, paths)))


def imported(paths: Sequence[Path], parent: QWidget) -> Dataset | None:
    # Loaded on first use, so that the window opens sooner.
    from nmi_desktop.ui.importing import ImportDialog

    dialog = ImportDialog(paths, parent)
    dialog.exec()
    dialog.deleteLater()
    return dialog.dataset
