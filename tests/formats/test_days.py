import gzip

import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.more_traffic import load_traffic
from nmi_desktop.formats.text import delimited
from nmi_desktop.formats.traffic.tables import wide_table
from nmi_desktop.traffic import limits
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s

CLOCK = ("06:00", "06:05", "06:10")


def tables(extra=0, times=CLOCK, links=slice(None), name="{}.csv"):
    return {
        name.format(quantity): s.wide(values[:, links], times, s.IDS[links])
        for quantity, values in (("flow", s.FLOW + extra), ("density", s.DENSITY))
    }


def day_folders(top, names=("day1", "day2", "day10"), write=s.write):
    return [write(top / name, tables(12 * number)) for number, name in enumerate(names)]


def days_of(dataset):
    """Each day's name, first time and first flow."""
    return [(d.name, dataset.time_labels[d.start], dataset.flow[d.start, 0]) for d in dataset.days]


THREE = [("day1", "06:00", 1200), ("day2", "30:00", 1212), ("day10", "54:00", 1224)]


@pytest.mark.parametrize(
    ("top", "each"), [(s.roads, s.write), (s.roads, s.roads), (s.write, s.roads)]
)
def test_a_folder_per_day_wherever_the_network_is(tmp_path, top, each):
    day_folders(top(tmp_path, {}), write=each)
    dataset = load_dataset(tmp_path)
    assert (days_of(dataset), dataset.interval_s, dataset.warnings) == (THREE, 300, ())
    s.assert_traffic(
        dataset, np.vstack([s.FLOW + n for n in (0, 12, 24)]), np.tile(s.DENSITY, (3, 1))
    )


def test_day_folders_given_one_by_one(tmp_path):
    folders = day_folders(s.roads(tmp_path))
    dataset = load_dataset(tmp_path, traffic=folders)
    assert (days_of(dataset), dataset.warnings) == (THREE, ())
    assert days_of(load_traffic(folders, dataset)) == THREE
    assert days_of(load_traffic([tmp_path], dataset)) == THREE
    assert len(load_dataset(tmp_path, traffic=folders[1:2]).days) == 1


def test_days_may_cover_other_links_and_hours(tmp_path):
    s.write(s.roads(tmp_path) / "a", tables(times=("23:55", "24:00", "24:05")))
    s.write(tmp_path / "b", tables(12, ("05:00", "05:05", "05:10"), slice(2)))
    dataset = load_dataset(tmp_path)
    assert days_of(dataset) == [("a", "23:55", 1200), ("b", "29:00", 1212)]
    assert np.isnan(dataset.flow[:, 2]).tolist() == [False] * 3 + [True] * 3


def test_folders_of_one_quantity_or_one_district_are_one_day(tmp_path):
    roads = s.roads(tmp_path / "roads")
    by_quantity = [s.write(tmp_path / name[0], {name: text}) for name, text in tables().items()]
    s.assert_traffic(load_dataset(roads, traffic=by_quantity))
    north = s.write(tmp_path / "north", tables(links=slice(1)))
    south = s.write(tmp_path / "south", tables(links=slice(1, 3)))
    s.assert_traffic(load_dataset(roads, traffic=[north, south]))


@pytest.mark.parametrize(
    ("names", "days"),
    [
        *((pair, 1) for pair in [("trunk", "radial"), ("frontage", "median"), ("Dayton", "India")]),
        *((pair, 2) for pair in [("run_a", "SeedTwo"), ("Monday", "Dienstag"), ("1", "rep2")]),
    ],
)
def test_folders_of_other_links_are_days_by_a_whole_word_only(tmp_path, names, days):
    parts = zip(names, (slice(1), slice(1, 3)), strict=True)
    folders = [s.write(tmp_path / name, tables(links=links)) for name, links in parts]
    assert len(load_dataset(s.roads(tmp_path / "roads"), traffic=folders).days) == days


