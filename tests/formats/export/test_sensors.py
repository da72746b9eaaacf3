import re
import shutil
import subprocess
import sys
from dataclasses import replace

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

from nmi_desktop.formats.export.sensors import export_sensors, sensor_columns
from nmi_desktop.traffic.display_units import US
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.regions import NO_REGION, Regions
from tests.formats.export.awkward import IDS, NAMES, awkward_network, contents, first_links

GIS = [".shp", ".gpkg", ".geojson", ".kml"]
COLUMNS = [
    *("rank", "link_id", "name", "from_node", "to_node", "length_km", "lanes"),
    *("longitude", "latitude", "kept", "gain", "direction", "bearing", "cross_from", "cross_to"),
]


def in_crs(network, crs):
    shapes = geopandas.GeoSeries(network.geometry, crs=network.crs).to_crs(crs)
    return replace(network, geometry=shapes.to_numpy(), crs=crs)


def exported(path, network, selection=None, **options):
    export_sensors(path, network, selection or first_links(), **options)
    return geopandas.read_file(path).rename(columns={"road_name": "name"})


def test_columns_follow_the_order_of_selection(city):
    selection = Selection(np.array([2, 0]), {"gain": np.array([np.nan, 0.25])}, kept=1)
    columns = sensor_columns(city.network, selection)
    assert list(columns) == COLUMNS
    second = [column[1] for column in columns.values()]
    length, lanes = city.network.length_km[0], city.network.lanes[0]
    assert second[9:] == [False, 0.25, "eastbound", 90, "Avenue 0", "Avenue 1"]
    assert second[:11] == [
        2,
        "L0",
        "Street 0",
        "n0.0",
        "n1.0",
        length,
        lanes,
        10.00275,
        50,
        False,
        0.25,
    ]
    assert (columns["link_id"][0], columns["kept"][0]) == ("L2", True)


@pytest.mark.parametrize("suffix", GIS)
def test_phase_region_and_miles_reach_every_layer(tmp_path, suffix):
    network = awkward_network()
    regions = Regions(("North", "[1]"), np.resize([1, 0, NO_REGION], len(network)))
    selection = replace(first_links(), phase_ends=(1, 4, 6))
    layer = exported(tmp_path / f"s{suffix}", network, selection, units=US, regions=regions)
    assert list(layer.phase) == [1, 2, 2, 2, 3, 3]
    assert list(layer.region.fillna("")) == ["[1]", "North", ""] * 2
    np.testing.assert_allclose(layer.length_mi * 1.609344, layer.length_km, atol=1e-5)
    assert list(layer.direction[:4]) == ["eastbound", "westbound", "northbound", "southbound"]
    assert {"cross_from", "cross_to"} < set(layer)


def test_the_credit_goes_beside_the_export(tmp_path):
    network = replace(awkward_network(), credit="© OpenStreetMap contributors")
    export_sensors(tmp_path / "plan.csv", network, first_links())
    credit = (tmp_path / "plan.credit.txt").read_text(encoding="utf-8-sig")
    assert network.credit in credit
    assert "openstreetmap.org/copyright" in credit


