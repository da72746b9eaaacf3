import gzip
import json
import subprocess
import sys

import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.summary import summarise
from nmi_desktop.runtime.progress import Cancelled, Progress
from nmi_desktop.traffic.errors import InputError
from tests.cities import write_native
from tests.formats import samples as s


def test_a_native_folder_comes_back_exactly_and_without_warnings(city, tmp_path):
    dataset = load_dataset(write_native(city, tmp_path))
    assert (dataset.name, dataset.interval_s, dataset.warnings) == (city.name, 60, ())
    for name in ("times", "flow", "density"):
        np.testing.assert_array_equal(getattr(dataset, name), getattr(city, name))
    assert dataset.flow.dtype == dataset.density.dtype == np.float32
    for name in ("link_ids", "from_nodes", "to_nodes", "names", "attributes", "crs"):
        assert getattr(dataset.network, name) == getattr(city.network, name)
    for name in ("length_km", "lanes", "geometry"):
        np.testing.assert_array_equal(getattr(dataset.network, name), getattr(city.network, name))


def test_the_demo_is_clean_and_loads_no_heavy_library():
    code = (
        "import sys; from nmi_desktop.formats.load import load_dataset;"
        "from nmi_desktop.formats.layers import read_background_layer;"
        "from nmi_desktop.formats.resources import resource_path;"
        "demo = load_dataset('demo');"
        "read_background_layer(resource_path('demo', 'water.geojson'), demo.network.map_crs);"
        "print(len(demo.times), demo.warnings, "
        "[m for m in ('pandas', 'geopandas', 'pyogrio', 'openpyxl', 'scipy') if m in sys.modules])"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout.strip() == "420 () []", result.stderr


def test_unrelated_files_are_named_and_change_nothing(tmp_path):
    others = {
        "README.md": "# Data\n",
        "LICENSE.txt": "time,link_id,flow\n",
        "notes.txt": b"\x00\x01\x02",
        "keep.csv": "link_id\n12\n",
        "metrics.json": "{}",
        "~$flow.xlsx": "lock",
        "._flow.csv": b"\x00\x05",
        "routes.xml": "<routes/>",
    }
    dataset = load_dataset(s.native(tmp_path, others))
    s.assert_traffic(dataset)
    unnamed = [name for name in others if not s.warned(dataset, f"'{name}'")]
    assert unnamed == ["~$flow.xlsx", "._flow.csv"]


def test_names_in_any_case_and_compressed_tables(tmp_path):
    files = {"NODE.CSV": s.NODES, "Link.csv": s.LINKS, "Config.csv": s.CONFIG}
    files |= {
        "FLOW.CSV.GZ": gzip.compress(s.wide(s.FLOW).encode()),
        "Density.tsv": s.wide(s.DENSITY),
    }
    s.assert_traffic(load_dataset(s.write(tmp_path / "Données (2)", files)))


def test_network_and_traffic_from_different_places(tmp_path):
    network = s.roads(tmp_path / "a") / "link.csv"
    traffic = s.write(tmp_path / "b", {"day.dat": s.long()}) / "day.dat"
    s.assert_traffic(load_dataset(network=network, traffic=[traffic]))
    s.assert_traffic(load_dataset(network.parent, traffic=[traffic]))


def test_a_network_alone_says_what_is_missing(tmp_path):
    dataset = load_dataset(s.roads(tmp_path))
    assert dataset.flow.shape == (0, 3)
    assert s.warned(dataset, "no traffic")
    summary = json.loads(json.dumps(summarise(dataset), allow_nan=False))
    assert (summary["links"], summary["intervals"], summary["mean_flow"]) == (3, 0, None)


def test_the_summary_gives_the_network_averages_and_the_gaps(tmp_path):
    flow = s.wide(s.FLOW[:, :2], ids=s.IDS[:2]).replace("480", "NA")
    dataset = load_dataset(s.native(tmp_path, {"flow.csv": flow}))
    summary = summarise(dataset)
    assert summary["mean_flow"] == pytest.approx(np.mean([1560 / 3, 1320 / 2, 2040 / 3]))
    assert (summary["links_without_data"], summary["missing_values"]) == (1, 1)
    assert np.isnan(dataset.flow[1, 1]) and np.isnan(dataset.flow[:, 2]).all()
    assert s.warned(dataset, "no data for 1 of 3 links ('-5#0')") and s.warned(
        dataset, "Gaps: 1 of"
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("flow.csv", "480", "-480", r"flow.csv, row 3, column '12': '-480' is negative"),
        ("flow.csv", "480", "-1", r"flow.csv, row 3, column '12': '-1' is negative"),
        (
            "density.csv",
            "18.5",
            "high",
            r"density.csv, row 4, column '-5#0': 'high' is not a number",
        ),
        ("density.csv", "18.5", "inf", r"row 4, column '-5#0': 'inf' is not a number"),
        ("density.csv", "18.5", "1e99", r"row 4, column '-5#0'.* not a number"),
        ("flow.csv", ",12,", ",99,", r"flow.csv: the network has no link for '99'"),
        ("flow.csv", ",12,", ",007,", r"duplicate values of flow for '007'"),
        ("flow.csv", "06:10", "06:05", r"duplicate values of flow"),
        ("flow.csv", "06:05", "6 past", r"flow.csv, row 3, column 'time'.* not a time"),
        ("flow.csv", ",480", "", r"flow.csv, row 3: there are fewer cells"),
        ("flow.csv", ",480", ",480,1", r"flow.csv, row 3: there are 5 cells"),
        ("link.csv", ",lanes", ",width", r"link.csv has no 'lanes' column"),
        ("link.csv", "link_id", "code", r"link.csv has no 'link_id' column"),
        ("link.csv", "from_node_id", "start", r"link.csv has no 'from_node_id' column"),
        ("link.csv", "0.5,1", "-0.5,1", r"link.csv, row 3, column 'length'.* negative"),
        ("link.csv", "0.5,1", "0.5,two", r"link.csv, row 3, column 'lanes'.* not a number"),
        ("link.csv", "0.5,1", "0.5,-1", r"link.csv, row 3, column 'lanes'"),
        ("link.csv", "2,3,true", "2,9,true", r"row 3, column 'to_node_id': '9' is not a node"),
        ("link.csv", "12,Ring", "007,Ring", r"row 3, column 'link_id': '007' is a duplicate"),
        ("link.csv", "12,Ring", '12,"Ring', r"link.csv, row 3"),
        ("node.csv", "10.007", "", r"node.csv, row 3, column 'x_coord'"),
        ("node.csv", "y_coord", "height", r"node.csv has no 'y_coord' column"),
    ],
)
def test_bad_native_input_names_the_place(tmp_path, name, old, new, message):
    path = s.native(tmp_path) / name
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
    with pytest.raises(InputError, match=message):
        load_dataset(tmp_path)


