from dataclasses import replace

import numpy as np
import pytest
import shapely
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QWheelEvent

from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.traffic.network import midpoints
from nmi_desktop.ui.map import Colouring, SensorGroup
from nmi_desktop.ui.map.furniture import scale_bar
from nmi_desktop.ui.map.markers import STYLES
from nmi_desktop.ui.painting.images import view_image
from nmi_desktop.ui.painting.ramps import ramp
from nmi_desktop.ui.theme import LIGHT
from tests.cities import grid_network
from tests.ui.probes import finish_drawing

LEFT = Qt.MouseButton.LeftButton


def click(qtbot, view, position):
    with qtbot.waitSignal(view.link_clicked, timeout=500) as clicked:
        qtbot.mouseClick(view, LEFT, pos=position)
    return clicked.args[0]


def drag(qtbot, view, *points):
    qtbot.mousePress(view, LEFT, pos=points[0])
    for point in points[1:]:
        qtbot.mouseMove(view, point)
    qtbot.mouseRelease(view, LEFT, pos=points[-1])


def test_every_link_can_be_clicked_apart_from_its_opposite(qtbot, view, city):
    links = list(range(len(city.network)))
    assert [click(qtbot, view, view.position_of(link)) for link in links] == links
    assert click(qtbot, view, QPoint(20, 60)) == -1


def test_links_keep_to_the_right_at_any_zoom(view, city):
    eastward = next(
        link
        for link, ends in enumerate(
            zip(city.network.from_nodes, city.network.to_nodes, strict=True)
        )
        if ends == ("n1.2", "n2.2")
    )
    for _ in range(9):
        pair = np.array([eastward, eastward + 1])
        east, west = view.content.shapes.middle_pixels(pair, view.camera)
        assert 1 < east[1] - west[1] < 16
        view.zoom_in()


def test_a_marker_wins_over_the_road_beneath_it(qtbot, view):
    opposite = view.position_of(41)
    view.set_sensors([SensorGroup("Sensors", [40])])
    assert click(qtbot, view, opposite) == 40


def test_drag_moves_the_ground_with_the_pointer_and_is_no_click(qtbot, view):
    before = view.position_of(30)
    with qtbot.assertNotEmitted(view.link_clicked):
        drag(qtbot, view, before, before + QPoint(20, 5), before + QPoint(-70, 40))
    assert view.position_of(30) == before + QPoint(-70, 40)
    qtbot.mouseClick(view.fit_button, LEFT)
    assert view.position_of(30) == before


def test_wheel_zooms_about_the_pointer_and_buttons_undo_each_other(qtbot, qapp, view):
    at, before = QPointF(400, 150), view.camera
    buttons = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    phase = Qt.ScrollPhase.NoScrollPhase
    qapp.sendEvent(view, QWheelEvent(at, at, QPoint(), QPoint(0, 360), *buttons, phase, False))
    scale = view.camera.scale
    assert scale > 2 * before.scale
    assert view.camera.to_ground((400, 150)) == pytest.approx(before.to_ground((400, 150)))
    qtbot.mouseClick(view.zoom_in_button, LEFT)
    assert view.camera.scale > scale
    qtbot.mouseClick(view.zoom_out_button, LEFT)
    assert view.camera.scale == pytest.approx(scale)


def test_the_scale_bar_agrees_with_the_earth(view, city):
    from pyproj import Geod

    length, words = scale_bar(view.camera, 110)
    metres = float(words.split()[0]) * (1000 if words.endswith("km") else 1)
    for link in (0, 2):  # One runs east, one north.
        pixels = view.camera.to_pixels(city.network.map_geometry[link].coords)
        true = Geod(ellps="WGS84").geometry_length(city.network.geometry[link])
        assert np.hypot(*(pixels[1] - pixels[0])) * metres / length == pytest.approx(true, rel=1e-3)


def test_lasso_takes_the_links_inside_and_escape_leaves_it(qtbot, view, city):
    corners = [QPoint(250, 100), QPoint(430, 100), QPoint(430, 300), QPoint(250, 300)]
    view.set_tool("area")
    with qtbot.waitSignal(view.area_drawn) as drawn:
        drag(qtbot, view, *corners)
    x, y = view.camera.to_pixels(city.network.map_midpoints).T
    inside = np.flatnonzero((x > 250) & (x < 430) & (y > 100) & (y < 300))
    assert len(inside) and drawn.args[0].tolist() == inside.tolist() and view.tool == "pan"
    view.set_tool("area")
    with qtbot.assertNotEmitted(view.area_drawn), qtbot.assertNotEmitted(view.link_clicked):
        qtbot.mousePress(view, LEFT, pos=corners[0])
        for corner in corners:
            qtbot.mouseMove(view, corner)
        qtbot.keyClick(view, Qt.Key.Key_Escape)
        qtbot.mouseRelease(view, LEFT, pos=corners[0])
    assert view.tool == "pan"


def test_hover_and_menu_name_the_link(qtbot, qapp, view):
    view.set_describer(lambda link: f"<i>{link}</i>")
    at = view.position_of(12)
    qtbot.mouseMove(view, at + QPoint(0, 40))
    qtbot.mouseMove(view, at)
    assert view.readout == "<i>12</i>"
    with qtbot.waitSignal(view.link_menu_requested) as menu:
        reason = QContextMenuEvent.Reason.Mouse
        qapp.sendEvent(view, QContextMenuEvent(reason, at, view.mapToGlobal(at)))
    assert menu.args == [12, view.mapToGlobal(at)]