def test_importing_the_exports_loads_no_heavy_library(request):
    script = (
        "import sys, nmi_desktop.formats.export.sensors;"
        "print({'pandas', 'geopandas', 'pyogrio', 'pyarrow', 'openpyxl'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=request.config.rootpath)
    assert output.strip() == b"set()"


def test_tables_keep_ids(tmp_path):
    for name in ("s.csv", "s.xlsx"):
        export_sensors(tmp_path / name, awkward_network(), first_links())
    table = pd.read_csv(tmp_path / "s.csv", dtype=str, keep_default_na=False)
    assert (list(table), tuple(table.link_id)) == (COLUMNS, IDS)
    assert tuple(table["name"]) == ("'=SUM(A1:A9)", *NAMES[1:])
    header, *rows = openpyxl.load_workbook(tmp_path / "s.xlsx")["sensors"].values
    assert list(header) == COLUMNS
    assert [row[1:3] for row in rows] == list(zip(IDS, NAMES, strict=True))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:25832", "+proj=utm +zone=32 +datum=WGS84"])
@pytest.mark.parametrize("suffix", GIS)
def test_layers_keep_text_values_and_place(tmp_path, suffix, crs):
    network = awkward_network()
    selection = first_links(kept=2, gain=np.array([np.nan, np.inf, 0.5, 0.25, 1e-6, -3]))
    path = tmp_path / "道路" / f"plan 1.2{suffix}"
    layer = exported(path, in_crs(network, crs), selection)
    assert (tuple(layer.link_id), tuple(layer["name"])) == (IDS, NAMES)
    assert list(layer["rank"]) == [1, 2, 3, 4, 5, 6]
    assert list(layer.kept) == [1, 1, 0, 0, 0, 0]
    np.testing.assert_allclose(layer.gain, [np.nan, np.nan, 0.5, 0.25, 1e-6, -3])
    np.testing.assert_allclose(
        layer.to_crs(4326).get_coordinates(),
        shapely.get_coordinates(network.geometry[:6]),
        rtol=0,
        atol=1e-7,
    )


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
@pytest.mark.parametrize(
    ("crs", "held_by"),
    [
        ("EPSG:31467", ".shp .gpkg"),
        ("EPSG:25832+7837", ".shp .gpkg"),
        ("+proj=utm +zone=32 +ellps=GRS80 +towgs84=0,0,0 +units=us-ft", ".shp .gpkg"),
        ("+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +towgs84=598.1,73.7,418.2", ".gpkg"),
        ("+proj=longlat +ellps=intl +towgs84=-87,-98,-121", ".gpkg"),
        ("+proj=utm +zone=32 +datum=WGS84 +axis=wsu", ""),
    ],
)
def test_lines_lie_where_their_columns_say_in_any_system(tmp_path, suffix, crs, held_by):
    network = in_crs(awkward_network(), crs)
    layer = exported(tmp_path / f"s{suffix}", network)
    middles = layer.to_crs(32632).interpolate(0.5, normalized=True).to_crs(4326)
    np.testing.assert_allclose(
        middles.get_coordinates(), layer[["longitude", "latitude"]], rtol=0, atol=1e-6
    )
    is_own = shapely.equals_exact(layer.geometry[0], network.geometry[0], 1e-9)
    assert is_own == (suffix in held_by)


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="needs GDAL's ogrinfo")
@pytest.mark.parametrize("suffix", GIS)
def test_ogrinfo_finds_the_layer_in_the_right_place(tmp_path, suffix):
    path = tmp_path / f"s{suffix}"
    export_sensors(path, awkward_network(), first_links(kept=1))
    done = subprocess.run(["ogrinfo", "-al", path], capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")
    assert "(10.000000, 50.000000) - (10.005500, 50.003600)" in done.stdout
    assert "WGS 84" in done.stdout
    assert all(f"= {text}\n" in done.stdout for text in IDS + NAMES)
    assert re.findall(r"  kept .* = (\d)", done.stdout) == list("100000")


@pytest.mark.parametrize("suffix", GIS)
def test_points_stand_where_the_columns_say(tmp_path, suffix):
    network = awkward_network()
    # A bend, so that halfway in degrees is not halfway in metres.
    network.geometry[0] = shapely.LineString([(10, 50), (10.01, 50), (10.01, 50.01)])
    layer = exported(tmp_path / f"s{suffix}", network, as_points=True)
    assert set(layer.geom_type) == {"Point"}
    assert layer.latitude[0] == pytest.approx(50.00178, abs=1e-5)
    np.testing.assert_allclose(
        layer.get_coordinates(), layer[["longitude", "latitude"]], rtol=0, atol=2e-7
    )


@pytest.mark.parametrize("suffix", GIS)
@pytest.mark.parametrize(
    ("shape", "count", "kind"),
    [
        ("POINT (10 50)", 24, "Point"),
        ("POINT (10 50)", 1, "Point"),
        ("LINESTRING Z (10 50 3, 10 50.1 4)", 1, "LineString"),
        ("MULTILINESTRING ((10 50, 10 50.1), (10 50.2, 10 50.3))", 1, "MultiLineString"),
    ],
)
def test_other_kinds_of_geometry(tmp_path, suffix, shape, count, kind):
    network = awkward_network()
    network.geometry[:count] = shapely.from_wkt(shape)
    layer = exported(tmp_path / f"s{suffix}", network)
    assert (len(layer), layer.geom_type[0]) == (6, kind)
    assert layer.geometry[0].equals(shapely.from_wkt(shape))


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_plain_coordinates_inherit_no_old_crs(tmp_path, suffix):
    path, network = tmp_path / f"s{suffix}", awkward_network()
    assert exported(path, network).crs == "EPSG:4326"
    layer = exported(path, replace(network, crs=None), as_points=True)
    assert layer.crs is None
    assert layer.longitude.isna().all()
    assert layer.geometry[0].coords[0] == pytest.approx((10.00275, 50))


@pytest.mark.parametrize("suffix", [".geojson", ".kml"])
def test_formats_in_degrees_refuse_a_network_that_is_nowhere(tmp_path, suffix):
    network = replace(awkward_network(), crs=None)
    with pytest.raises(InputError, match="no coordinate system"):
        export_sensors(tmp_path / f"s{suffix}", network, first_links())
    assert not contents(tmp_path)


def test_shapefile_fields_never_clash_and_long_text_continues(tmp_path):
    network = awkward_network()
    names = ("Bulevar " * 70 + "end", "路" * 200, "x" * 254, *network.names[3:])
    terms = ["importance", "importance_flow", "importance_lane", "RANK", "γ weight"]
    selection = first_links(**{name: np.full(6, float(n)) for n, name in enumerate(terms)})
    layer = exported(tmp_path / "s.shp", replace(network, names=names), selection)
    assert set(contents(tmp_path)) == {"s.shp", "s.shx", "s.dbf", "s.prj", "s.cpg"}
    short = ["importance", "importan_2", "importan_3", "RANK_2", "__weight"]
    assert list(layer.loc[0, short]) == [0, 1, 2, 3, 4]
    assert tuple(layer[["name", "name_2", "name_3"]].fillna("").sum(axis=1)) == names[:6]


def test_kml_shows_text_as_text(tmp_path):
    network = awkward_network()
    network = replace(network, names=("bell\x07", *network.names[1:]))
    layer = exported(tmp_path / "s.kml", network)
    assert layer.Name[0] == "1. bell\ufffd"
    assert "Straße &lt;b&gt;&amp;&lt;/b&gt;" in layer.description[1]


@pytest.mark.parametrize("suffix", GIS)
def test_a_path_that_gdal_would_take_for_an_archive(tmp_path, suffix):
    folder = tmp_path / "go! a.zip"
    export_sensors(folder / f"s{suffix}", awkward_network(), first_links())
    assert len(geopandas.read_file(folder.rename(tmp_path / "plain") / f"s{suffix}")) == 6


def test_suffixes_count_in_any_case_and_unknown_ones_are_refused(tmp_path):
    assert len(exported(tmp_path / "S.SHP", awkward_network())) == 6
    with pytest.raises(InputError, match=r"s\.dxf.*\.gpkg"):
        export_sensors(tmp_path / "s.dxf", awkward_network(), first_links())
