import gzip
import json
import shutil

import numpy as np
import openpyxl
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s
from tests.formats.test_cases import CASES

SIDE_FILES = {
    "movement.csv": "",
    "config.csv": "",
    "lane.csv": "lane_id,link_id\n1,12\n",
    "flow_2.csv": "",
    "later.csv": "time,link_id,flow,density\n",
    "sites.csv": "detector_id,lon,lat\n",
    "shops.csv": "Butikk,lon,lat\nA,10,50\n",
    "elsewhere.csv": s.long(ids="xyz"),
    "survey.csv": "time,link_id,flow\nmorning,12,300\n",
    "totals.csv": "time,flow,density\n06:00,900,12\n",
    "bike_counts.csv": s.long({"count": s.FLOW}),
    "cut.csv.gz": gzip.compress(s.long().encode())[:40],
    "counts.xls": b"\xd0\xcf\x11\xe0",
    "volumes.xlsx": b"PK\x03\x04",
    "flow - Copy.csv": s.wide(s.FLOW + 1),
    "old_density.csv": s.wide(s.DENSITY + 1),
    # Their names speak of limits, but they are not past one.
    "limits.csv": "",
    "speed_limits.xls": b"\xd0\xcf\x11\xe0",
    "model.inpx": "<network/>",
    "loops.xml": '<detector><interval begin="0" end="60" id="a" flow="60"/></detector>',
}


@pytest.mark.parametrize("name", SIDE_FILES)
def test_a_side_file_is_named_and_changes_nothing(tmp_path, name):
    dataset = load_dataset(s.native(tmp_path, {name: SIDE_FILES[name]}))
    s.assert_traffic(dataset)
    assert any(name in message and "ot used" in message for message in dataset.warnings)


@pytest.mark.parametrize("counts", [{}, {"counts.csv": s.long({"count": s.FLOW / 12})}])
def test_tables_about_other_things_block_neither_a_network_nor_counts(tmp_path, counts):
    others = {
        "weather.csv": "date,temp,rain\n2024-03-14,3,4\n2024-03-15,3,4\n",
        "trips.csv": "from_node_id,to_node_id,volume\n1,3,10\n1,2,40\n",
        "shops.csv": "id,name,count\n12,Baker,3\n",
    }
    dataset = load_dataset(s.roads(tmp_path, others | counts))
    assert dataset.level == ("counts" if counts else "map") and dataset.network.volumes is None
    assert all(s.warned(dataset, name) for name in others)


def test_a_feature_with_a_misspelt_type_is_not_dropped(tmp_path):
    text = (CASES / "daily-volume-on-lines/roads.geojson").read_text()
    with pytest.raises(InputError, match=r"roads\.geojson, feature 1: its type is 'Feture'"):
        load_dataset(s.write(tmp_path, {"roads.geojson": text.replace('"Feature"', '"Feture"', 1)}))


@pytest.mark.parametrize("name", ["lane.csv", "segment.csv", "zone.csv"])
def test_traffic_may_have_the_name_of_a_gmns_table(tmp_path, name):
    s.assert_traffic(load_dataset(s.roads(tmp_path, {name: s.long()})))


def test_a_fault_in_one_of_several_like_files_is_not_passed_over(tmp_path):
    later = s.long(times=[time.replace("-14", "-15") for time in s.TIMES]).replace("480", "?")
    with pytest.raises(InputError, match=r"b\.csv, row 6"):
        load_dataset(s.roads(tmp_path, {"a.csv": s.long(), "b.csv": later}))


def test_broken_shape_points_leave_straight_links(tmp_path):
    folder = shutil.copytree(CASES / "dynust-linkxy-semicolons", tmp_path / "model")
    dataset = load_dataset(s.write(folder, {"linkxy.dat": "11 12 two points\n"}))
    assert len(dataset.network.geometry[0].coords) == 2 and s.warned(dataset, "linkxy.dat, line 1")


def test_sumo_loops_need_their_definitions_and_all_lanes(tmp_path):
    folder = shutil.copytree(CASES / "sumo-e1-loops", tmp_path / "model")
    definitions = folder / "loops.add.xml"
    definitions.write_text(definitions.read_text().replace('"d0_1"', '"other"'))
    dataset = load_dataset(folder)
    np.testing.assert_array_equal(dataset.flow[0], [np.nan, 720, 720])
    assert s.warned(dataset, "'d0_0', 'd0_1'") and not s.warned(dataset, "loops.add.xml")
    definitions.unlink()
    assert s.warned(load_dataset(folder), "additional file")


@pytest.mark.parametrize("hidden_first", [True, False])
def test_a_hidden_sheet_is_named_and_never_read_for_the_visible_one(tmp_path, hidden_first):
    book = openpyxl.Workbook()
    hidden, visible = (book.active, book.create_sheet())[:: 1 if hidden_first else -1]
    hidden.title, hidden.sheet_state, book.active = "Last year", "hidden", int(hidden_first)
    for sheet, flow in ((hidden, s.FLOW + 60), (visible, s.FLOW)):
        for line in s.long({"flow": flow, "density": s.DENSITY}).splitlines():
            sheet.append(line.split(","))
    folder = s.roads(tmp_path)
    book.save(folder / "traffic.xlsx")
    dataset = load_dataset(folder)
    s.assert_traffic(dataset)
    assert s.warned(dataset, "Last year")


def test_the_us_censuss_paths_and_railways_are_no_roads(tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"id": code, "MTFCC": code, "oneway": "yes"},
            "geometry": {"type": "LineString", "coordinates": [[n, 40], [n + 0.01, 40]]},
        }
        for n, code in enumerate(["S1200", "S1400", "S1710", "S1820", "R1011"])
    ]
    path = tmp_path / "edges.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert load_dataset(path).network.link_ids == ("S1200", "S1400")
