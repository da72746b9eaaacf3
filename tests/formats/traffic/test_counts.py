from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.more_traffic import load_traffic
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s

# The link 12 runs east and -5#0 runs back. 007 runs east, with no link back.
HOURS = ("06:00", "07:00", "08:00")
NAN = np.nan


def table(header, *rows):
    """Each row at each of three hours; {0}, {1} and their sum {2} grow with them."""
    lines = [
        f"{time},{row.format(100 + at, 300 + 2 * at, 400 + 3 * at)}"
        for at, time in enumerate(HOURS)
        for row in rows
    ]
    return "\n".join([f"time,{header}", *lines])


@pytest.mark.parametrize(
    ("text", "flows"),
    [
        (table("link,dir,count,speed_kmh", "12,W,{0},50", "12,E,{1},50"), [NAN, 300, 100]),
        (table("link,dir,count,speed_kmh", "007,W,{0},50", "007,E,{1},50"), [300, NAN, NAN]),
        (table("link,sens,count,speed_kmh", "12,Ouest,{0},50", "12,Est,{1},50"), [NAN, 300, 100]),
        (table("link,Kurs,count,speed_kmh", "12,WB,{0},50", "12,EB,{1},50"), [NAN, 300, 100]),
        (
            table("link,dir,count,speed_kmh", "12,W,{0},50", "12,E,{1},50", "12,Begge,{2},50"),
            [NAN, 300, 100],
        ),
        (table("link,WB,EB,volume,speed_kmh", "12,{0},{1},{2},50"), [NAN, 300, 100]),
        (table("link,q_R1,q_R2,v_R1 (km/h),v_R2 (km/h)", "12,{1},{0},50,50"), [NAN, 300, 100]),
        (
            table("from,to,link,count,speed_kmh", "1,2,007,{1},50", "2,1,007,{0},50"),
            [300, NAN, NAN],
        ),
        (
            table("link,Lane 1 Flow,Lane 2 Flow,speed_kmh", "007,{0},{1},50", "12,{0},,50"),
            [400, 100, NAN],
        ),
        (
            table(
                "link,lane,count,speed_kmh",
                "007,1,{0},50",
                "007,2,{1},50",
                "007,Yhteensä,{2},50",
                "12,1,{0},50",
            ),
            [400, 100, NAN],
        ),
        (
            table("link,lane,count,speed_kmh", "007,1,{0},50", "007,2,{1},50", "007,9,{2},50"),
            [400, NAN, NAN],
        ),
        (
            table(
                "link,lane,count,speed_kmh",
                "12,1,{1},50",
                "12,2,{0},50",
                "12,Total A,{1},50",
                "12,Total B,{0},50",
                "12,Total,{2},50",
            ),
            [NAN, 300, 100],
        ),
        (
            table("link,Art,count,speed_kmh", "12,car,{1},50", "12,bus,{0},50", "12,bicycle,70,15"),
            [NAN, 400, NAN],
        ),
        (
            table("link,mode,count,speed_kmh", "12,car,{1},50", "007,pedestrian,{0},5"),
            [NAN, 300, NAN],
        ),
        (table("link,count (bikes),count (cars),speed_kmh", "12,{0},{1},50"), [NAN, 300, NAN]),
    ],
    ids=range(15),
)
def test_directions_stay_apart_and_nothing_is_counted_twice(tmp_path, text, flows):
    dataset = s.load_table(tmp_path, text)
    s.assert_traffic(
        replace(dataset, flow=dataset.flow[0], density=dataset.density[0]),
        flows,
        np.array(flows) / s.LANES / 50,
    )


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("date,hour", lambda hour: f"14.05.24,{hour + 1}"),
        ("date,time", lambda hour: f"2024-05-14,{hour + 1:02d}:00"),
        ("date,hour", lambda hour: f"240514,{hour}-{hour + 1}"),
        ("date,time", lambda hour: f"2024-05-14,{hour:02d}00-{hour + 1:02d}00"),
        ("date,time", lambda hour: f"2024-05-14,{hour:02d}:59:59"),
        ("Jahr,Monat,Tag,Stunde", lambda hour: f"24,5,14,{hour}"),
    ],
    ids=range(6),
)
def test_the_hours_of_a_day(tmp_path, header, cells):
    rows = [f"{cells(hour)},12,{100 + hour},50" for hour in range(24)]
    dataset = s.load_table(tmp_path, "\n".join([f"{header},link,count,speed_kmh", *rows]))
    assert dataset.time_labels == tuple(f"2024-05-14 {hour:02d}:00" for hour in range(24))
    assert dataset.flow[:, 1].tolist() == list(range(100, 124))


