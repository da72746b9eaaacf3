import numpy as np
import pytest
import shapely

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s

# 11 m south of the eastbound links, and 11 m north of the westbound one.
PLACES = "detector_id,lon,lat\nA,10.003,49.9999\nB,10.010,49.9999\nC,10.011,50.0001\n"


def detectors(folder, places=PLACES, ids="ABC"):
    return s.roads(folder, {"sites.csv": places, "data.csv": s.long(ids=ids, key="detector_id")})


def test_detectors_go_to_the_link_that_has_them_on_its_right(tmp_path):
    dataset = load_dataset(detectors(tmp_path))
    s.assert_traffic(dataset)
    assert s.warned(dataset, "nearest link, at most 11 m") and s.warned(dataset, "driving_side")
    left = s.load(tmp_path, driving_side="left")
    np.testing.assert_array_equal(left.flow, s.FLOW[:, [0, 2, 1]])


def test_a_stated_direction_wins(tmp_path):
    places = "id,lon,lat,direction\nA,10.003,50,EB\nB,10.01,50.0001,East\nC,10.01,49.9999,270\n"
    s.assert_traffic(load_dataset(detectors(tmp_path, places)))


def test_numbers_that_detectors_and_links_share_by_chance_do_not_match(tmp_path):
    places = PLACES.replace("A", "12").replace("B", "7")
    s.assert_traffic(load_dataset(detectors(tmp_path, places, ["12", "7", "C"])))


def test_far_detectors_are_left_out(tmp_path):
    dataset = load_dataset(detectors(tmp_path, PLACES.replace("10.003,49.9999", "10.003,49.999")))
    assert not dataset.has_data[0] and s.warned(dataset, "no link for 'A'")
    s.assert_traffic(s.load(tmp_path, match_distance_m=150))
    with pytest.raises(InputError, match="coordinate system") as caught:
        load_dataset(detectors(tmp_path, PLACES.replace("10.0", "11.0")))
    assert "match_distance_m" not in str(caught.value)


def test_several_detectors_on_one_link(tmp_path):
    detectors(tmp_path, "detector_id,link_id\nA,7\nB,7\nC,12\n")
    np.testing.assert_allclose(load_dataset(tmp_path).flow[:, 0], s.FLOW[:, :2].mean(axis=1))
    added = s.load(tmp_path, shared_links="sum")
    np.testing.assert_allclose(added.flow[:, 0], s.FLOW[:, :2].sum(axis=1))
    np.testing.assert_allclose(added.density[:, 0], s.DENSITY[:, :2].mean(axis=1))


def test_wide_tables_by_detector(tmp_path):
    files = {"flow.csv": s.wide(s.FLOW, ids="ABC"), "density.csv": s.wide(s.DENSITY, ids="ABC")}
    s.assert_traffic(load_dataset(s.roads(tmp_path, {"sites.csv": PLACES, **files})))


def test_detectors_stand_alone_as_points(tmp_path):
    dataset = s.load(detectors(tmp_path), detectors="points")
    assert dataset.network.link_ids == tuple("ABC")
    assert dataset.network.geometry[0] == shapely.Point(10.003, 49.9999)
    assert s.warned(dataset, "No length") and s.warned(dataset, "one lane was assumed")


def city_export(shape_column, shape):
    header = (
        f"Identifiant arc;Date et heure de comptage;Débit horaire;Taux d'occupation;{shape_column}"
    )
    rows = [
        f"{arc};2024-03-14T{hour:02d}:00:00+01:00;{flow};{occupancy};{shape(arc)}"
        for hour in range(13, -1, -1)
        for arc, flow, occupancy in ((1, 600, "6,7"), (2, 900, "13,4"), (3, 0, "0"))
    ]
    return "\n".join([header, *rows]).encode("cp1252")


def test_a_table_that_carries_its_lines_needs_no_network(tmp_path):
    def line(arc):
        points = [[2.3 + arc / 100, 48.8], [2.3 + (arc + 1) / 100, 48.8]]
        return f'"{{""coordinates"": {points}, ""type"": ""LineString""}}"'

    dataset = load_dataset(s.write(tmp_path, {"a.csv": city_export("geo_shape", line)}) / "a.csv")
    np.testing.assert_allclose(dataset.network.length_km, 0.7347, atol=1e-3)
    assert dataset.network.edges.tolist() == [[0, 1], [1, 2]]
    s.assert_traffic(dataset, [[600, 900, np.nan]] * 14, [[10, 20, np.nan]] * 14)
    assert s.warned(dataset, "taken to be dead")
    assert s.load(tmp_path, dead_detectors="keep").has_data.all()


