"""Changing what is looked at, and how it looks. None of it changes a result."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Slot

from nmi_desktop.formats.layers import read_background_layer
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.traffic.display_units import METRIC, US
from nmi_desktop.traffic.network import Network
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.commands.basemap_dialog import ask_basemap
from nmi_desktop.ui.commands.group import CommandGroup
from nmi_desktop.ui.state.focus import FAIL, MAP_PAGE, ONE_DAY

# These tabs have a row for each sensor.
_SENSOR_TABS = ("sensors", "stress")


class ViewCommands(CommandGroup):
    def set_focus(self, **changes: Any) -> None:
        """Change fields of the focus."""
        self._session.set_focus(**changes)

    def notify(self, text: str) -> None:
        self._notify(text)

    def select(self, links: Iterable[int]) -> None:
        self.set_focus(selected=frozenset(links))

    @Slot(int)
    def identify(self, link: int) -> None:
        """Select a link, and show its own tab unless the open one has a row for it."""
        scene = self._session.scene
        tab, regions = scene.focus.tab, scene.regions
        if link < 0:
            self.set_focus(selected=frozenset(), region=None, tab="" if tab == "link" else tab)
        elif tab == "regions" and regions is not None and regions.of_link[link] >= 0:
            self.set_focus(selected=frozenset(), region=int(regions.of_link[link]))
        else:
            is_sensor = scene.selection is not None and link in scene.selection.links
            has_row = tab == "links" or (is_sensor and tab in _SENSOR_TABS)
            self.set_focus(
                selected=frozenset([link]), page=MAP_PAGE, tab=tab if has_row else "link"
            )

    def choose_on_map(self, role: str, lasso: bool = False) -> None:
        self.set_focus(page=MAP_PAGE, click_role=role, lasso=lasso)
        if role == FAIL:
            self._notify("Click a sensor on the map to fail it, and again to repair it.")

    def compare_with(self, compared: int | None) -> None:
        self.set_focus(compared=compared, **({} if compared is None else {"tab": "compare"}))

    @Slot(int)
    def go_to_interval(self, interval: int) -> None:
        """Also colours the map, if it does not show a time yet."""
        scene = self._session.scene
        if not scene.shows_time:
            self.set_focus(colour_by="estimated_density" if scene.result else "observed_density")
        self._session.go_to_interval(interval)

    @Slot(int)
    def go_to_row(self, row: int) -> None:
        """Of the period that the plots cover."""
        self.go_to_interval(self._session.scene.period.interval_at(row, self._session.interval))

    @Slot(int)
    def go_to_day(self, day: int) -> None:
        self.set_focus(period=ONE_DAY)
        self._session.go_to_day(day)

    @Slot(bool)
    def set_dark(self, dark: bool) -> None:
        self._session.prefer(dark=dark)

    @Slot(bool)
    def set_us_units(self, in_miles: bool) -> None:
        self._session.prefer(units=US if in_miles else METRIC)

    @Slot(bool)
    def present(self, presenting: bool) -> None:
        self._session.prefer(presenting=presenting)
        if presenting:
            self.set_focus(tab="")
            self._notify("← and → step through the scenarios. Esc ends the presentation.")

    @Slot()
    def stop_presenting(self) -> None:
        self.present(False)

    @Slot(bool)
    def show_basemap(self, shown: bool) -> None:
        self._session.prefer(basemap=ask_basemap(self._window) if shown else None)

    def show_layer(self, key: str, shown: bool) -> None:
        hidden = self._session.focus.hidden_layers
        self.set_focus(hidden_layers=hidden - {key} if shown else hidden | {key})

    @Slot()
    def add_layer(self) -> None:
        if path := dialogs.pick_file(self._window, "Choose a GIS layer for the background"):
            job = partial(_read_layer, path, self._document.dataset.network)
            self._read("Reading the layer", job, self._take_layer)

    @Slot()
    def remove_layers(self) -> None:
        self._document.set_backdrops(())

    def _take_layer(self, layer: Backdrop) -> None:
        self._document.set_backdrops((*self._document.backdrops, layer))


def _read_layer(path: Path, network: Network, _: Progress) -> Backdrop:
    return Backdrop(path.stem, network.on_map(read_background_layer(path, network.map_crs)))