@pytest.mark.parametrize(("scale", "end"), [("sequential", -1), ("reversed", 0)])
def test_a_link_takes_the_colour_of_its_value(view, city, colour_at, scale, end):
    link = int(city.network.lanes.argmax())
    values = np.full(len(city.network), np.nan)
    values[link] = 500
    view.set_colouring(Colouring("Density", "veh/km/lane", values, 0, 100, scale))
    along = view.content.shapes.right_at_middle[link][::-1] * 12  # Clear of the arrow.
    spot = view.position_of(link) + QPointF(*along).toPoint()
    assert colour_at(spot) == ramp("sequential", False)[end]


def test_the_picture_catches_up_by_itself_while_changes_keep_coming(qtbot, view):
    def changed_and_shown():
        view.set_sensors([SensorGroup("Sensors", [7])])
        return (
            view.grab().toImage().pixelColor(view.position_of(7)).name()
            == STYLES["sensor"].on_light
        )

    qtbot.waitUntil(changed_and_shown)


def test_a_long_drag_leaves_no_bare_edge(qtbot, view, city):
    view.set_backdrops([Backdrop("Sea", np.array([shapely.box(-1e6, -1e6, 1e6, 1e6)]), water=True)])
    view.zoom_to_link(40)
    finish_drawing(view)
    drag(qtbot, view, QPoint(600, 200), QPoint(250, 200))
    image = view.grab().toImage()
    edge = [image.pixelColor(637, y).name() for y in range(110, 370, 5)]
    assert LIGHT.water in edge and LIGHT.land not in edge


def test_layers_keep_their_holes_and_do_not_count_in_the_fit(view, colour_at):
    before = view.camera
    x, y = before.to_ground((60, 150))
    lake = shapely.box(x - 9e4, y - 9e4, x + 9e4, y + 9e4) - shapely.Point(x, y).buffer(100)
    bow_tie = shapely.Polygon([(0, 0), (9e4, 9e4), (9e4, 0), (0, 9e4)])
    mixed = shapely.GeometryCollection([shapely.MultiPoint([(0, 0)]), lake.boundary])
    others = np.array([None, shapely.Polygon(), bow_tie, mixed])
    view.set_backdrops([Backdrop("Lake", np.array([lake]), water=True), Backdrop("Other", others)])
    assert (colour_at(60, 150).name(), colour_at(60, 80).name()) == (LIGHT.land, LIGHT.water)
    view.zoom_to_fit()
    assert view.camera == before


def test_detectors_on_one_spot_can_each_be_clicked(qtbot, view, city):
    view.set_network(replace(city.network, geometry=midpoints(city.network.geometry)))
    assert [click(qtbot, view, view.position_of(link)) for link in range(40, 46)] == [
        *range(40, 46)
    ]


def test_links_of_another_network_are_refused_at_the_call(view):
    with pytest.raises(IndexError):
        view.set_sensors([SensorGroup("Sensors", [10_000])])


def test_any_order_of_calls_on_odd_networks_draws_and_keeps_links_findable(qtbot, view):
    grid = grid_network(3)
    points = replace(grid, geometry=midpoints(grid.geometry))
    mixed = replace(grid, geometry=np.where(np.arange(24) % 3, grid.geometry, points.geometry))
    one = np.array([0])
    networks = [grid, points, mixed, grid.subset(one), points.subset(one), replace(grid, crs=None)]
    rng = np.random.default_rng(0)
    for network in networks:
        count = len(network)
        view.set_network(network, rng.random(count) > 0.3)
        for _ in range(4):
            links = rng.choice(count, rng.integers(count + 1), replace=False)
            values = rng.choice([np.nan, np.inf, 0, 5], count)
            view.set_sensors(
                [SensorGroup("S", links, rng.choice(list(STYLES)), sizes=values[links])]
            )
            view.set_colouring(rng.choice([None, Colouring("C", "", values, 5, 5, "diverging")]))
            view.set_excluded(links[::2])
            view.set_related(links[1::2], "Related")
            view.set_stale(bool(rng.integers(2)))
            view.resize(*rng.integers(240, 700, 2).tolist())
            link = int(rng.integers(count))
            view.set_selected(link)
            view.zoom_to_link(link)
            finish_drawing(view)
            view.grab()
            assert view.link_at(view.position_of(link)) is not None
            assert view.rect().contains(view.position_of(link))
        view_image(view)
    view.set_network(None)
    with qtbot.assertNotEmitted(view.link_clicked):
        qtbot.mouseClick(view, LEFT)
    assert view.grab().toImage().pixelColor(5, 5).name() == LIGHT.land


def test_a_failing_describer_is_reported_and_does_not_crash(qtbot, view):
    with qtbot.captureExceptions() as errors:
        view.set_describer(lambda link: {}[link])
        qtbot.mouseMove(view, view.position_of(3))
        view.grab()
        view.set_describer(None)
    assert errors[0][0] is KeyError