def test_other_sub_folders_are_named_and_make_no_days(tmp_path):
    day_folders(s.roads(tmp_path))
    others = {name: tables() for name in ("bands", "test-on", "day1 - Copy", "backup_2024", "old")}
    others["out"] = tables() | {"sensors.csv": "link_id\n12\n", "project.nmiproj": ""}
    others["gis"] = {"zones.csv": "zone,area\n1,2\n"}
    others["counts"] = {"flow.csv": s.wide(s.FLOW, CLOCK)}
    others["town"] = {"link.csv": s.LINKS.replace("007", "8"), "node.csv": s.NODES, **tables()}
    for name, files in others.items():
        s.write(tmp_path / name, files)
    dataset = load_dataset(tmp_path)
    assert days_of(dataset) == THREE
    assert [name for name in others if not s.warned(dataset, f"'{name}/'")] == []
    assert len(s.load(tmp_path, formats={"day2": "ignore"}).days) == 2


def test_traffic_at_the_top_is_all_the_traffic(tmp_path):
    day_folders(s.native(tmp_path))
    dataset = load_dataset(tmp_path)
    s.assert_traffic(dataset)
    assert s.warned(dataset, "Not used: 'day1/', 'day2/', 'day10/'")


def test_a_lone_sub_folder_cannot_keep_the_network_from_opening(tmp_path):
    s.write(s.roads(tmp_path) / "survey", {"density.csv": s.wide(s.DENSITY)})
    dataset = load_dataset(tmp_path)
    assert not dataset.has_traffic and s.warned(dataset, "'survey' was not used")


def test_a_fault_names_its_day(tmp_path):
    folders = day_folders(s.roads(tmp_path))
    s.write(folders[1], {"flow.csv": s.wide(s.FLOW, CLOCK).replace("480", "many")})
    with pytest.raises(InputError, match=r"'day2': flow\.csv, row 3, column '12'"):
        load_dataset(tmp_path)


@pytest.mark.parametrize(
    "names",
    [
        ("{}_2024-03-14.csv", "{}_2024-03-02.csv"),
        ("20240314_{}.csv", "20240302_{}.csv"),
        ("03-14-2024/{}.csv", "03-02-2024/{}.csv"),
        ("14 Mar 2024/{}.csv", "2.3.2024/{}.csv"),
        ("2024/03/14/{}.csv", "2024/03/02/{}.csv"),
    ],
)
def test_dates_in_names(tmp_path, names):
    for extra, name in zip((0, 12), names, strict=True):
        (s.roads(tmp_path) / name).parent.mkdir(parents=True, exist_ok=True)
        s.write(tmp_path, tables(extra, name=name))
    days = [day[1:] for day in days_of(load_dataset(tmp_path))]
    assert days == [("2024-03-02 06:00", 1212), ("2024-03-14 06:00", 1200)]


def test_one_files_dates_settle_the_order_in_the_others(tmp_path):
    files = {f"{d}.csv": s.long(times=[f"{d}/03/2024 {t}" for t in CLOCK]) for d in (12, 13)}
    days = load_dataset(s.roads(tmp_path, files)).days
    assert [day.name for day in days] == ["2024-03-12", "2024-03-13"]


def test_simulated_days_that_share_a_date(tmp_path):
    for extra, name in enumerate(("dry", "wet")):
        s.write(s.roads(tmp_path) / name, tables(extra, s.TIMES))
    dataset = load_dataset(tmp_path)
    assert days_of(dataset) == [
        ("dry", "2024-03-14 06:00", 1200),
        ("wet", "2024-03-15 06:00", 1201),
    ]
    assert s.warned(dataset, "same dates")


@pytest.mark.parametrize(
    "hours",
    [(CLOCK, CLOCK), (("23:55", "24:00", "24:05"),) * 2, (("18:00", "18:05", "18:10"), CLOCK)],
)
def test_hours_past_24_read_back_as_the_same_days(tmp_path, hours):
    for name, times in zip("ab", hours, strict=True):
        s.write(s.roads(tmp_path / "days") / name, tables(times=times))
    first = load_dataset(tmp_path / "days")
    files = {f"{q}.csv": s.wide(getattr(first, q), first.time_labels) for q in ("flow", "density")}
    again = load_dataset(s.roads(tmp_path / "table", files))
    assert [day.intervals for day in again.days] == [slice(0, 3), slice(3, 6)]
    assert again.time_labels == first.time_labels


