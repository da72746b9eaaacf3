"""The table of sensors."""

from PySide6.QtCore import Slot

from nmi_desktop.ui.columns import sensor_table, term_meanings
from nmi_desktop.ui.panels import link_facts
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import note, show_note
from nmi_desktop.ui.widgets.layout import column
from nmi_desktop.ui.widgets.table import ColumnTable


class SensorPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.table, self.why = ColumnTable(), note()
        self.why.setContentsMargins(6, 3, 6, 0)
        self.table.row_chosen.connect(self._chosen)
        self._links: list[int] = []
        self.setLayout(column(self.why, self.table))

    def draw(self, scene: Scene) -> None:
        selection, network = scene.selection, scene.dataset.network
        if self.inputs_changed(selection, scene.units, scene.regions):
            self._links = [] if selection is None else selection.links.tolist()
            columns = selection and sensor_table(network, selection, scene.units, scene.regions)
            self.table.show_columns(columns or {}, term_meanings(scene.units))
        self.table.setEnabled(not scene.stale)
        link = scene.focus.link
        rank = self._links.index(link) if link in self._links else None
        show_note(
            self.why, "" if link is None else " ".join(link_facts.sensor_summary(scene, link))
        )
        self.table.choose(rank)

    @Slot(int)
    def _chosen(self, rank: int) -> None:
        self.commands.view.select([self._links[rank]])
