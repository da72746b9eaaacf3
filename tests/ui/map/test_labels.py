from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from PySide6.QtCore import QPoint, Qt
from shapely import affinity

from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.traffic.display_units import US
from nmi_desktop.ui.map import RegionColouring, SensorGroup
from nmi_desktop.ui.map.furniture import scale_bar
from nmi_desktop.ui.map.markers import HIGHLIGHT, STYLES, place_markers
from nmi_desktop.ui.painting.images import save_image, view_image
from nmi_desktop.ui.theme import LIGHT, region_colour
from tests.ui.probes import map_labels


def numbered(links, style="sensor"):
    return SensorGroup("Sensors", links, style, numbers=[str(link + 1) for link in links])


def with_streets(network, turn=0):
    """Named by row and column, in plain metres, and turned about the middle."""
    lines = shapely.transform(network.map_geometry, lambda xy: xy.round(2))
    centre = shapely.GeometryCollection(list(lines)).centroid
    names = []
    for start, end in zip(network.from_nodes, network.to_nodes, strict=True):
        (column, row), (other, _) = start[1:].split("."), end[1:].split(".")
        names.append(f"<b>Avenue {column}" if column == other else f"Street {row}")
    turned = np.array([affinity.rotate(line, turn, centre) for line in lines])
    return replace(network, geometry=turned, crs=None, names=tuple(names))


def numbers_on(view):
    return {label.link for label in map_labels(view)} - {None}


def outline(label):
    box = shapely.box(-label.width / 2, -label.height / 2, label.width / 2, label.height / 2)
    return affinity.translate(affinity.rotate(box, label.angle, use_radians=True), label.x, label.y)


@pytest.mark.parametrize("seed", range(10))
def test_labels_never_overlap_each_other_or_a_marker(view, city, seed):
    rng = np.random.default_rng(seed)
    view.set_network(with_streets(city.network, rng.uniform(0, 180)))
    view.resize(*rng.integers(300, 800, 2).tolist())
    links = rng.choice(len(city.network), rng.integers(5, 80), replace=False)
    view.set_sensors([numbered(links, rng.choice(list(STYLES)))])
    view.show_area(view.content.shapes.bounds)
    for _ in range(seed % 3):
        view.zoom_in()
    labels = map_labels(view)
    shapes = [outline(label) for label in labels]
    _, centres, sizes = place_markers(view.content.groups[0], view.camera, view.content)
    markers = shapely.union_all(shapely.buffer(shapely.points(centres), sizes / 2))
    assert shapes and not any(a.intersection(b).area for a, b in combinations(shapes, 2))
    assert not any(shape.intersects(markers) for shape in shapes)
    assert shapely.box(0, 0, view.width(), view.height()).covers(shapes).all()
    written = [label.link for label in labels if label.link is not None]
    assert len(set(written)) == len(written) and {*written} <= {*links[view.camera.sees(centres)]}


def test_a_street_is_named_once_along_it_and_in_saved_pictures(view, city, tmp_path):
    view.set_network(with_streets(city.network, 30))
    view.resize(900, 700)
    view.set_legend_visible(False)
    labels = map_labels(view)
    assert len(labels) == len({label.text for label in labels}) == 10
    assert {round(np.degrees(label.angle) / 10) for label in labels} == {-3, 6}
    view.set_credit("© Somebody")
    save_image(view, tmp_path / "map.svg")
    drawing = (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert "&lt;b&gt;Avenue 2" in drawing and "© Somebody" in drawing


def test_numbers_come_with_zoom_and_a_detail_sheet_has_them_all(qtbot, view, city):
    view.resize(300, 240)
    view.set_legend_visible(False)
    view.set_sensors([numbered(range(len(city.network)))])
    assert not numbers_on(view)
    for _ in range(3):
        qtbot.mouseClick(view.zoom_in_button, Qt.MouseButton.LeftButton)
    assert numbers_on(view)
    view.show_area(view.content.shapes.bounds)
    assert len(numbers_on(view)) < len(city.network) and any(
        label.leader for label in map_labels(view)
    )
    west, south, east, north = view.content.shapes.bounds
    corner = (west, south, (west + east) / 2, (south + north) / 2)
    view.set_sheets([("A", corner)])
    assert "A" in [label.text for label in map_labels(view)]
    view.resize(700, 600)
    view.set_legend_visible(True)
    view.show_area(corner)
    inside = np.flatnonzero((view.content.shapes.middles <= corner[2:]).all(axis=1))
    assert numbers_on(view) >= set(inside) and view.camera.bounds[2] < east


def test_every_listed_layer_can_be_hidden_and_brought_back(view, city):
    view.set_network(with_streets(city.network))
    view.set_legend_visible(False)
    view.set_sensors([numbered([3, 40])])
    view.set_excluded([7])
    view.set_regions(RegionColouring(["North"], np.arange(len(city.network)) % 2 - 1))
    view.set_backdrops([Backdrop("Parks", np.array([shapely.box(*view.content.shapes.bounds)]))])
    whole, layers = view_image(view), view.layer_list()
    assert [row.label for row in layers[4].rows] == ["North", "In no region"]
    assert len(layers) == 7 and not layers[0].rows[0].icon().isNull()
    for layer in layers:
        view.set_hidden_layers(frozenset([layer.key]))
        assert view_image(view) != whole
        view.set_hidden_layers(frozenset())
    assert view_image(view) == whole


def test_a_hidden_legend_takes_no_clicks(qtbot, view):
    view.set_legend_visible(False)
    with qtbot.waitSignal(view.link_clicked, timeout=500):
        qtbot.mouseClick(view, Qt.MouseButton.LeftButton, pos=QPoint(20, view.height() - 20))


def test_regions_and_highlights_colour_their_links(view, city, colour_at):
    def colour_of(link):
        ends = view.content.shapes.piece_pixels(np.array([link]), view.camera)[0]
        return colour_at(*(0.7 * ends[0] + 0.3 * ends[1]).astype(int).tolist()).name()

    halves = (np.arange(len(city.network)) >= 40).astype(int)
    view.set_regions(RegionColouring(["West", "East"], halves))
    assert [colour_of(30), colour_of(50)] == [region_colour(n, LIGHT) for n in (0, 1)]
    view.set_regions(RegionColouring(["West", "East"], halves, emphasised=1))
    assert colour_of(30) != region_colour(0, LIGHT) and colour_of(50) == region_colour(1, LIGHT)
    view.set_highlighted([30, 50])
    assert colour_of(30) == colour_of(50) == HIGHLIGHT


@pytest.mark.parametrize(
    ("longest", "metres", "words"), [(4000, 3218.688, "2 mi"), (200, 152.4, "500 ft")]
)
def test_the_scale_bar_in_us_units(view, longest, metres, words):
    assert scale_bar(replace(view.camera, scale=1), longest, US) == (pytest.approx(metres), words)
