"""Every flag takes effect where it applies, and elsewhere says why not."""

import json
from dataclasses import asdict
from functools import cache

import pandas as pd
import pytest

from nmi_desktop.cli import inputs
from nmi_desktop.cli.arguments import parser_of
from nmi_desktop.study.experiments import sensitivity, stress
from nmi_desktop.study.projects.contents import NamedScenario, Project, Work
from nmi_desktop.study.projects.project import load_project, save_project
from nmi_desktop.study.runs import disturbed
from tests.cities import quick, small_city, write_native
from tests.cli.test_nothing_lost import command, contents

# What is read, and where the work is done, have tests of their own.
ELSEWHERE = {"help", "out", "dataset", "network", "traffic", "choices", "scheduler", "scenario"}
IGNNK = {
    **{"window": 2, "order": 2, "layers": 2, "hidden": 3, "learning_rate": 0.3, "batch_size": 5},
    **{"max_epochs": 1, "patience": 1, "sensor_weight": 9, "mfd_weight": 9, "physics_weight": 90},
    "sensor_dropout": 0.5,
}
# At this rate the validation error soon rises, so that patience matters.
TRAINING = {"reconstructor": "ignnk", "order": 1, "layers": 1, "hidden": 4, "max_epochs": 2}
TRAINING_LONGER = {**TRAINING, "learning_rate": 0.1, "max_epochs": 12}
NMI = {"selector": "nmi", "reconstructor": "kriging"}
# Each flag is tried beside one set of settings after another, until it has an effect.
SETTINGS = {
    "run": [{**NMI, "budget": 4}, {**TRAINING_LONGER, "budget": 4}],
    "sweep": [
        {**NMI, "budgets": "4"},
        {"selector": "variance", **TRAINING, "budgets": "4"},
    ],
    # Beside sensors that were not drawn, regions matter to scaling where a road class has none.
    "sensitivity": [
        {"reconstructor": "pca", "budgets": "4"},
        {"reconstructor": "scaling", "budgets": "2", "tune": True},
        {**TRAINING, "budgets": "4"},
    ],
    "stress": [
        {"reconstructor": "pca", "budget": 3, "trials": 1},
        {"selector": "variance", **TRAINING, "money": 3, "trials": 1},
    ],
}
NEVER = {
    "run": set(),
    "sweep": {"phases"},
    "sensitivity": {"phases", "selector", "sensors"},
    "stress": {"phases"},
}


@pytest.fixture(autouse=True)
def small_studies(monkeypatch):
    """One level of one fault, one setting varied, and few disturbed days to score on."""
    monkeypatch.setattr(stress, "FAULT_LEVELS", {"noise": (0.0, 0.1)})
    monkeypatch.setattr(sensitivity, "PAPER_VALUES", {"gamma": (0.02,)})
    monkeypatch.setattr(disturbed, "_COPIES", 4)
    monkeypatch.setattr(disturbed, "_INTERVALS", 28)


@pytest.fixture(scope="module", autouse=True)
def folders_read_once():
    """Reading has tests of its own, and takes a quarter of each of these commands."""
    read = cache(inputs.load_dataset)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            inputs,
            "load_dataset",
            lambda source, traffic, **rest: read(source, traffic=tuple(traffic), **rest),
        )
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("flags")
    for seed in range(2):
        write_native(small_city(3, 28, seed), root / f"day{seed}")
    return root


@pytest.fixture(scope="module")
def values(folder):
    def table(name, *lines):
        (folder / name).write_text("\n".join(lines))
        return folder / name

    subsets = ["train", "validation", "test", "train"] * 7
    times = small_city(3, 28).time_labels
    return {
        **{"budget": 7, "selector": "random", "reconstructor": "scaling", "seed": 5, "block": 2},
        **{"bins": 6, "max_lag": 4, "gamma": 3, "alpha": 2, "preset": "fast", "money": 7},
        **{"min_spacing": 350, "default_cost": 1.5, "test_on": folder / "day1"},
        **{"budgets": "3", "methods": "volume+pca", "target": 0.5, "trials": 2, "tune": True},
        **{"units": "us", "regions": "2", "phases": "1,2", **IGNNK},
        "keep": table("keep.csv", "link_id", "L1"),
        "sensors": table("sensors.csv", "link_id", "L1", "L2"),
        "exclude": table("exclude.csv", "link_id", *(f"L{n}" for n in range(4, 24))),
        "costs": table("costs.csv", "link_id,cost", *(f"L{n},1.5" for n in range(24))),
        "split": table(
            "split.csv", "time,subset", *map(",".join, zip(times, subsets, strict=True))
        ),
    }