def test_a_table_that_carries_its_points(tmp_path):
    table = city_export("geo_point_2d", lambda arc: f"48.8{arc}, 2.3")
    network = load_dataset(s.write(tmp_path, {"a.csv": table})).network
    assert (network.geometry[0], network.crs) == (shapely.Point(2.3, 48.81), "EPSG:4326")


class TestPems:
    META = (
        "ID\tFwy\tDir\tAbs_PM\tLatitude\tLongitude\tLength\tType\tLanes\tName\n"
        "401\t5\tS\t1.0\t33.40\t-117.6\t.5\tML\t4\tFirst\n"
        "402\t5\tS\t2.0\t33.41\t-117.6\t\tML\t2\tSecond\n"
        "403\t5\tS\t2.0\t33.41\t-117.6\t\tOR\t1\tRamp\n"
        "404\t5\tS\t3.0\t33.42\t-117.6\t1\tML\t3\tNo traffic\n"
    )
    ROWS = (
        "04/02/2026 06:00:00,401,12,5,S,ML,.5,40,100,400,.067,60,10,100,.06,61,1\n"
        "04/02/2026 06:00:00,402,12,5,S,ML,,20,50,200,.134,,10,100,.06,61,1,10,100,.06,61,1\n"
        "04/02/2026 06:00:00,403,12,5,S,OR,,10,100,30,,\n"
        "04/02/2026 06:05:00,401,12,5,S,ML,.5,0,0,410,.07,60,10,100,.06,61,0\n"
        "04/02/2026 06:05:00,402,12,5,S,ML,,20,100,100,.0335,50,10,100,.06,61,1\n"
    )

    def test_station_data_with_its_list(self, tmp_path):
        s.write(tmp_path, {"d12_text_meta.txt": self.META, "d12_text_station_5min.txt": self.ROWS})
        dataset = load_dataset(tmp_path)
        network = dataset.network
        assert (network.link_ids, network.lanes.tolist()) == (("401", "402"), [4, 2])
        np.testing.assert_allclose(network.length_km, 0.804672)
        assert network.edges.tolist() == [[1, 0]]
        assert dataset.time_labels == ("2026-04-02 06:00", "2026-04-02 06:05")
        density = [[1200 / 96.56064, 20], [np.nan, 600 / 80.4672]]
        s.assert_traffic(dataset, [[4800, 2400], [np.nan, 1200]], density)
        other = s.load(tmp_path, density_from="occupancy", imputed="keep")
        s.assert_traffic(other, [[4800, 2400], [4920, 1200]], [[10, 20], [70 / 6.7, 5]])

    def test_30_second_samples(self, tmp_path):
        rows = [
            ("06:00:01,400001", "10,.067,60," * 3 + "0,0,"),
            ("06:00:22,400002", "5,.067,,10,.134,"),
            ("06:00:00,400003", "3,,"),
            # The list gives this station three lanes.
            ("06:00:00,400004", "3,.1,50,3,.1,50"),
            ("06:00:31,400001", "10,.1,30,10,.1,60,0,0,,0,0,"),
            ("06:00:52,400002", "5,.067,"),
        ]
        text = "".join(f"04/02/2026 {a},{b}{',' * (23 - b.count(','))}\n" for a, b in rows)
        s.write(tmp_path, {"meta.txt": self.META.replace("\n40", "\n40000"), "d12.txt": text})
        dataset = load_dataset(tmp_path)
        assert dataset.time_labels == ("2026-04-02 06:00:00", "2026-04-02 06:00:30")
        density = [[15 / 1.609344, 15, np.nan], [15 / 1.609344, np.nan, np.nan]]
        s.assert_traffic(dataset, [[3600, 1800, np.nan], [2400, np.nan, np.nan]], density)
        assert s.warned(dataset, "a lane did not report in 2 samples")

    def test_a_station_list_alone_shows_its_mainline(self, tmp_path):
        dataset = load_dataset(s.write(tmp_path, {"meta.txt": self.META}))
        assert dataset.network.link_ids == ("401", "402", "404") and not dataset.has_traffic


def test_points_whose_numbers_happen_to_be_link_ids_move_no_traffic(tmp_path):
    junctions = "id,x,y\n12,10.0,50\n7,10.014,50\n"
    table = s.long(ids=["007", "12", "gone"])
    dataset = load_dataset(s.roads(tmp_path, {"junctions.csv": junctions, "data.csv": table}))
    np.testing.assert_array_equal(dataset.flow[:, :2], s.FLOW[:, :2])


def test_pems_lane_types_in_any_case(tmp_path):
    files = {"meta.txt": TestPems.META.lower(), "data.txt": TestPems.ROWS.replace("ML", "ml", 1)}
    assert load_dataset(s.write(tmp_path, files)).flow[0].tolist() == [4800, 2400]
