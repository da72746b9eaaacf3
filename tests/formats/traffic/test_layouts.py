"""One set of values in the many shapes of a table."""

import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s

TWELVE = [12, *range(1, 12)]
QUARTERS = [f"{hour}:{minute:02}" for hour in TWELVE for minute in (0, 15, 30, 45)]


def text(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def assert_counts_of_a_day(dataset, intervals, first_hour=0):
    """The link 12 counts 101 vehicles in the first interval, and one more in each other."""
    assert dataset.time_labels[0] == f"2024-03-14 {first_hour:02}:00"
    assert (np.diff(dataset.times) == np.timedelta64(dataset.interval_s, "s")).all()
    counts = dataset.flow[:, 1] * dataset.interval_s / 3600
    assert counts.tolist() == list(range(101, 101 + intervals))


def half_day_rows(headings, key, marks):
    halves = np.arange(101, 101 + 2 * len(headings)).reshape(2, -1)
    rows = [[12, "2024-03-14", mark, *counts] for mark, counts in zip(marks, halves, strict=True)]
    return [["station", "date", key, *headings], *rows]


@pytest.mark.parametrize(
    ("headings", "key", "marks"),
    [
        (range(1, 13), "AM/PM", ("AM", "PM")),
        (TWELVE, "Period", ("a.m.", "p.m.")),
        ([f"{hour}:00" for hour in TWELVE], "x", ("Vormittag", "Nachmittag")),
        ([f"{hour}:00" for hour in range(1, 13)], "x", "AP"),
        ([f"{hour}-{hour % 12 + 1}" for hour in TWELVE], "time", ("am", "pm")),
        ([f"H{hour:02}" for hour in range(1, 13)], "Half", (1, 2)),
        (QUARTERS, "AMPM", ("AM", "PM")),
        ([f"V{n}" for n in range(48)], "start time", ("00:00", "12:00")),
    ],
)
def test_half_day_rows(tmp_path, headings, key, marks):
    header, morning, afternoon = half_day_rows(headings, key, marks)
    for rows in ([afternoon, morning], [morning, ["", "", *afternoon[2:]]]):
        assert_counts_of_a_day(s.load_table(tmp_path, text(header, *rows)), 2 * len(headings))


@pytest.mark.parametrize("marks", [("AM", "PM"), ("00:00", "12:00")])
def test_the_half_beside_the_date(tmp_path, marks):
    header, *rows = half_day_rows([f"V{n}" for n in range(48)], "start", marks)
    table = text(["link", *header[2:]], *([12, f"{r[1]} {r[2]}", *r[3:]] for r in rows))
    assert_counts_of_a_day(s.load_table(tmp_path, table), 96)


@pytest.mark.parametrize(
    ("headings", "hour"),
    [
        ([":00", ":15", ":30", ":45"], "{0}"),
        (["0-15", "15-30", "30-45", "45-60"], "{0}:00-{1}:00"),
        (["1st", "2nd", "3rd", "4th"], "{1}"),
    ],
)
def test_a_row_per_hour(tmp_path, headings, hour):
    rows = (
        [12, "2024-03-14", hour.format(h, h + 1), *range(101 + 4 * h, 105 + 4 * h), 999]
        for h in range(24)
    )
    table = text(["link", "date", "hour", *headings, "Total"], *rows)
    assert_counts_of_a_day(s.load_table(tmp_path, table), 96)


def test_wide_tables_with_the_time_in_parts(tmp_path):
    for header, row in (
        ("year,month,day,hour,minute", "2024,3,14,{},{}"),
        ("date,weekday,time", "2024-03-14,Thu,{}:{:02}"),
    ):
        rows = ([row.format(n // 4, n % 4 * 15), 101 + n] for n in range(96))
        folder = s.roads(tmp_path, {"counts.csv": text([header, 12], *rows)})
        assert_counts_of_a_day(load_dataset(folder), 96)


@pytest.mark.parametrize(
    ("header", "values", "flows"),
    [
        ("time,007_lane1_flow,12_lane1_flow,007_lane2_flow", "500,300,600", [1100, 300, np.nan]),
        ("time,12_car_count,12_truck_count,12_bike_count", "50,5,9", [np.nan, 660, np.nan]),
        ("time,007,12\n,Flow,Flow", "500,300", [500, 300, np.nan]),
        (",12,,007\ntime,EB,WB,EB", "50,30,20", [240, 600, 360]),
    ],
)
def test_wide_tables_of_the_parts_of_links(tmp_path, header, values, flows):
    table = text([header], *([time, values] for time in s.TIMES))
    dataset = load_dataset(s.roads(tmp_path, {"counts.csv": table}))
    np.testing.assert_array_equal(dataset.flow[0], flows)


def test_halves_under_other_names_are_cured_by_the_choice(tmp_path):
    table = text(*half_day_rows(QUARTERS, "card", (3, 4)))
    with pytest.raises(InputError, match="half_day"):
        s.load_table(tmp_path, table)
    assert_counts_of_a_day(s.load(tmp_path, columns={"half_day": "card"}), 96)


def test_twelve_hour_clocks_in_other_layouts(tmp_path):
    day, hours = "2024-03-14", [(hour, half) for half in ("AM", "PM") for hour in TWELVE]
    rows = [[day, f"{hour}:00", half, 101 + n] for n, (hour, half) in enumerate(hours)]
    halves = [[12, day, hour, 101 + n, 113 + n] for n, (_, hour, *_) in enumerate(rows[:12])]
    for name, table in (
        ("data.csv", [["link", "date", "time", "Period", "count"], *([12, *r] for r in rows)]),
        ("data.csv", [["link", "date", "time", "AM", "PM"], *halves]),
        ("counts.csv", [["date", "time", "AM/PM", 12], *rows]),
    ):
        folder = s.roads(tmp_path / str(table[0][2:]).replace("/", ""), {name: text(*table)})
        assert_counts_of_a_day(load_dataset(folder), 24)
    from_seven = [f"{hour % 12 + 1}:00" for hour in range(6, 18)]
    table = text(["link", "date", *from_seven], [12, day, *range(101, 113)])
    assert_counts_of_a_day(s.load_table(tmp_path / "a", table), 12, first_hour=7)
    table = text(["link", "date", *TWELVE * 2], [12, day, *range(101, 125)])
    assert_counts_of_a_day(s.load_table(tmp_path / "a", table), 24)
    morning = ([12, day, f"{10 + n}:00", "AM", 101 + n] for n in range(3))
    table = text(["link", "date", "time", "x", "count"], *morning)
    assert_counts_of_a_day(s.load_table(tmp_path / "a", table), 3, first_hour=10)


BY_LINK = np.stack([s.FLOW, s.SPEED / 1.609344], axis=2).reshape(3, -1)
ROWS = [[time, *values] for time, values in zip(s.TIMES, BY_LINK, strict=True)]
NAMES = ("flow", "speed_mph")
TWICE = [key for key in s.IDS for _ in NAMES]
MERGED = [cell for key in s.IDS for cell in (key, "")]
PAIRS = list(zip(TWICE, NAMES * 3, strict=True))


def headed(pattern):
    return ["time", *(pattern.format(*pair) for pair in PAIRS)]


SEVERAL_QUANTITIES = {
    "after the ID": [headed("{0}_{1}"), *ROWS],
    "before it": [headed("{1}.{0}"), *ROWS],
    "in brackets": [headed("{0} ({1})"), *ROWS],
    "the ID in brackets": [headed("{1} [{0}]"), *ROWS],
    "as tuples": [headed("\"('{0}', '{1}')\""), *ROWS],
    "beside others": [[*headed("{0} {1}"), "12 status"], *([*row, "ok"] for row in ROWS)],
    "two rows": [["", *TWICE], ["time", *NAMES * 3], *ROWS],
    "merged cells": [["Counts of March"], ["time", *MERGED], [], ["", *NAMES * 3], *ROWS],
    "the quantities on top": [["", *NAMES * 3], ["time", *TWICE], *ROWS],
    "pandas": [["link", *TWICE], ["variable", *NAMES * 3], ["time", *[""] * 6], *ROWS],
    "a row of units": [
        *(["time", *MERGED], ["", *["flow", "speed"] * 3], ["", *["veh/h", "mph"] * 3]),
        *ROWS,
    ],
    "transposed": list(zip(headed("{0}_{1}"), *ROWS, strict=True)),
    "a row per link and quantity": list(
        zip(["link", *TWICE], ["variable", *NAMES * 3], *ROWS, strict=True)
    ),
    "the same with a date": list(
        zip(
            *(["link", *TWICE], ["type", *NAMES * 3], ["date", *["2024-03-14"] * 6]),
            *([row[0][-5:], *row[1:]] for row in ROWS),
            strict=True,
        )
    ),
    "a row per time and quantity": [
        ["time", "variable", *s.IDS],
        *([row[0], name, *row[1 + n :: 2]] for row in ROWS for n, name in enumerate(NAMES)),
    ],
}


@pytest.mark.parametrize("layout", SEVERAL_QUANTITIES)
def test_several_quantities_per_link(tmp_path, layout):
    # The native layout's name must not hide the other quantities.
    name = "flow.csv" if layout.startswith(("after", "the", "two")) else "data.csv"
    dataset = load_dataset(s.roads(tmp_path, {name: text(*SEVERAL_QUANTITIES[layout])}))
    s.assert_traffic(dataset)
    assert dataset.time_labels == s.TIMES
    assert s.warned(dataset, "left out '12 status'") == (layout == "beside others")


def test_headings_that_only_look_like_links_and_quantities(tmp_path):
    names = ["count_1", "count_2", "count_3"]
    listed = text(["detector_id", "link_id"], *zip(names, s.IDS, strict=True))
    files = {"sites.csv": listed, "flow.csv": s.wide(s.FLOW, ids=names)}
    np.testing.assert_array_equal(load_dataset(s.roads(tmp_path / "a", files)).flow, s.FLOW)
    averages = s.wide(s.FLOW, ids=["observed_flow", "estimated_flow", "observed_density"])
    dataset = load_dataset(s.roads(tmp_path / "b", {"mfd.csv": averages}))
    assert not dataset.has_traffic and s.warned(dataset, "not used. mfd.csv")


def test_two_rows_of_directions_and_quantities(tmp_path):
    header = [["", "", "EB", "", "WB", ""], ["link", "time", *NAMES * 2]]
    rows = ([12, row[0], *row[3:]] for row in ROWS)
    dataset = s.load_table(tmp_path, text(*header, *rows))
    np.testing.assert_allclose(dataset.density[:, 1:], s.DENSITY[:, 1:], rtol=1e-4)


def test_a_row_per_day_with_the_hours_of_two_quantities(tmp_path):
    header = [f"{name}_{hour}" for name in ("speed_kmh", "volume") for hour in range(24)]
    table = text(["link", "date", *header], [12, "2024-03-14", *[50] * 24, *range(101, 125)])
    dataset = s.load_table(tmp_path, table)
    assert_counts_of_a_day(dataset, 24)
    np.testing.assert_allclose(dataset.density[:, 1], dataset.flow[:, 1] / 50, rtol=1e-5)


@pytest.mark.parametrize("headings", [range(1, 13), [f"{hour}:00" for hour in TWELVE], QUARTERS])
def test_half_day_rows_with_no_mark_go_by_their_order(tmp_path, headings):
    rows = [row[:2] + row[3:] for row in half_day_rows(headings, "", "AP")]
    dataset = s.load_table(tmp_path, text(*rows))
    assert_counts_of_a_day(dataset, 2 * len(headings))
    assert s.warned(dataset, "AM first")


def test_two_unmarked_rows_that_may_each_be_a_day_are_refused(tmp_path):
    rows = [row[:2] + row[3:] for row in half_day_rows([f"V{n}" for n in range(48)], "", "AP")]
    with pytest.raises(InputError, match="Add one with AM and PM"):
        s.load_table(tmp_path, text(*rows))
    assert_counts_of_a_day(s.load(tmp_path, duplicates="first"), 48)


@pytest.mark.parametrize("labels", [(12, "2024-03-14", "Daily total"), ("Total", "", "")])
def test_totals_among_half_day_rows(tmp_path, labels):
    header, *halves = half_day_rows(QUARTERS, "x", ("AM", "PM"))
    others = [["007", *row[1:]] for row in halves]
    table = text(header, *halves, [*labels, *range(250, 346, 2)], *others)
    assert_counts_of_a_day(s.load_table(tmp_path, table), 96)


def test_a_column_for_each_weekday(tmp_path):
    rows = ([12, f"{hour}:00", *range(101 + hour, 221, 24), 150] for hour in range(24))
    header = ["link_id", "time", "Mon", "Tue", "Wed", "Thu", "Fri", "Average"]
    dataset = s.load_table(tmp_path, text(header, *rows))
    assert dataset.flow[:, 1].tolist() == list(range(101, 221))
    assert s.warned(dataset, "days with no date")
    s.assert_traffic(load_dataset(s.native(tmp_path)))


def test_pairs_of_rows_that_are_no_halves(tmp_path):
    header, *rows = half_day_rows([f"{hour}:00" for hour in range(12)], "Way", ("NB", "SB"))
    table = text(*([*row[:2], *row[3:], row[2]] for row in (header, *rows)))
    assert len(s.load_table(tmp_path, table).times) == 12
    classes = ["link_id", "time", *(f"bin{n}" for n in range(1, 13)), "volume"]
    rows = ([12, f"2024-03-14 0{n // 2}:00", *range(n, n + 12), 60 + n] for n in range(4))
    dataset = s.load_table(tmp_path, text(classes, *rows), duplicates="sum")
    assert dataset.flow[:, 1].tolist() == [121, 125]


@pytest.mark.parametrize("label", ["", "Street"])
def test_street_names_under_the_ids(tmp_path, label):
    flow = s.wide(s.FLOW).replace("\n", f"\n{label},Königstraße,5th Ave,\n", 1)
    dataset = load_dataset(s.native(tmp_path, {"flow.csv": flow}))
    s.assert_traffic(dataset)
    assert s.warned(dataset, "row 2")
