"""Tables in the shapes that counters and portals write, each with the values that are right."""

import numpy as np
import pytest

from nmi_desktop.traffic.errors import InputError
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
        ("Cars,Small trucks,Tall vans,AllVehicles,HGV %,Buses", "{n-40},20,5,{n},9,15"),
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
        ("count,speed,speed_unit", "{n},37.2823,mph", COUNTS / 30),
        ("count,Avg mph", "{n},37.2823", COUNTS / 30),
        ("count,speed (max km/h)", "{n},95", COUNTS * NAN),
        ("count,occupancy", "{n},{permille}", COUNTS / 15),
    ],
)
def test_density_is_from_the_mean_speed_or_the_occupancy(tmp_path, header, row, density):
    np.testing.assert_allclose(load(tmp_path, header, row).density[:, 0], density, rtol=1e-4)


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


def test_zeros_of_all_detectors_at_once_and_of_the_occupancy_alone_are_missing(tmp_path):
    flow, occupancy = s.FLOW * [[1], [0], [1]], s.DENSITY * 0.67 * [[1], [0], [1]] * [1, 1, 0]
    dataset = s.load_table(tmp_path, s.long({"flow_vph": flow, "occupancy (%)": occupancy}))
    outage = [[1], [NAN], [1]]
    s.assert_traffic(dataset, s.FLOW * outage, s.DENSITY * outage * [1, 1, NAN])


def test_a_density_under_a_name_that_is_not_known_is_named(tmp_path):
    text = s.long({"flow_vph": s.FLOW, "simulated_density": s.DENSITY})
    assert s.warned(s.load_table(tmp_path, text), "'simulated_density' was not used")
    s.assert_traffic(s.load(tmp_path, columns={"density": "simulated_density"}))


def test_a_density_of_zero_amid_traffic_was_not_measured(tmp_path):
    text = s.long({"flow_vph": s.FLOW, "density": s.DENSITY * [0, 1, 1]})
    s.assert_traffic(s.load_table(tmp_path, text), density=s.DENSITY * [NAN, 1, 1])


def test_rows_of_lanes_give_their_number_and_a_silent_one_is_named(tmp_path):
    rows = ("1,{half},60", "2,{rest},60", "3,0,")
    assert s.warned(load(tmp_path, "lane,count,speed_kmh", *rows), "'7 3' never counted")
    dataset = s.load(s.write(tmp_path, {"list.csv": "site,lon,lat\n7,10,50"}))
    s.assert_traffic(dataset, 4 * COUNTS[:, None], COUNTS[:, None] / 45)


def test_an_occupancy_that_every_class_repeats_counts_once(tmp_path):
    rows = ("car,{n-40},{permille}", "truck,40,{permille}")
    density = load(tmp_path, "class,count,occupancy (permille)", *rows).density
    np.testing.assert_allclose(density[:, 0], COUNTS / 15, rtol=1e-4)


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


def test_a_column_may_name_the_quantity_of_a_column_of_values(tmp_path):
    dataset = load(tmp_path, "variable,value", "count,{n}", "speed_kmh,60", "temperature,12")
    s.assert_traffic(dataset, 4 * COUNTS[:, None], COUNTS[:, None] / 30)


def test_a_point_in_a_table_with_tabs_may_separate_thousands(tmp_path):
    folder = s.write(tmp_path, SITE | {"a.tsv": "site\ttime\tcount\n7\t6:00\t1.200\n7\t7:00\t980"})
    assert s.asked(folder) == "decimal"
    assert s.load(folder, decimal=",").flow.tolist() == [[1200], [980]]


@pytest.mark.parametrize(
    ("name", "is_counted"),
    [
        *((name, False) for name in ("Pedal cycle", "PCL", "Cycle", "E-bike", "Walking", "Foot")),
        *((name, False) for name in ("Non-motorised", "Non-motor vehicles", "NMU", "Pushbikes")),
        *((name, True) for name in ("Motor cycle", "Motorcycles", "Motorbike", "Bus", "OGV1")),
    ],
)
def test_a_class_counts_if_it_has_a_motor(tmp_path, name, is_counted):
    rows = [
        f"7,06:{15 * n:02},{kind},{count}"
        for n in range(4)
        for kind, count in (("Car", COUNTS[n]), (name, 20))
    ]
    files = {"a.csv": "\n".join(["site,time,vehicle_class,count", *rows]), **SITE}
    flow = s.load(s.write(tmp_path, files), flow_unit="count").flow[:, 0]
    assert flow.tolist() == (4 * (COUNTS[:4] + 20 * is_counted)).tolist()


