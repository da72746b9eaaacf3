"""The map with its tools."""

import numpy as np
from PySide6.QtCore import QPoint, QVariantAnimation, Slot
from PySide6.QtGui import QCursor

from nmi_desktop.study.plan.editing import EXCLUDE, KEEP, PICK
from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.ui.map import MapView
from nmi_desktop.ui.panels import link_facts
from nmi_desktop.ui.panels.base import Panel, PanelContext
from nmi_desktop.ui.panels.map import colourings, marks
from nmi_desktop.ui.panels.map.search import SearchBox
from nmi_desktop.ui.panels.map.time_bar import TimeBar
from nmi_desktop.ui.state.focus import FAIL, IDENTIFY, PRICE, colourings_for
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.widgets.controls import Dropdown, IconButton, button, note, show_note
from nmi_desktop.ui.widgets.layout import column, row
from nmi_desktop.ui.words import COLOURINGS, result_label

_CLICKS = {
    IDENTIFY: "Click: identify",
    KEEP: "Click: keep",
    EXCLUDE: "Click: exclude",
    PICK: "Click: hand-pick",
    PRICE: "Click: set cost",
    FAIL: "Click: fail sensor",
}
_NOTHING_OPEN = "Drop a folder or files here, or choose File → Open the demo."
_REVEAL_MS = 1200