def test_resampling_keeps_the_days(tmp_path):
    day_folders(s.roads(tmp_path))
    assert days_of(s.load(tmp_path, resample_s=900)) == [(n, t, q + 120) for n, t, q in THREE]


def test_a_table_read_in_pieces_keeps_its_values_and_row_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr("nmi_desktop.formats.text.files._CHUNK", 50)
    monkeypatch.setattr(delimited, "PIECE_BYTES", 20)
    s.assert_traffic(load_dataset(s.native(tmp_path)))
    monkeypatch.setattr("nmi_desktop.formats.traffic.tables.long_table.MAX_BYTES", 0)
    s.assert_traffic(s.load_table(tmp_path / "long", s.long()))
    with pytest.raises(InputError, match="row 4, column '12'"):
        load_dataset(s.native(tmp_path, {"flow.csv": s.wide(s.FLOW).replace("600", "?")}))


def test_too_many_values_are_refused_before_any_is_read(tmp_path, monkeypatch):
    for folder in day_folders(s.roads(tmp_path)):
        (folder / "flow.csv").write_bytes(gzip.compress((folder / "flow.csv").read_bytes()))
    monkeypatch.setattr(limits, "MAX_VALUES", 27)
    assert load_dataset(tmp_path).flow.size == 27
    monkeypatch.setattr(limits, "MAX_VALUES", 26)
    monkeypatch.setattr(wide_table, "read_pieces", None)
    monkeypatch.setattr(wide_table, "read_number_grid", None)
    with pytest.raises(InputError, match="limit of 26 values"):
        load_dataset(tmp_path)


def runs_table(heading, labels=("1", "2", "10"), times=(CLOCK,) * 3, step=12):
    lines = []
    for number, (label, clock) in enumerate(zip(labels, times, strict=True)):
        columns = {"flow (veh/h)": s.FLOW + step * number, "density (veh/km/lane)": s.DENSITY}
        header, *rows = s.long(columns, clock).splitlines()
        lines += [f"{label},{row}" for row in rows]
    return "\n".join([f"{heading},{header}", *lines])


@pytest.mark.parametrize("heading", ["replication", "Run", "seed", "rep", "run_id", "RandomSeed"])
@pytest.mark.parametrize("times", [CLOCK, s.TIMES])
def test_each_run_in_a_long_table_is_a_day_and_one_can_be_chosen(tmp_path, heading, times):
    dataset = s.load_table(tmp_path, runs_table(heading, times=(times,) * 3))
    assert [day.name for day in dataset.days] == ["Run 1", "Run 2", "Run 10"]
    assert dataset.flow[::3, 0].tolist() == [1200, 1212, 1224] and s.warned(dataset, heading)
    s.assert_traffic(s.load(tmp_path, replication="2"), s.FLOW + 12)
    assert s.asked(tmp_path, replication="3") == "replication"


def test_the_average_of_a_long_tables_runs_is_no_day(tmp_path):
    assert len(s.load_table(tmp_path, runs_table("run", ("1", "2", "Mean"))).days) == 2
    s.assert_traffic(s.load(tmp_path, replication="Mean"), s.FLOW + 24)


def test_a_column_of_runs_changes_nothing_where_the_rows_do_not_clash(tmp_path):
    hours = [[time.replace("06:", f"0{hour}:") for time in CLOCK] for hour in (6, 7, 8)]
    assert len(s.load_table(tmp_path, runs_table("run", times=hours)).days) == 1
    s.assert_traffic(s.load_table(tmp_path, runs_table("run", step=0)))
    s.assert_traffic(s.load_table(tmp_path, runs_table("run"), duplicates="mean"), s.FLOW + 12)
    s.assert_traffic(
        s.load(tmp_path, columns={"vehicle_class": "run"}), 3 * s.FLOW + 36, 3 * s.DENSITY
    )


@pytest.mark.parametrize("write", [s.write, s.roads])
def test_an_added_day_is_named_by_its_folder_whatever_its_config_says(tmp_path, write):
    first, folder = load_dataset(s.native(tmp_path / "city")), write(tmp_path / "tuesday", tables())
    for paths in ([folder], list(folder.iterdir())):
        assert [day.name for day in load_traffic(paths, first).days] == ["tuesday"]
