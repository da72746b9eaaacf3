"""GeoPackage, shapefile and Parquet, with what they take over from the tables they are made of."""

import io

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from nmi_desktop.formats.load import load_dataset
from tests.formats import samples as s

LINES = [shapely.LineString([(10 + 0.007 * n, 50), (10.007 + 0.007 * n, 50)]) for n in range(3)]


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype={"link_id": str})


def save(path, columns, shapes):
    layer = geopandas.GeoDataFrame(columns, geometry=shapes, crs=4326)
    layer.to_parquet(path) if path.suffix == ".parquet" else layer.to_file(path)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "parquet"])
def test_rows_with_neither_id_nor_line_are_no_links(tmp_path, suffix):
    columns = {"link_id": [None, *s.IDS, None], "lanes": [None, *s.LANES, 6]}
    save(tmp_path / f"roads.{suffix}", columns, [None, *LINES, None])
    network = load_dataset(tmp_path).network
    assert (network.link_ids, network.lanes.tolist()) == (s.IDS, s.LANES.tolist())
    assert shapely.equals(network.geometry, LINES).all()


def test_a_table_whose_first_row_has_no_line_is_a_network_all_the_same(tmp_path):
    text = f'link_id,lanes,wkt\n1,2,\n2,2,"{LINES[0].wkt}"\n'
    assert load_dataset(s.write(tmp_path, {"roads.csv": text})).network.link_ids == ("2",)


@pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
def test_a_detector_with_no_coordinates_is_named_and_left_out(tmp_path, suffix):
    points = shapely.points([(10.003, 49.9999), (np.nan, 50), (10.011, 50.0001)])
    save(tmp_path / f"sites.{suffix}", {"detector_id": list("ABC")}, points)
    dataset = s.load_table(tmp_path, s.long(ids="ABC", key="detector_id"))
    np.testing.assert_array_equal(dataset.flow, s.FLOW * [1, np.nan, 1])
    assert s.warned(dataset, "no link for 'B'")


def test_a_geopackage_may_hold_the_traffic_too(tmp_path):
    save(tmp_path / "city.gpkg", {"link_id": s.IDS, "lanes": s.LANES}, LINES)
    for name, text in (("counts", s.long()), ("layer_styles", "style\nred\n")):
        pyogrio.write_dataframe(frame(text), tmp_path / "city.gpkg", layer=name)
    dataset = load_dataset(tmp_path / "city.gpkg")
    s.assert_traffic(dataset)
    assert s.warned(dataset, "layer_styles")


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_spreadsheets_leftovers_that_came_through_pandas(tmp_path, suffix):
    lines = [f"{line}," for line in s.wide(s.FLOW).splitlines()]
    table = frame("\n".join([*lines, ",,,,", "Total,3960,1440,7560,"]))
    getattr(table, f"to_{suffix}")(tmp_path / f"flow.{suffix}", index=False)
    np.testing.assert_array_equal(load_dataset(s.roads(tmp_path)).flow, s.FLOW)
