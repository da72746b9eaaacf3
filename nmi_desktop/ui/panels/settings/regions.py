"""Where the regions come from."""

from functools import partial

from PySide6.QtCore import Slot
from PySide6.QtWidgets import QMenu

from nmi_desktop.formats.export.sumo_detectors import LANES_ATTRIBUTE
from nmi_desktop.study.plan.scenario import MAX_REGIONS, RegionSource
from nmi_desktop.ui.columns import column_title
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.text import menu_text
from nmi_desktop.ui.widgets.controls import add_entry, button
from nmi_desktop.ui.widgets.layout import labelled


class RegionSettings(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.button = button("", "Districts with an MFD each. Variance then aims at all of them.")
        self.button.setMenu(menu := QMenu(self))
        commands = self.commands.regions
        add_entry(menu, "Find regions with similar congestion…", commands.find)
        add_entry(menu, "From polygons or a table…", commands.from_file)
        self.attributes = menu.addMenu("From an attribute")
        self.attributes.aboutToShow.connect(self._list_attributes)
        add_entry(menu, "Clear", commands.clear)
        self.setLayout(labelled("Regions", self.button))

    def draw(self, scene: Scene) -> None:
        source = scene.scenario.regions
        kind = "given" if source and source.given else "found"
        self.button.setText(f"{region_count(source)} {kind}" if source else "None")

    @Slot()
    def _list_attributes(self) -> None:
        self.attributes.clear()
        for name, values in self.scene.dataset.network.attributes.items():
            if name != LANES_ATTRIBUTE and 1 < (count := len(set(values) - {""})) <= MAX_REGIONS:
                text = menu_text(f"{column_title(name)} ({count})")
                add_entry(
                    self.attributes, text, partial(self.commands.regions.from_attribute, name)
                )
        if self.attributes.isEmpty():
            self.attributes.addAction(f"None has 2 to {MAX_REGIONS} values").setEnabled(False)


def region_count(source: RegionSource) -> int:
    return len({name for _, name in source.given}) or source.count
