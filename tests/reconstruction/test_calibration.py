import numpy as np
import pytest

from nmi_desktop.reconstruction.calibration import calibrate, fit_calibration
from nmi_desktop.study.runs.study import Study
from tests.cities import quick

SENSORS = np.array([17, 3, 9])


@pytest.fixture(scope="module")
def data(city):
    return Study(city).prepared(quick()).data


def test_it_undoes_a_gain_and_an_offset(data):
    true = data.validation.states
    predicted = 0.6 * true + 3
    calibration = fit_calibration(data, SENSORS, predicted, true)
    predicted[:, :, SENSORS] = true[:, :, SENSORS]
    calibrate(data, SENSORS, predicted, calibration)
    np.testing.assert_allclose(data.averages(predicted), data.averages(true), rtol=1e-4)
    np.testing.assert_array_equal(predicted[:, :, SENSORS], true[:, :, SENSORS])


def test_values_that_were_not_observed_do_not_pull_the_line_down(data):
    true = data.validation.states
    observed = np.where(np.random.default_rng(0).random(true.shape) < 0.4, np.nan, true)
    gain, offset = fit_calibration(data, SENSORS, true / 2, observed)
    np.testing.assert_allclose([gain, offset], [[2, 2], [0, 0]], atol=1e-3)


def test_negative_estimates_become_zero_before_they_can_cancel_the_others(data):
    states = np.tile(np.float32([5, -5]), (1, 2, 40))
    calibrate(data, SENSORS, states, np.array([[2.0, 2], [0, 0]]))
    np.testing.assert_allclose(states[0], np.tile([10, 0], (2, 40)), rtol=1e-5)
