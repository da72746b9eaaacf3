from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.traffic.estimate import Estimate, jaccard
from nmi_desktop.traffic.mfd import network_averages
from nmi_desktop.traffic.scores import evaluate
from nmi_desktop.traffic.split import deal_blocks
from tests.cities import grid_network


def estimate_of(network, flow, density):
    return Estimate(flow, density, network_averages(network, density, flow))


def test_network_averages_match_a_worked_example_and_skip_missing_values():
    network = replace(
        grid_network(2).subset(np.arange(2)), length_km=np.array([1.0, 2]), lanes=np.array([2.0, 3])
    )
    density = np.array([[10, 20], [10, np.nan], [np.nan, np.nan]])
    flow = np.array([[800, 1600], [800, np.nan], [np.nan, np.nan]])
    mfd = network_averages(network, density, flow)
    np.testing.assert_allclose(mfd.density, [(20 + 120) / 8, 10, np.nan])
    np.testing.assert_allclose(mfd.flow, [(800 + 3200) / 8, 400, np.nan])


def test_scores_follow_equations_24_to_26(city):
    rng = np.random.default_rng(0)
    flow, density = (v * rng.uniform(0.5, 1.6, v.shape) for v in (city.flow, city.density))
    split, sensors, network = deal_blocks(city), np.array([3, 9]), city.network
    scores = evaluate(city, estimate_of(network, flow, density), sensors, split).scores

    lane_km = network.length_km * network.lanes
    q, q_hat = (values @ network.length_km / lane_km.sum() for values in (city.flow, flow))
    k, k_hat = (values @ lane_km / lane_km.sum() for values in (city.density, density))
    joint = ((q_hat - q) / q.max()) ** 2 + ((k_hat - k) / np.sort(k)[-3:].mean()) ** 2
    unobserved = np.delete(np.arange(len(network)), sensors)
    for subset, score in scores.items():
        rows = split.mask(subset)
        assert score.flow == pytest.approx(np.mean((q_hat - q)[rows] ** 2) ** 0.5)
        assert score.density == pytest.approx(np.mean((k_hat - k)[rows] ** 2) ** 0.5)
        assert score.joint == pytest.approx(joint[rows].mean() ** 0.5)
        squares = ((flow - city.flow)[rows] ** 2).mean(axis=0)
        assert score.all_link_flow == pytest.approx(np.average(squares, weights=lane_km) ** 0.5)
        squares = ((density - city.density)[rows] ** 2).mean(axis=0)[unobserved]
        expected = np.average(squares, weights=lane_km[unobserved]) ** 0.5
        assert score.unobserved_link_density == pytest.approx(expected)


def test_nothing_is_scored_where_nothing_was_observed(city):
    missing = np.random.default_rng(0).random(city.flow.shape) < 0.3
    gappy = replace(city, flow=np.where(missing, np.nan, city.flow))
    wrong_in_the_gaps = estimate_of(city.network, np.where(missing, 9e4, city.flow), city.density)
    score = evaluate(gappy, wrong_in_the_gaps, np.array([0]), deal_blocks(city)).scores["all"]
    assert (score.joint, score.all_link_flow) == (0, 0)


def test_geh_is_counted_by_link_and_hour_on_the_links_without_a_sensor(city):
    counted = replace(city, flow=np.full_like(city.flow, 500))
    # Against a count of 500, GEH 5 lies at 618.2 and at 394.3.
    flow = np.tile(np.float32([617, 619, 395, 393]), (96, 20))
    flow[:60:2, 1], flow[1:60:2, 1] = 0, 1000
    estimate = estimate_of(city.network, flow, city.density)
    scores = evaluate(counted, estimate, np.array([0, 2]), deal_blocks(city)).scores
    assert scores["all"].geh_under_5 == (2 * 38 + 1) / (2 * 78)


def test_geh_leaves_out_an_hour_that_was_counted_for_less_than_half(city):
    counts, flow = np.full((2, *city.flow.shape), 500, np.float32)
    counts[29:60, 1], counts[30:60, 2], flow[:60, 1:3] = np.nan, np.nan, 900
    estimate = estimate_of(city.network, flow, city.density)
    scores = evaluate(replace(city, flow=counts), estimate, np.array([0]), deal_blocks(city)).scores
    assert scores["all"].geh_under_5 == (2 * 79 - 2) / (2 * 79 - 1)


def test_jaccard():
    assert jaccard(np.array([1, 2, 3]), np.array([3, 2, 7, 8])) == 2 / 5