class MapPanel(Panel):
    def __init__(self, context: PanelContext) -> None:
        super().__init__(context)
        self.view = MapView()
        self.view.set_describer(self._describe)
        self.colour_by = Dropdown(tip="What the colour of a road shows").shrinkable(14)
        self.clicks = Dropdown(
            _CLICKS, "What a click on a link does. A right-click offers everything."
        )
        self.area_button = IconButton("lasso", "Draw around links, to keep, exclude or price them")
        self.area_button.setCheckable(True)
        # The toolbar gives the search box its place.
        self.search, self.time_bar = SearchBox(context), TimeBar(context)
        self.banner = note(role="warning")
        self.leave_field_button = button("Close readings", "Back to the project's own traffic")
        self._reveal = QVariantAnimation(self, startValue=0.0, endValue=1.0, duration=_REVEAL_MS)
        self._dataset: Dataset | None = None
        self._markers_key: object = None
        self._connect()
        tools = row(self.colour_by, self.clicks, self.area_button, (self.time_bar, 1))
        tools.setContentsMargins(0, 3, 2, 3)
        field = row((self.banner, 1), self.leave_field_button)
        self.setLayout(column(tools, field, (self.view, 1), spacing=0))

    def _connect(self) -> None:
        self.view.link_clicked.connect(self._clicked)
        self.view.link_menu_requested.connect(self._menu)
        self.view.area_drawn.connect(self._lassoed)
        self.view.tool_changed.connect(self._tool_changed)
        self.area_button.clicked.connect(self._area_clicked)
        self.colour_by.activated.connect(self._colour_chosen)
        self.clicks.activated.connect(self._role_chosen)
        self.search.found.connect(self._found)
        self.leave_field_button.clicked.connect(self.commands.traffic.close_readings)
        self._reveal.valueChanged.connect(self._show_markers)
        self._reveal.finished.connect(self._show_markers)
        self.source.replayed.connect(self._reveal.start)
        self.source.interval_changed.connect(self._show_colouring)
        self.source.activity_changed.connect(self._show_placeholder)

    @Slot()
    def refresh(self) -> None:
        """Also behind a study's page, since the search box and the layer list depend on it."""
        self.draw(self.scene)

    def draw(self, scene: Scene) -> None:
        view, focus, network = self.view, scene.focus, scene.dataset.network
        if scene.dataset is not self._dataset:
            self._dataset, self._markers_key = scene.dataset, None
            self._reveal.stop()
            self.search.forget()
            view.set_network(network, scene.dataset.has_data)
            view.set_credit(network.credit)
        view.set_backdrops(scene.backdrops)
        view.set_hidden_layers(focus.hidden_layers)
        view.set_units(scene.units)
        view.set_basemap(scene.preferences.basemap)
        view.set_excluded(
            [network.position_of[link] for link in scene.scenario.constraints.exclude]
        )
        if view.selected != focus.link and focus.link is not None:
            view.reveal_link(focus.link)
        view.set_selected(focus.link)
        view.set_highlighted(sorted(focus.selected) if focus.link is None else [])
        view.set_related(*marks.related_links(scene))
        view.set_regions(marks.region_colouring(scene))
        self._show_tools(scene)
        self._show_placeholder()
        self._show_markers()
        self._show_colouring()

    def _show_tools(self, scene: Scene) -> None:
        focus = scene.focus
        labels = {key: COLOURINGS[key] for key in colourings_for(scene.dataset, focus.readings)}
        self.colour_by.set_options(
            labels | ({"none": "Regions"} if scene.regions else {}), focus.colour_by
        )
        self.clicks.set_key(focus.click_role)
        self.clicks.set_disabled_reasons(
            {FAIL: "" if scene.has_truth else "That needs traffic to score on."}
        )
        self.area_button.setChecked(focus.lasso)
        if (tool := "area" if focus.lasso else "pan") != self.view.tool:
            self.view.set_tool(tool)
        show_note(self.banner, _banner(scene))
        self.leave_field_button.setVisible(scene.from_field)

    @Slot()
    def _show_placeholder(self) -> None:
        if not self.scene.is_open:
            self.view.set_placeholder("Opening…" if self.source.is_opening else _NOTHING_OPEN)

    @Slot()
    def _show_markers(self) -> None:
        if self._dataset is not self.scene.dataset:
            return
        running = self._reveal.state() == QVariantAnimation.State.Running
        groups = marks.sensor_groups(self.scene, self._reveal.currentValue() if running else 1)
        key = [(group.label, np.asarray(group.links).tobytes(), group.numbers) for group in groups]
        if key != self._markers_key or any(group.sizes is not None for group in groups):
            self._markers_key = key
            self.view.set_sensors(groups)

    @Slot()
    def _show_colouring(self) -> None:
        scene, interval = self.scene, self.source.interval
        if scene.dataset is not self._dataset:
            return
        # The earlier colours stay, faded, until the new ones come.
        pending = colourings.is_pending(scene) and scene.result is not None
        self.view.set_stale(scene.stale or pending)
        if not pending:
            self.view.set_colouring(colourings.colouring(scene, interval))
        parts = [scene.traffic.name]
        if scene.shows_time:
            parts.append(scene.traffic.clock_labels[interval])
        if scene.finished and scene.focus.colour_by.startswith(("estimated", "error")):
            parts.append(result_label(scene.finished))
        self.view.set_caption(" · ".join(filter(None, parts)))

    def _describe(self, link: int) -> str:
        scene = self.scene
        if scene.dataset is not self._dataset:
            return ""
        return link_facts.hover_text(scene, link, self.source.interval)

    @Slot(int)
    def _clicked(self, link: int) -> None:
        role = self.scene.focus.click_role
        if role == IDENTIFY or link < 0:
            self.commands.view.identify(link)
        else:
            self.commands.links.toggle(role, link)

    @Slot(int, QPoint)
    def _menu(self, link: int, where: QPoint) -> None:
        selected = self.scene.focus.selected
        if link >= 0:
            self.commands.links.show_menu(sorted(selected) if link in selected else [link], where)

    @Slot(object)
    def _lassoed(self, links: Ints) -> None:
        role = self.scene.focus.click_role
        if len(links) == 0:
            self.commands.view.notify("There is no link in that area.")
        elif role == IDENTIFY:
            self.commands.view.select(links.tolist())
            self.commands.links.show_menu(links.tolist(), QCursor.pos())
        else:
            self.commands.links.add(role, links.tolist())

    @Slot(str)
    def _tool_changed(self, tool: str) -> None:
        self.commands.view.set_focus(lasso=tool == "area")

    @Slot(bool)
    def _area_clicked(self, drawing: bool) -> None:
        self.commands.view.set_focus(lasso=drawing)

    @Slot()
    def _colour_chosen(self) -> None:
        self.commands.view.set_focus(colour_by=self.colour_by.key)

    @Slot()
    def _role_chosen(self) -> None:
        self.commands.view.choose_on_map(self.clicks.key)

    @Slot(int)
    def _found(self, link: int) -> None:
        self.view.zoom_to_link(link)
        self.commands.view.identify(link)


def _banner(scene: Scene) -> str:
    if not scene.from_field:
        return ""
    text = "Estimates from field readings. There is no truth to score them against."
    if scene.details and (field := scene.details.field):
        text += f" Flagged sensors: {len(field.flags)} (see Notes)." if field.flags else ""
        text += " Some traffic is unlike anything in training." if field.unfamiliar.any() else ""
    return text
