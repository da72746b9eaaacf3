import bz2
import gzip
import json

import numpy as np
import osmium
import pytest

from nmi_desktop.formats.choices import ImportChoices, read_choices, write_choices
from nmi_desktop.formats.load import load_dataset
from nmi_desktop.traffic import limits
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s

# Node 23 is two steps north of the equator and three east. A step is 111 m.
STEP_KM = 0.1113


def extract(*ways, absent=(), sign=1):
    """Each way is its nodes and its tags. The ways come first, as Overpass writes them."""
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for number, (nodes, tags) in enumerate(ways, start=1):
        pairs = {"highway": "residential"} | dict(t.split("=") for t in tags.split(",") if t)
        lines += [f'<way id="{number}">', *(f'<nd ref="{sign * node}"/>' for node in nodes)]
        lines += [*(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items()), "</way>"]
    for node in sorted({n for nodes, _ in ways for n in nodes} - set(absent), reverse=True):
        lines.append(f'<node id="{sign * node}" lat="{node // 10 / 1e3}" lon="{node % 10 / 1e3}"/>')
    return "\n".join([*lines, "</osm>"])


def network(folder, text, **choices):
    return s.load(s.write(folder, {"town.osm": text}) / "town.osm", **choices).network


def ends(roads):
    return sorted(zip(map(int, roads.from_nodes), map(int, roads.to_nodes), strict=True))


TOWN = extract(
    ([1, 2, 3, 4], "highway=primary,name=Königstraße,oneway=yes"),
    ([3, 13], ""),
    ([2, 12], "highway=footway"),
)
SQUARE = [[[0.0005, -1], [0.0035, -1], [0.0035, 0.0005], [0.0005, 0.0005], [0.0005, -1]]]


@pytest.mark.parametrize("name", ["t.osm", "t.osm.gz", "t.osm.bz2", "t.osm.pbf", "t.xml", "map"])
def test_every_packing_gives_the_same_network(tmp_path, name):
    path, content = tmp_path / name, TOWN.encode()
    if name.endswith("pbf"):
        with osmium.SimpleWriter(str(path)) as writer:
            osmium.apply(osmium.io.FileBuffer(content, "osm"), writer)
    elif name.endswith("bz2"):
        # In two streams, as parallel packers write it.
        path.write_bytes(bz2.compress(content[:99]) + bz2.compress(content[99:]))
    else:
        path.write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    for dataset in (load_dataset(path), load_dataset(tmp_path), load_dataset(network=path)):
        roads = dataset.network
        assert (dataset.level, roads.credit) == ("map", "© OpenStreetMap contributors")
        assert roads.link_ids == ("1#0", "1#1", "2", "2_r")
        assert roads.names == ("Königstraße", "Königstraße", "", "")
        assert roads.attributes["facility_type"][1:3] == ("primary", "residential")
        np.testing.assert_allclose(roads.length_km / STEP_KM, [2, 1, 1, 1], rtol=0.01)
        assert roads.edges.tolist() == [[0, 1], [0, 2], [3, 1]]
        assert s.warned(dataset, "no lanes for 4 of 4 links (100%)")


def test_the_tags_give_directions_and_lanes(tmp_path):
    # Lanes as drawn, and against.
    expected = {
        "": (1, 1),
        "oneway=yes,lanes=3": (3, 0),
        "oneway=-1,lanes=2": (0, 2),
        "oneway=reversible": (1, 1),
        "highway=motorway": (2, 0),
        "highway=motorway,oneway=no,lanes=4": (2, 2),
        "highway=motorway_link": (1, 0),
        "highway=primary,junction=roundabout": (1, 0),
        "highway=trunk,oneway=1": (2, 0),
        "lanes=3,lanes:forward=2": (2, 1),
        "lanes=3,lanes:backward=2": (1, 2),
        "lanes=5,lanes:both_ways=1": (2, 2),
        "lanes=1": (1, 1),
        "lanes=two": (1, 1),
        "lanes=3;2,oneway=yes": (2, 0),
        "lanes=3,oneway=yes,lanes:bus=1": (2, 0),
        "oneway=yes,oneway:bicycle=no": (1, 0),
        "motor_vehicle:backward=no,lanes=4": (2, 0),
        "access=private": (0, 0),
        "access=no,motorcar=yes": (1, 1),
        "motor_vehicle=no,bus=yes": (0, 0),
        "access=destination": (1, 1),
        "area=yes": (0, 0),
        "highway=service": (0, 0),
        "highway=construction": (0, 0),
    }
    roads = network(
        tmp_path, extract(*(([10 * n, 10 * n + 1], t) for n, t in enumerate(expected, 1)))
    )
    lanes = dict(zip(map(int, roads.from_nodes), roads.lanes, strict=True))
    found = {t: (lanes.get(10 * n, 0), lanes.get(10 * n + 1, 0)) for n, t in enumerate(expected, 1)}
    assert found == expected
    eastward = [int(node) % 10 == 0 for node in roads.from_nodes]
    assert (roads.headings[:, 0] > 0).tolist() == eastward


