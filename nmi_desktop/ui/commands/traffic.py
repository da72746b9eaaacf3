"""More traffic for the open network: another day to test on, or readings from the field."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Slot
from PySide6.QtWidgets import QWidget

from nmi_desktop.study.other_day import on_network_of, require_truth
from nmi_desktop.study.result import Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.state.session import Session


class MoreTraffic(QObject):
    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._window = session, window

    @Slot()
    def other_day_from_folder(self) -> None:
        folder = dialogs.pick_folder(self._window, "Choose another day of the same network")
        self._take_other_day([folder] if folder else [])

    @Slot()
    def other_day_from_files(self) -> None:
        self._take_other_day(
            dialogs.pick_files(self._window, "Choose another day of the same network")
        )

    @Slot()
    def forget_other_day(self) -> None:
        self._session.set_other_day(None)

    @Slot()
    def readings_from_folder(self) -> None:
        folder = dialogs.pick_folder(self._window, "Choose the sensors' readings")
        self._take_readings([folder] if folder else [])

    @Slot()
    def readings_from_files(self) -> None:
        self._take_readings(dialogs.pick_files(self._window, "Choose the sensors' readings"))

    def _take_other_day(self, paths: Sequence[Path]) -> None:
        check = partial(_to_test_on, self._session.scene.finished)
        if (day := self._imported(paths, "Test on another day", "&Test", check)) is not None:
            self._session.set_other_day(day)
            self._session.said.emit(f"Every result is now also scored on {day.name}.")

    def _take_readings(self, paths: Sequence[Path]) -> None:
        day = self._imported(paths, "Estimate from field readings", "&Estimate", on_network_of)
        if day is not None:
            self._session.look(readings=day, colour_by="estimated_density")
            self._session.go_to_interval(0)

    def _imported(
        self,
        paths: Sequence[Path],
        title: str,
        button: str,
        check: Callable[[Dataset, Dataset], Dataset],
    ) -> Dataset | None:
        """`check` is given the open dataset and the traffic that was read."""
        # Loaded on first use, so that the window opens sooner.
        from nmi_desktop.ui.importing import ImportDialog, Purpose

        if not paths:
            return None
        dataset = self._session.document.dataset
        purpose = Purpose(title, button, dataset.network, partial(check, dataset))
        dialog = ImportDialog(paths, self._window, purpose)
        dialog.exec()
        dialog.deleteLater()
        # A project that was being opened may have arrived in the meantime.
        return dialog.dataset if dataset is self._session.document.dataset else None


def _to_test_on(result: Result | None, dataset: Dataset, day: Dataset) -> Dataset:
    day = on_network_of(dataset, day)
    if result is not None:
        require_truth(day, result)
    return day
