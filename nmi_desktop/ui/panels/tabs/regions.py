"""Each region's sensors, error and MFD."""

from PySide6.QtCore import Slot

from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.regions import Regions
from nmi_desktop.ui import figures
from nmi_desktop.ui.columns import ERROR_DECIMALS, ERROR_MEANINGS, new_day_columns
from nmi_desktop.ui.panels.averages import AveragesView
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import button, note
from nmi_desktop.ui.widgets.layout import column, row
from nmi_desktop.ui.widgets.table import ColumnTable
from nmi_desktop.ui.words import region_title


class RegionsPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.advice, self.table = note(), ColumnTable(decimals=ERROR_DECIMALS)
        self.averages = AveragesView(context)
        self.find_button = button("Find regions…", "Connected ones with similar congestion")
        self.find_button.clicked.connect(self.commands.regions.find)
        self.table.row_chosen.connect(self._chosen)
        listed = column(row((self.advice, 1), self.find_button), (self.table, 1))
        self.setLayout(row((listed, 11), (self.averages, 10), margin=4))

    def draw(self, scene: Scene) -> None:
        regions, result = scene.regions, scene.result
        self.find_button.setVisible(scene.is_open and scene.scenario.regions is None)
        self.advice.setText(_advice(scene))
        if self.inputs_changed(regions, result and (result.selection, result.by_region)):
            self.table.show_columns(
                _columns(scene, result, regions) if regions and result else {}, ERROR_MEANINGS
            )
        self.table.setEnabled(not scene.stale)
        self.table.choose(scene.region)
        self._draw_averages(scene, scene.region or 0)

    def _draw_averages(self, scene: Scene, region: int) -> None:
        result, regions = scene.result, scene.regions
        self.averages.setVisible(regions is not None and scene.has_truth)
        is_scored = result is not None and region < len(result.by_region)
        self.averages.mfd.set_placeholder(
            "It has no link with data." if is_scored else "Its MFD follows the answer."
        )
        scored = result.by_region[region].evaluation if result and is_scored else None
        if result and regions and scored and scene.has_truth:
            series = figures.mfd_series(result, scored, region_title(regions.names[region]))
            self.averages.show_averages(scene, scored.observed, [series])
        else:
            self.averages.show_averages(scene, None, [])

    @Slot(int)
    def _chosen(self, region: int) -> None:
        self.commands.view.set_focus(region=region)


def _advice(scene: Scene) -> str:
    if scene.scenario.regions is None:
        return "Give each district an MFD of its own: see Regions on the left."
    return "Errors on a new day. Click a row, or a road on the map."


def _columns(scene: Scene, result: Result, regions: Regions) -> dict[str, object]:
    new_days = [each.new_day for each in result.by_region] or [None] * len(regions.names)
    return {
        "Region": regions.names,
        "Sensors": regions.counts(result.selection.links),
        **new_day_columns(new_days, scene.dataset),
    }