def flag_of(name):
    return "--" + name.replace("_", "-")


def outcome(name, data, out, options, capsys):
    """The results, without the parts that only repeat the settings; and the notes."""
    flags = [(flag_of(key), value) for key, value in options.items()]
    words = [word for flag in flags for word in (flag[:1] if flag[1] is True else flag)]
    status = command(name, data, "--out", out, *words)
    printed = capsys.readouterr()
    assert status == 0, printed.err
    files = contents(out)
    tables = {k: v for k, v in files.items() if k.endswith((".csv", ".gz"))}
    if "sweep.csv" in tables:
        tables["sweep.csv"] = pd.read_csv(out / "sweep.csv").drop(columns="seed").to_csv()
    return (
        tables,
        json.loads(files.get("metrics.json", "{}")).get("cost"),
        printed.out,
    ), printed.err


@pytest.mark.parametrize("name", SETTINGS)
def test_every_flag_changes_the_output_or_says_why_not(folder, values, tmp_path, capsys, name):
    flags = {action.dest for action in parser_of(name)._actions} - ELSEWHERE
    for number, base in enumerate(SETTINGS[name]):
        plain, _ = outcome(name, folder / "day0", tmp_path / str(number), base, capsys)
        # Training takes time, so only `run` tries IGNNK's settings one by one.
        together = set() if name == "run" and number else flags & IGNNK.keys()
        for tried in filter(None, [together, *({flag} for flag in sorted(flags - together))]):
            replaced = {"budget", "money"} if tried & {"budget", "money"} else ()
            options = {key: value for key, value in base.items() if key not in replaced}
            options |= {flag: values[flag] for flag in tried}
            out = tmp_path / f"{number} {min(tried)}"
            output, notes = outcome(name, folder / "day0", out, options, capsys)
            for flag in tried:
                assert (f"{flag_of(flag)} has no effect" in notes) == (output == plain), flag
            if output != plain:
                flags -= tried
            if output != plain and tried is together:
                results = load_project(out / "project.nmiproj").work.results
                assert IGNNK in [asdict(result.scenario.ignnk) for result in results]
    assert flags == NEVER[name]


@pytest.mark.parametrize(
    ("name", "base", "flag", "note"),
    [
        ("sensitivity", {"reconstructor": "scaling", "budgets": 4}, "regions", "may have"),
        ("stress", {"reconstructor": "scaling", "budget": 4, "trials": 1}, "regions", "may have"),
        ("sweep", {"methods": "random+scaling", "budgets": 6}, "regions", None),
        ("run", {"reconstructor": "none"}, "costs", "has"),
    ],
)
def test_flags_whose_effect_depends_on_the_method(
    folder, values, tmp_path, capsys, name, base, flag, note
):
    output, notes = outcome(name, folder / "day0", tmp_path, {**base, flag: values[flag]}, capsys)
    if note:
        assert f"--{flag} {note} no effect" in notes
    else:
        plain, _ = outcome(name, folder / "day0", tmp_path / "plain", base, capsys)
        assert "no effect" not in notes and output != plain


def test_flags_that_name_data_or_a_scenario(folder, tmp_path, capsys):
    def sensors(data, **flags):
        _, notes = outcome(
            "run", data, tmp_path / "out", {"reconstructor": "none", **flags}, capsys
        )
        return len(pd.read_csv(tmp_path / "out" / "sensors.csv")), notes

    project = tmp_path / "plan.nmiproj"
    named = (NamedScenario("Small", quick(2)), NamedScenario("Large", quick(9)))
    save_project(Project(small_city(3, 28), Work(named)), project)
    assert sensors(project, scenario="Large")[0] == 9
    assert "--scenario has no effect" in sensors(folder / "day0", scenario="Large")[1]
    for flag in ("network", "traffic", "choices"):
        assert f"--{flag} has no effect" in sensors(project, **{flag: folder / "day1"})[1]
    for name, unused in (("Small", 22), ("Large", 15)):
        command("estimate", project, folder / "day1", "--out", tmp_path / name, "--scenario", name)
        assert f"Readings from {unused} links without a sensor" in capsys.readouterr().err
