"""A copy of unsaved work, which outlives the application only if that is killed."""

import uuid
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal, Slot

from nmi_desktop.study.projects.project import PROJECT_SUFFIX, save_project
from nmi_desktop.ui import storage
from nmi_desktop.ui.state.document import Document
from nmi_desktop.ui.workers import JobRunner

EVERY_MS = 15_000


class Autosave(QObject):
    """A lock beside the copy tells a window that is still open from one that died."""

    notified = Signal(str)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._path = storage.folder("autosave") / f"{uuid.uuid4().hex}{PROJECT_SUFFIX}"
        self._lock: QLockFile | None = None
        self._written = 0
        self.runner = JobRunner(self, low_priority=True)
        self.runner.failed.connect(self._failed)
        self.timer = QTimer(self, interval=EVERY_MS)
        self.timer.timeout.connect(self.write)
        self.timer.start()

    def orphans(self) -> list[Path]:
        """Copies that no running window owns, the newest first."""
        found = []
        for path in self._path.parent.glob(f"*{PROJECT_SUFFIX}"):
            if (lock := _locked(path)) is not None:
                lock.unlock()
                found.append(path)
        return sorted(found, key=lambda path: path.stat().st_mtime, reverse=True)

    def adopt(self, orphan: Path) -> None:
        """Go on in a recovered copy, so that the work is never without one."""
        self._discard()
        self._path, self._lock = orphan, _locked(orphan)

    @Slot()
    def write(self) -> None:
        document = self._document
        if self.runner.busy:
            return
        if not document.unsaved:
            self._discard()
        elif document.revision != self._written:
            with suppress(OSError):
                self._path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = self._lock or _locked(self._path)
            self._written = document.revision
            self.runner.start(partial(save_project, document.snapshot(), self._path))

    def shut_down(self) -> None:
        self.timer.stop()
        self.runner.shutdown()
        self._discard()

    def _discard(self) -> None:
        with suppress(OSError):
            self._path.unlink(missing_ok=True)
        if self._lock is not None:
            self._lock.unlock()
        self._lock, self._written = None, 0

    @Slot(object)
    def _failed(self, error: BaseException) -> None:
        self.notified.emit(f"Autosave failed, so save your work. {error}")


def _locked(path: Path) -> QLockFile | None:
    lock = QLockFile(f"{path}.lock")
    # By age alone, the lock of a long meeting would look abandoned.
    lock.setStaleLockTime(0)
    return lock if lock.tryLock(0) else None