def test_speed_limits_are_in_kmh(tmp_path):
    text = extract(([1, 2], "maxspeed=30 mph"), ([3, 4], "maxspeed=none,maxspeed:backward=80"))
    assert network(tmp_path, text).attributes["speed_limit_kmh"] == ("48", "48", "", "80")


@pytest.mark.parametrize(
    ("first", "second", "links"),
    [
        ("oneway=yes", ([2, 3], "oneway=yes,surface=gravel"), [(1, 3)]),
        ("oneway=yes", ([3, 2], "oneway=-1"), [(1, 3)]),
        ("oneway=yes", ([3, 2], "oneway=yes"), [(1, 2), (3, 2)]),
        ("oneway=yes,lanes=1", ([2, 3], "oneway=yes,lanes=2"), [(1, 2), (2, 3)]),
        ("oneway=yes", ([2, 3], "oneway=yes,name=Ring"), [(1, 2), (2, 3)]),
        ("lanes=3,lanes:forward=2", ([3, 2], "lanes=3,lanes:backward=2"), [(1, 3), (3, 1)]),
        ("oneway=yes", ([2, 12, 1], "oneway=yes"), [(1, 1)]),
    ],
)
def test_ways_are_joined_where_nothing_changes(tmp_path, first, second, links):
    assert ends(network(tmp_path, extract(([1, 2], first), second))) == links


def test_a_road_is_not_drawn_across_nodes_that_the_extract_lacks(tmp_path):
    text = extract(([1, 2, 3, 4, 5, 6], "oneway=yes"), ([6, 7], ""), absent=[3, 6, 7])
    assert ends(network(tmp_path, text)) == [(1, 2), (4, 5)]
    assert s.warned(load_dataset(tmp_path), "lacks 3 nodes")


def test_new_nodes_from_an_editor(tmp_path):
    roads = network(tmp_path, extract(([1, 2, 4], "oneway=yes"), sign=-1))
    assert ends(roads) == [(-1, -4)] and roads.length_km == pytest.approx(3 * STEP_KM, rel=0.01)


def test_classes_and_boundary(tmp_path):
    assert ends(network(tmp_path, TOWN, road_classes="Primary, trunk")) == [(1, 4)]
    assert ends(network(tmp_path, TOWN, boundary="0.0015,-1,1,0.0005")) == [(2, 4)]
    s.write(tmp_path, {"area.geojson": json.dumps({"type": "Polygon", "coordinates": SQUARE})})
    assert len(load_dataset(tmp_path).network) == 4
    chosen = ImportChoices((tmp_path,), boundary=str(tmp_path / "area.geojson"))
    write_choices(chosen, tmp_path / "c.json")
    assert json.loads((tmp_path / "c.json").read_text())["boundary"] == "area.geojson"
    dataset = load_dataset(tmp_path / "c.json")
    assert ends(dataset.network) == [(1, 3)] and not s.warned(dataset, "Not used")
    s.write(tmp_path, {"c.json": '{"road_classes": ["primary"], "boundary": [0, -1, 1, 1]}'})
    assert read_choices(tmp_path / "c.json") == ImportChoices(
        road_classes="primary", boundary="0,-1,1,1"
    )
    assert s.warned(s.load(s.roads(tmp_path / "gmns"), boundary="0,0,1,1"), '"boundary" had no')


@pytest.mark.parametrize(("limit", "size"), [(1, "more than 2 roads"), (3, "4 links")])
def test_past_the_link_limit(tmp_path, monkeypatch, limit, size):
    monkeypatch.setattr(limits, "MAX_LINKS", limit)
    with pytest.raises(InputError, match=f"{size}.*fewer road classes, or an area"):
        network(tmp_path, TOWN)
    assert len(network(tmp_path, TOWN, road_classes="primary")) == 1
    assert len(network(tmp_path, TOWN, boundary="0,-1,1,0.0005")) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOWN[:300], "cannot be read as OpenStreetMap"),
        (TOWN.replace("<osm ", '<!DOCTYPE osm [<!ENTITY a "b">]><osm '), "entities"),
        (extract(([1, 2], "highway=path")), "no public road"),
        (extract(([1, 2], ""), absent=[1, 2]), "not their nodes"),
        ("", "empty"),
    ],
    ids=range(5),
)
def test_unusable_extracts(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"town\.osm.*{message}"):
        network(tmp_path, text)
