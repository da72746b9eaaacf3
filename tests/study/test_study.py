from dataclasses import replace

import numpy as np
import pytest
import shapely

from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.runtime.progress import Cancelled, Progress
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.plan.options import scenario_from
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError
from tests.cities import quick, small_city, with_values

METHODS = [(selector, "kriging") for selector in SELECTORS] + [("nmi", "ignnk"), ("pca", "pca")]
METHODS += [("stratified", "scaling")]
each_method = pytest.mark.parametrize(("selector", "reconstructor"), METHODS)


def punch_holes(table):
    table[np.random.default_rng(3).random(table.shape) < 0.15] = np.nan
    table[:, 5] = np.nan
    table[20:60, 6] = np.nan
    table[33] = np.nan


@each_method
@pytest.mark.parametrize("gappy", [False, True])
def test_unobserved_links_in_test_intervals_change_no_sensor_and_no_estimate(
    city, selector, reconstructor, gappy
):
    city = with_values(city, punch_holes) if gappy else city
    study = Study(city)
    labels = study.prepared(quick()).split.labels
    scenario = quick(selector=selector, reconstructor=reconstructor, split=labels)
    result = study.run(scenario)
    unobserved = np.delete(np.arange(len(city.network)), result.selection.links)

    def scramble(table):
        cells = np.ix_(result.split.mask("test"), unobserved)
        table[cells] *= np.random.default_rng(0).uniform(0, 9, table[cells].shape)

    other = Study(with_values(city, scramble))
    again = other.run(scenario)
    assert again.error(subset="test") != result.error(subset="test")
    np.testing.assert_array_equal(again.selection.links, result.selection.links)
    for table in ("flow", "density", "flow_margin", "density_margin"):
        np.testing.assert_array_equal(
            getattr(other.estimate(again), table), getattr(study.estimate(result), table)
        )


@each_method
def test_awkward_links_and_an_empty_last_hour_are_ordinary(selector, reconstructor):
    def awkward(table):
        table[:, 0], table[:, 1], table[-24:] = 0, 12, 0

    city = with_values(small_city(), awkward)
    edges, lanes = city.network.edges, city.network.lanes.copy()
    lanes[3] = 0
    network = replace(city.network, movements=edges[(edges != 2).all(axis=1)], lanes=lanes)
    study = Study(replace(city, network=network))
    result = study.run(quick(selector=selector, reconstructor=reconstructor, keep=["L0", "L2"]))
    estimate, sensors = study.estimate(result), result.selection.links
    for name in ("flow", "density"):
        values = getattr(estimate, name)
        assert np.isfinite(values).all() and values.min() >= 0
        np.testing.assert_array_equal(values[:, sensors], getattr(city, name)[:, sensors])
    assert 0 < result.error(subset="test") < 1


@each_method
def test_links_with_no_data_are_neither_chosen_nor_estimated_nor_counted(
    city, selector, reconstructor
):
    def blank(table):
        table[:, 40:] = np.nan

    study = Study(with_values(city, blank))
    result = study.run(quick("10%", selector=selector, reconstructor=reconstructor))
    assert len(result.selection.links) == 4 and result.selection.links.max() < 40
    assert np.isnan(study.estimate(result).flow).all(axis=0).tolist() == [False] * 40 + [True] * 40
    assert np.isfinite(result.error())


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("reconstructor", RECONSTRUCTORS)
@pytest.mark.parametrize("budget", [1, "100%"])
def test_one_sensor_and_all_sensors_both_work(reconstructor, budget):
    result = Study(small_city(2)).run(quick(budget, reconstructor=reconstructor))
    assert np.isfinite(result.error())
    assert (result.error() < 1e-5) == (budget == "100%")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("selector", ["nmi", "variance", "volume"])
def test_an_empty_network_of_detectors_in_one_spot_gives_zeros(selector):
    city = with_values(small_city(2), lambda table: table.fill(0))
    points = np.array([shapely.Point(10, 50)] * len(city.network))
    study = Study(replace(city, network=replace(city.network, geometry=points)))
    assert study.run(quick(2, selector=selector)).error() == 0


@each_method
def test_a_result_does_not_depend_on_what_ran_before(city, selector, reconstructor):
    scenario = quick(selector=selector, reconstructor=reconstructor)
    used = Study(city)
    used.run(quick("30%", selector=selector, max_lag=2, seed=4))
    assert repr(used.run(scenario).evaluation.scores) == repr(
        Study(city).run(scenario).evaluation.scores
    )


def test_settings_that_a_method_ignores_do_not_cause_a_new_run(city):
    study = Study(city)
    study.run(quick(selector="volume"))
    assert study.results.get(quick(selector="volume", gamma=0.3, hidden=32, seed=5)) is not None
    assert study.results.get(quick(selector="volume", block=6)) is None


@pytest.mark.parametrize("after", range(6))
def test_a_run_cancelled_at_any_step_leaves_the_study_sound(city, after):
    study, scenario, steps = Study(city), quick(reconstructor="ignnk", max_epochs=4), []

    def on_step(*step):
        steps.append(step)
        if len(steps) > after:
            progress.cancel()

    progress = Progress(on_step)
    with pytest.raises(Cancelled):
        study.run(scenario, progress)
    assert study.run(scenario).error() == Study(city).run(scenario).error()


@pytest.mark.parametrize(
    ("text", "links", "sensors"),
    [("3%", 4805, 145), ("10%", 4805, 481), ("7%", 100, 7), ("0.01%", 50, 1), (" 12 ", 50, 12)],
)
def test_a_percentage_rounds_up(text, links, sensors):
    assert Budget.parse(text).sensors(links) == sensors


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": "0"}, "buys no sensors"),
        ({"budget": "-3%"}, "buys no sensors"),
        ({"budget": "nan"}, "buys no sensors"),
        ({"budget": "101%"}, "more than all links"),
        ({"budget": "81"}, "only 80 links"),
        ({"budget": "2.5"}, "write 2.5%"),
        ({"budget": "many"}, "not understood"),
        ({"budget": 3, "money": 5}, "not both"),
        ({"bins": 1}, "bins"),
        ({"bins": 2.5}, "whole number"),
        ({"alpha": float("nan")}, "redundancy"),
        ({"max_epochs": 0}, "epochs"),
        ({"selector": "best"}, "Choose from nmi"),
        ({"colour": "red"}, "no setting 'colour'"),
    ],
)
def test_a_bad_setting_is_named(city, options, message):
    with pytest.raises(InputError, match=message):
        Study(city).run(scenario_from(options))
