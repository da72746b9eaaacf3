"""A message that names a choice is one that the choice cures."""

import ast
import inspect
import re
from pathlib import Path

import pytest

from nmi_desktop import formats
from nmi_desktop.formats.choices import ALLOWED, NeedsChoice
from nmi_desktop.traffic import limits
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s
from tests.formats.networks.test_osm import TOWN, extract
from tests.formats.samples import DENSITY, FLOW, SPEED
from tests.formats.test_cases import CASES

CLOCK = ("06:00", "06:05", "06:10")
SECONDS = ("0", "300", "600")
QUARTERS = ("06:00", "06:15", "06:30")
RATES = {"flow (veh/h)": FLOW, "density (veh/km/lane)": DENSITY}
OTHER = {"flow (veh/h)": FLOW + 12, "density (veh/km/lane)": DENSITY}
NO_ROADS = dict.fromkeys(("link.csv", "node.csv", "config.csv"))
PLAIN = "node_id,x_coord,y_coord\n1,0,0\n2,70,0\n3,140,0\n"
POINTS = "detector_id,lon,lat{}\nA,10.003,49.999{}\n"
AT_A = s.long(ids="A", key="detector_id")
RUNS = "$SEGMENT:SIMRUN;TIMEINT;LINKEVALSEGMENT;DENSITY(ALL);{}\n1;0-300;12-0-100;10;{}\n"
NIGHT = [f"2024-10-27 0{hour}:00" for hour in (1, 2, 2)]
TWO_WAY = "link_id,code,from_node_id,to_node_id,directed,lanes\n1,a,1,2,false,1\n1_r,b,2,3,true,1\n"
OSM = NO_ROADS | {"t.osm": TOWN}
LARGE = extract(([1, 2], "highway=primary"), *(([n, n + 1], "") for n in range(10, 100, 2)))


def data(text):
    return {"data.csv": text}


def twice(first, second):
    """Each row once for each of two values in a further column."""
    rows = [(s.long(), first), (s.long(OTHER), second)]
    lines = [f"{line},{kind}" for text, kind in rows for line in text.splitlines()[1:]]
    return "\n".join([s.long().splitlines()[0] + ",Mot", *lines])


