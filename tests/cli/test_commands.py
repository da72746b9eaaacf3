import json
import subprocess
import sys
from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import pytest

from nmi_desktop.cli import main
from nmi_desktop.study.projects.project import load_project
from nmi_desktop.study.runs.study import Study
from tests.cities import several_days, small_city, write_native

KRIGING = ("--budget", "10%", "--reconstructor", "kriging")


@pytest.fixture(scope="module")
def folders(city, tmp_path_factory):
    root = tmp_path_factory.mktemp("days")
    return write_native(city, root / "monday"), write_native(small_city(seed=1), root / "tuesday")


def command(*words):
    return main([str(word) for word in words])


def link_list(path, *link_ids):
    path.write_text("\n".join(["link_id", *link_ids]), encoding="utf-8")
    return path


def test_inspect_reports_the_network_averages(folders, city, capsys):
    assert command("inspect", folders[0], "--json") == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["links"], summary["intervals"], summary["interval_s"]) == (80, 96, 60)
    assert summary["mean_flow"] == pytest.approx(city.mfd.flow.mean())
    assert summary["warnings"] == []


def test_run_writes_files_that_agree_with_each_other(folders, city, tmp_path):
    assert (
        command(
            "run", folders[0], "--out", tmp_path, "--budget", 8, "--max-epochs", 2, "--hidden", 8
        )
        == 0
    )
    sensors, shapes = (
        pd.read_csv(tmp_path / "sensors.csv"),
        geopandas.read_file(tmp_path / "sensors.shp"),
    )
    assert sensors["rank"].tolist() == list(range(1, 9))
    assert shapes["link_id"].tolist() == sensors["link_id"].tolist()
    np.testing.assert_allclose(
        sensors.eval("gain + importance - penalty"), sensors["score"], atol=1e-5
    )
    mfd, flow = (
        pd.read_csv(tmp_path / "mfd.csv"),
        pd.read_csv(tmp_path / "flow.csv.gz", index_col="time"),
    )
    averages = flow.to_numpy() @ city.network.length_km / city.network.lane_km.sum()
    np.testing.assert_allclose(mfd["estimated_flow"], averages, rtol=1e-4, atol=1e-3)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    test = mfd[pd.read_csv(tmp_path / "split.csv")["subset"] == "test"]
    assert metrics["test"]["flow"] == pytest.approx(
        test.eval("(estimated_flow - observed_flow) ** 2").mean() ** 0.5
    )
    assert (metrics["settings"]["selector"], metrics["settings"]["bins"], metrics["epochs"]) == (
        "nmi",
        4,
        2,
    )
    assert set(metrics["seconds"]) == {"split", "selection", "reconstruction", "evaluation"}
    assert (
        load_project(tmp_path / "project.nmiproj").work.results[0].error()
        == metrics["new_day"]["joint"]
    )


