"""The map widget."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QPoint, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.traffic.network import Network
from nmi_desktop.ui import storage
from nmi_desktop.ui.crash import errors_reported
from nmi_desktop.ui.map import markers
from nmi_desktop.ui.map.camera import Bounds, Camera
from nmi_desktop.ui.map.canvas import GROUND, MARKERS, ROADS, Canvas
from nmi_desktop.ui.map.content import Colouring, Links, MapContent, RegionColouring, SensorGroup
from nmi_desktop.ui.map.furniture import Furniture
from nmi_desktop.ui.map.layer_list import MapLayer, list_layers
from nmi_desktop.ui.map.legend import USUAL_WIDTH, MapLegend
from nmi_desktop.ui.map.navigation import NavigableView
from nmi_desktop.ui.map.shapes import padded, prepare_map
from nmi_desktop.ui.map.tiles import Basemap, Tiles
from nmi_desktop.ui.painting import drawing
from nmi_desktop.ui.theme import Theme, translucent

LASSO_ADVICE = "Drag around the links. Esc cancels."


class MapView(NavigableView):
    """Links are positions in the network. Setters return at once and emit nothing; the picture
    follows within a few turns of the event loop.

    `link_clicked` and `link_menu_requested` give -1 on empty ground; the menu's point is
    global. `area_drawn` gives an array of the links whose middle is inside the lasso.
    """

    link_clicked = Signal(int)
    link_menu_requested = Signal(int, QPoint)
    area_drawn = Signal(object)

    def __init__(self, parent: QWidget | None = None, theme: Theme | None = None) -> None:
        super().__init__(parent, theme)
        self._canvas = Canvas(self)
        self._basemap: Basemap | None = None
        self._describer: Callable[[int], str] | None = None
        self._caption = self._placeholder = self._credit = ""
        self._units = METRIC
        self._hidden: frozenset[str] = frozenset()
        self._legend_visible = True
        self._stale = self._legend_folded = False
        self._selected: int | None = None
        self._hover: tuple[int, QPointF] | None = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(240, 180)

    def set_network(self, network: Network | None, has_data: Bools | None = None) -> None:
        """Clears all that refers to links; layers and basemap stay. Links without data are
        dotted, unless none has any. See also `prepare_map`."""
        self._selected = self._hover = self._canvas.content = None
        self._canvas.clear()
        if network is not None and len(network):
            if has_data is None or not has_data.any():
                has_data = np.ones(len(network), dtype=bool)
            shapes = prepare_map(network)
            self._canvas.content = MapContent(
                shapes, self.theme, self.view_font(12), has_data, hidden=self._hidden
            )
        self._set_bounds(self.content.shapes.bounds if self.content else None)
        self._open_tiles()

    def set_sensors(self, groups: Sequence[SensorGroup]) -> None:
        """Groups without links are left out of the legend."""
        filled = [replace(g, links=self._checked(g.links)) for g in groups if len(g.links)]
        self._change(MARKERS, groups=tuple(filled))

    def set_excluded(self, links: Links) -> None:
        excluded = self._checked(links)
        if self.content and not np.array_equal(excluded, self.content.excluded):
            self._change(ROADS, excluded=excluded)

    def set_related(self, links: Links, label: str = "") -> None:
        """Highlight links, such as those a sensor represents; none clears the highlight."""
        if len(links) or (self.content and len(self.content.related)):
            self._change(ROADS, related=self._checked(links), related_label=label)

    def set_colouring(self, colouring: Colouring | None) -> None:
        if self.content and (colouring or self.content.colouring):
            self._change(ROADS, colouring=colouring)

    def set_selected(self, link: int | None) -> None:
        self._selected = link if self.content else None
        self.update()

    def set_highlighted(self, links: Links) -> None:
        """Show any number of links as selected; none clears the highlight."""
        highlighted = self._checked(links)
        if self.content and not np.array_equal(highlighted, self.content.highlighted):
            self._change(MARKERS, highlighted=highlighted)

    def set_regions(self, regions: RegionColouring | None) -> None:
        """Colour the links by region, unless there is a colouring, and name the regions."""
        if self.content and regions is not self.content.regions:
            self._change(ROADS, regions=regions)

    def set_sheets(self, sheets: Sequence[tuple[str, Bounds]]) -> None:
        """Outline and letter rectangles, as an index of detail sheets."""
        self._change(MARKERS, sheets=tuple(sheets))

    def set_hidden_layers(self, keys: frozenset[str]) -> None:
        """Each is a `MapLayer.key`. The choice outlasts the network."""
        if keys != self._hidden:
            self._hidden = keys
            self._change(GROUND, hidden=keys)

    def layer_list(self) -> list[MapLayer]:
        """The layers that have something in them, top first, each with its legend."""
        return list_layers(self.content, self._canvas.backdrops) if self.content else []

    def set_legend_visible(self, visible: bool) -> None:
        self._legend_visible = visible
        self._camera_moved()

    def set_units(self, units: Units) -> None:
        self._units = units
        self.update()

    def set_credit(self, text: str) -> None:
        """Whom the network is from. It is shown with the basemap's credit."""
        self._credit = text
        self.update()

    def show_area(self, bounds: Bounds) -> None:
        """For paper: show a rectangle in the coordinates of `Network.map_geometry`, and number
        every sensor that can be. Resize the view first."""
        self._change(MARKERS, number_all=True)
        room = QRectF(self.rect()).adjusted(24 + self._legend_width(), 36, -24, -52)
        self._fit(padded(np.reshape(bounds, (2, 2)), 50), room)

    def set_backdrops(self, backdrops: tuple[Backdrop, ...]) -> None:
        if backdrops is not self._canvas.backdrops:
            self._canvas.backdrops = backdrops
            self._canvas.redraw(GROUND)

    def set_basemap(self, basemap: Basemap | None) -> None:
        """Has no effect on a network in plain coordinates."""
        if basemap != self._basemap:
            self._basemap = basemap
            self._open_tiles()

    def set_caption(self, text: str) -> None:
        self._caption = text
        self.update()

    def set_placeholder(self, text: str) -> None:
        """What to say while there is no network. It is hidden whenever there is one."""
        self._placeholder = text
        self.update()

    def set_stale(self, stale: bool) -> None:
        """Fade the map and mark it as out of date."""
        self._stale = stale
        self.update()

    def set_describer(self, describer: Callable[[int], str] | None) -> None:
        """Gives the plain text shown on hover. Its first line is the heading."""
        self._describer = describer

    def zoom_to_link(self, link: int) -> None:
        """Centre on a link, with a few blocks around it."""
        if self.content is not None:
            shapes = self.content.shapes
            corners = shapes.ends[shapes.pieces_of(self._checked([link]))].reshape(-1, 2)
            room = QRectF(self.rect())
            room.adjust(room.width() / 4, room.height() / 4, -room.width() / 4, -room.height() / 4)
            self._fit(padded(corners, min(4 * shapes.spacing, 2000)), room)

    def reveal_link(self, link: int) -> None:
        """Pan to a link if it is out of view, without zooming."""
        if self.content is not None and not self.rect().contains(self.position_of(link)):
            x, y = self.content.shapes.middles[link]
            self._move(replace(self.camera, x=x, y=y))

    def position_of(self, link: int) -> QPoint:
        """Where to point at a link: on its marker if it has one, else at its middle."""
        assert self.content is not None
        return QPointF(*markers.markers_on(link, self.camera, self.content.shown)[0]).toPoint()

    def link_at(self, position: QPoint | QPointF) -> int | None:
        if self.content is None:
            return None
        pixel, camera = (position.x(), position.y()), self.camera
        link = markers.marker_at(pixel, camera, self.content.shown)
        return self.content.shapes.link_at(pixel, camera) if link is None else link

    @property
    def content(self) -> MapContent | None:
        """What is on show: `groups`, `excluded`, `related`, `colouring`. None without a network."""
        return self._canvas.content

    @property
    def selected(self) -> int | None:
        return self._selected

    @property
    def stale(self) -> bool:
        return self._stale

    @property
    def readout(self) -> str:
        """The hover text now on show."""
        if self._hover is None or self.content is None:
            return ""
        link, network = self._hover[0], self.content.shapes.network
        if self._describer is not None:
            return self._describer(link)
        return f"{network.names[link]}\nLink {network.link_ids[link]}".strip()

    def restyle(self) -> None:
        self._change(GROUND, theme=self.theme, font=self.view_font(12))
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(600, 420)

    def showEvent(self, event: QShowEvent) -> None:
        self._canvas.redraw(GROUND)
        self._canvas.follow_camera()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        link = self.link_at(event.pos())
        self._end_drag()
        self.link_menu_requested.emit(-1 if link is None else link, event.globalPos())

    def paintEvent(self, event: QPaintEvent) -> None:
        with errors_reported(), QPainter(self) as painter:
            self._canvas.paint(painter)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint_foreground(painter, interactive=True)

    def paint_vectors(self, painter: QPainter) -> None:
        list(self.paint_steps(painter))

    def paint_steps(self, painter: QPainter) -> Iterator[None]:
        """`paint_vectors` a few milliseconds at a time."""
        yield from self._canvas.paint_steps(painter, self._furniture().covered)
        self._paint_foreground(painter, interactive=False)

    def _paint_foreground(self, painter: QPainter, interactive: bool) -> None:
        if self.content is None:
            drawing.draw_placeholder(painter, self, self._placeholder)
            return
        if self._stale:
            painter.fillRect(self.rect(), translucent(self.theme.land, 0.45))
        hovered = self._hover[0] if interactive and self._hover else None
        for link in dict.fromkeys((self._selected, hovered)):
            if link is not None:
                ring = link == self._selected
                markers.draw_highlight(painter, self.camera, self.content.shown, link, ring)
        self._furniture(interactive).paint(painter)
        if interactive:
            self._paint_lasso(painter)
            if self._hover is not None:
                drawing.draw_readout(painter, self, self._hover[1], self.readout)

    def _furniture(self, interactive: bool = False) -> Furniture:
        caption = LASSO_ADVICE if interactive and self.tool == "area" else self._caption
        basemap = self._canvas.tiles.basemap.credit if self._canvas.tiles else ""
        own = "" if self._credit in basemap else self._credit
        credit = " · ".join(filter(None, (own, basemap)))
        legend = self._legend(self._legend_folded and interactive)
        return Furniture(self, caption, credit, self._units, legend, self._stale)

    def _legend(self, folded: bool) -> MapLegend | None:
        if self.content is None or not self._legend_visible:
            return None
        return MapLegend(self, self.content.shown, self._canvas.backdrops, folded)

    def _legend_width(self) -> float:
        return USUAL_WIDTH * self.type_scale if self._legend_visible else 0.0

    def _on_legend(self, position: QPoint | QPointF) -> bool:
        legend = self._legend(self._legend_folded)
        return legend is not None and legend.rect.contains(position)

    def _fit(self, bounds: Bounds, room: QRectF) -> None:
        self._move(Camera.fitting(bounds, self.width(), self.height(), room))

    def _checked(self, links: Links) -> Ints:
        """Fail in the caller, not later in the middle of painting."""
        if self.content is None:
            return np.empty(0, dtype=np.int64)
        return np.arange(len(self.content.has_data))[np.asarray(links, dtype=np.int64)]

    def _change(self, stage: int, **changes: Any) -> None:
        if self.content is not None:
            self._canvas.content = replace(self.content, **changes)
            self._canvas.redraw(stage)

    def _open_tiles(self) -> None:
        if self._canvas.tiles is not None:
            self._canvas.tiles.close()
        self._canvas.tiles = None
        crs = self.content.shapes.network.map_crs if self.content else None
        if self._basemap is not None and crs is not None:
            self._canvas.tiles = Tiles(self._basemap, crs, storage.folder("tiles"), self)
            self._canvas.tiles.arrived.connect(self._canvas.show_new_tiles)
        self._canvas.redraw(GROUND)
        self._canvas.follow_camera()

    def _camera_moved(self) -> None:
        self._hovered(None)
        self._canvas.follow_camera()

    def _hovered(self, position: QPointF | None) -> None:
        link = None if position is None or self._on_legend(position) else self.link_at(position)
        hover = None if link is None or position is None else (link, position)
        if hover != self._hover:
            self._hover = hover
            self._show_cursor(over_link=hover is not None)
            self.update()

    def _clicked(self, position: QPoint) -> None:
        if self._on_legend(position):
            self._legend_folded = not self._legend_folded
            self.update()
        else:
            link = self.link_at(position)
            self.link_clicked.emit(-1 if link is None else link)

    def _lassoed(self, outline: Floats) -> None:
        if self.content is not None:
            self.area_drawn.emit(self.content.shapes.links_within(outline))
