"""What every group of commands starts from."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from nmi_desktop.ui.job_queue import Queued
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.workers import Job


class CommandGroup(QObject):
    def __init__(self, session: Session, window: QWidget) -> None:
        """`window` is the parent of any dialog."""
        super().__init__(window)
        self._session, self._document, self._window = session, session.document, window

    def _notify(self, text: str) -> None:
        self._session.notified.emit(text)

    def _read(self, title: str, job: Job, take: Callable[[Any], None]) -> None:
        """In the background. What was read is dropped if another network is open by then."""
        network = self._document.dataset.network

        def arrived(value: object) -> None:
            if network is self._document.dataset.network:
                take(value)

        self._session.side_jobs.add(Queued(title, job, arrived))
