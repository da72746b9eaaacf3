"""From the command line: a bare map, counts alone, regions and phases."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import nmi_desktop
from nmi_desktop.cli import main
from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.output.answer import busiest_links, plain_answer
from nmi_desktop.study.projects.days import with_more_days
from nmi_desktop.study.runs.notes import notes_on
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.display_units import US
from tests.cities import bare, counts_only, quick, small_city, with_values, write_native

KRIGING = ("--selector", "variance", "--reconstructor", "kriging")


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    root = tmp_path_factory.mktemp("levels")
    for name, dropped in {"full": (), "counts": ("density",), "map": ("density", "flow")}.items():
        write_native(small_city(4, 40), root / name)
        for table in dropped:
            (root / name / f"{table}.csv").unlink()
    return root


def command(*words):
    return main([str(word) for word in words])


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text())


def test_a_bare_map_gets_a_plan_a_range_and_later_estimates(data, tmp_path, capsys):
    plan, field = tmp_path / "plan", tmp_path / "field"
    assert command("run", data / "map", "--out", plan, "--phases", "6,12", "--regions", 2) == 0
    assert "Map only" in capsys.readouterr().err
    new_day = metrics(plan)["new_day"]
    assert (new_day["from"], new_day["flow"]) == ("sampling", None)
    assert new_day["joint_low"] < new_day["joint"] < new_day["joint_high"]
    assert pd.read_csv(plan / "phases.csv")["joint"].is_monotonic_decreasing
    assert not (plan / "flow.csv.gz").exists() and (plan / "sensors.shp").exists()
    assert command("estimate", plan / "project.nmiproj", data / "full", "--out", field) == 0
    mfd, true = pd.read_csv(field / "mfd.csv"), small_city(4, 40).mfd
    assert np.abs(mfd["estimated_flow"] - true.flow).mean() < 0.2 * true.flow.max()
    assert len(pd.read_csv(field / "regions-mfd.csv")) == 80
    assert (field / "bands" / "density_margin.csv.gz").exists()
    assert command("run", data / "map", "--out", plan, "--test-on", data / "full") == 0
    assert metrics(plan / "test-on")["all"]["joint"] > 0
    assert not (plan / "phases.csv").exists() and not (plan / "regions.csv").exists()


@pytest.mark.parametrize(
    "words",
    [
        ("run", "--selector", "nmi"),
        ("run", "--reconstructor", "kriging"),
        ("stress",),
        ("sensitivity",),
    ],
)
def test_what_needs_traffic_says_so(data, tmp_path, capsys, words):
    assert command(words[0], data / "map", "--out", tmp_path, *words[1:]) == 2
    assert "needs traffic" in capsys.readouterr().err


def test_a_bare_map_has_a_budget_curve_and_can_be_given_days(data):
    table = nmi_desktop.sweep(nmi_desktop.load(data / "map"), budgets=[5, 20])
    medians = table.groupby("sensors")["new_day_joint"].median()
    assert medians[20] < 0.6 * medians[5]
    city = small_city(4, 40)
    grown = with_more_days(bare(city), city)
    assert Study(grown).run(quick()).error() == Study(city).run(quick()).error()


@pytest.mark.parametrize("project", ["counts", "full", "map"])
def test_counts_never_get_a_density(data, tmp_path, project):
    method = () if project == "map" else KRIGING
    assert command("run", data / project, "--out", tmp_path, "--budget", 8, *method) == 0
    field = tmp_path / "field"
    assert command("estimate", tmp_path / "project.nmiproj", data / "counts", "--out", field) == 0
    for folder in [field, tmp_path][: 1 + (project == "counts")]:
        mfd = pd.read_csv(folder / "mfd.csv")
        assert mfd.filter(like="density").isna().all(axis=None) and not [*folder.rglob("density*")]
        assert np.corrcoef(mfd["estimated_flow"], small_city(4, 40).mfd.flow)[0, 1] > 0.9
    assert pd.read_csv(field / "flags.csv").empty
    if project == "counts":
        new_day = metrics(tmp_path)["new_day"]
        assert (new_day["density"], new_day["joint"]) == (None, None) and new_day["flow_share"] > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("selector", "reconstructor"),
    [(name, "kriging") for name in SELECTORS] + [("nmi", r) for r in ("ignnk", "pca", "scaling")],
)
def test_every_method_works_on_flow_alone(selector, reconstructor):
    city = small_city(4, 60)
    scenario = quick(10, selector=selector, reconstructor=reconstructor, regions=2)
    counts, full = (Study(each).run(scenario).scores("all") for each in (counts_only(city), city))
    assert counts.of_counts and np.isnan(counts.unobserved_link_density)
    assert counts.flow < 2.5 * full.flow and counts.joint == counts.flow_share


def test_regions_and_phases_are_written_and_regions_read_back(data, tmp_path):
    words = ("run", data / "full", "--out", tmp_path, *KRIGING, "--phases", "4,25%")
    assert command(*words, "--regions", 3, "--units", "us") == 0
    sensors, regions = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("sensors", "regions"))
    mfd, regional = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("mfd", "regions-mfd"))
    assert [*regional] == ["region", *mfd] and [*regions] == ["link_id", "region"]
    assert sensors["phase"].tolist() == [1] * 4 + [2] * 8 and "length_mi" in sensors
    shares = np.bincount(regions["region"] - 1, small_city(4).network.lane_km)
    whole = regional["estimated_flow"].to_numpy().reshape(3, -1).T @ shares / shares.sum()
    np.testing.assert_allclose(whole, mfd["estimated_flow"], 1e-3, 0.05)
    last = pd.read_csv(tmp_path / "phases.csv").iloc[-1]
    assert last["joint"] == pytest.approx(metrics(tmp_path)["new_day"]["joint"], rel=1e-4)
    assert command(*words, "--regions", tmp_path / "regions.csv", "--units", "us") == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "sensors.csv"), sensors)


def test_figures_say_what_share_of_the_network_they_speak_for():
    city = with_values(small_city(4), lambda table: table.__setitem__((..., slice(12, 48)), np.nan))
    share = city.network.lane_km[:12].sum() / city.network.lane_km.sum()
    notes = notes_on(city, Study(city).run(quick(3)))
    assert any(f"12 of 48 links that have data: {share:.1%}" in note for note in notes)


def test_the_plain_answer_has_the_figures_of_the_result():
    study = Study(small_city(4, 150))
    result = study.run(quick(8, selector="variance", default_cost=1500, keep=["L3"]))
    scores = replace(result.scores(), flow_share=0.021, density_share=0.12, flow=14.2, density=1.0)
    result = replace(result, new_day=replace(result.new_day, scores=scores))
    busiest = study.run(busiest_links(result.scenario))
    worse = replace(busiest.new_day, scores=replace(scores, joint=2 * scores.joint))
    first, geh, rival, basis = plain_answer(
        study.dataset, result, replace(busiest, new_day=worse), US
    )
    assert first == (
        "8 sensors (1 existing, cost 10,500) give the network's flow within 2.1% (14 veh/h/lane) "
        "and its density within 12% (1.6 veh/mi/lane) on a new day."
    )
    assert f"{scores.geh_under_5:.0%}" in geh and "2.0 times" in rival and "disturbed" in basis


@pytest.mark.parametrize("ratio", [0.5, 1, 2])
def test_the_comparison_names_kriging_where_the_plan_does_not_use_it(city, ratio):
    result = Study(city).run(quick(selector="variance"))
    scores = replace(result.scores(), joint=ratio * result.error())
    busiest = replace(result, new_day=replace(result.new_day, scores=scores))
    for name in RECONSTRUCTORS:
        plan = replace(result, scenario=replace(result.scenario, reconstructor=name))
        rival = plain_answer(city, plan, busiest)[-2]
        assert "busiest links" in rival and ("kriging" in rival) == (name != "kriging")