# The files beside a small network, the choices that lead to the question, and the cure.
QUESTIONS = [
    (
        data(s.long(times=SECONDS).replace("time", "Wann")),
        {"formats": {"data.csv": "long"}},
        {"columns": {"time": "Wann"}},
    ),
    (
        data(s.long({"Menge": FLOW, "Dicht": DENSITY})),
        {},
        {"columns": {"flow": "Menge", "density": "Dicht"}},
    ),
    (
        data(s.long({"Flow (cars)": FLOW, "Flow (vans)": FLOW, "k": DENSITY})),
        {},
        {"columns": {"flow": "Flow (cars)"}},
    ),
    (data(s.long()), {"columns": {"flow": "trucks"}}, {"columns": {"flow": "flow (veh/h)"}}),
    (data(twice("Oslo", "Moss")), {}, {"columns": {"direction": "Mot"}}),
    (
        {"a.att": RUNS.format("VOLUME(1);VOLUME(2)", "500;20")},
        {},
        {"columns": {"flow": "VOLUME(1)"}},
    ),
    (
        {"flow_a.csv": "12,Wann\n360,06:00\n", "density.csv": "time,12\n06:00,7\n"},
        {"formats": {"flow_a.csv": "wide-flow"}},
        {"columns": {"time": "Wann"}},
    ),
    (
        {"export.csv": s.wide(FLOW), "density.csv": s.wide(DENSITY)},
        {},
        {"formats": {"export.csv": "wide-flow"}},
    ),
    (
        {"a.csv": s.long(), "b.csv": s.long({"count": FLOW, "k": DENSITY})},
        {},
        {"formats": {"b.csv": "ignore"}},
    ),
    ({"b_link.csv": s.LINKS}, {}, {"formats": {"b_link.csv": "ignore"}}),
    (data(s.long() + f"{s.TIMES[0]},12,400,7.25\n"), {}, {"duplicates": "mean"}),
    ({"a.csv": s.long(times=CLOCK), "b.csv": s.long(OTHER, CLOCK)}, {}, {"separate_days": True}),
    ({"a.csv": s.long(), "buses.csv": s.long(OTHER)}, {}, {"formats": {"buses.csv": "ignore"}}),
    (data(s.long(times=NIGHT)), {}, {"time_zone": "Europe/Paris"}),
    (data(s.long()), {"time_zone": "Paris"}, {"time_zone": "Europe/Paris"}),
    (data(s.long(times=[f"02/03/2024 {t}" for t in CLOCK])), {}, {"day_first": True}),
    ({f"0{d}-03-2024.csv": s.long(times=CLOCK) for d in (1, 2)}, {}, {"day_first": True}),
    (
        data(s.long(times=[f"03/14/2024 {t}" for t in CLOCK])),
        {"day_first": True},
        {"day_first": False},
    ),
    (data(s.long(times="567")), {}, {"time_unit": "min"}),
    (data(s.long(times=("06:00", "06:05:03", "06:09:58"))), {}, {"interval_s": 300}),
    (data(s.long()), {"interval_s": 900}, {"interval_s": 300}),
    (data(s.long({"count": FLOW, "k": DENSITY}, CLOCK[:1])), {}, {"interval_s": 3600}),
    (data(s.long(times=CLOCK[:1])), {"resample_s": 600}, {"interval_s": 300}),
    (data(s.long()), {"resample_s": 400}, {"resample_s": 600}),
    (data(s.long()), {"resample_s": 3600}, {"resample_s": 900}),
    (data("time;link_id;flow_vph;k\n06:00;12;1,200;20\n"), {}, {"decimal": "."}),
    ({"link.csv": s.LINKS.encode("cp1252")}, {"encoding": "latin-99"}, {"encoding": "cp1252"}),
    (data(s.long({"volume": FLOW / 2, "speed_kmh": SPEED}, QUARTERS)), {}, {"flow_unit": "count"}),
    (data(s.long({"flow": FLOW, "speed": SPEED / 3.6})), {}, {"speed_unit": "m/s"}),
    (
        data(s.long({"flow": FLOW, "k": DENSITY})) | {"config.csv": "speed\nmph\n"},
        {},
        {"density_unit": "veh/mi"},
    ),
    (data(s.long()), {"density_from": "speed"}, {"density_from": "density"}),
    ({"a.att": RUNS.format("VOLUME(ALL)", "500")}, {"replication": "2"}, {"replication": "1"}),
    (
        {"flow.csv": s.wide(FLOW, ids=["007", "12", "x"]), "density.csv": s.wide(DENSITY)},
        {},
        {"unknown_ids": "skip"},
    ),
    (
        data("link_id,time,dir,count\n12,6:00,Both,9\n12,7:00,Both,8"),
        {},
        {"two_way_counts": "halve"},
    ),
    (data(AT_A) | {"sites.csv": POINTS.format("", "")}, {}, {"match_distance_m": 150}),
    (
        data(AT_A) | {"sites.csv": "Kode,lon,lat\nA,10.003,49.9999\n"},
        {},
        {"network_columns": {"detector_id": "Kode"}},
    ),
    (
        NO_ROADS | data(AT_A) | {"sites.csv": POINTS.format(",length", ",20")},
        {},
        {"length_unit": "m"},
    ),
    (
        {"link.csv": s.LINKS.replace("12,Ring", "007,Ring")},
        {},
        {"network_columns": {"link_id": ""}},
    ),
    (
        {"link.csv": s.LINKS.replace("link_id", "Kode")},
        {},
        {"network_columns": {"link_id": "Kode"}},
    ),
    ({"link.csv": TWO_WAY}, {}, {"network_columns": {"link_id": "code"}}),
    ({"link.csv": s.LINKS.replace(",lanes", ",width")}, {}, {"default_lanes": 2}),
    (
        {"link.csv": s.LINKS.replace("0.5", "20"), "config.csv": None, "node.csv": PLAIN},
        {},
        {"length_unit": "m"},
    ),
    (
        {"link.csv": s.LINKS.replace("0.5", "20"), "config.csv": "crs\n4326\n"},
        {},
        {"length_unit": "m"},
    ),
    ({}, {"crs": "EPSG:1"}, {"crs": "EPSG:4326"}),
    (data(s.long(times=SECONDS).replace("time", "Wann")), {}, {"columns": {"time": "Wann"}}),
    (OSM, {"road_classes": "avenue"}, {"road_classes": "primary"}),
    (OSM, {"road_classes": "motorway"}, {"road_classes": "primary"}),
    (OSM, {"boundary": "1,2,3"}, {"boundary": "0,0,1,1"}),
    (OSM, {"boundary": "1,2,3,4"}, {"boundary": "0,0,1,1"}),
    (NO_ROADS | {"t.osm": LARGE}, {}, {"road_classes": "primary"}),
]


