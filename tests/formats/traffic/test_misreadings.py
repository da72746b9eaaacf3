"""Tables in the shapes that counters and portals write, each with the values that are right."""

import numpy as np
import pytest

from tests.formats import samples as s

NAN = np.nan
SITE = {"list.csv": "site,lon,lat,lanes\n7,10,50,2\n"}
# Per quarter of an hour, at 60 km/h on two lanes.
COUNTS = np.array([300, 313, 351, 326, 377, 389, 342, 365])


def load(folder, header, *rows, counts=COUNTS, **choices):
    lines = [f"site,time,{header}"]
    for at, count in enumerate(counts):
        values = {"n": count, "odd": at % 2 or "", "permille": count * 6.7 / 15}
        values |= {f"n{change:+d}": count + change for change in (-40, 70)}
        values |= {"zero": "E" if count == 0 else "N", "half": count // 2, "rest": -(-count // 2)}
        lines += [f"7,{6 + at // 4}:{at % 4 * 15:02d},{row.format(**values)}" for row in rows]
    return s.load(s.write(folder, SITE | {"data.csv": "\n".join(lines)}), **choices)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Car,Taxi,Pedestrian,Cyclist,OGV1,OGV2,LGV", "{n-40},10,90,35,10,10,10"),
        ("Lights,Buses,Single-Unit Trucks,Bicycles on Road", "{n-40},25,15,9"),
        ("Pkw,Sattelzug,v_pkw,Lkw,Rad", "{n-40},25,55,15,9"),
        ("Class 1,Class 2,Class 3", "7,{n-40},33"),
        ("count,cars,trucks,bicycles", "{n+70},{n-40},40,70"),
        ("count,cars,trucks,bicycles", "{n},{n-40},40,70"),
        ("volume_15min", "{n}"),
    ],
)
def test_all_motor_vehicles_count_and_no_others(tmp_path, header, row):
    assert load(tmp_path, header, row).flow[:, 0].tolist() == list(4 * COUNTS)


def test_the_flow_of_one_class_is_called_that(tmp_path):
    assert s.warned(load(tmp_path, "count (HGV)", "{n}"), "one vehicle class")
    assert not s.warned(load(tmp_path, "count (motor vehicles)", "{n}"), "one vehicle class")


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("lane,count", ["NB1,{half}", "NB2,{rest}", "SB1,30", "SB2,10"]),
        ("NB Lane 1,NB Lane 2,SB Lane 1,SB Lane 2", ["{half},{rest},30,10"]),
        ("NBL,NBT,NBR,SBL,SBT,SBR", ["25,{n-40},15,3,30,7"]),
        ("In,Out", ["{n},40"]),
    ],
)
def test_directions_stay_apart(tmp_path, header, rows):
    flow = load(tmp_path, header, *rows, flow_unit="count").flow
    assert flow.tolist() == [[4 * count, 160] for count in COUNTS]


@pytest.mark.parametrize(
    ("header", "row", "density"),
    [
        ("count,speed (ft/s)", "{n},54.6807", COUNTS / 30),
        ("count,speed (85th percentile),speed (mean km/h)", "{n},75,60", COUNTS / 30),
        ("count,Avg mph", "{n},37.2823", COUNTS / 30),
        ("count,speed (max km/h)", "{n},95", COUNTS * NAN),
        ("count,occupancy", "{n},{permille}", COUNTS / 15),
    ],
)
def test_density_is_from_the_mean_speed_or_the_occupancy(tmp_path, header, row, density):
    np.testing.assert_allclose(load(tmp_path, header, row).density[:, 0], density, rtol=1e-4)


def test_occupancy_that_is_off_by_the_lanes_is_reported_with_its_cure(tmp_path):
    table = "count,occupancy (permille),speed_kmh", "{n},{permille},60"
    assert s.warned(load(tmp_path, *table), '"flow_per" as lane')
    assert not s.warned(load(tmp_path, *table, flow_per="lane"), "disagree")


@pytest.mark.parametrize(
    ("header", "row", "gap"),
    [
        ("count", "{n}", (9998, 9999)),
        ("count", "{n}", (2046, 2047)),
        ("count,error", "{n},{zero}", (0, 0)),
        ("count,Güte", "{n},{zero}", (0, 0)),
    ],
)
def test_what_was_not_measured_is_missing(tmp_path, header, row, gap):
    flow = load(tmp_path, header, row, counts=[*COUNTS, *gap]).flow[:, 0]
    np.testing.assert_array_equal(flow, [*4 * COUNTS, NAN, NAN])


def test_a_rare_class_that_is_left_empty_is_zero(tmp_path):
    flow = load(tmp_path, "cars,buses", "{n},{odd}").flow[:, 0]
    np.testing.assert_array_equal(flow, 4 * (COUNTS + np.arange(8) % 2))


def test_no_vehicle_is_an_empty_road_at_night_and_doubted_amid_traffic(tmp_path):
    rows = [f"7,0{hour}:00,{n},{60 if n else ''}" for hour, n in enumerate((0, 3, 0, 0, 600, 0))]
    folder = s.write(tmp_path, SITE | {"a.csv": "\n".join(["site,time,count,speed_kmh", *rows])})
    dataset = s.load(folder)
    np.testing.assert_allclose(dataset.density[:, 0], [0, 0.025, 0, 0, 5, NAN])
    assert s.warned(dataset, "amid traffic")
    np.testing.assert_array_equal(
        s.load(folder, dead_detectors="missing").flow[:, 0], [0, 3, 0, 0, 600, NAN]
    )


def test_a_link_that_never_counts_is_dead_in_a_wide_table_too(tmp_path):
    text = s.wide([[500, 0, 700]] * 4, [f"0{hour}:00" for hour in range(4)])
    assert np.isnan(s.load(s.roads(tmp_path, {"counts.csv": text})).flow[:, 1]).all()


def test_a_clock_says_more_than_an_intervals_number(tmp_path):
    rows = [f"12,14/05/2024 00:00:00,06:{14 + 15 * n}:00,{24 + n},101" for n in range(4)]
    header = "Site Name,Report Date,Time Period Ending,Time Interval,Total Volume"
    dataset = s.load_table(tmp_path, "\n".join([header, *rows]))
    assert (dataset.time_labels[0], dataset.flow[0, 1]) == ("2024-05-14 06:00", 404)
