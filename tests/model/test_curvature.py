import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.preprocessing import PolynomialFeatures

from nmi_desktop.model.curvature import Curvature
from nmi_desktop.study.runs.study import Study
from tests.cities import quick, several_days

HOURS = 3600 * np.arange(200)


@pytest.fixture
def series():
    estimated = np.random.default_rng(0).uniform(0, (20, 500), (len(HOURS), 2))
    return estimated * (1 + estimated * (0.02, -0.0003)), estimated


@pytest.mark.parametrize("days", [1, 2, 50])
def test_the_correction_is_a_ridge_regression_that_a_lone_day_does_without(series, days):
    true, estimated = series
    terms = PolynomialFeatures(include_bias=False).fit_transform(estimated / estimated.max(axis=0))
    errors = Ridge(0.2, fit_intercept=False).fit(terms, true - estimated).predict(terms)
    corrected = Curvature(true, estimated, HOURS, days).corrected(estimated)
    np.testing.assert_allclose(corrected, (estimated + (1 - 1 / days) * errors).clip(0), atol=1e-6)


def test_an_empty_network_stays_empty_and_a_gridlock_gets_no_more_than_the_peak(series):
    peak, curvature = series[1].max(axis=0), Curvature(*series, HOURS, 50)
    levels = np.outer([0, 1, 5], peak)
    empty, at_peak, beyond = curvature.corrected(levels) - levels
    assert not empty.any() and at_peak[0] > 5
    np.testing.assert_allclose(beyond, at_peak)


def test_noise_that_the_filter_will_remove_is_not_taken_for_curvature():
    true = np.linspace(1, 10, 6000)[:, None] * (2, 50)
    noisy = true * np.random.default_rng(0).normal(1, 0.2, true.shape)
    corrected = Curvature(true, noisy, 10 * np.arange(len(true)), 50).corrected(true)
    assert (np.abs(corrected - true) / true.max(axis=0)).max() < 0.01


def test_few_sensors_follow_held_out_days_better_for_it(monkeypatch):
    days, scenario = several_days(10), quick(2, selector="volume")
    corrected = Study(days).run(scenario, links=False).error()
    monkeypatch.setattr(Curvature, "corrected", lambda _, estimated: estimated.clip(0))
    assert corrected < 0.95 * Study(days).run(scenario, links=False).error()