def test_its_own_split_and_sensors_fed_back_give_the_same_estimates(folders, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    command("run", folders[0], "--out", first, *KRIGING, "--block", 5)
    again = ("--split", first / "split.csv", "--sensors", first / "sensors.csv")
    assert command("run", folders[0], "--out", second, *KRIGING, *again) == 0
    assert (first / "flow.csv.gz").read_bytes() == (second / "flow.csv.gz").read_bytes()


def test_with_no_reconstructor_it_stops_after_the_sensors_and_loads_neither_qt_nor_torch(
    folders, tmp_path
):
    keep, exclude = (
        link_list(tmp_path / "keep.csv", "L9"),
        link_list(tmp_path / "no.csv", "L1", "L2"),
    )
    words = [
        "run",
        folders[0],
        "--out",
        tmp_path / "out",
        "--reconstructor",
        "none",
        "--budget",
        "78",
    ]
    script = (
        "import sys; from nmi_desktop.cli import main; status = main(sys.argv[1:]); "
        "assert not {'PySide6', 'pyqtgraph', 'torch'} & set(sys.modules); sys.exit(status)"
    )
    subprocess.run(
        [sys.executable, "-c", script, *words, "--keep", keep, "--exclude", exclude], check=True
    )
    chosen = pd.read_csv(tmp_path / "out" / "sensors.csv")["link_id"].tolist()
    assert chosen[0] == "L9" and len(chosen) == 78 and not {"L1", "L2"} & set(chosen)
    assert (
        not (tmp_path / "out" / "metrics.json").exists()
        and (tmp_path / "out" / "split.csv").exists()
    )


@pytest.mark.parametrize(
    "method", [("kriging",), ("pca",), ("ignnk", "--max-epochs", 1, "--hidden", 4)]
)
def test_estimates_from_the_sensors_columns_equal_those_of_test_on(folders, tmp_path, method):
    run, field, readings = tmp_path / "run", tmp_path / "field", tmp_path / "readings"
    command(
        "run",
        folders[0],
        "--out",
        run,
        "--test-on",
        folders[1],
        "--budget",
        6,
        "--reconstructor",
        *method,
    )
    readings.mkdir()
    for name in ("flow.csv", "density.csv"):
        columns = ["time", *pd.read_csv(run / "sensors.csv")["link_id"]]
        pd.read_csv(folders[1] / name, dtype=str)[columns].to_csv(readings / name, index=False)
    assert command("estimate", run / "project.nmiproj", readings, "--out", field) == 0
    for name in ("flow.csv.gz", "density.csv.gz"):
        assert (field / name).read_bytes() == (run / "test-on" / name).read_bytes()
    assert json.loads((run / "metrics.json").read_text())["test_on"]["joint"] > 0
    assert not (field / "metrics.json").exists()
    assert not any("observed" in name for name in pd.read_csv(field / "mfd.csv"))


def test_a_sweep_resumes_from_its_folder_unless_the_traffic_has_changed(
    folders, tmp_path, monkeypatch, capsys
):
    words = (
        "--out",
        tmp_path,
        "--methods",
        "variance+kriging,pca",
        "--budgets",
        "5%,60",
        "--target",
        1,
    )
    fitted, original = [], Study._fitted
    monkeypatch.setattr(Study, "_fitted", lambda *a: fitted.append(a) or original(*a))
    for folder, fits in ((folders[0], 3), (folders[0], 3), (folders[1], 6)):
        assert command("sweep", folder, *words) == 0
        assert len(fitted) == fits
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert table["sensors"].tolist()[:3] == [4, 60, 4] and "rank" in table["skipped"][3]
    assert "Fewest sensors for 1 or less: 4" in capsys.readouterr().out


def test_a_folder_per_day_is_split_and_scored_by_day(tmp_path, capsys):
    days = several_days(5)
    for day in days.days:
        one = days.of_days([day])
        write_native(replace(one, times=days.times[:36]), tmp_path / "week" / day.name)
    assert command("inspect", tmp_path / "week", "--json") == 0
    assert json.loads(capsys.readouterr().out)["days"] == 5
    assert command("run", tmp_path / "week", "--out", tmp_path / "out", *KRIGING) == 0
    assert "on a new day" in capsys.readouterr().out
    split = pd.read_csv(tmp_path / "out" / "split.csv")
    assert len(split) == 180 and (split.groupby(split.index // 36)["subset"].nunique() == 1).all()
    metrics = json.loads((tmp_path / "out" / "metrics.json").read_text())
    held_out = [day["joint"] for day in metrics["days"] if day["subset"] != "train"]
    new_day = metrics["new_day"]
    assert (new_day["from"], new_day["worst_joint"]) == ("days", max(held_out))
    assert new_day["joint"] == pytest.approx(np.mean(held_out)) and 0 < new_day["geh_under_5"] <= 1
    again = ("--split", tmp_path / "out" / "split.csv")
    assert command("run", tmp_path / "week", "--out", tmp_path / "again", *KRIGING, *again) == 0
    assert json.loads((tmp_path / "again" / "metrics.json").read_text())["new_day"] == new_day


def test_sensitivity_and_stress_write_their_tables(folders, tmp_path):
    assert (
        command(
            "sensitivity", folders[0], "--out", tmp_path, *KRIGING, "--budgets", "10%", "--tune"
        )
        == 0
    )
    table = pd.read_csv(tmp_path / "sensitivity.csv")
    tuned = json.loads((tmp_path / "tuned.json").read_text())
    assert len(table) == 16 and tuned["new_day"]["joint"] <= table["new_day_joint"].median()
    assert command("stress", folders[0], "--out", tmp_path, *KRIGING, "--trials", 2) == 0
    assert len(pd.read_csv(tmp_path / "stress.csv")) == 3 * 5 * 2
    assert pd.read_csv(tmp_path / "sensor_losses.csv")["new_day_increase"].is_monotonic_decreasing


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("run", "nowhere", "--out", "OUT"), "nowhere does not exist"),
        (("run", "--out", "OUT"), "nothing to open"),
        (("run", "DAY", "--out", "OUT", "--budget", "0"), "buys no sensors"),
        (("run", "DAY", "--out", "OUT", "--budget", "81"), "only 80 links"),
        (("run", "DAY", "--out", "OUT", "--keep", "absent.csv"), "absent.csv"),
        (("run", "DAY", "--out", "DAY"), "would overwrite"),
        (("run", "DAY", "--out", "FILE"), "is a file"),
        (("run", "SHORT", "--out", "OUT"), "only 9 intervals"),
        (("run", "DAY", "--out", "OUT", "--test-on", "SLOW"), "intervals of 120 s"),
        (("stress", "DAY", "--out", "OUT", "--reconstructor", "none"), "needs estimates"),
        (("sweep", "DAY", "--out", "OUT", "--methods", "nmi"), "lacks a reconstructor"),
        (("estimate", "FILE", "DAY", "--out", "OUT"), "is damaged"),
        (("report", "FILE", "--out", "report.docx"), ".pdf"),
    ],
)
def test_a_mistake_exits_2_with_a_message_and_writes_nothing(
    folders, city, tmp_path, capsys, words, message
):
    slow = replace(city, times=city.times[0] + 2 * (city.times - city.times[0]))
    places = {
        "OUT": lambda: tmp_path / "out",
        "DAY": lambda: folders[0],
        "FILE": lambda: link_list(tmp_path / "file.nmiproj"),
        "SHORT": lambda: write_native(small_city(2, 9), tmp_path / "short"),
        "SLOW": lambda: write_native(slow, tmp_path / "slow"),
    }
    assert command(*(places[word]() if word in places else word for word in words)) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