@pytest.mark.parametrize("name", ["link.csv", "node.csv", "flow.csv", "density.csv"])
@pytest.mark.parametrize("fault", ["missing", "empty", "header only", "binary"])
def test_a_missing_or_empty_file_is_named(tmp_path, name, fault):
    path = s.native(tmp_path) / name
    header = path.read_bytes().split(b"\n")[0]
    path.unlink()
    if fault != "missing":
        path.write_bytes({"empty": b"", "header only": header, "binary": bytes(range(256))}[fault])
    if name == "density.csv" and fault != "binary":
        counts = load_dataset(tmp_path)
        s.assert_traffic(counts, density=s.DENSITY * np.nan)
        assert s.warned(counts, name) == (fault != "missing")
        return
    with pytest.raises(InputError, match=name):
        load_dataset(tmp_path)


def test_nothing_to_open(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        load_dataset(tmp_path / "nowhere")
    with pytest.raises(InputError, match="Found no network"):
        load_dataset(tmp_path)


def test_traffic_that_is_not_recognised_is_asked_about(tmp_path):
    s.roads(tmp_path, {"export.csv": s.wide(s.FLOW), "density.csv": s.wide(s.DENSITY)})
    with pytest.raises(InputError, match=r"export\.csv"):
        load_dataset(tmp_path)
    s.assert_traffic(s.load(tmp_path, formats={"export.csv": "wide-flow"}))


def test_damaged_files_raise_nothing_but_input_errors(tmp_path):
    rng = np.random.default_rng(0)
    originals = {path: path.read_bytes() for path in s.native(tmp_path).iterdir()}
    pieces = [b"", b",", b'"', b"\n", b";", b"-", b"9" * 25, b"\xff", b" ", b"e", b"0", b":", b"."]
    refused = 0
    for trial in range(75):
        path, text = sorted(originals.items())[trial % len(originals)]
        at = rng.integers(len(text))
        piece = pieces[rng.integers(len(pieces))]
        path.write_bytes(text[:at] + piece + text[at + rng.integers(4) :])
        try:
            assert (np.diff(load_dataset(tmp_path).times) > np.timedelta64(0, "s")).all()
        except InputError:
            refused += 1
        path.write_bytes(text)
    assert 15 < refused < 75


def test_loading_can_be_cancelled_at_every_step(tmp_path):
    s.native(tmp_path)
    steps = []
    load_dataset(tmp_path, progress=Progress(lambda *step: steps.append(step)))
    for last in range(len(steps) - 1):
        left = iter(range(last, -99, -1))
        progress = Progress(lambda *_: next(left) or progress.cancel())  # noqa: B023
        with pytest.raises(Cancelled):
            load_dataset(tmp_path, progress=progress)