def folder(path, files):
    s.roads(path, {name: text for name, text in files.items() if text is not None})
    for name in (name for name, text in files.items() if text is None):
        (path / name).unlink()
    return path


def test_every_question_is_cured_by_its_choice(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINKS", 20)
    asked_at = set()
    original = NeedsChoice.__init__

    def note_the_place(error, *arguments):
        caller = inspect.currentframe().f_back
        asked_at.add((Path(caller.f_code.co_filename).resolve(), caller.f_lineno))
        original(error, *arguments)

    monkeypatch.setattr(NeedsChoice, "__init__", note_the_place)
    for number, (files, choices, cure) in enumerate(QUESTIONS):
        with pytest.raises(NeedsChoice) as caught:
            s.load(folder(tmp_path / str(number), files), **choices)
        assert f'"{next(iter(cure))}"' in str(caught.value)
        cured = s.load(tmp_path / str(number), **choices | cure)
        assert cured.has_traffic == bool(files.keys() - {*NO_ROADS, "b_link.csv", "t.osm"}), cure
    assert places_that_ask() - asked_at == set()


def places_that_ask():
    """Apart from those that pass a question on, under the key that it came with."""
    return {
        (path.resolve(), node.lineno)
        for path in Path(formats.__file__).parent.rglob("*.py")
        if "NeedsChoice(" in (text := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "NeedsChoice"
        if not isinstance(node.args[-1], ast.Attribute)
    }


def test_a_flow_under_an_unknown_name_beside_a_speed_is_cured_too(tmp_path):
    text = s.long({"out_volume": FLOW, "speed_kmh": SPEED})
    with pytest.raises(InputError, match='"columns"'):
        s.load_table(tmp_path, text)
    s.assert_traffic(s.load(tmp_path, columns={"flow": "out_volume"}))


@pytest.mark.parametrize(
    "text",
    [
        s.long(times=("06:00", "06:05", "06:12")),
        s.long(times=("06:00", "06:05", "06:05")),
    ],
    ids=["uneven times", "one file's duplicates"],
)
def test_no_choice_is_named_where_it_would_not_help(tmp_path, text):
    with pytest.raises(InputError) as caught:
        s.load_table(tmp_path, text)
    assert not re.search("interval_s|separate_days", str(caught.value))


@pytest.mark.parametrize(
    "name",
    [
        "dtalite-density-per-mile",
        "uxsim-traffic-state",
        "dynasmart-stats-window",
        "sumo-edge-subset",
        "hours-1-to-24",
    ],
)
def test_the_choice_that_a_warning_names_makes_a_difference(name):
    def outcome(**choices):
        try:
            dataset = s.load(CASES / name, **choices)
        except InputError as error:
            return str(error)
        values = dataset.times, dataset.flow, dataset.density, dataset.network.length_km
        return b"".join(array.tobytes() for array in values)

    keys = re.findall(r'Import choice "(\w+)"', " ".join(s.load(CASES / name).warnings))
    assert keys
    for key in ALLOWED.keys() & keys:
        assert outcome(**{key: ALLOWED[key][0]}) != outcome(**{key: ALLOWED[key][1]}), key