@pytest.mark.parametrize(
    "classes",
    [
        "PCL,MCL,CAR,PSV",
        "Cycle,Moped,Car,Coach",
        "Rad,PkwA,Pkw,Bus",
        "Bicycles,Rigid 3-axle,Cars,Other",
    ],
)
@pytest.mark.parametrize("total", ["Total", "Total volume"])
def test_a_total_loses_its_cyclists_whatever_the_motor_classes_are_called(tmp_path, classes, total):
    rows = [f"7,06:{15 * n:02},9,2,{COUNTS[n]},5,{COUNTS[n] + 16}" for n in range(4)]
    files = {"a.csv": "\n".join([f"site,time,{classes},{total}", *rows]), **SITE}
    flow = s.load(s.write(tmp_path, files), flow_unit="count").flow[:, 0]
    assert flow.tolist() == (4 * (COUNTS[:4] + 7)).tolist()


@pytest.mark.parametrize("code", [-1, 9999, ""])
def test_a_total_and_its_cyclists_that_were_not_measured_do_not_cancel_to_zero(tmp_path, code):
    cells = [f"9,{300 + 7 * n},{309 + 7 * n}" for n in range(16)]
    cells[5] = f"{code},{code},{code}"
    rows = [f"7,{6 + n // 4:02}:{15 * (n % 4):02},{text}" for n, text in enumerate(cells)]
    files = {"a.csv": "\n".join(["site,time,Bicycles,Cars,Total volume", *rows]), **SITE}
    dataset = s.load(s.write(tmp_path, files), flow_unit="count")
    measured = dataset.flow[~np.isnan(dataset.flow)]
    assert measured.tolist() == [4 * (300 + 7 * n) for n in range(16) if n != 5]


def test_a_list_may_say_that_a_station_counts_cyclists(tmp_path):
    listed = "site,lon,lat,mode\nA,10,50,car\nB,10.01,50,bicycle\nC,10.02,50,car\n"
    files = {"list.csv": listed, "a.csv": s.long(ids="ABC", key="site")}
    assert s.load(s.write(tmp_path, files)).network.link_ids == ("A", "C")


@pytest.mark.parametrize(("column", "choices"), [("lane", {}), ("x1", {"shared_links": "sum"})])
def test_detectors_side_by_side_give_the_links_flow_and_density(tmp_path, column, choices):
    columns = {"flow_vph": s.FLOW[:, [0, 0]] / 2, "speed_kmh": s.SPEED[:, [0, 0]]}
    files = {
        "list.csv": f"detector_id,link_id,{column}\nA,007,1\nB,007,2\n",
        "a.csv": s.long(columns, ids="AB", key="detector_id"),
    }
    others = [1, NAN, NAN]
    s.assert_traffic(
        s.load(s.roads(tmp_path, files), **choices), s.FLOW * others, s.DENSITY * others
    )


def edge_data(attributes, output="cars", period=300, intervals=2):
    return "".join(
        f'<interval begin="{at * period}" end="{(at + 1) * period}" id="{output}">'
        f'<edge id="12" {attributes}/></interval>'
        for at in range(intervals)
    )


CARS, BIKES = edge_data('flow="600" density="10"'), edge_data('flow="40" density="3"', "bikes")


@pytest.mark.parametrize(
    "files",
    [
        {"a": edge_data('left="50"')},
        {"a": edge_data('count="50"')},
        {"a": BIKES + CARS},
        {"a": BIKES, "b": CARS},
        {"a": CARS, "whole_run": edge_data('flow="9" density="1"', "all", 600, 1)},
    ],
)
def test_of_sumos_outputs_the_cars_series_is_read(tmp_path, files):
    files = {f"{name}.xml": f"<meandata>{text}</meandata>" for name, text in files.items()}
    assert s.load(s.roads(tmp_path, files)).flow[:, 1].tolist() == [600, 600]


def test_sumo_attributes_that_are_not_known_are_not_zeros(tmp_path):
    text = edge_data('qPKW="50"')
    with pytest.raises(InputError, match="has no edge densities"):
        s.load(s.roads(tmp_path, {"a.xml": f"<data>{text}</data>"}))


@pytest.mark.parametrize(
    "spans", [("0:15:00-0:30:00", "0:30:00-0:45:00"), ("900-1800", "1800-MAX")]
)
def test_vissims_intervals_and_the_unit_that_its_speed_implies(tmp_path, spans):
    lines = ["* Speed [mph]", "$SEGMENT:TIMEINT;LINKEVALSEGMENT;DENSITY(ALL);VOLUME(ALL)"]
    text = "\n".join([*lines, *(f"{span};12-0-100;16.09344;600" for span in spans)])
    dataset = s.load(s.roads(tmp_path, {"a.att": text}))
    assert dataset.time_labels == ("00:15", "00:30")
    np.testing.assert_allclose(dataset.density[:, 1], 10, rtol=1e-5)
