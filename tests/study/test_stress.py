from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.study.experiments.stress import (
    Faults,
    degrade,
    errors_under,
    stress_test,
    without_sensors,
)
from nmi_desktop.study.runs.study import Study
from tests.cities import quick


@pytest.fixture(scope="module")
def study(city):
    return Study(city)


def test_faults_have_the_stated_size_and_follow_the_seed(study):
    readings = study.readings(study.run(quick(50)))
    noisy = degrade(readings, Faults(noise=0.1), [0]).states
    positive = readings.states > 0
    assert (noisy[positive] / readings.states[positive]).std() == pytest.approx(0.1, rel=0.05)
    assert np.isnan(degrade(readings, Faults(missing=0.2), [0]).states).mean() == pytest.approx(
        0.2, abs=0.02
    )

    def dead(share, seed):
        return set(
            np.flatnonzero(
                np.isnan(degrade(readings, Faults(failed=share), [seed]).states).all(axis=(0, 1))
            )
        )

    assert (len(dead(0.1, 0)), len(dead(0.11, 0))) == (5, 6)
    assert dead(0.1, 0) < dead(0.3, 0) and dead(0.1, 0) != dead(0.1, 1)


@pytest.mark.parametrize("reconstructor", ["kriging", "pca", "ignnk"])
def test_every_method_survives_losing_no_sensor_or_all(study, reconstructor):
    result = study.run(quick(reconstructor=reconstructor))
    assert without_sensors(study, result, [])[1].error() == pytest.approx(result.error(), rel=1e-4)
    estimate, blind = without_sensors(study, result, result.selection.links)
    assert np.isfinite(estimate.flow).all() and blind.error() > result.error()


def test_ignnk_gives_the_same_test_error_when_it_skips_the_other_intervals(study):
    result = study.run(quick(reconstructor="ignnk"))
    expected = result.error(), result.error(subset="test")
    assert errors_under(study, result, Faults(), 0) == pytest.approx(expected, rel=1e-5)


def test_a_stress_test_ranks_sensors_and_offers_only_allowed_replacements(study):
    excluded = [f"L{link}" for link in range(0, 80, 3)]
    result = study.run(quick(5, selector="variance", exclude=excluded, min_spacing=450))
    test, sensors = stress_test(study, result, trials=3), result.selection.links
    for curve in test.curves.values():
        for subset, errors in curve.errors.items():
            np.testing.assert_allclose(errors[0], [result.error(subset=subset)] * 3, rtol=1e-4)
            assert errors.shape == (5, 3)
        assert curve.errors["new_day"][-1].mean() > result.error()
    without_third = without_sensors(study, result, sensors[[2]])[1]
    assert test.error_without["new_day"][2] == pytest.approx(without_third.error(), rel=1e-4)
    points = study.dataset.network.map_midpoints
    for rank, replacement in enumerate(test.replacements):
        assert replacement % 3 and replacement not in sensors
        assert np.hypot(*(points[np.delete(sensors, rank)] - points[replacement]).T).min() >= 450
    rest = [f"L{link}" for link in sensors[1:]]
    constraints = replace(
        result.scenario.constraints, keep=tuple(rest), exclude=(*excluded, f"L{sensors[0]}")
    )
    assert (
        study.run(replace(result.scenario, constraints=constraints)).selection.links[-1]
        == test.replacements[0]
    )
