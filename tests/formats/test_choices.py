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
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_saved_file_of_every_version_opens_its_data(tmp_path, version):
    s.roads(tmp_path / "roads")
    times = [f"02/03/2024 06:{minute}" for minute in ("00", "05", "10")]
    table = s.long({"Wieviel": s.FLOW / s.LANES / 12, "Belegt": s.DENSITY / 2}, times, key="Wo")
    table = table.replace("time", "Wann").replace(",", ";").replace(".", ",")
    s.write(tmp_path, {"export.csv": table})
    dataset = load_dataset(
        shutil.copy(Path(__file__).parent / f"fixtures/choices-v{version}.json", tmp_path)
    )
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


def test_a_chosen_column_that_no_file_has_is_not_replaced_by_a_guess(tmp_path):
    s.roads(tmp_path, {"data.csv": s.long()})
    assert s.asked(tmp_path, columns={"flow": "trucks"}) == "columns"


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
