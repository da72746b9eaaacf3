"""The stratified sample and scaling, against what sampling theory says of them."""

from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.study.runs.field import estimate_field
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic import strata
from nmi_desktop.traffic.estimate import STANDS_FOR
from tests.cities import bare, quick, small_city

SEEDS = range(40)


@pytest.fixture(scope="module")
def city():
    """Steady traffic, three times as dense on arterials, on links of very unequal length."""
    city, rng = small_city(10, 14), np.random.default_rng(0)
    network = replace(city.network, length_km=rng.lognormal(-1, 0.8, 360))
    level = np.where(network.lanes > 2, rng.normal(30, 3, 360), rng.gamma(5, 2, 360))
    density = level * np.ones((14, 1))
    flow = density * network.lanes * rng.uniform(35, 45, 360)
    return replace(city, network=network, flow=flow.astype("f4"), density=density.astype("f4"))


def sampled(study, budget=30, **options):
    return study.run(quick(budget, selector="stratified", reconstructor="scaling", **options))


def relative_errors(city, network=None, **options):
    study, errors, inside = Study(bare(city, **(network or {}))), [], []
    for seed in SEEDS:
        estimate = estimate_field(study, sampled(study, seed=seed, **options), city).estimate
        miss = estimate.mfd.stacked[0] - city.mfd.stacked[0]
        errors.append(miss / city.mfd.stacked[0])
        inside.append(np.abs(miss) <= estimate.mfd_margin.stacked[0])
    return np.array(errors), np.mean(inside)


def test_a_link_is_drawn_in_proportion_to_its_lane_km_and_less_often_if_residential(city):
    classes = tuple(np.where(city.network.lanes > 2, "primary", "residential").tolist())
    study = Study(bare(city, attributes={"facility_type": classes}))
    lane_km = city.network.lane_km * np.where(city.network.lanes > 2, 1, 0.2**0.5)
    options = {"selector": "stratified", "reconstructor": "none"}
    drawn = [study.run(quick(20, seed=seed, **options)).selection.links for seed in range(200)]
    times = np.bincount(np.concatenate(drawn), minlength=360)
    for third in np.array_split(np.argsort(lane_km), 3):
        assert times[third].sum() / 4000 == pytest.approx(lane_km[third].sum() / lane_km.sum(), 0.1)
    arterial = city.network.lanes > 2
    expected = 20 * lane_km[arterial].sum() / lane_km.sum()
    assert all(abs(arterial[links].sum() - expected) < 1 for links in drawn)
    assert all(abs(arterial[links[:8]].sum() - 0.4 * expected) < 2 for links in drawn)


def test_a_link_nine_times_as_dear_is_drawn_a_third_as_often(city):
    dear, lane_km = city.network.lanes > 2, city.network.lane_km
    costs = dict.fromkeys(np.array(city.network.link_ids)[dear], 9)
    scenario = quick(money=150, costs=costs, selector="stratified", reconstructor="none")
    drawn = dear[Study(bare(city)).run(scenario).selection.links]
    odds = drawn.sum() / (~drawn).sum()
    assert odds == pytest.approx(lane_km[dear].sum() / lane_km[~dear].sum() / 3, rel=0.25)


@pytest.mark.parametrize("rule", ["none", "keep", "exclude", "costs", "regions"])
def test_the_estimate_is_unbiased_and_its_band_holds_whatever_the_rules(city, rule):
    ids, arterial = np.array(city.network.link_ids), np.flatnonzero(city.network.lanes > 2)
    options = {
        "none": {},
        "keep": {"keep": ids[np.argsort(-city.density[0])[:20]], "budget": 50},
        "exclude": {"exclude": np.delete(ids[arterial], np.s_[::3])},
        "costs": {"costs": dict.fromkeys(ids[arterial], 9), "money": 120},
        "regions": {"regions": 3},
    }[rule]
    errors, inside = relative_errors(city, **options)
    assert np.abs(errors.mean(axis=0)).max() < 0.04 and errors.std(axis=0).max() < 0.11
    assert inside >= 0.78
    assert inside < 0.99 or rule == "regions"  # Many small strata make the band cautious.


