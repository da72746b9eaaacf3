"""Further days and field readings are read as the first data was."""

import numpy as np
import pytest

from nmi_desktop.formats.choices import ImportChoices, NeedsChoice, write_choices
from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.more_traffic import load_traffic
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s
from tests.formats.samples import DENSITY, FLOW, SPEED

COUNTS = {"Menge": FLOW / 12, "k": DENSITY}
CHOSEN = {"columns": {"flow": "Menge"}, "flow_unit": "count"}
HOURS = [f"{hour:02d}:00" for hour in range(6)]


def more(first, folder, text, name="now.csv", **choices):
    path = s.write(folder / "more", {name: text}) / name
    return load_traffic([path], first, choices=ImportChoices(**choices) if choices else None)


def dated(*days):
    return [f"{day} 06:{minute:02d}" for day in days for minute in (0, 5, 10)]


@pytest.fixture
def roads(tmp_path):
    return load_dataset(s.roads(tmp_path / "roads"))


@pytest.mark.parametrize("with_network", [False, True])
def test_some_links_only(roads, tmp_path, with_network):
    files = {"flow.csv": FLOW, "density.csv": DENSITY}
    files = {name: s.wide(values[:, [1]], ids=["12"]) for name, values in files.items()}
    folder = (s.roads if with_network else s.write)(tmp_path / "field", files)
    dataset = load_traffic([folder], roads)
    absent = np.array([np.nan, 1, np.nan])
    s.assert_traffic(dataset, FLOW * absent, DENSITY * absent)
    assert dataset.network is roads.network and dataset.warnings == ()


def test_one_interval(roads, tmp_path):
    dataset = more(roads, tmp_path, s.long(times=s.TIMES[:1]))
    s.assert_traffic(dataset, FLOW[:1], DENSITY[:1])
    assert dataset.interval_s == 0


def test_mistakes_are_named(roads, tmp_path):
    with pytest.raises(InputError, match="'x1', 'x2'"):
        more(roads, tmp_path, s.long(ids=["007", "x1", "x2"]))
    with pytest.raises(InputError, match="Found no traffic"):
        load_traffic([tmp_path / "roads"], roads)
    with pytest.raises(NeedsChoice, match="chosen column 'Mnge'"):
        more(roads, tmp_path, s.long(), columns={"flow": "Mnge"})


@pytest.mark.parametrize("is_saved_in_the_folder", [False, True])
def test_files_of_the_same_kind_take_the_first_choices(tmp_path, is_saved_in_the_folder):
    folder = s.roads(tmp_path / "first", {"a.csv": s.long({"Menge": FLOW / s.LANES})})
    choices = ImportChoices(
        (folder,), columns={"flow": "Menge"}, flow_unit="veh/h", flow_per="lane"
    )
    write_choices(choices, (folder if is_saved_in_the_folder else tmp_path) / "mine.json")
    first = load_dataset(folder if is_saved_in_the_folder else tmp_path / "mine.json")
    dataset = more(first, tmp_path, s.long({"Menge": FLOW / s.LANES / 2}))
    np.testing.assert_allclose(dataset.flow, FLOW / 2)
    assert s.warned(dataset, '"flow_per" "lane"')


@pytest.mark.parametrize(
    ("name", "text"),
    [("now.csv", s.long()), ("now.csv", s.long({"flow": FLOW})), ("flow.csv", s.wide(FLOW))],
)
def test_files_of_another_kind_keep_their_own_units(tmp_path, name, text):
    first = s.load_table(tmp_path, s.long(COUNTS), **CHOSEN)
    np.testing.assert_allclose(more(first, tmp_path, text, name).flow, FLOW)


def test_a_folders_own_choices_and_those_that_are_given_win(tmp_path):
    first = s.load_table(tmp_path, s.long(COUNTS), **CHOSEN)
    own = {"columns": {"flow": "Menge"}, "flow_unit": "veh/h"}
    s.assert_traffic(more(first, tmp_path, s.long(COUNTS | {"Menge": FLOW}), **own))
    write_choices(ImportChoices((tmp_path / "more",), **own), tmp_path / "more" / "own.json")
    s.assert_traffic(load_traffic([tmp_path / "more"], first))


def test_what_a_whole_day_showed_holds_for_one_interval(tmp_path):
    columns = {"volume": np.tile(FLOW / 12, (2, 1)), "speed": np.tile(SPEED * 2, (2, 1))}
    first = s.load_table(tmp_path, s.long(columns, dated("13/03/2024", "14/03/2024")))
    night = {"volume": FLOW / 120, "speed": SPEED}
    dataset = more(first, tmp_path, s.long(night, ["02/04/2024 03:00"]))
    s.assert_traffic(dataset, FLOW[:1] / 10, DENSITY[:1] / 10)
    assert dataset.time_labels == ("2024-04-02 03:00",)
    hourly = more(first, tmp_path, s.long(night, HOURS[:3]))
    assert hourly.interval_s == 3600


def test_choices_that_the_files_refuse_do_not_block(tmp_path):
    text = s.long({"flow_vph": FLOW, "k": DENSITY, "speed_kmh": SPEED}, dated("02/03/2024"))
    files = {
        "a.csv": text,
        "later.csv": s.long({"flow_vph": FLOW, "k": DENSITY}, dated("03/14/2024")),
    }
    chosen = {"day_first": True, "density_from": "speed", "formats": {"later.csv": "ignore"}}
    first = s.load(s.roads(tmp_path, files), **chosen)
    dataset = load_traffic([tmp_path / "later.csv"], first)
    s.assert_traffic(dataset)
    assert dataset.time_labels[0] == "2024-03-14 06:00"


def test_detectors_stay_where_the_first_list_put_them(tmp_path):
    listed = "detector_id,link_id\n12,007\n007,12\nfar,elsewhere\n"
    text = s.long(ids=["12", "007", "far"], key="detector_id")
    first = s.load(s.roads(tmp_path, {"a.csv": text, "detectors.csv": listed}))
    absent = np.array([1, 1, np.nan])
    for dataset in (first, more(first, tmp_path, text)):
        s.assert_traffic(dataset, FLOW * absent, DENSITY * absent)
    s.assert_traffic(more(first, tmp_path, s.long()))


def test_one_direction_of_a_station(tmp_path):
    rows = [f"{t},7,{way},{n}" for t in HOURS for way, n in (("EB", 500), ("WB", 300))]
    files = {"list.csv": "site,lon,lat\n7,10,50\n"}
    first = s.load(s.write(tmp_path, files | {"a.csv": "\n".join(["time,site,dir,count", *rows])}))
    dataset = more(first, tmp_path, "\n".join(["time,site,dir,count", *rows[1::2]]))
    np.testing.assert_array_equal(dataset.flow[0], [np.nan, 300])


def test_a_detector_that_is_dead_for_hours_is_missing_on_a_further_day_too(roads, tmp_path):
    text = s.long({"count": np.tile([300, 0, 500], (6, 1))}, HOURS, key="detector_id")
    np.testing.assert_array_equal(more(roads, tmp_path, text).flow[0], [300, np.nan, 500])
