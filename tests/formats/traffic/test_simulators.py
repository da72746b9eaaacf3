# Sample files keep their own line lengths.
# ruff: noqa: E501
import gzip
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.more_traffic import load_traffic
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s

NUMBERED = s.LINKS.replace("007", "7").replace("-5#0", "5")


class TestSumo:
    NET = """<?xml version="1.0" encoding="ISO-8859-1"?>
    <net><location netOffset="-500000,-5500000" projParameter="+proj=utm +zone=32 +datum=WGS84"/>
      <edge id=":j_0" function="internal"><lane id=":j_0_0" index="0" length="5" shape="0,0 1,1"/></edge>
      <edge id="-1#0" from="a" to="j" name="Straße" shape="0,0,3 200,0,3">
        <lane id="-1#0_0" index="0" allow="pedestrian" length="200" shape="0,-5 200,-5"/>
        <lane id="-1#0_1" index="1" disallow="pedestrian" length="200" shape="0,-3 200,-3"/>
        <lane id="-1#0_2" index="2" length="200" shape="0,-1 200,-1"/></edge>
      <edge id="2" from="j" to="b"><lane id="2_0" index="0" length="100" shape="200,0 300,0"/></edge>
      <edge id="3" from="j" to="c"><lane id="3_0" index="0" length="100" shape="200,0 200,100"/></edge>
      <edge id="bus" from="j" to="d"><lane id="bus_0" index="0" allow="bus" length="9"/></edge>
      <connection from="-1#0" to="2" fromLane="1" toLane="0"/>
      <connection from="-1#0" to="3" fromLane="0" toLane="0"/>
      <connection from=":j_0" to="2" fromLane="0" toLane="0"/>
    </net>""".encode("latin-1")
    DATA = """<meandata>
      <interval begin="0" end="60" id="a">
        <edge id="-1#0" sampledSeconds="9" density="30" laneDensity="10" speed="10" flow="1000"/>
        <edge id="2" sampledSeconds="0.00"/><edge id="bus" sampledSeconds="9" density="1" speed="1"/>
      </interval>
      <interval begin="0" end="900" id="b"><edge id="2" density="1" speed="1"/></interval>
      <interval begin="00:01:00" end="00:02:00" id="a">
        <edge id="2" sampledSeconds="9" density="20" speed="5"/><edge id=":j_0" density="1"/>
      </interval>
      <interval begin="120" end="180" id="a"><edge id="2" sampledSeconds="0.4"/></interval>
      <interval begin="180" end="185" id="a"><edge id="2" density="1" speed="1"/></interval>
    </meandata>"""

    def folder(self, path, data=DATA):
        return s.write(path, {"city.net.xml.gz": gzip.compress(self.NET), "edges.xml": data})

    def test_network(self, tmp_path):
        network = load_dataset(self.folder(tmp_path) / "city.net.xml.gz").network
        assert (network.link_ids, network.names[0]) == (("-1#0", "2", "3"), "Straße")
        assert (network.lanes.tolist(), network.length_km.tolist()) == ([2, 1, 1], [0.2, 0.1, 0.1])
        assert network.edges.tolist() == [[0, 1]]
        assert network.attributes["sumo_lanes"][0] == "-1#0_1 -1#0_2"
        np.testing.assert_allclose(network.longitude_latitude([0]), [[9.0014, 49.6525]], atol=1e-4)

    def test_empty_edges_are_zero_and_unmeasured_ones_missing(self, tmp_path):
        dataset = load_dataset(self.folder(tmp_path))
        flow = [[1000, 0, 0], [0, 360, 0], [0, np.nan, 0]]
        s.assert_traffic(dataset, flow, [[15, 0, 0], [0, 20, 0], [0, np.nan, 0]])
        assert dataset.interval_s == 60 and s.warned(dataset, "lasts 5 s")
        assert s.load(tmp_path, replication="b").interval_s == 900

    def test_an_unlisted_edge_is_empty_on_a_further_day_and_absent_from_readings(self, tmp_path):
        first = load_dataset(self.folder(tmp_path))
        np.testing.assert_array_equal(load_traffic([tmp_path], first).flow, first.flow)
        edge = f'<edge id="{first.network.link_ids[0]}" flow="900" density="20"/>'
        text = f'<meandata><interval begin="0" end="60">{edge}</interval></meandata>'
        readings = load_traffic([s.write(tmp_path / "field", {"now.xml": text})], first)
        np.testing.assert_array_equal(readings.flow, [[900, np.nan, np.nan]])

    def test_lane_data_is_added_up(self, tmp_path):
        lanes = '<lane id="1" density="10" speed="10"/><lane id="2" density="20" speed="5"/>'
        data = f'<meandata><interval begin="0" end="60"><edge id="-1#0">{lanes}</edge></interval></meandata>'
        s.assert_traffic(load_dataset(self.folder(tmp_path, data)), [[720, 0, 0]], [[15, 0, 0]])

    @pytest.mark.parametrize(
        ("data", "message"),
        [
            ('<!DOCTYPE m [<!ENTITY a "9">]>' + DATA.replace('"30"', '"&a;"'), "entities"),
            (DATA[:400], "broken or cut short"),
            (DATA.replace('"30"', '"x"'), "line 3"),
            (DATA.replace('"30"', '"-3"'), "line 3.*negative"),
            (DATA.replace("ensity", "_").replace("flow", "f"), "no edge densities"),
        ],
        ids=range(5),
    )
    def test_bad_output(self, tmp_path, data, message):
        with pytest.raises(InputError, match=rf"edges\.xml.*{message}"):
            load_dataset(self.folder(tmp_path, data))

    def test_a_file_per_run(self, tmp_path):
        s.write(self.folder(tmp_path), {"seed2.xml": self.DATA.replace('"1000"', '"1100"')})
        dataset = load_dataset(tmp_path)
        firsts = {day.name: dataset.flow[day.start, 0] for day in dataset.days}
        assert firsts == {"edges": 1000, "seed2": 1100}
        assert s.load(tmp_path, replication="seed2.xml").flow[:, 0].tolist() == [1100, 0, 0]

    def test_two_networks_are_asked_about(self, tmp_path):
        s.write(self.folder(tmp_path), {"other.net.xml": self.NET})
        assert s.asked(tmp_path) == "formats"
        assert s.load(tmp_path, formats={"other.net.xml": "ignore"}).has_traffic


