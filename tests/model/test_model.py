"""The model's shortcuts against the plain Gaussian formulas with the whole covariance."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats

from nmi_desktop.model import outliers
from nmi_desktop.model import posterior as posterior_module
from nmi_desktop.model import prior as constants
from nmi_desktop.model.bands import average_margins, link_margins
from nmi_desktop.model.day_factors import draw_day_factors
from nmi_desktop.model.design import Design, gains_after_each_loss
from nmi_desktop.model.posterior import Posterior
from nmi_desktop.model.prior import prior_of
from nmi_desktop.model.smoothing import noise_left, smoothed
from nmi_desktop.model.spatial import SpatialCorrelation
from nmi_desktop.model.whitening import whitening
from nmi_desktop.runtime.progress import Cancelled, Progress
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.fitting import Readings, sensor_readings
from nmi_desktop.traffic.roads import chain_roads
from tests.cities import grid_network, quick, small_city

LINKS, SENSORS = 48, np.array([5, 17, 2, 40])


@pytest.fixture(scope="module")
def prior():
    study = Study(small_city(4))
    return prior_of(study.prepared(quick()).data, study.cache)


@pytest.fixture(scope="module")
def covariance(prior):
    loadings, mean = prior.loadings.reshape(-1, 2 * LINKS).astype(float), prior.mean.ravel()
    basis = prior.spatial.basis.toarray().astype(float)
    factors = np.kron(prior.shared, basis @ basis.T) + np.kron(np.diag(prior.own), np.eye(LINKS))
    return loadings.T @ loadings * (1 + factors) + constants.LOAD_VARIANCE * np.outer(mean, mean)


@pytest.fixture
def trusting(monkeypatch):
    monkeypatch.setattr(outliers, "ROUNDS", 0)


def both(links):
    return np.r_[links, np.add(links, LINKS)].astype(int)


def averaging(prior):
    return np.kron(np.eye(2), np.ones(LINKS)) * prior.weights.ravel()


def gain_matrix(prior, covariance, sensors):
    seen = both(sensors)
    system = covariance[np.ix_(seen, seen)] + np.diag(prior.noise.ravel()[seen])
    return covariance[:, seen] @ np.linalg.inv(system)


def test_parts_of_the_covariance_equal_those_of_the_whole(prior, covariance):
    rows = prior.covariance(SENSORS).reshape(8, -1)
    np.testing.assert_allclose(rows, covariance[both(SENSORS)], rtol=1e-4)
    with_sums = prior.with_sums(list(enumerate(prior.weights))).reshape(2, -1)
    np.testing.assert_allclose(with_sums, averaging(prior) @ covariance, rtol=1e-4)
    np.testing.assert_allclose(prior.variances()[0, 1], np.diag(covariance, LINKS), rtol=1e-4)
    assert np.linalg.eigvalsh(covariance)[0] > 0


@pytest.mark.parametrize("silent", [[], [1], [0, 3]])
def test_the_estimate_is_the_conditional_mean_given_those_that_report(
    prior, covariance, silent, trusting
):
    readings = sensor_readings(small_city(4, seed=1), SENSORS)
    readings.states[:, :, silent] = np.nan
    posterior, working = Posterior(prior, SENSORS), np.delete(SENSORS, silent)
    evidence = posterior.evidence(readings)
    states = np.delete(readings.states, silent, axis=2)
    departures = smoothed(replace(readings, states=states)) - prior.mean[:, working]
    gain = gain_matrix(prior, covariance, working)
    expected = prior.mean.ravel() + departures.reshape(96, -1) @ gain.T
    links = posterior.links(evidence.departures, np.arange(LINKS)).reshape(96, -1)
    np.testing.assert_allclose(links, expected, rtol=2e-3, atol=0.3)
    expected[:, both(working)] = states.reshape(96, -1)
    busy, averages = (
        slice(20, 70),
        posterior.network.averages(evidence.departures, evidence.current),
    )
    np.testing.assert_allclose(averages[busy], expected[busy] @ averaging(prior).T, 2e-3)

    others = averaging(prior)
    others[:, both(SENSORS)] = 0
    left = np.diag(others @ (covariance - gain @ covariance[both(working)]) @ others.T)
    surges = posterior_module.SURGE_LINKS * others**2 @ prior.scatter.ravel()
    np.testing.assert_allclose(
        posterior.network.variance + evidence.added_variance[40], left + surges, 0.03
    )


def test_gains_are_the_drop_in_variance_of_the_two_averages(prior, covariance):
    targets = averaging(prior) / prior.course(prior.weights).max(axis=0)[:, None]
    noise, seen_noise = prior.noise.ravel(), np.minimum(prior.noise, prior.scatter).ravel()

    def explained(sensors):
        seen = both(sensors)
        with_targets = targets @ (covariance + np.diag(seen_noise))[:, seen]
        system = covariance[np.ix_(seen, seen)] + np.diag(noise[seen])
        return np.trace(with_targets @ np.linalg.solve(system, with_targets.T))

    def drops(sensors):
        return [explained([*sensors, link]) - explained(sensors) for link in free]

    free, design = np.delete(np.arange(LINKS), SENSORS), Design(prior)
    design.observe(SENSORS[:1])
    design.observe(SENSORS[1:])
    np.testing.assert_allclose(design.uncertainty.gains()[free], drops(SENSORS), 0.02, 1e-6)
    for lost, gains in enumerate(gains_after_each_loss(prior, SENSORS)):
        np.testing.assert_allclose(gains[free], drops(np.delete(SENSORS, lost)), 0.02, 1e-6)


def test_link_variances_and_link_gains_are_those_of_the_conditional_covariance(prior, covariance):
    left = np.diag(covariance - gain_matrix(prior, covariance, SENSORS) @ covariance[both(SENSORS)])
    floor = prior.own[:, None] * prior.mean_square
    expected = np.maximum(left.reshape(2, -1), floor) + prior.scatter
    np.testing.assert_allclose(Posterior(prior, SENSORS).link_variance, expected, rtol=0.01)
    before, after = (v.reshape(2, -1) @ prior.weights[0] for v in (np.diag(covariance), left))
    assert 1 - Design(prior).observe(SENSORS).sum() == pytest.approx((after / before).mean(), 0.01)


def test_a_link_earns_only_while_it_is_observed():
    city = small_city(4)
    city.flow[::2, 7] = city.density[::2, 7] = np.nan
    study = Study(city)
    uncertainty = Design(prior_of(study.prepared(quick()).data, study.cache)).uncertainty
    with_targets = uncertainty.with_targets[:, :, 7]
    whole = np.trace(with_targets @ np.linalg.solve(uncertainty.readings[:, :, 7], with_targets.T))
    assert uncertainty.gains()[7] == pytest.approx(whole / 2, rel=0.01)


def test_a_sensor_on_a_quiet_road_is_trusted_less_and_the_others_as_before(monkeypatch):
    city = small_city(4)
    quiet = np.where(np.arange(LINKS) == 5, 0.1, 1).astype("f4")
    study = Study(replace(city, flow=city.flow * quiet, density=city.density * quiet))
    prior = prior_of(data := study.prepared(quick()).data, study.cache)
    square = prior.mean_square[1]
    near = {5}
    for _ in range(2):
        near = {link for edge in city.network.edges.tolist() if near & {*edge} for link in edge}
    busiest = square[list(near)].max()
    lacking = constants.QUIET * min(busiest, np.median(square)) - square[5]
    is_busy = square > constants.QUIET * np.median(square)
    monkeypatch.setattr(constants, "QUIET", 0)
    added = prior.noise - constants.Prior(data, prior.spatial).noise
    assert added[0, 5] > 0 and not added[:, is_busy].any()
    assert added[1, 5] == pytest.approx(lacking, rel=1e-4)


def test_pooling_densities_leaves_the_networks_average_as_it_was(prior, monkeypatch):
    monkeypatch.setattr(constants, "POOLING", 0)
    study = Study(small_city(4))
    unpooled = prior_of(study.prepared(quick()).data, study.cache)
    assert not np.allclose(prior.mean, unpooled.mean, rtol=0.05)
    np.testing.assert_allclose(*(p.course(p.weights) for p in (prior, unpooled)), 1e-4, 1e-4)


def test_pooling_draws_a_links_density_towards_its_neighbours(prior, monkeypatch):
    monkeypatch.setattr(constants, "POOLING", 0)
    study = Study(small_city(4))
    unpooled = prior_of(study.prepared(quick()).data, study.cache)
    assert prior.mean[0].std() < 0.9 * unpooled.mean[0].std()
    np.testing.assert_allclose(prior.mean[1], unpooled.mean[1], rtol=1e-5)


@pytest.mark.parametrize("offset", [0, 1, -4])
def test_a_band_holds_nine_in_ten_gaussian_errors_however_far_off_its_centre(prior, offset):
    posterior = Posterior(prior, SENSORS)
    evidence = posterior.evidence(sensor_readings(small_city(4), SENSORS))
    variance = posterior.network.variance + evidence.added_variance
    deviation = constants.growth(evidence.averages, posterior.network.typical) * np.sqrt(variance)
    centres = evidence.averages + offset * deviation
    limit = average_margins(posterior, evidence, centres, prior.weights) / deviation
    held = stats.norm.cdf(offset + limit) - stats.norm.cdf(offset - limit)
    np.testing.assert_allclose(held, 0.9, atol=0.003)


def test_link_bands_hold_about_nine_in_ten_values_of_days_drawn_from_the_model(prior):
    posterior, inside = Posterior(prior, SENSORS), []
    for seed, (density, flow) in enumerate(draw_day_factors(prior, 8, share=1), start=1):
        day = small_city(4, seed=seed)
        day = replace(day, density=day.density * density, flow=day.flow * flow)
        evidence = posterior.evidence(sensor_readings(day, SENSORS))
        states = posterior.links(evidence.departures, np.arange(LINKS)).clip(0)
        misses = np.abs(states - np.stack([day.density, day.flow], axis=1))
        inside.append(misses <= link_margins(posterior, evidence, states))
    assert 0.8 < np.delete(inside, SENSORS, axis=3).mean() < 0.96


def test_a_links_band_grows_with_its_traffic_to_the_power_of_three_quarters(prior, trusting):
    posterior = Posterior(prior, SENSORS)
    evidence = posterior.evidence(sensor_readings(small_city(4), SENSORS))
    usual = np.tile(np.sqrt(prior.mean_square), (96, 1, 1))
    light, heavy = (link_margins(posterior, evidence, load * usual) for load in (1, 4))
    np.testing.assert_allclose(heavy / light, 4**0.75, rtol=0.04)


def city_in_step(noise, intervals=200):
    """All links follow one course, as on a motorway."""
    city = small_city(6, intervals)
    rng = np.random.default_rng(0)
    course = np.sin(np.linspace(0.2, 3, intervals))[:, None] * rng.uniform(10, 20, 120)
    density, flow = (course * rng.lognormal(0, noise, (2, *course.shape))).astype(np.float32)
    return replace(city, density=density, flow=flow * 50)


def test_a_detector_that_loses_most_of_its_traffic_is_doubted_but_a_queue_is_believed(monkeypatch):
    study, sensors = Study(city_in_step(0.15)), np.arange(0, 120, 8)
    posterior = Posterior(prior_of(study.prepared(quick()).data, study.cache), sensors)

    def shifts():
        results = []
        for factors in ((1, 1), (0.1, 0.1), (4, 0.1)):
            readings = sensor_readings(study.dataset, sensors)
            readings.states[:, :, 3] *= factors
            results.append(posterior.evidence(readings).averages[80:110].mean(axis=0))
        return results[1] - results[0], results[2] - results[0]

    narrowed, queued = shifts()
    monkeypatch.setattr(outliers, "ROUNDS", 0)
    narrowed_if_trusted, queued_if_trusted = shifts()
    assert (np.abs(narrowed) < 0.7 * np.abs(narrowed_if_trusted)).all()
    assert queued[0] == pytest.approx(queued_if_trusted[0], rel=0.05)


def test_a_far_reading_is_doubted_only_if_the_other_sensors_are_near():
    departures = np.array([[0] * 8 + [10], [10, -10] * 4 + [10]], "f4")
    departures = np.tile(departures, 2)
    excess = outliers.Outliers(np.eye(18)).excess(departures, np.ones((2, 18), bool), np.ones(2))
    expected = np.zeros((2, 18))
    expected[0, [8, 17]] = 10 * (1 - 2 * np.log(10) / 10**2)
    np.testing.assert_allclose(excess, expected, rtol=1e-5)


def test_correlation_falls_with_distance_and_is_highest_along_a_road():
    network = grid_network(12)
    alike = SpatialCorrelation(network).between(np.arange(len(network)))
    np.testing.assert_allclose(np.diag(alike), 1, atol=1e-5)
    distance = np.linalg.norm(network.map_midpoints[:, None] - network.map_midpoints, axis=2)
    facing = network.headings @ network.headings.T
    road = chain_roads(network).road
    near, same_road = (distance > 0) & (distance < 900), road[:, None] == road
    means = [
        alike[mask].mean()
        for mask in (
            near & same_road,
            near & ~same_road & (facing > 0.9),
            (distance > 3500) & ~same_road & (facing > 0.9),
            near & (facing < -0.9),
        )
    ]
    assert means == sorted(means, reverse=True)


def test_a_grid_has_a_road_for_each_street_and_direction_and_a_ring_is_one_road():
    roads = chain_roads(grid_network(5))
    assert np.unique(roads.road, return_counts=True)[1].tolist() == [4] * 20
    corners = np.array([(np.cos(a), np.sin(a)) for a in np.linspace(0, 2 * np.pi, 13)]) * 500
    ring = replace(
        grid_network(3).subset(np.arange(12)),
        geometry=np.array([shapely.LineString(corners[n : n + 2]) for n in range(12)]),
        crs=None,
        length_km=np.ones(12),
        movements=np.array([(n, (n + 1) % 12) for n in range(12)]),
    )
    assert chain_roads(ring).chainage_km.tolist() == [n + 0.5 for n in range(12)]


def test_day_factors_have_mean_one_and_the_models_variance_and_more_on_quiet_links(prior):
    factors = draw_day_factors(prior, 4000, share=0.5)
    np.testing.assert_allclose(factors.mean(axis=(0, 2)), 1, atol=0.02)
    expected = 0.5 * (np.diag(prior.shared) + prior.own)
    load, deviation = np.sqrt(prior.mean_square), factors.std(axis=0)
    typical = np.average(deviation, axis=1, weights=load * prior.weights)
    np.testing.assert_allclose(typical**2, expected, rtol=0.1)
    assert all(
        stats.spearmanr(*pair).statistic < -0.8 for pair in zip(load, deviation, strict=True)
    )


@pytest.mark.parametrize("size", [1, 2, 3, 150])
def test_whitening_inverts_the_cholesky_factor(size):
    root = np.random.default_rng(size).normal(size=(size, 2 * size))
    expected = np.linalg.inv(np.linalg.cholesky(root @ root.T))
    np.testing.assert_allclose(whitening(root @ root.T), expected, atol=1e-10)


def test_only_a_long_factorisation_is_given_up_when_its_job_is_cancelled():
    progress = Progress()
    progress.cancel()
    np.testing.assert_array_equal(whitening(4 * np.eye(300), progress), np.eye(300) / 2)
    with pytest.raises(Cancelled):
        whitening(np.eye(1100), progress)


def smooth(values, starts, interval_s):
    seconds = interval_s * np.arange(len(values))
    return smoothed(Readings(values, starts, starts, seconds, interval_s))


@pytest.mark.parametrize("interval_s", [60, 300, 3600])
def test_smoothing_follows_a_ramp_without_lag_and_leaves_the_stated_noise(interval_s):
    starts = np.arange(400) == 0
    ramp = np.arange(400, dtype=np.float32)[:, None, None] * np.ones((1, 2, 1), np.float32)
    np.testing.assert_allclose(smooth(ramp, starts, interval_s)[-1], 399, atol=0.01)
    noise = np.random.default_rng(0).normal(size=(400, 2, 100)).astype(np.float32)
    left = smooth(noise, starts, interval_s)[50:].var()
    assert left == pytest.approx(noise_left(interval_s), rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_a_silent_sensor_does_not_change_how_the_others_are_smoothed(seed):
    rng = np.random.default_rng(seed)
    values, starts = rng.uniform(0, 900, (200, 2, 3)).astype("f4"), rng.random(200) < 0.01 * seed
    whole = smooth(values, starts, 60)
    values[-1, :, 0] = np.nan
    np.testing.assert_array_equal(smooth(values, starts, 60)[..., 1:], whole[..., 1:])


def test_smoothing_bridges_a_short_silence_and_starts_afresh_after_a_long_one_or_a_gap():
    values = np.float32([5, 5, np.nan, 5, *[np.nan] * 5, 9, 9, 2])[:, None, None]
    result = smooth(values, np.isin(np.arange(12), (0, 11)), 60).ravel()
    np.testing.assert_array_equal(result, [5] * 7 + [np.nan] * 2 + [9, 9, 2])
