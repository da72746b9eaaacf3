import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s
from tests.formats.samples import DENSITY, FLOW, LANES, SPEED

MILE = 1.609344


@pytest.mark.parametrize(
    "columns",
    [
        {"count": FLOW / 12, "density": DENSITY},
        {"Total Flow (Veh/5 Minutes)": FLOW / 12, "Avg Speed (mph)": SPEED / MILE},
        {"flow_vphpl": FLOW / LANES, "density_vpmpl": DENSITY * MILE},
        {"flow_veh_per_h": FLOW, "speed [m/s]": SPEED / 3.6},
        {"hourly_volume": FLOW, "density (veh/km over all lanes)": DENSITY * LANES},
        {"volume": FLOW / 12, "density": DENSITY},
        {"volume": FLOW, "density": DENSITY},
        {"volume": FLOW / 12, "speed": SPEED},
        {"flow": FLOW / 12, "occupancy": DENSITY * 0.0067},
        {"flow": FLOW, "density": DENSITY * LANES, "speed": SPEED},
        {"flow": FLOW, "density": DENSITY, "speed": SPEED},
        {"Débit horaire": FLOW, "Taux d'occupation": DENSITY * 0.67},
        {"Verkehrsstärke [Kfz/h]": FLOW, "Belegung [%]": DENSITY * 0.67},
        {"q": FLOW, "k": DENSITY},
        {"density": DENSITY, "speed_kmh": SPEED},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_units_from_headers_and_from_physics(tmp_path, columns):
    s.assert_traffic(s.load_table(tmp_path, s.long(columns)))


def test_every_guess_is_reported_and_can_be_overruled(tmp_path):
    table = s.long({"flow": FLOW / LANES, "density": DENSITY * LANES * MILE})
    guessed = s.load_table(tmp_path, table)
    assert all(s.warned(guessed, key) for key in ("flow_unit", "density_unit", "density_per"))
    choices = {
        "flow_unit": "veh/h",
        "flow_per": "lane",
        "density_unit": "veh/mi",
        "density_per": "link",
    }
    corrected = s.load_table(tmp_path, table, **choices)
    s.assert_traffic(corrected)
    assert corrected.warnings == ()


def test_a_chosen_unit_of_speed_is_used(tmp_path):
    s.roads(tmp_path, {"data.csv": s.long({"flow": FLOW, "speed": SPEED / 3.6})})
    s.assert_traffic(s.load(tmp_path, speed_unit="m/s"))


def test_implausible_values_point_to_a_unit(tmp_path):
    dataset = load_dataset(s.native(tmp_path, {"flow.csv": s.wide(FLOW).replace("480", "5000")}))
    assert s.warned(dataset, "up to 5,000 on '12' at 2024-03-14 06:05. Check the unit")
    counts = load_dataset(s.native(tmp_path, {"flow.csv": s.wide(FLOW / 12)}))
    assert s.warned(counts, "counts or hourly rates")


def test_missing_never_becomes_zero(tmp_path):
    flow, speed = FLOW.copy(), SPEED.copy()
    flow[0, 0], flow[1, 1], speed[1, 1], speed[2, 2] = -1, 0, 0, np.nan
    rows = s.long({"flow_vph": flow, "speed_kmh": speed}).splitlines()
    dataset = s.load_table(tmp_path, "\n".join(rows[:2] + rows[3:]))
    assert np.argwhere(np.isnan(dataset.flow)).tolist() == [[0, 0], [0, 1]]
    assert np.argwhere(np.isnan(dataset.density)).tolist() == [[0, 0], [0, 1], [1, 1], [2, 2]]
    assert s.warned(dataset, "negative") and s.warned(dataset, "Gaps: 4 of 9")
    with pytest.raises(InputError, match=r"row 2, column 'flow \(veh/h\)': '-1200' is negative"):
        s.load_table(tmp_path, s.long().replace("1200", "-1200"))


def test_duplicates(tmp_path):
    s.assert_traffic(s.load_table(tmp_path, s.long() + f"{s.TIMES[0]},12.0,360,7.25\n"))
    s.roads(tmp_path, {"data.csv": s.long() + f"{s.TIMES[0]},12,400,7.25\n"})
    with pytest.raises(InputError, match=r"rows 3 and 11: duplicate rows for '12'"):
        s.load(tmp_path)
    for rule, flow in {"mean": 380, "sum": 760, "first": 360, "last": 400}.items():
        assert s.load(tmp_path, duplicates=rule).flow[0, 1] == flow


def test_rows_per_lane_are_added_up_only_where_all_lanes_report(tmp_path):
    rows = ["06:00,007,1,600,60", "06:00,007,2,900,30", "06:05,007,1,600,60"]
    dataset = s.load_table(tmp_path, "\n".join(["time,link_id,lane,flow_vph,speed_kmh", *rows]))
    np.testing.assert_allclose(dataset.flow[:, 0], [1500, np.nan])
    assert dataset.density[0, 0] == pytest.approx((600 / 60 + 900 / 30) / 2)


def test_several_days_in_several_files(tmp_path):
    later = [time.replace("03-14", "03-16") for time in s.TIMES]
    s.roads(tmp_path, {"b.csv": s.long(), "a.csv": s.long(times=later)})
    dataset = load_dataset(tmp_path)
    s.assert_traffic(dataset, np.tile(FLOW, (2, 1)), np.tile(DENSITY, (2, 1)))
    assert dataset.after_gap.tolist() == [True, False, False] * 2
    assert (dataset.interval_s, dataset.warnings) == (300, ())


def test_undated_days_are_asked_about(tmp_path):
    clock = [time[11:] for time in s.TIMES]
    second = s.long({"flow (veh/h)": FLOW + 12, "density (veh/km/lane)": DENSITY}, clock)
    s.roads(tmp_path, {"day2.csv": s.long(times=clock), "day10.csv": second})
    with pytest.raises(InputError, match="separate_days"):
        load_dataset(tmp_path)
    dataset = s.load(tmp_path, separate_days=True)
    assert (dataset.time_labels[3], dataset.flow[3, 0]) == ("30:00", 1212)


def test_files_that_do_not_go_together(tmp_path):
    for other, message in (
        (s.long(times=["07:00", "07:05", "07:10"]), "have dates"),
        (s.long({"count": FLOW, "density": DENSITY}), "different units"),
        (s.long(times=[f"2024-03-15 06:{m}" for m in (10, 17, 24)]), "intervals of 300 s"),
    ):
        with pytest.raises(InputError, match=message):
            load_dataset(s.roads(tmp_path, {"a.csv": s.long(), "b.csv": other}))


def test_resampling_averages_and_drops_what_is_barely_covered(tmp_path):
    s.native(tmp_path)
    dataset = s.load(tmp_path, resample_s=900)
    s.assert_traffic(dataset, FLOW.mean(axis=0)[None], DENSITY.mean(axis=0)[None])
    assert dataset.interval_s == 900
    assert s.asked(tmp_path, resample_s=400) == s.asked(tmp_path, resample_s=3600) == "resample_s"


def test_wandering_times_and_times_that_mark_the_end(tmp_path):
    rows = s.long().replace("06:05,12", "06:05:03,12").replace("06:10,007", "06:09:58,007")
    s.roads(tmp_path, {"data.csv": rows})
    assert s.asked(tmp_path) == "interval_s"
    s.assert_traffic(s.load(tmp_path, interval_s=300))
    dataset = s.load_table(tmp_path, s.long().replace("time", "end_time"))
    assert dataset.time_labels[0] == "2024-03-14 05:55"


def test_links_down_the_side_and_a_value_column(tmp_path):
    flow = s.wide(FLOW.T, times=s.IDS, ids=s.TIMES).replace("time", "link_id")
    s.roads(tmp_path, {"flow.csv": flow, "density.csv": s.long({"value": DENSITY})})
    s.assert_traffic(load_dataset(tmp_path))


def test_link_ids_that_look_like_column_names(tmp_path):
    ids = ("a", "b", "q")
    links = s.LINKS.replace("007", "a").replace("12", "b").replace("-5#0", "q")
    files = {
        "link.csv": links,
        "flow.csv": s.wide(FLOW, ids=ids),
        "density.csv": s.wide(DENSITY, ids=ids),
    }
    s.assert_traffic(load_dataset(s.roads(tmp_path, files)))


def test_ids_outside_the_network_are_left_out_aloud(tmp_path):
    dataset = s.load_table(tmp_path, s.long(ids=["007", "12", "far"]))
    assert s.warned(dataset, "no link for 'far'") and not dataset.has_data[2]
    with pytest.raises(InputError, match=r"no link for 'x', 'y', 'z'. Its IDs are like '007'"):
        s.load_table(tmp_path, s.long(ids="xyz"))


@pytest.mark.parametrize("place", ["M50", "lane_1", "H2", "MI", "interval_5"])
def test_a_place_in_a_file_name_is_no_unit(tmp_path, place):
    files = {f"flow_{place}.csv": s.wide(FLOW), f"density_{place}.csv": s.wide(DENSITY)}
    s.assert_traffic(load_dataset(s.roads(tmp_path, files)))


def test_a_row_for_all_lanes_is_not_added_to_the_lanes(tmp_path):
    rows = ["06:00,007,1,600,10", "06:00,007,2,900,30", "06:00,007,All,1500,20"]
    dataset = s.load_table(tmp_path, "\n".join(["time,link_id,lane,flow_vph,density", *rows]))
    assert (dataset.flow[0, 0], dataset.density[0, 0]) == (1500, 20)


def test_adding_up_vehicle_classes_leaves_speed_alone(tmp_path):
    half = s.long({"flow_vph": FLOW / 2, "speed_kmh": SPEED})
    s.assert_traffic(s.load_table(tmp_path, half + half.split("\n", 1)[1], duplicates="sum"))


def test_a_column_called_interval_beside_full_times(tmp_path):
    table = s.long({"flow": FLOW, "density": DENSITY, "interval": np.full((3, 3), 300)})
    assert s.load_table(tmp_path, table.replace("time", "date")).time_labels == s.TIMES


def test_a_folder_per_day_each_with_the_network(tmp_path):
    later = [time.replace("03-14", "03-16") for time in s.TIMES]
    days = [s.roads(tmp_path / t[0][:10], {"data.csv": s.long(times=t)}) for t in (s.TIMES, later)]
    assert len(load_dataset(traffic=days).times) == 6


def test_a_column_per_vehicle_class_is_asked_about(tmp_path):
    columns = {"Flow (cars)": FLOW, "Flow (trucks)": FLOW / 10, "density": DENSITY}
    assert s.asked(s.roads(tmp_path, {"data.csv": s.long(columns)})) == "columns"
    s.assert_traffic(s.load(tmp_path, columns={"flow": "flow (cars)"}))


def test_spaces_between_columns_split_times_and_percent_signs(tmp_path):
    rows = (
        "date hour minute link flow occ\n2024-03-14  6 0 12 60 0.67%\n2024-03-14  6 5 12 72 0.67%"
    )
    dataset = s.load_table(tmp_path, rows, flow_unit="veh/h")
    assert dataset.time_labels == s.TIMES[:2]
    np.testing.assert_allclose(dataset.density[:, 1], 1, rtol=1e-6)