class TestDynasmart:
    LINKS = 12
    HEADER = " Output file\n =======\n This file provides\n on each link  10 every sims ints\n\n"
    counts = np.arange(36.0).reshape(3, 12)
    density = 20 + counts

    def blocks(self, values, width, minutes=(1, 2, 3)):
        text = ""
        for minute, row in zip(minutes, values, strict=True):
            lines = ["".join(f"{v:{width}.2f}" for v in row[at : at + 10]) for at in (0, 10)]
            text += f"\n{minute:8.1f}\n" + "\n".join(lines) + "\n\n"
        return text

    def folder(self, path, files):
        nodes = range(1, self.LINKS + 2)
        network = f"1 {len(nodes)} {self.LINKS} 1 1\n" + "".join(f"{n} 0\n" for n in nodes)
        network += "".join(f"{n} {n + 1} 0 0 5280 2 1+10 45 1800 1800 5 +0\n" for n in nodes[:-1])
        places = "".join(f"{n} {5280 * n}.0 100.0\n" for n in [*nodes, 99])
        return s.write(path, {"network.dat": network, "xy.dat": places, **files})

    def test_running_counts_and_densities_per_mile(self, tmp_path):
        running = self.counts.cumsum(axis=0)
        files = {
            "OutAccuVol.dat": self.HEADER + self.blocks(running, 10),
            "OutLinkDent.dat": self.HEADER + self.blocks(self.density, 8),
            "LinkVolume.dat": self.HEADER + self.blocks(running, 10),
            "fort.700": self.blocks(running, 8),
            "linkxy.dat": "1, 2, 1, 7000.0, 300.0,\n",
        }
        dataset = load_dataset(self.folder(tmp_path, files))
        s.assert_traffic(dataset, 60 * self.counts, self.density / 1.609344)
        assert dataset.time_labels == ("00:00", "00:01", "00:02")
        network = dataset.network
        assert (network.link_ids[0], network.crs) == ("1_2", None)
        assert network.length_km[0] == pytest.approx(1.609344)
        assert network.geometry[0].coords[1] == (7000, 300)

    def test_values_that_touch_or_overflow(self, tmp_path):
        files = {
            "LinkVolume.dat": self.HEADER + self.blocks(1e6 + self.counts, 10),
            "fort.700": self.blocks(self.density, 8).replace("   21.00", "*" * 8),
        }
        density = np.where(self.density == 21, np.nan, self.density) / 1.609344
        s.assert_traffic(
            load_dataset(self.folder(tmp_path, files)), 60 * (1e6 + self.counts), density
        )

    def test_outputs_at_different_intervals_meet_at_the_longer(self, tmp_path):
        files = {
            "LinkVolume.dat": self.blocks(self.counts, 10),
            "OutLinkDent.dat": self.blocks(self.density[:1], 8, [3]),
        }
        dataset = load_dataset(self.folder(tmp_path, files))
        s.assert_traffic(dataset, 60 * self.counts[1:2], self.density[:1] / 1.609344)

    @pytest.mark.parametrize("links", [11, 13])
    def test_output_of_another_network(self, tmp_path, links):
        self.LINKS = links
        with pytest.raises(InputError, match=f"each of the network's {links} links"):
            load_dataset(self.folder(tmp_path, {"fort.700": self.blocks(self.density, 8)}))