@pytest.mark.parametrize("heading", ["H{1}", "{0}", "hour_{0:02d}", "{0:02d}:00"])
def test_a_row_per_day(tmp_path, heading):
    header = "link_id,date," + ",".join(heading.format(hour, hour + 1) for hour in range(24))
    counts = f"{header}\n12,2024-05-14," + ",".join(str(100 + hour) for hour in range(24))
    speeds = f"{header}\n12,2024-05-14" + ",50" * 24
    dataset = load_dataset(s.roads(tmp_path, {"counts.csv": counts, "speed_kmh.csv": speeds}))
    at = dataset.time_labels.index("2024-05-14 08:00")
    assert (dataset.flow[at, 1], dataset.density[at, 1]) == (108, pytest.approx(2.16))


def test_the_time_or_the_site_in_the_files_name(tmp_path):
    files = {f"now_20240514_0{h}00.csv": f"link,count,speed_kmh\n12,{h}00,50\n" for h in (7, 8)}
    dataset = load_dataset(s.roads(tmp_path / "times", files))
    assert (dataset.time_labels[1], dataset.flow[1, 1]) == ("2024-05-14 08:00", 800)
    files = {
        "counts_12.csv": table("count,speed_kmh", "{0},50"),
        "b.csv": "Site: 007\n\n" + table("count,speed_kmh", "{1},50"),
    }
    np.testing.assert_array_equal(
        load_dataset(s.roads(tmp_path / "sites", files)).flow[0], [300, 100, NAN]
    )


def test_status_columns_and_error_codes(tmp_path):
    text = table("link,count,speed_kmh,Tila", "12,{0},50,hyvä", "007,{1},50,hyvä")
    dataset = s.load_table(tmp_path, text.replace("101,50,hyvä", "101,50,huono"))
    assert dataset.flow[1, 1] == 101 and s.warned(dataset, "'huono' in 1 row")
    dataset = s.load_table(
        tmp_path, text.replace("101,50,hyvä", "101,50,Invalide").replace("304", "9999")
    )
    np.testing.assert_array_equal(dataset.flow[:, :2], [[300, 100], [302, NAN], [NAN, 102]])


def test_a_day_of_zeros_is_reported_and_can_be_made_missing(tmp_path):
    rows = [
        f"2024-05-{day} {hour}:00,12,{count},{count / 100}"
        for day, count in ((14, 200), (15, 0))
        for hour in range(24)
    ]
    dataset = s.load_table(tmp_path, "\n".join(["time,link,count,occupancy", *rows]))
    assert dataset.flow[-1, 1] == 0 and s.warned(dataset, "nothing for a day")
    assert np.isnan(s.load(tmp_path, dead_detectors="missing").flow[:, 1]).sum() == 24


@pytest.mark.parametrize(
    ("heading", "step", "per_hour"),
    [("volume", 1, 4), ("volume", 4, 1), ("flow", 1, 4), ("flow", 9, 1), ("count", 4, 4)],
)
def test_counts_alone_are_told_from_hourly_rates(tmp_path, heading, step, per_hour):
    rows = [f"{n // 4}:{n % 4 * 15:02d},12,{step * (n + 1)}" for n in range(96)]
    dataset = s.load_table(tmp_path, "\n".join([f"time,link,{heading}", *rows]))
    assert dataset.flow[0, 1] == step * per_hour


def test_a_column_of_zeros_is_no_density(tmp_path):
    dataset = s.load_table(tmp_path, table("link,count,occupancy", "12,{0},0"))
    assert dataset.level == "counts" and s.warned(dataset, "not measured")


def test_counts_open_beside_a_stray_table_but_not_beside_a_faulty_density(tmp_path):
    files = {"flow.csv": s.wide(s.FLOW), "survey.csv": "time,link_id,flow\nmorning,12,300\n"}
    assert load_dataset(s.roads(tmp_path, files)).level == "counts"
    with pytest.raises(InputError, match=r"speed_kmh\.csv, row 2"):
        load_dataset(s.write(tmp_path, {"speed_kmh.csv": "time,12\n06:00,fast\n"}))


def test_field_readings_of_flow_alone(tmp_path):
    roads = load_dataset(s.native(tmp_path / "city"))
    readings = load_traffic([s.write(tmp_path / "now", {"flow.csv": "time,12\n06:00,31\n"})], roads)
    np.testing.assert_array_equal(
        [readings.flow[0], readings.density[0]], [[NAN, 31, NAN], [NAN] * 3]
    )
