"""No command destroys an input or earlier work, and every flag acts or says why not."""

import json
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

from nmi_desktop.cli import main
from nmi_desktop.cli.arguments import parser_of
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
    command("estimate", used / "project.nmiproj", days[2], "--out", used)
    assert not {"metrics.json", "test-on"} & {path.name for path in used.iterdir()}
    (used / "notes.txt").write_text("mine")
    for flags in (QUICK, ("--reconstructor", "none")):
        for folder in (used, fresh):
            assert command("run", days[0], "--out", folder, *flags) == 0
        names = [{p.relative_to(f).as_posix() for p in f.rglob("*")} for f in (used, fresh)]
        assert names[0] == names[1] | {"notes.txt"}
    assert "bands" not in names[0]
    assert command("run", days[0], "--out", used, *QUICK, "--split", used / "split.csv") == 0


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


# Where the work is done and what is read have tests of their own.
ELSEWHERE = {"help", "out", "dataset", "network", "traffic", "choices", "scheduler"}
BASES = {
    "run": {"selector": "nmi", "reconstructor": "kriging", "budget": 4},
    "sweep": {"selector": "volume", "reconstructor": "kriging", "budgets": "4"},
    "sensitivity": {"reconstructor": "none", "budgets": "4"},
    "stress": {"selector": "volume", "reconstructor": "pca", "budget": 2, "trials": 1},
}


def other_values(folder, other_day):
    def table(name, *lines):
        (folder / name).write_text("\n".join(lines))
        return folder / name

    subsets = ["train", "validation", "test", "train"] * 7
    times = small_city(3, 28).time_labels
    return {
        **{"budget": 7, "selector": "random", "reconstructor": "pca", "seed": 5, "block": 2},
        **{"bins": 6, "max_lag": 4, "gamma": 3, "alpha": 2, "preset": "fast", "money": 7},
        **{"min_spacing": 700, "default_cost": 3, "scenario": "Mine", "test_on": other_day},
        **{"budgets": "3", "methods": "nmi+pca", "target": 0.5, "trials": 2, "tune": True},
        **{"units": "us", "regions": "2", "phases": "1,2"},
        "keep": table("keep.csv", "link_id", "L1"),
        "sensors": table("sensors.csv", "link_id", "L1", "L2"),
        "exclude": table("exclude.csv", "link_id", *(f"L{n}" for n in range(4, 24))),
        "costs": table("costs.csv", "link_id,cost", *(f"L{n},2" for n in range(24))),
        "split": table(
            "split.csv", "time,subset", *map(",".join, zip(times, subsets, strict=True))
        ),
    }


@pytest.mark.parametrize("name", BASES)
def test_every_flag_changes_the_output_or_says_why_not(days, tmp_path, capsys, name):
    def outcome(folder, options):
        flags = [(f"--{key.replace('_', '-')}", value) for key, value in options.items()]
        words = [word for flag in flags for word in (flag[:1] if flag[1] is True else flag)]
        status = command(name, days[0], "--out", tmp_path / folder, *words)
        files = contents(tmp_path / folder) if status == 0 else {}
        printed = capsys.readouterr()
        # The project and the metrics repeat the settings, whether or not they did anything.
        tables = {k: v for k, v in files.items() if k.endswith((".csv", ".gz"))}
        if "sweep.csv" in tables:
            tables["sweep.csv"] = (
                pd.read_csv(tmp_path / folder / "sweep.csv").drop(columns="seed").to_csv()
            )
        metrics = json.loads(files.get("metrics.json", "{}"))
        return status, (tables, metrics.get("cost"), printed.out), printed.err

    values, base = other_values(tmp_path, days[1]), BASES[name]
    _, plain, _ = outcome("plain", base)
    for action in parser_of(name)._actions:
        if (flag := action.dest) in ELSEWHERE:
            continue
        value = values.get(flag) or (2 if action.type is int else 0.3)
        value = "kriging" if flag == "reconstructor" and base[flag] == value else value
        options = {k: v for k, v in base.items() if (k, flag) != ("budget", "money")}
        status, output, messages = outcome(flag, {**options, flag: value})
        explained = f"{action.option_strings[0]} has no effect" in messages
        assert status == 2 or explained == (output == plain), flag
        assert status == 0 or flag in ("tune", "min_spacing"), messages