class TestDtalite:
    def table(self, ids=s.IDS):
        periods = [
            f"{a}:00.000_{b}:00.000"
            for a, b in (("2355", "2400"), ("2400", "2405"), ("2405", "2410"))
        ]
        rows = [
            f"{link},{start},{end},{period},{s.FLOW[t, n] / 12},1.5,{s.DENSITY[t, n]},"
            for t, period in enumerate(periods)
            for n, (link, start, end) in enumerate(zip(ids, "123", "232", strict=True))
        ]
        return "\n".join(
            ["link_id,from_node_id,to_node_id,time_period,volume,speed,density,", *rows]
        )

    STATIC = "link_id,time_period,volume,speed\n12,0700_0800,900,50\n"

    @pytest.mark.parametrize("ids", [s.IDS, ("a", "b", "c")])
    def test_counts_past_midnight_by_id_or_by_nodes(self, tmp_path, ids):
        files = {"td_link_performance.csv": self.table(ids), "link_performance.csv": self.STATIC}
        dataset = load_dataset(s.roads(tmp_path, files))
        s.assert_traffic(dataset)
        assert dataset.time_labels == ("23:55", "24:00", "24:05")
        assert dataset.network.volumes[1] == 900 and s.warned(dataset, "static assignment")

    @pytest.mark.parametrize(
        ("flow", "more"),
        [
            (s.FLOW, {"density": s.DENSITY}),
            (s.FLOW, {"speed_kmh": s.SPEED}),
            (s.FLOW / 12, {"speed_kmh": s.SPEED / 12, "CD": np.cumsum(s.FLOW / 144, axis=0)}),
        ],
    )
    def test_volumes_may_be_hourly_rates(self, tmp_path, flow, more):
        periods = ("0700_0705", "0705_0710", "0710_0715")
        text = s.long({"volume": flow, **more}, periods).replace("time", "time_period", 1)
        backwards = "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines())
        for dataset in (s.load_table(tmp_path, table) for table in (text, backwards)):
            s.assert_traffic(dataset, flow)
            assert s.warned(dataset, "read as veh/h")

    def test_the_layout_before_gmns_with_a_run_for_each_day(self, tmp_path):
        header = (
            "from_node_id,to_node_id,day_no,timestamp_in_min,link_in_volume_number_of_veh,"
            "link_volume_in_veh_per_hour_per_lane,link_volume_in_veh_per_hour_for_all_lanes,"
            "density_in_veh_per_distance_per_lane,speed,cumulative_arrival_count,"
            "cumulative_departure_count"
        )
        # Ten vehicles on a kilometre of lane are 16.09 on a mile.
        rows = [
            f"1.0,2.0,{day}.0,{420 + at},{20 * day},{600 * day},{1200 * day},16.09344,37,{10 + at},{at},"
            for day in (1, 2)
            for at in range(3)
        ]
        s.roads(tmp_path, {"output_LinkTDMOE.csv": "\n".join([header, *rows])})
        dataset = load_dataset(tmp_path)
        assert dataset.time_labels[::3] == ("07:00", "31:00")
        assert dataset.flow[:, 0].tolist() == [1200] * 3 + [2400] * 3
        np.testing.assert_allclose(dataset.density[:, 0], 10, rtol=1e-5)
        assert s.load(tmp_path, replication="2").flow[:, 0].tolist() == [2400] * 3

    def test_the_static_result_is_explained(self, tmp_path):
        s.roads(tmp_path, {"link_performance.csv": self.STATIC})
        assert s.warned(load_dataset(tmp_path), "td_link_performance.csv")
        with pytest.raises(InputError, match="static assignment"):
            load_traffic([tmp_path / "link_performance.csv"], load_dataset(tmp_path))


