import json

import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.more_traffic import load_traffic
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s

NAN = np.nan


def layer(**columns):
    """A one-way road, then a two-way one: the links 1, 2 and 2_r."""
    columns |= {"ID": (1, 2), "ONEWAY": ("yes", "no"), "LANES": (2, 1)}
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": [[x, 50], [x + 0.01, 50]]},
            "properties": {name: values[row] for name, values in columns.items()},
        }
        for row, x in enumerate((10.0, 10.01))
    ]
    return {"roads.geojson": json.dumps({"type": "FeatureCollection", "features": features})}


def assert_volumes(dataset, volumes, period):
    np.testing.assert_array_equal(dataset.network.volumes, volumes)
    assert dataset.network.volume_period == period


@pytest.mark.parametrize(
    ("columns", "choices", "volumes", "period"),
    [
        ({"AADT": (8000, 6000)}, {}, [8000, 3000, 3000], "day"),
        ({"AADT": (8000, 6000)}, {"two_way_volumes": "each"}, [8000, 6000, 6000], "day"),
        ({"DTV": (0, 600)}, {}, [NAN, 300, 300], "day"),
        ({"AADT_2023": (80, None), "AADT_2019": (70, 60)}, {}, [80, NAN, NAN], "day"),
        ({"AB_FLOW": (0, 9), "BA_FLOW": (None, 4), "TOT_FLOW": (0, 13)}, {}, [0, 9, 4], "hour"),
        ({"VOLUME": (30000, 8000)}, {}, [30000, 4000, 4000], "day"),
        ({"VOLUME": (900, 800)}, {"volume_period": "day"}, [900, 400, 400], "day"),
        (
            {"AADT": (8000, 6000), "Trafikk": (700, 600)},
            {"network_columns": {"volume": "Trafikk"}},
            [700, 300, 300],
            "hour",
        ),
    ],
    ids=range(8),
)
def test_a_column_of_the_network(tmp_path, columns, choices, volumes, period):
    dataset = s.load(s.write(tmp_path, layer(**columns)), **choices)
    assert_volumes(dataset, volumes, period)
    assert dataset.level == "volumes" and dataset.flow.shape == (0, 3)


def test_a_column_can_be_declined_and_a_bad_one_does_not_block(tmp_path):
    s.write(tmp_path, layer(AADT=(8000, 6000), VOLUME=(1, 2), AB_FLOW=(1, 2)))
    assert s.load(tmp_path, network_columns={"volume": ""}).level == "map"
    dataset = load_dataset(s.write(tmp_path, layer(AADT=("8000", "low"))))
    assert dataset.level == "map" and s.warned(dataset, "column 'AADT': 'low'")


@pytest.mark.parametrize(
    ("text", "volumes", "period"),
    [
        ("link_id,aadt\n1,8000\n2,6000\n9,1\n", [8000, 3000, 3000], "day"),
        ("link_id,volume\n2,600\n2_r,500\n", [NAN, 600, 500], "hour"),
        ("link_id,dir,aadt\n2,W,600\n2,E,500\n", [NAN, 500, 600], "day"),
        ("link_id,year,aadt\n1,2019,70\n1,2023,80\n2,2019,60\n", [80, 30, 30], "day"),
        (
            "link_id,time_period,volume,VOC\n1,0700_0900,3000,1\n1,0900_1500,6000,1\n",
            [1500, NAN, NAN],
            "hour",
        ),
        ("ID1,AB_Flow,BA_Flow,Tot_Flow\n1,900,0,900\n2,60,50,110\n", [900, 60, 50], "hour"),
        ("AB_Flow,BA_Flow,ID1\n900,0,1\n60,50,2\n", [900, 60, 50], "hour"),
        ("BA_Flow,AB_Flow,ID1\n0,900,1\n50,60,2\n", [900, 60, 50], "hour"),
        ("link_id,date,count\n1,2023-05-01,900\n2,2022-03-01,60\n", [900, 30, 30], "day"),
        ("site,lon,lat,AADT\nA,10.015,50.0001,6000\n", [NAN, 3000, 3000], "day"),
    ],
    ids=range(10),
)
def test_a_table_beside_the_network(tmp_path, text, volumes, period):
    assert_volumes(load_dataset(s.write(tmp_path, layer() | {"t.csv": text})), volumes, period)
    named = load_dataset(network=tmp_path / "roads.geojson", traffic=[tmp_path / "t.csv"])
    assert_volumes(named, volumes, period)


def test_volumes_by_end_nodes_beside_traffic(tmp_path):
    dataset = load_dataset(s.native(tmp_path, {"model.csv": "A,B,Volume\n3,2,700\n1,2,900\n"}))
    s.assert_traffic(dataset)
    assert_volumes(dataset, [900, NAN, 700], "hour")


def test_points_with_volumes_stand_alone(tmp_path):
    text = "count_point_id,year,longitude,latitude,all_motor_vehicles\n7,2023,-1.5,53,900\n"
    assert_volumes(load_dataset(s.write(tmp_path, {"aadf.csv": text})), [900], "day")
    text = "site,date,volume,lon,lat\n1,2006-03-09,900,-87.6,41\n2,2006-11-02,70,-87.7,41\n"
    assert_volumes(load_dataset(s.write(tmp_path, {"aadf.csv": text})), [900, 70], "day")


def test_readings_with_no_time_are_not_taken_for_volumes(tmp_path):
    roads = load_dataset(s.roads(tmp_path, {"now.csv": "link_id,flow\n12,300\n"}))
    with pytest.raises(InputError, match="recognised as the time"):
        load_traffic([tmp_path / "now.csv"], roads)
