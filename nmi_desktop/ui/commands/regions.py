"""Giving the scenario its regions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QInputDialog

from nmi_desktop.formats.regions import read_regions, regions_from_attribute
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.plan.scenario import MAX_REGIONS, RegionSource
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.network import Network
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.commands.group import CommandGroup
from nmi_desktop.ui.state.focus import MAP_PAGE

_USUAL_COUNT = 4


class RegionCommands(CommandGroup):
    @Slot()
    def find(self) -> None:
        now = self._document.scenario.regions
        text = "Number of connected regions with similar congestion:"
        start = now.count if now and now.count else _USUAL_COUNT
        count, given = QInputDialog.getInt(self._window, "Regions", text, start, 2, MAX_REGIONS)
        if given:
            self._use(RegionSource(count))

    @Slot()
    def from_file(self) -> None:
        title = "Choose polygons, or a table with link_id and region"
        if path := dialogs.pick_file(self._window, title):
            job = partial(_read, path, self._document.dataset.network)
            self._read(f"Reading {path.name}", job, self._take)

    def from_attribute(self, attribute: str) -> None:
        try:
            pairs = regions_from_attribute(self._document.dataset.network, attribute)
            self._use(RegionSource(given=tuple(pairs)))
        except InputError as error:
            self._session.failed.emit(error)

    @Slot()
    def clear(self) -> None:
        self._document.edit(replace(self._document.scenario, regions=None))

    def _take(self, found: tuple[RegionSource, Sequence[str]]) -> None:
        source, notes = found
        self._use(source)
        if notes:
            dialogs.tell(self._window, "Regions", "\n\n".join(notes))

    def _use(self, source: RegionSource) -> None:
        self._document.edit(replace(self._document.scenario, regions=source))
        self._session.set_focus(page=MAP_PAGE, tab="regions", region=None, colour_by="none")


def _read(path: Path, network: Network, _: Progress) -> tuple[RegionSource, Sequence[str]]:
    pairs, notes = read_regions(path, network)
    return RegionSource(given=tuple(pairs)), notes