class TestAimsun:
    def database(self, folder, eids=(None,) * 3):
        folder.mkdir(exist_ok=True)
        with closing(sqlite3.connect(folder / "out #1.sqlite")) as base, base:
            base.executescript(
                "CREATE TABLE SIM_INFO (did, from_time, type); CREATE TABLE META_INFO (did INT, tname, sinterval);"
                "CREATE TABLE MISECT (did INT, oid, eid, sid, ent, flow, density, speed, travel);"
                "INSERT INTO SIM_INFO VALUES (1, 21600, 1), (2, 21600, 1), (3, 21600, 2);"
                "INSERT INTO META_INFO VALUES (1, 'MISYS', 1000), (1, 'MISECT', 300000), (2, 'MISECT', 300000), (3, 'MISECT', 300000);"
            )
            for (t, n), flow in np.ndenumerate(s.FLOW):
                density = -1 if (t, n) == (2, 2) else s.DENSITY[t, n]
                for did, sid, ent, scale in (
                    (1, 0, t + 1, 1),
                    (1, 1, t + 1, 9),
                    (1, 0, 0, 9),
                    (2, 0, t + 1, 2),
                    (3, 0, t + 1, 1.5),
                ):
                    speed = s.SPEED[t, n] if density > 0 else -1
                    row = (
                        did,
                        (7, 12, 5)[n],
                        eids[n],
                        sid,
                        ent,
                        flow * scale,
                        density,
                        speed,
                        flow / 24,
                    )
                    base.execute("INSERT INTO MISECT VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
        return folder

    @pytest.mark.parametrize("by_external_id", [False, True])
    def test_one_replication_of_all_vehicles(self, tmp_path, by_external_id):
        links = s.LINKS.replace("12,", "x,").replace("007", "y") if by_external_id else NUMBERED
        self.database(
            s.roads(tmp_path, {"link.csv": links}),
            ("y", "x", "-5#0") if by_external_id else [None] * 3,
        )
        dataset = s.load(tmp_path, replication="1")
        s.assert_traffic(dataset, s.FLOW, np.where(s.DENSITY == 18.5, np.nan, s.DENSITY))
        assert dataset.time_labels == ("06:00", "06:05", "06:10")

    def test_each_replication_is_a_day_and_their_average_is_not(self, tmp_path):
        dataset = load_dataset(self.database(s.roads(tmp_path, {"link.csv": NUMBERED})))
        assert [day.name for day in dataset.days] == ["Run 1", "Run 2"]
        assert (dataset.flow[::3, 0].tolist(), dataset.time_labels[3]) == ([1200, 2400], "30:00")
        assert s.load(tmp_path, replication="3").flow[0, 0] == 1800
        assert s.asked(tmp_path, replication="4") == "replication"

    def test_with_no_network_its_statistics_give_the_sizes(self, tmp_path):
        dataset = load_dataset(self.database(tmp_path))
        assert dict(zip(dataset.network.link_ids, dataset.network.lanes, strict=True)) == {
            "7": 2,
            "12": 1,
            "5": 3,
        }
        np.testing.assert_allclose(dataset.network.length_km, 0.5)
        assert s.warned(dataset, "no network")


class TestVissim:
    TEXT = """$VISION
* File: C:\\model.inpx
* Density(All): Density (All) [veh/km]
*
$LINKEVALSEGMENTEVALUATION:SIMRUN;TIMEINT;LINKEVALSEGMENT;DENSITY(ALL);SPEED(ALL);VOLUME(ALL)
1;900-1800;7-0-100;10,00;50,00;500,00
1;900-1800;7-100-400;30,00;30,00;900,00
1;900-1800;10001-0-8;5,00;50,00;250,00
1;1800-2700;7-0-100;0,00;;0,00
1;1800-2700;7-100-400;8,00;50,00;400,00
1;TOTAL;7-0-100;10,00;50,00;500,00
2;900-1800;7-0-100;2,00;50,00;100,00
AVG;900-1800;7-0-100;6,00;50,00;300,00
STDDEV;900-1800;7-0-100;4,00;0,00;200,00
"""

    def test_german_headers(self, tmp_path):
        segments = self.TEXT.replace("veh/km", "Fz/mi")
        for english, german in (
            *(("LINKEVALSEGMENT", "STRAUSWSEGM"), ("EVALUATION", "AUSWERTUNG"), ("ALL", "ALLE")),
            *(("SIMRUN", "SIMLAUF"), ("TIMEINT", "ZEITINT"), ("DENSITY", "DICHTE")),
            *(("Density", "Dichte"), ("SPEED", "GESCHW"), ("VOLUME", "BELAS")),
            *(("AVG", "DURCHSCHN."), ("TOTAL", "GESAMT"), ("STDDEV", "STD.ABW.")),
        ):
            segments = segments.replace(english, german)
        dataset = load_dataset(s.roads(tmp_path, {"link.csv": NUMBERED, "a.att": segments}))
        np.testing.assert_allclose(dataset.flow[:, 0], [800, 300, 100])
        np.testing.assert_allclose(dataset.density[:, 0] * 1.609344, [12.5, 3, 1], rtol=1e-6)
        assert s.warned(dataset, "'BELAS(ALLE)' was taken for VOLUME")
        assert s.load(tmp_path, replication="DURCHSCHN.").flow[0, 0] == 300
        points = (
            "* Geschwindigkeit [km/h]\n$QUERSCHNITTSMESSUNGAUSWERTUNG:SIMLAUF;ZEITINT;"
            "QUERSCHNITTSMESSUNG;FZGE(10);FZGE(ALLE);GESCHW(ALLE)\n1;0-900;7;200;300;50,00\n"
        )
        dataset = load_dataset(s.write(tmp_path, {"a.att": points}))
        assert (dataset.flow[0, 0], dataset.density[0, 0]) == (1200, 12)

    @pytest.mark.parametrize(("unit", "km"), [("veh/km", 1), ("veh/mi", 1.609344)])
    def test_segments_are_weighted_by_length(self, tmp_path, unit, km):
        s.roads(tmp_path, {"link.csv": NUMBERED, "results.att": self.TEXT.replace("veh/km", unit)})
        dataset = load_dataset(tmp_path)
        np.testing.assert_allclose(dataset.flow[:, 0], [800, 300, 100])
        np.testing.assert_allclose(dataset.density[:, 0] * km, [12.5, 3, 1], rtol=1e-6)
        assert dataset.time_labels == ("00:15", "00:30", "24:15") and s.warned(dataset, "'10001'")
        assert s.load(tmp_path, replication="AVG").flow[0, 0] == 300
