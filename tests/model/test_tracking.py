"""The Kalman filter on the network averages, and what it learns from the fitted days."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.signal import lfilter

from nmi_desktop.model import tracking
from nmi_desktop.model.dynamics import FLOOR, Dynamics, _nonnegative_fit
from nmi_desktop.model.posterior import Posterior
from nmi_desktop.model.prior import GROWTH, prior_of
from nmi_desktop.model.tracking import Tracker
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import DAY_S
from nmi_desktop.traffic.fitting import Course, sensor_readings
from tests.cities import quick, several_days

MINUTES = np.arange(300)
# A rush hour that ends abruptly.
USUAL = np.sin(MINUTES / 100) ** 2 * np.exp(-np.maximum(MINUTES - 200, 0) / 10) + 0.1


def course_of(days):
    """From (days, minutes), the same for density and flow."""
    count, length = np.shape(days)
    seconds = (DAY_S * np.c_[:count] + 60 * np.arange(length)).ravel()
    averages = np.ravel(days)[:, None] * (20, 500)
    return Course(seconds, seconds % DAY_S == 0, averages, np.ones(len(seconds), bool))


def some_days(count, seed=0):
    load, tilt = np.random.default_rng(seed).normal(0, 0.1, (2, count, 1))
    return course_of(USUAL * (1 + load + tilt * np.sin(MINUTES / 70)))


def noisy(course, share, rho=0.6, seed=0):
    white = np.random.default_rng(seed).normal(0, share, course.averages.shape)
    peaks = course.averages.max(axis=0)
    noise = lfilter([np.sqrt(1 - rho**2)], [1, -rho], white, axis=0)
    return course.averages + noise * peaks * (course.averages / peaks + FLOOR) ** GROWTH


def tracker_for(course, share=0.05):
    rows = np.arange(len(course.seconds))
    return Tracker(Dynamics(course, 60), rows, course.averages, noisy(course, share))


def tracked(tracker, day, estimates):
    return tracker.apply(estimates, day.averages, day.after_gap, day.seconds)


def test_the_filter_equals_the_textbooks_with_the_noise_as_a_third_state(monkeypatch):
    monkeypatch.setattr(tracking, "_LARGEST_NOISE", np.inf)
    fitted, day = some_days(5), some_days(1, seed=1)
    tracker, dynamics = tracker_for(fitted), Dynamics(fitted, 60)
    estimates = noisy(day, 0.05, seed=1)

    def levels_of(averages):
        return averages / fitted.averages.max(axis=0) + FLOOR

    seen, growth = levels_of(estimates)[:, 0], dynamics.usual_growth(day.seconds)[:, 0]
    noise = tracker.noise[0] * levels_of(day.averages)[:, 0] ** (2 * GROWTH)
    rho, sums = tracker.persistence[0], np.array([1, 0, 1])
    state = np.array([seen[0], 0, 0])
    variance = noise[0] * np.outer((1, 0, -1), (1, 0, -1))
    variance[1, 1] = tracking._UNSEEN_INTERVALS * dynamics.slope_variance[0]
    levels = [state[0]]
    for value, g, size in zip(seen[1:], growth[1:], noise[1:], strict=True):
        step = np.array([[g, 1, 0], [0, 1, 0], [0, 0, rho]])
        walk = dynamics.level_variance[0] + tracking._TIMING_S / 60 * ((g - 1) * state[0]) ** 2
        shocks = np.diag([walk, dynamics.slope_variance[0], (1 - rho**2) * size])
        state, variance = step @ state, step @ variance @ step.T + shocks
        gain = variance @ sums / (sums @ variance @ sums)
        state = state + gain * (value - sums @ state)
        variance = variance - np.outer(gain, sums @ variance)
        levels.append(state[0])
    np.testing.assert_allclose(levels_of(tracked(tracker, day, estimates))[:, 0], levels)


@pytest.mark.parametrize(("level", "slope"), [(1e-3, 0), (0, 1e-5)])
def test_the_random_walks_of_a_simulated_series_are_recovered(level, slope):
    shocks = np.random.default_rng(0).normal(size=(2, 200, 300))
    days = 5 + np.cumsum(level * shocks[0] + slope * np.cumsum(shocks[1], axis=1), axis=1)
    dynamics = Dynamics(course_of(days), 60)
    found = np.sqrt([dynamics.level_variance[0], dynamics.slope_variance[0]]) * days.max()
    assert found[0] == pytest.approx(level, rel=0.1, abs=1e-5)
    assert found[1] == pytest.approx(slope, rel=0.1, abs=1e-5 * bool(level))


@pytest.mark.parametrize("seed", range(5))
def test_the_fit_of_the_variances_equals_scipys(seed):
    equations = np.random.default_rng(seed).lognormal(0, 1, (6, 3)) * (1, 30, 1e4)
    np.testing.assert_allclose(_nonnegative_fit(equations), nnls(equations, np.ones(6))[0], 1e-6)


def test_the_noise_and_its_persistence_are_recovered():
    tracker = tracker_for(some_days(20), share=0.05)
    np.testing.assert_allclose(tracker.noise, tracking._NEW_DAY_NOISE * 0.05**2, rtol=0.1)
    np.testing.assert_allclose(tracker.persistence, 0.6, atol=0.04)


def test_days_that_share_a_course_remove_more_noise_than_a_lone_day():
    day = some_days(1, seed=1)
    estimates = noisy(day, 0.08, seed=1)
    several, lone = (tracked(tracker_for(some_days(n), 0.08), day, estimates) for n in (7, 1))
    errors = [np.std((each - day.averages)[:, 0]) for each in (several, lone, estimates)]
    assert errors[0] < 0.7 * errors[1] and errors[0] < 0.6 * errors[2]


@pytest.mark.parametrize("minutes", [2, 7, 14, 24])
def test_too_short_a_series_to_learn_from_is_not_filtered(minutes):
    day = some_days(1, seed=1)
    estimates = noisy(day, 0.05, seed=1)
    result = tracked(tracker_for(course_of([USUAL[100 : 100 + minutes]])), day, estimates)
    np.testing.assert_allclose(result, estimates, rtol=0.02, atol=0.05)


def test_exact_estimates_pass_unchanged():
    day = some_days(1, seed=1)
    result = tracked(tracker_for(some_days(7), share=0), day, day.averages)
    np.testing.assert_allclose(result, day.averages, rtol=1e-6)


@pytest.mark.parametrize(
    "unusual", [np.full(300, 0.9), USUAL[::-1], USUAL * np.where(MINUTES < 150, 1, 0.3)]
)
def test_a_day_that_leaves_the_usual_course_is_followed(unusual):
    day = course_of([unusual])
    result = tracked(tracker_for(some_days(7), share=0.02), day, day.averages)
    assert (np.abs(result - day.averages) < 0.1 * day.averages.max(axis=0)).all()


@pytest.fixture(scope="module")
def posterior():
    study = Study(several_days(6, 4, 90))
    return Posterior(prior_of(study.prepared(quick()).data, study.cache), np.array([5, 17, 2, 40]))


@pytest.fixture
def readings(posterior):
    return sensor_readings(several_days(2, 4, 90, first_seed=20), posterior.sensors)


def test_an_estimate_owes_nothing_to_later_intervals_or_to_the_day_before(posterior, readings):
    whole = posterior.evidence(readings).averages
    for rows in (slice(50), slice(90, 140)):
        part = posterior.evidence(readings.part(rows)).averages
        np.testing.assert_allclose(part, whole[rows], rtol=1e-4)


def test_after_a_blackout_the_filter_starts_afresh(posterior, readings):
    readings.states[20:40] = np.nan
    later = replace(readings, after_gap=readings.after_gap | (np.arange(180) == 40))
    whole, afresh = (posterior.evidence(r).averages[40:] for r in (readings, later))
    np.testing.assert_allclose(whole, afresh, rtol=1e-4)


def test_day_factors_bypass_the_filter_and_come_close_to_a_day_so_scaled(posterior, readings):
    factors = np.random.default_rng(0).uniform(0.7, 1.4, (2, 2, 4)).astype(np.float32)
    mixed = posterior.evidence(replace(readings, factors=factors[np.arange(180) % 2])).averages
    first, second = (
        posterior.evidence(replace(readings, states=readings.states * each)).averages
        for each in factors
    )
    misses = np.r_[(mixed - first)[::2], (mixed - second)[1::2]]
    assert (np.abs(misses).mean(axis=0) < 0.2 * np.abs(first - second).mean(axis=0)).all()
