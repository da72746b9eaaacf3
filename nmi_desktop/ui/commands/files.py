"""Opening and saving. Work that is open stays untouched until its successor has been read."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QWidget

from nmi_desktop.formats.choices import NeedsChoice, is_choices_file
from nmi_desktop.study.projects.contents import Project
from nmi_desktop.study.projects.project import PROJECT_SUFFIX, is_project_file, save_project
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import counted
from nmi_desktop.ui import dialogs, storage
from nmi_desktop.ui.commands.group import CommandGroup
from nmi_desktop.ui.job_queue import Queued
from nmi_desktop.ui.opening import Opening
from nmi_desktop.ui.state.autosave import Autosave
from nmi_desktop.ui.state.session import Session

_PROJECTS = {PROJECT_SUFFIX: "NMI Desktop project"}
_MAX_RECENT = 8


class FileCommands(CommandGroup):
    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(session, window)
        self.autosave = Autosave(session.document, self)
        # What was to follow once training had ended with its best epoch.
        self._after_training: Callable[[], None] | None = None
        self._opening = Opening()
        self._recovering = False
        # The document's revision when the user agreed to leave it.
        self._left_at = 0
        session.opener.done.connect(self._arrived)
        session.opener.failed.connect(self._failed)
        session.runs.training.done.connect(self._trained)
        for ended in (session.runs.training.failed, session.runs.training.cancelled):
            ended.connect(self._not_trained)
        self.autosave.notified.connect(session.notified)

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

    def open_path(self, path: Path) -> None:
        self.open(Opening(path))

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
        # Loaded on first use, so that the window opens sooner.
        from nmi_desktop.ui.importing import ImportDialog

        dialog = ImportDialog(paths, self._window)
        dialog.exec()
        dialog.deleteLater()
        if dialog.dataset is not None:
            self.open(Opening(imported=dialog.dataset))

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
            keep = "Keep the best so far" if self._session.runs.interim else None
            answer = dialogs.ask(self._window, "Work under way", text, keep, "Stop it", "Cancel")
            if answer is None:
                return
            if not answer:
                self._session.stop()
            elif self._session.runs.training.busy:
                self._after_training = then
                self._session.runs.training.finish_early()
                return
        if not self._document.unsaved:
            then()
            return
        text = "This project has changes that are not saved."
        answer = dialogs.ask(self._window, "Unsaved work", text, "Save", "Don't save", "Cancel")
        if answer:
            self._save_to(self._document.path or self._ask_target(), then)
        elif answer is False:
            then()

    @Slot()
    def _trained(self) -> None:
        then, self._after_training = self._after_training, None
        if then is not None:
            self.after_saving(then)

    @Slot()
    def _not_trained(self) -> None:
        self._after_training = None

    def _ask_target(self) -> Path | None:
        stem = self._document.path.stem if self._document.path else "sensors"
        return dialogs.pick_target(self._window, "Save the project", stem, _PROJECTS)

    def _save_to(self, path: Path | None, then: Callable[[], None] | None = None) -> None:
        if path is None:
            return
        document, study, revision = self._document, self._document.study, self._document.revision

        def saved(_: object) -> None:
            self._remember(path)
            self._notify(f"Saved {path}")
            if document.study is study:
                document.mark_saved(path, revision)
                self.autosave.write()
            if then is not None:
                # The user may have gone on working while the file was written.
                self.after_saving(then)

        self._session.file_jobs.add(
            Queued("Saving", partial(save_project, document.snapshot(), path), saved)
        )

    def _load(self, opening: Opening, recovering: bool = False) -> None:
        self._opening, self._recovering = opening, recovering
        self._left_at = self._document.revision
        self._session.opener.start(opening.open)

    @Slot(object)
    def _arrived(self, opened: tuple[Project, Study]) -> None:
        show = partial(self._show, *opened, self._opening, self._recovering)
        if self._document.revision == self._left_at and not self._session.long_job:
            show()
        else:
            self.after_saving(show)

    def _show(self, project: Project, study: Study, opening: Opening, recovered: bool) -> None:
        self._document.open(project, None if recovered else opening.project_file, study)
        if (notes := len(project.dataset.warnings)) and opening.project_file is None:
            self._notify(
                f"See Notes, under the map: {counted(notes, 'note')} on how this was read."
            )
        if recovered and opening.project_file:
            self.autosave.adopt(opening.project_file)
            self._document.mark_unsaved()
        elif opening.source is not None and not opening.is_demo:
            self._remember(Path(opening.source))

    @Slot(object)
    def _failed(self, error: BaseException) -> None:
        if isinstance(error, NeedsChoice) and self._opening.paths:
            self.import_files(self._opening.paths)
        else:
            dialogs.show_failure(self._window, "Cannot open", error)

    def _remember(self, path: Path) -> None:
        paths = list(dict.fromkeys([path.absolute(), *self.recent]))[:_MAX_RECENT]
        storage.settings().setValue("recent", "\n".join(map(str, paths)))
