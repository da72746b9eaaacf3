"""The map with its tools."""

import numpy as np
from PySide6.QtCore import QPoint, QVariantAnimation, Slot
from PySide6.QtGui import QCursor

from nmi_desktop.study.plan.editing import EXCLUDE, KEEP, PICK
from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.ui import storage
from nmi_desktop.ui.map import Layer, MapView
from nmi_desktop.ui.panels import colourings, link_facts, map_marks
from nmi_desktop.ui.panels.link_menu import FAIL, PRICE, LinkActions
from nmi_desktop.ui.panels.search import Search
from nmi_desktop.ui.panels.time_bar import TimeBar
from nmi_desktop.ui.panels.widgets import Choice, Panel, button, column, note, row, show_note
from nmi_desktop.ui.state.scene import Scene
from nmi_desktop.ui.state.session import Session
from nmi_desktop.ui.words import result_label

IDENTIFY = "identify"
_CLICKS = {
    IDENTIFY: "Click: identify",
    KEEP: "Click: keep",
    EXCLUDE: "Click: exclude",
    PICK: "Click: hand-pick",
    PRICE: "Click: set cost",
    FAIL: "Click: fail sensor",
}
_REVEAL_MS = 1200


class MapPanel(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.view = MapView(tile_cache=storage.folder("tiles"))
        self.view.set_placeholder("Opening…")
        self.view.set_describer(self._describe)
        self.actions_on_links = LinkActions(session, self)
        self.colour_by = Choice(
            colourings.COLOURINGS, "What the colour of a road shows"
        ).shrinkable(13)
        self.clicks = Choice(
            _CLICKS, "What a click on a link does. A right-click offers everything."
        )
        self.area_button = button("Area", "Draw around links, to keep, exclude or price them")
        self.area_button.setCheckable(True)
        self.search, self.time_bar = Search(session), TimeBar(session)
        self.banner = note(role="warning")
        self.leave_field_button = button("Close readings", "Back to the project's own traffic")
        self._reveal = QVariantAnimation(self, startValue=0.0, endValue=1.0, duration=_REVEAL_MS)
        self._dataset: Dataset | None = None
        self._backdrops: tuple[Backdrop, ...] | None = None
        self._marked: object = None
        self._connect()
        tools = row((self.colour_by, 1), self.clicks, self.area_button, (self.search, 1))
        field = row((self.banner, 1), self.leave_field_button)
        self.setLayout(column(tools, field, (self.view, 1), self.time_bar, margin=5))

    def _connect(self) -> None:
        self.view.link_clicked.connect(self._clicked)
        self.view.link_menu_requested.connect(self._menu)
        self.view.area_drawn.connect(self._encircled)
        self.view.tool_changed.connect(self._tool_changed)
        self.area_button.clicked.connect(self._area_clicked)
        self.colour_by.activated.connect(self._colour_chosen)
        self.search.found.connect(self._found)
        self.leave_field_button.clicked.connect(self._leave_field)
        self._reveal.valueChanged.connect(self._mark)
        self._reveal.finished.connect(self._mark)
        self.session.replayed.connect(self._reveal.start)
        self.session.interval_changed.connect(self._colour)

    def draw(self, scene: Scene) -> None:
        document, view = self.session.document, self.view
        if scene.dataset is not self._dataset:
            self._dataset, self._marked = scene.dataset, None
            self._reveal.stop()
            self.clicks.show_key(IDENTIFY)
            view.set_network(scene.dataset.network, scene.dataset.has_data)
        if document.backdrops is not self._backdrops:
            self._backdrops = document.backdrops
            view.set_layers([Layer(b.name, b.geometry, b.water) for b in document.backdrops])
        position_of = scene.dataset.network.position_of
        view.set_excluded([position_of[link] for link in scene.scenario.constraints.exclude])
        if view.selected != scene.focus.link and scene.focus.link is not None:
            view.reveal_link(scene.focus.link)
        view.set_selected(scene.focus.link)
        view.set_related(*map_marks.related_links(scene))
        self.colour_by.offer(colourings.colourings_for(scene), scene.focus.colour_by)
        show_note(self.banner, _banner(scene))
        self.leave_field_button.setVisible(scene.from_field)
        self._mark()
        self._colour()

    @Slot(str, str)
    def choose_on_map(self, role: str, tool: str) -> None:
        self.clicks.show_key(role)
        self.view.set_tool(tool)

    @Slot()
    def _mark(self) -> None:
        if self._dataset is not self.session.document.dataset:
            return
        running = self._reveal.state() == QVariantAnimation.State.Running
        groups = map_marks.sensor_groups(
            self.session.scene, self._reveal.currentValue() if running else 1
        )
        key = [(group.label, np.asarray(group.links).tobytes()) for group in groups]
        if key != self._marked or any(group.sizes is not None for group in groups):
            self._marked = key
            self.view.set_sensors(groups)

    @Slot()
    def _colour(self) -> None:
        scene, interval = self.session.scene, self.session.interval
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
        scene = self.session.scene
        if scene.dataset is not self._dataset:
            return ""
        return link_facts.hover_text(scene, link, self.session.interval)

    @Slot(int)
    def _clicked(self, link: int) -> None:
        role = self.clicks.key
        if role == IDENTIFY or link < 0:
            self.session.look(link=None if link < 0 else link)
        elif role == PRICE:
            self.actions_on_links.add(PRICE, [link])
        else:
            self.actions_on_links.toggle(role, link)

    @Slot(int, QPoint)
    def _menu(self, link: int, where: QPoint) -> None:
        if link >= 0:
            self.actions_on_links.offer([link], where)

    @Slot(object)
    def _encircled(self, links: Ints) -> None:
        if len(links) == 0:
            self.session.said.emit("There is no link in that area.")
        elif self.clicks.key == IDENTIFY:
            self.actions_on_links.offer(links.tolist(), QCursor.pos())
        else:
            self.actions_on_links.add(self.clicks.key, links.tolist())

    @Slot(str)
    def _tool_changed(self, tool: str) -> None:
        self.area_button.setChecked(tool == "area")

    @Slot(bool)
    def _area_clicked(self, drawing: bool) -> None:
        self.view.set_tool("area" if drawing else "pan")

    @Slot()
    def _colour_chosen(self) -> None:
        self.session.look(colour_by=self.colour_by.key)

    @Slot(int)
    def _found(self, link: int) -> None:
        self.view.zoom_to_link(link)
        self.session.look(link=link)

    @Slot()
    def _leave_field(self) -> None:
        self.session.look(readings=None)


def _banner(scene: Scene) -> str:
    if not scene.from_field:
        lacks_traffic = len(scene.dataset.network) and not scene.dataset.has_traffic
        return "This network has no traffic. Add some with File → Import." * bool(lacks_traffic)
    text = "Estimates from field readings. There is no truth to score them against."
    if scene.details and (field := scene.details.field):
        text += f" Flagged sensors: {len(field.flags)} (see Notes)." * bool(field.flags)
        text += " Some traffic is unlike anything in training." * bool(field.unfamiliar.any())
    return text
