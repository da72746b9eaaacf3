import json
import shutil
from dataclasses import fields
from pathlib import Path

import pytest

from nmi_desktop.formats.choices import (
    ALLOWED,
    RANGES,
    VERSION,
    ImportChoices,
    read_choices,
    write_choices,
)
from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.more_traffic import load_traffic
from nmi_desktop.formats.unused_choices import PURPOSE_OF
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_saved_file_of_every_version_opens_its_data(tmp_path, version):
    s.roads(tmp_path / "roads")
    times = [f"02/03/2024 06:{minute}" for minute in ("00", "05", "10")]
    table = s.long({"Wieviel": s.FLOW / s.LANES / 12, "Belegt": s.DENSITY / 2}, times, key="Wo")
    table = table.replace("time", "Wann").replace(",", ";").replace(".", ",")
    s.write(tmp_path, {"export.csv": table})
    saved = shutil.copy(Path(__file__).parent / f"fixtures/choices-v{version}.json", tmp_path)
    made = read_choices(saved).made()
    assert (
        made.items()
        >= ({"sparse_readings": "gaps", "two_way_counts": "halve"} if version > 1 else {}).items()
    )
    dataset = load_dataset(saved)
    s.assert_traffic(dataset)
    assert dataset.time_labels[0] == "2024-03-02 06:00"


def test_every_choice_survives_saving_and_the_folder_can_move(tmp_path):
    made = {choice.name: "ü" for choice in fields(ImportChoices)}
    made |= {key: values[-1] for key, values in ALLOWED.items()}
    made |= {key: limits[0] for key, limits in RANGES.items()}
    made |= {key: {"a": ""} for key in ("formats", "columns", "network_columns")}
    made["boundary"] = "9.6,50.8,9.8,50.9"
    saved = ImportChoices(**made | {"files": (tmp_path / "old/data/a.csv",)})
    write_choices(saved, tmp_path / "old/choices.json")
    (tmp_path / "old").rename(tmp_path / "new")
    moved = ImportChoices(**made | {"files": (tmp_path / "new/data/a.csv",)})
    assert read_choices(tmp_path / "new/choices.json") == moved


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ({"version": 3}, "version 3"),
        ({"flow_units": "count"}, "Did you mean 'flow_unit'"),
        ({"flow_unit": "cars"}, 'Choose "veh/h" or "count"'),
        ({"interval_s": 0}, "from 1 to 86400"),
        ({"interval_s": "60"}, "whole number"),
        ({"columns": ["flow"]}, "must pair"),
        ({"crs": 4326}, "in quotes"),
        ({"files": "a.csv"}, "list of paths"),
        ([], "not a choices file"),
    ],
)
def test_mistakes_are_named(tmp_path, saved, message):
    s.write(tmp_path, {"c.json": json.dumps(saved)})
    with pytest.raises(InputError, match=rf"c\.json.*{message}"):
        read_choices(tmp_path / "c.json")


def test_the_manual_lists_every_choice():
    manual = (Path(__file__).parents[2] / "docs/formats/choices.md").read_text(encoding="utf-8")
    assert [
        choice.name for choice in fields(ImportChoices) if f"`{choice.name}`" not in manual
    ] == []


def test_a_folder_uses_the_choices_saved_in_it_for_it(tmp_path):
    s.native(tmp_path, {"flow.csv": s.wide(s.FLOW / 12)})
    write_choices(ImportChoices(files=(tmp_path,), flow_unit="count"), tmp_path / "mine.json")
    dataset = load_dataset(tmp_path)
    s.assert_traffic(dataset)
    assert s.warned(dataset, "mine.json")


def test_a_slip_in_a_choices_file_is_reported_as_such(tmp_path):
    s.write(tmp_path, {"c.json": '{"files": ["."],}'})
    with pytest.raises(InputError, match=r"c\.json is not valid JSON"):
        load_dataset(tmp_path / "c.json")


# A value for each choice that would change what is read, if it applied.
EVERY_CHOICE = {key: values[-1] for key, values in ALLOWED.items()} | {
    **{
        "formats": {"absent.csv": "long"},
        "columns": {"speed": ""},
        "network_columns": {"name": ""},
    },
    **{"encoding": "cp1251", "time_zone": "Asia/Tokyo", "replication": "2", "crs": "none"},
    **{"interval_s": 60, "resample_s": 600, "vehicle_length_m": 5.0, "default_lanes": 4},
    **{"snap_m": 9.0, "match_distance_m": 9.0, "road_classes": "primary", "boundary": "0,0,1,1"},
}


def test_every_choice_takes_effect_or_is_named(tmp_path):
    def outcome(dataset):
        roads = dataset.network
        arrays = dataset.times, dataset.flow, dataset.density, roads.lanes, roads.length_km
        return (
            [array.tolist() for array in arrays],
            dataset.interval_s,
            roads.crs,
            list(roads.names),
        )

    clock = [time[-5:] for time in s.TIMES]
    s.roads(tmp_path, {"flow.csv": s.wide(s.FLOW, clock), "density.csv": s.wide(s.DENSITY, clock)})
    plain = outcome(load_dataset(tmp_path))
    made = {choice.name: EVERY_CHOICE[choice.name] for choice in fields(ImportChoices)[1:]}
    assert made.keys() == PURPOSE_OF.keys()
    for key, refusal in (("density_from", "no occupancy"), ("detectors", "list of detectors")):
        with pytest.raises(InputError, match=refusal):
            s.load(tmp_path, **{key: made.pop(key)})
    for key in (
        *("times_mark", "interval_s", "resample_s", "flow_unit", "flow_per", "density_unit"),
        *("density_per", "crs", "length_unit", "network_columns"),
    ):
        dataset = s.load(tmp_path, **{key: made.pop(key)})
        assert outcome(dataset) != plain and not s.warned(dataset, "no effect"), key
    dataset = s.load(tmp_path, **made)
    assert outcome(dataset) == plain
    assert {w.split('"')[1] for w in dataset.warnings if "no effect" in w} == made.keys()


def test_only_a_new_choice_is_named_for_further_days(tmp_path):
    made = {"crs": "EPSG:4326", "vehicle_length_m": 5.0, "formats": {"data.csv": "long"}}
    loops = s.long({"flow_vph": s.FLOW, "occupancy (%)": s.DENSITY / 2})
    first = s.load_table(tmp_path / "first", loops, **made)
    day = [s.write(tmp_path / "day", {"more.csv": s.long()})]
    again = load_traffic(day, first, choices=ImportChoices(**made))
    assert not any(s.warned(d, "no effect") for d in (first, load_traffic(day, first), again))
    other = load_traffic(day, first, choices=ImportChoices(**made, replication="2"))
    assert [w.split('"')[1] for w in other.warnings if "no effect" in w] == ["replication"]


def test_declining_the_only_count_is_an_effect(tmp_path):
    dataset = load_dataset(
        s.native(tmp_path, {"data.csv": s.long({"count": s.FLOW})}),
        choices=ImportChoices(columns={"flow": ""}),
    )
    s.assert_traffic(dataset)
    assert not s.warned(dataset, "no effect")
