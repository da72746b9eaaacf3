"""No command destroys an input or earlier work."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from nmi_desktop.cli import main
from nmi_desktop.formats.choices import ImportChoices, write_choices
from nmi_desktop.formats.load import load_dataset
from nmi_desktop.study.projects.contents import NamedScenario
from nmi_desktop.study.projects.project import load_project, save_project
from tests.cities import quick, small_city, write_native

QUICK = ("--budget", 4, "--selector", "volume", "--reconstructor", "kriging")
SWEEP = ("--methods", "volume+kriging", "--budgets", "2,3")


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    root = tmp_path_factory.mktemp("days")
    return [write_native(small_city(3, 28, seed), root / f"day{seed}") for seed in range(3)]


def command(*words):
    return main([str(word) for word in words])


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


@pytest.mark.parametrize(
    "words",
    [("run", *QUICK), ("sweep", *SWEEP), ("stress", *QUICK, "--trials", 1)],
    ids=lambda words: words[0],
)
@pytest.mark.parametrize("traffic", ["same", "other"])
def test_a_project_in_the_folder_keeps_all_that_it_holds(days, tmp_path, words, traffic):
    command("sweep", days[0], "--out", tmp_path, *SWEEP, "--test-on", days[1])
    path = tmp_path / "project.nmiproj"
    before = load_project(path)
    scenarios = (*before.work.scenarios, NamedScenario("Mine", quick(7)))
    save_project(replace(before, work=replace(before.work, scenarios=scenarios)), path)
    assert (
        command(words[0], days[0 if traffic == "same" else 2], "--out", tmp_path, *words[1:]) == 0
    )
    after = load_project(path if traffic == "same" else tmp_path / "earlier-project-1.nmiproj")
    assert after.work.scenarios[:2] == scenarios and after.dataset.test_only.tolist() == [
        False,
        True,
    ]
    study = after.study()
    for result in before.work.results:
        assert study.run(result.scenario).error(subset="test_on") == pytest.approx(
            result.error(subset="test_on")
        )
        assert result.scenario.canonical in {each.scenario.canonical for each in after.work.results}


@pytest.mark.parametrize(
    "flags",
    [
        ("--keep", "sensors.csv"),
        ("--exclude", "sensors.csv"),
        ("--sensors", "sensors.csv"),
        ("--test-on", "test-on"),
        ("--test-on", "."),
        ("--traffic", "flow.csv.gz"),
    ],
)
def test_an_input_in_the_folder_is_never_written_over(days, tmp_path, capsys, flags):
    command("run", days[0], "--out", tmp_path, *QUICK, "--test-on", days[1])
    before = contents(tmp_path)
    assert command("run", days[0], "--out", tmp_path, *QUICK, flags[0], tmp_path / flags[1]) == 2
    assert "would overwrite" in capsys.readouterr().err and contents(tmp_path) == before


def test_traffic_that_is_no_input_is_not_written_over_either(days, tmp_path):
    (tmp_path / "flow.csv.gz").write_bytes(b"weeks of counts")
    assert command("run", days[0], "--out", tmp_path, *QUICK) == 2


def test_a_rerun_leaves_what_a_first_run_would_and_the_users_own_files(days, tmp_path):
    used, fresh = tmp_path / "used", tmp_path / "fresh"
    command("run", days[1], "--out", used, *QUICK, "--test-on", days[2])
    of_the_run = {
        n: (used / n).read_bytes() for n in ("metrics.json", "mfd.csv", "test-on/mfd.csv")
    }
    for _ in range(2):
        command("estimate", used / "project.nmiproj", days[2], "--out", used)
    assert {n: (used / "before-estimate" / n).read_bytes() for n in of_the_run} == of_the_run
    assert not {"metrics.json", "test-on"} & {path.name for path in used.iterdir()}
    (used / "notes.txt").write_text("mine")
    for flags in (QUICK, ("--reconstructor", "none")):
        for folder in (used, fresh):
            assert command("run", days[0], "--out", folder, *flags) == 0
        names = [{p.relative_to(f).as_posix() for p in f.rglob("*")} for f in (used, fresh)]
        assert names[0] == names[1] | {"notes.txt"}
    assert "bands" not in names[0]
    assert command("run", days[0], "--out", used, *QUICK, "--split", used / "split.csv") == 0


def test_a_folder_describes_one_dataset_and_one_plan(days, tmp_path):
    def names(folder=tmp_path):
        return {path.name for path in folder.iterdir()}

    command("run", days[0], "--out", tmp_path, *QUICK)
    assert command("stress", tmp_path / "project.nmiproj", "--out", tmp_path, "--trials", 1) == 0
    command("run", days[0], "--out", tmp_path, *QUICK)
    assert "stress.csv" in names()
    command("run", days[0], "--out", tmp_path, *QUICK, "--budget", 5)
    assert "stress.csv" not in names()
    before = contents(tmp_path)
    command("sweep", days[1], "--out", tmp_path, *SWEEP, "--exclude", tmp_path / "sensors.shp")
    earlier = {"earlier-project-1", "earlier-project-1.nmiproj"}
    assert {n for n in names() if "sensors" not in n} == {"sweep.csv", "project.nmiproj", *earlier}
    assert contents(tmp_path / "earlier-project-1").items() < before.items()
    assert contents(tmp_path)["sensors.dbf"] == before["sensors.dbf"]
    assert "metrics.json" in names(tmp_path / "earlier-project-1")


def test_stress_is_of_the_projects_own_scenario_unless_flags_change_it(days, tmp_path, capsys):
    command("run", days[0], "--out", tmp_path / "plan", *QUICK)
    project = tmp_path / "plan" / "project.nmiproj"
    for flags, sensors in (((), 4), (("--budget", 6), 6)):
        assert command("stress", project, "--out", tmp_path, "--trials", 1, *flags) == 0
        assert len(pd.read_csv(tmp_path / "sensor_losses.csv")) == sensors
        assert "Volume + Kriging" in capsys.readouterr().out


def test_testing_on_the_fitted_day_says_so(days, tmp_path, capsys):
    command("run", days[0], "--out", tmp_path, *QUICK, "--test-on", days[0])
    assert "same traffic" in capsys.readouterr().err
    assert "same traffic" in json.loads((tmp_path / "metrics.json").read_text())["notes"][0]


def test_a_reader_that_has_seen_enough_gets_no_traceback(days):
    words = [sys.executable, "-m", "nmi_desktop", "inspect", days[0]]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_a_project_reads_further_traffic_as_its_own_was_read(tmp_path):
    city = small_city(3, 28)
    first, later = (write_native(city, tmp_path / name) for name in ("first", "later"))
    write_choices(ImportChoices((first,), flow_per="lane"), first / "choices.json")
    assert command("run", first, "--out", tmp_path / "plan", *QUICK, "--test-on", later) == 0
    project = tmp_path / "plan" / "project.nmiproj"
    assert command("run", project, "--out", tmp_path / "again", *QUICK, "--test-on", later) == 0
    for folder in ("plan", "again"):
        tested = load_project(tmp_path / folder / "project.nmiproj").dataset.test_days
        np.testing.assert_allclose(tested.flow, city.flow * city.network.lanes)
    assert command("estimate", project, later, "--out", tmp_path / "field") == 0
    fitted, field = (pd.read_csv(tmp_path / name / "flow.csv.gz") for name in ("plan", "field"))
    sensors = pd.read_csv(tmp_path / "plan" / "sensors.csv").link_id
    pd.testing.assert_frame_equal(field[sensors], fitted[sensors])


def test_results_beside_their_data_neither_replace_nor_join_it(days, tmp_path, capsys):
    city = shutil.copytree(days[0], tmp_path / "city")
    files = ("--network", city / "link.csv", "--traffic", city / "flow.csv", city / "density.csv")
    (city / "sensors.csv").write_text("detector_id,link_id\nA,L1\n")
    assert command("run", *files, "--out", city, *QUICK) == 2
    (city / "sensors.csv").rename(city / "days.csv")
    write_choices(ImportChoices(files=(city / "link.csv", city / "days.csv")), tmp_path / "c.json")
    assert command("run", tmp_path / "c.json", "--out", city) == 2
    assert capsys.readouterr().err.count("would overwrite") == 2
    (city / "days.csv").unlink()
    assert command("run", *files, "--out", city, *QUICK) == 0
    np.testing.assert_array_equal(load_dataset(city).flow, load_dataset(days[0]).flow)


def test_a_run_goes_on_when_nobody_reads_its_notes(days, tmp_path):
    words = [sys.executable, "-m", "nmi_desktop", "run", days[0], "--out", tmp_path, *QUICK]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(list(map(str, words)), **pipes) as process:
        process.stdout.close()
    assert process.returncode == 0 and (tmp_path / "sensors.csv").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="It needs /dev/full.")
def test_a_full_disk_under_the_output_is_reported(days, monkeypatch, capsys):
    with Path("/dev/full").open("w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert command("inspect", days[0]) == 2
    assert "Cannot write the output: No space" in capsys.readouterr().err
