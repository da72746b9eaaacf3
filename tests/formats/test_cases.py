"""Small files in the shapes that real tools and road authorities write, with invented values."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.summary import summarise
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s

CASES = Path(__file__).parent / "fixtures/cases"
NAN = np.nan
BERLIN = {
    "columns": {"flow": "q_kfz_mq_hr", "speed": "v_kfz_mq_hr"},
    "network_columns": {"detector_id": "MQ_KURZNAME"},
}
# Intervals, links and seconds; then a link, a time, and its flow and density.
VALUES = [
    ("dtalite-density-per-mile", {}, (16, 3, 60), "1", "08:00", 2400, 12.43),
    ("dtalite-reversed-periods", {}, (16, 3, 60), "1", "08:01", 1800, 18.645),
    ("pems-two-station-lists", {}, (16, 4, 300), "900", "2024-03-14 00:00", 4800, 12.43),
    ("sumo-short-edge-old", {}, (3, 4, 300), "m5", "00:05", 600, 12.97),
    ("uxsim-traffic-state", {}, (16, 3, 120), "1", "00:00", 1800, 20),
    ("wide-flow-counts", {}, (24, 5, 300), "700", "2024-03-05 06:00", 4800, 12.43),
    ("dynasmart-stats-window", {}, (6, 2, 60), "1_2", "00:01", NAN, 12.43),
    ("dynasmart-stats-window", {}, (6, 2, 60), "1_2", "00:02", 1200, 12.43),
    ("sumo-edge-subset", {}, (3, 4, 300), "cd", "00:05", NAN, NAN),
    ("sumo-edge-subset", {"unlisted_edges": "zero"}, (3, 4, 300), "cd", "00:05", 0, 0),
    ("sumo-exclude-defaults", {}, (3, 4, 30), "ab", "00:00:30", 597.5, 12.68),
    ("sumo-exclude-defaults", {}, (3, 4, 30), "cd", "00:00:30", 0, 0),
    ("sumo-named-lane-xml", {}, (3, 4, 300), "ab", "00:05", 589.8, 12.8),
    ("vissim-file-per-run", {}, (32, 4, 300), "1", "00:00", 1000, 10),
    ("vissim-file-per-run", {}, (32, 4, 300), "1", "24:00", 1100, 11),
    ("vissim-file-per-run", {"replication": "2"}, (16, 4, 300), "1", "00:00", 1100, 11),
    ("detector-list-no-id-crash", BERLIN, (24, 4, 3600), "ZZ0", "2024-03-14 00:00", 600, 3.16),
    ("gmns-link-id-blank-or-zero", {}, (16, 3, 60), "1_2", "08:00", 2400, 20),
    ("gmns-observed-link-performance", {}, (16, 3, 900), "1", "2024-03-14 06:00", 3600, 12.03),
    ("pems-web-export", {}, (16, 1, 300), "1", "2024-03-14 00:00", 600, 6.21),
    ("sumo-track-vehicles", {}, (16, 3, 300), "r0", "00:00", 720, 10),
    ("vissim-vehicle-class-columns", {}, (16, 4, 900), "1", "00:45", 3000, 12.43),
    ("webtris-file-per-site", {}, (16, 3, 900), "100", "2024-03-14 06:00", 2000, 20),
    ("sumo-csv-output", {}, (16, 3, 300), "r0", "00:00", 720, 10),
    ("sumo-e1-loops", {}, (16, 3, 300), "r0", "00:00", 720, 10),
    ("vissim-data-collection", {}, (16, 4, 900), "1", "00:00", 1200, 12),
    ("dtalite-dir-flag-0", {}, (16, 6, 60), "1_r", "08:00", 0, 0),
    ("sumo-lefthand", {}, (2, 2, 300), "east", "07:00", 900, 20),
    ("directions-only-in-the-counts", {}, (48, 6, 3600), "1 W", "2024-05-14 00:00", 50, 0.5),
    ("hours-1-to-24", {}, (48, 3, 3600), "1", "2024-05-14 00:00", 100, 1),
    ("totals-among-lane-rows", {}, (48, 3, 3600), "3", "2024-05-15 23:00", 530, 5.3),
]


@pytest.mark.parametrize("case", VALUES, ids=lambda case: case[0])
def test_values(case):
    name, choices, shape, link, time, *state = case
    dataset = s.load(CASES / name, **choices)
    assert (*dataset.flow.shape, dataset.interval_s) == shape
    cell = dataset.time_labels.index(time), dataset.network.position_of[link]
    np.testing.assert_allclose([dataset.flow[cell], dataset.density[cell]], state, rtol=0.005)
    assert not s.warned(dataset, "disagree. ")


@pytest.mark.parametrize(
    ("name", "shape", "start", "flows"),
    [
        ("a-row-per-day", (48, 3, 3600), "2024-05-14", [100, 200]),
        ("short-dates-two-directions", (48, 6, 3600), "2024-05-14", [100, 50]),
        ("time-in-five-columns", (48, 3, 3600), "2024-05-14", [100, 200]),
        ("scats-day-rows", (288, 4, 900), "2024-03-13", [200, 204]),
    ],
)
def test_counts_alone_get_no_density(name, shape, start, flows):
    counts = load_dataset(CASES / name)
    assert (*counts.flow.shape, counts.interval_s) == shape
    assert counts.time_labels[0] == f"{start} 00:00"
    assert counts.flow[0, :2].tolist() == flows
    summary = summarise(counts)
    assert np.isnan(counts.density).all() and s.warned(counts, "counts only")
    assert (summary["level"], summary["mean_density"]) == ("counts", None)
    assert summary["mean_flow"] > 0 and summary["missing_values"] == 0


@pytest.mark.parametrize(
    ("name", "links", "length_km", "message"),
    [
        ("dtalite-static-density-0", 2, 1.86, "static assignment"),
        ("path4gmns-static", 3, 4.828, "static assignment"),
        ("dynust-linkxy-semicolons", 4, 1.219, "no traffic"),
        ("segment-list-start-end", 3, 4.828, "no traffic"),
    ],
)
def test_networks(name, links, length_km, message):
    dataset = load_dataset(CASES / name)
    assert dataset.flow.shape == (0, links) and s.warned(dataset, message)
    assert dataset.network.length_km.sum() == pytest.approx(length_km, abs=0.001)


def test_shape_points_with_semicolons():
    shapes = load_dataset(CASES / "dynust-linkxy-semicolons").network.geometry
    assert [len(shape.coords) for shape in shapes] == [3, 2, 4, 2]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("pems-station-day", "station_day.*no speed or occupancy"),
        ("matsim-network", r"'network\.xml' \(MATSim"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(InputError, match=message):
        load_dataset(CASES / name)


def test_sumo_csv_that_has_been_through_a_spreadsheet(tmp_path):
    folder = shutil.copytree(CASES / "sumo-csv-output", tmp_path / "model")
    header, rows = (folder / "edges.csv").read_text().split("\n", 1)
    s.write(folder, {"edges.csv": f"{header.upper()}\n{rows.replace('.', ',')}"})
    dataset = load_dataset(folder)
    assert (dataset.flow[0, 0], dataset.density[0, 0]) == (720, 10)


def test_simulators_that_wrote_no_density_give_counts(tmp_path):
    def without(case, name, edit):
        path = shutil.copytree(CASES / case, tmp_path / case) / name
        path.write_text(edit(path.read_text()))
        dataset = load_dataset(path.parent)
        assert dataset.level == "counts"
        return dataset.flow[:, 0]

    edge = (
        '<meandata><interval begin="0" end="300"><edge id="ab" entered="50"/></interval></meandata>'
    )
    assert without("sumo-edge-subset", "subset.xml", lambda _: edge).tolist() == [600]
    results = "ring road_Link Segment Results.att"
    flow = without("vissim-vehicle-class-columns", results, lambda t: t.replace("DENSITY", "X"))
    assert flow[0] == 3000
    # Outside the window for statistics, nothing was counting.
    flow = without("dynasmart-stats-window", "OutLinkDent.dat", lambda _: "")
    np.testing.assert_array_equal(flow[1:3], [NAN, 1200])