def test_volumes_sharpen_the_flow_even_where_some_are_missing(city):
    volumes = 24.0 * city.flow[0] * np.random.default_rng(1).lognormal(0, 0.1, 360)
    volumes[::9] = np.nan
    without, known = (relative_errors(city, {"volumes": v})[0] for v in (None, volumes))
    assert np.sqrt(np.mean(known[:, 1] ** 2)) < 0.6 * np.sqrt(np.mean(without[:, 1] ** 2))


def test_links_have_their_class_mean_and_add_up_to_the_mfd(city):
    study, network = Study(bare(city)), city.network
    result = sampled(study, 40)
    estimate, sensors = estimate_field(study, result, city).estimate, result.selection.links
    others = np.delete(np.arange(360), sensors)
    arterial = others[network.lanes[others] > 2]
    assert np.ptp(estimate.density[0, arterial]) == 0
    assert estimate.density[0, arterial[0]] == pytest.approx(30, rel=0.15)
    np.testing.assert_array_equal(estimate.flow[:, sensors], city.flow[:, sensors])
    total = network.lane_km.sum()
    np.testing.assert_allclose(estimate.flow @ network.length_km / total, estimate.mfd.flow, 1e-5)
    inside = np.abs(estimate.flow - city.flow) <= estimate.flow_margin
    assert 0.8 < inside[:, others].mean() < 0.99


@pytest.mark.parametrize("selector", ["stratified", "random"])
def test_one_stratum_gets_the_weighted_mean_density_and_the_ratio_estimate_of_flow(
    city, selector, monkeypatch
):
    monkeypatch.setattr(strata, "_VOLUME_BANDS", 1)
    volumes = np.random.default_rng(0).lognormal(9, 0.6, 360)
    study = Study(bare(city, attributes={}, volumes=volumes))
    result = study.run(quick(12, selector=selector, reconstructor="scaling"))
    sensors, lanes, lane_km = result.selection.links, city.network.lanes, city.network.lane_km
    stands_for = result.selection.terms[STANDS_FOR]
    if selector == "random":
        np.testing.assert_allclose(stands_for, lane_km[sensors] * 360 / 12)
    weights = stands_for - lane_km[sensors]
    relative = strata.stratify(study.dataset.network, None).relative_flow
    ratio = weights @ (city.flow[0] / lanes)[sensors] / (weights @ (relative / lanes)[sensors])
    estimate = estimate_field(study, result, city).estimate
    others = np.delete(np.arange(360), sensors)
    np.testing.assert_allclose(estimate.flow[0, others], ratio * relative[others], rtol=1e-4)
    mean = np.average(city.density[0, sensors], weights=weights)
    np.testing.assert_allclose(estimate.density[0, others], mean, rtol=1e-4)


def test_silent_sensors_widen_the_band_and_with_none_reporting_there_is_no_estimate(city):
    study = Study(bare(city))
    result, flow, density = sampled(study, 60), city.flow.copy(), city.density.copy()
    for table in (flow, density):
        table[1:, result.selection.links[20:]], table[8:] = np.nan, np.nan
    estimate = estimate_field(study, result, replace(city, flow=flow, density=density)).estimate
    assert estimate.mfd.density[7] == pytest.approx(city.mfd.density[7], rel=0.2)
    assert estimate.mfd_margin.density[7] > 1.3 * estimate.mfd_margin.density[0]
    assert np.isnan(estimate.mfd.flow[-1])


def test_the_error_to_expect_falls_with_the_sample_and_is_nothing_for_a_census(city):
    study = Study(bare(city))
    few, many, every = (sampled(study, budget).new_day for budget in (10, 40, 360))
    assert few.source == "sampling" and few.likely[0] < few.scores.joint < few.likely[1]
    assert few.scores.joint / many.scores.joint == pytest.approx(2.1, rel=0.2)
    assert every.scores.joint < 1e-5


def test_sensors_that_were_not_drawn_promise_less_however_many_they_are(city):
    study = Study(bare(city))
    drawn = sampled(study, 90)
    picked = [city.network.link_ids[link] for link in drawn.selection.links]
    assert sampled(study, sensors=picked).error() > 2 * drawn.error()
