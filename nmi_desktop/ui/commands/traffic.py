"""More traffic for the open network: days to learn from or to test on, or field readings."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QWidget

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.projects.contents import Project
from nmi_desktop.study.projects.days import (
    on_network_of,
    with_more_days,
    with_test_days,
)
from nmi_desktop.study.runs.field import require_truth
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import counted
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.commands.files import FileCommands
from nmi_desktop.ui.commands.group import CommandGroup
from nmi_desktop.ui.job_queue import Queued
from nmi_desktop.ui.state.session import Session

_USES = ("What are these days for?", ("Learn from them too", "Only test on them"))


class TrafficCommands(CommandGroup):
    def __init__(self, session: Session, window: QWidget, files: FileCommands) -> None:
        super().__init__(session, window)
        self._files = files

    @Slot()
    def days_from_folder(self) -> None:
        folder = dialogs.pick_folder(self._window, "Choose more days of the same network")
        self._add_days([folder] if folder else [])

    @Slot()
    def days_from_files(self) -> None:
        self._add_days(dialogs.pick_files(self._window, "Choose more days of the same network"))

    @Slot()
    def remove_test_days(self) -> None:
        self._document.set_test_days(self._document.dataset.own)

    @Slot()
    def readings_from_folder(self) -> None:
        folder = dialogs.pick_folder(self._window, "Choose the sensors' readings")
        self._take_readings([folder] if folder else [])

    @Slot()
    def readings_from_files(self) -> None:
        self._take_readings(dialogs.pick_files(self._window, "Choose the sensors' readings"))

    @Slot()
    def close_readings(self) -> None:
        self._session.set_focus(readings=None)

    def _add_days(self, paths: Sequence[Path]) -> None:
        check = partial(_checked_for_scoring, self._session.scene.finished)
        uses = _USES if self._document.dataset.has_traffic else None
        if (imported := self._imported(paths, "Add days", "&Add", check, uses)) is None:
            return
        traffic, answer = imported
        dataset, learns = self._document.dataset, answer == 0
        job = partial(_joined, with_more_days if learns else with_test_days, dataset, traffic)
        self._session.side_jobs.add(
            Queued("Adding days", job, partial(self._days_joined, dataset, learns))
        )

    def _days_joined(self, before: Dataset, learns: bool, dataset: Dataset) -> None:
        document = self._document
        if before is not document.dataset:
            return
        days = counted(len(dataset.days) - len(before.days), "day")
        if not learns:
            document.set_test_days(dataset)
            self._notify(f"Every result is now also scored on {days} more.")
        elif self._session.long_job or any(
            result.scenario.is_slow or result.stress for result in document.results
        ):
            # Such results hold for the earlier days only, so the earlier file keeps them.
            self._files.after_saving(partial(self._learn_from, dataset, None, days))
        else:
            self._learn_from(dataset, document.path, days)

    def _learn_from(self, dataset: Dataset, path: Path | None, days: str) -> None:
        project = _with_dataset(self._document.snapshot(), dataset)
        self._document.open(project, path)
        self._document.mark_unsaved()
        self._notify(f"Added {days}. The scenarios are being worked out anew.")

    def _take_readings(self, paths: Sequence[Path]) -> None:
        imported = self._imported(paths, "Estimate from field readings", "&Estimate", on_network_of)
        if imported is not None:
            self._session.set_focus(readings=imported[0], colour_by="estimated_density")

    def _imported(
        self,
        paths: Sequence[Path],
        title: str,
        button: str,
        check: Callable[[Dataset, Dataset], Dataset],
        question: tuple[str, tuple[str, str]] | None = None,
    ) -> tuple[Dataset, int] | None:
        """The traffic, and the index of the answer to `question`. `check` is given the open
        dataset and the traffic that was read."""
        # Loaded on first use, so that the window opens sooner.
        from nmi_desktop.ui.importing import EitherOr, ImportDialog, ImportPurpose

        if not paths:
            return None
        dataset = self._document.dataset
        asked = question and EitherOr(*question)
        purpose = ImportPurpose(title, button, dataset, partial(check, dataset), asked)
        dialog = ImportDialog(paths, self._window, purpose)
        dialog.exec()
        dialog.deleteLater()
        # A project that was being opened may have arrived in the meantime.
        if dialog.dataset is None or dataset is not self._document.dataset:
            return None
        return dialog.dataset, dialog.answer


def _checked_for_scoring(result: Result | None, dataset: Dataset, more: Dataset) -> Dataset:
    more = on_network_of(dataset, more)
    if result is not None:
        require_truth(more, result.selection.links)
    return more


def _joined(
    join: Callable[[Dataset, Dataset], Dataset], dataset: Dataset, more: Dataset, _: Progress
) -> Dataset:
    joined = join(dataset, more)
    joined.precompute_summaries()
    return joined


def _with_dataset(project: Project, dataset: Dataset) -> Project:
    """The same scenarios on more days. A split of the user's own trains on the new ones."""
    added = ("train",) * (len(dataset.own.times) - len(project.dataset.own.times))
    scenarios = tuple(
        replace(named, scenario=replace(named.scenario, split=split + added))
        if (split := named.scenario.split)
        else named
        for named in project.work.scenarios
    )
    return replace(
        project, dataset=dataset, work=replace(project.work, scenarios=scenarios, results=())
    )
