from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.study.runs.study import Study
from tests.cities import quick, scored_on, several_days, small_city, with_values


def predict(study, result, states):
    estimator, readings = study.estimator(result), replace(study.readings(result), states=states)
    return estimator.with_bands(readings, len(states), estimator.estimate(readings, len(states)))


@pytest.fixture(scope="module")
def fitted():
    study = Study(small_city(8, 420))
    return study, study.run(quick(selector="variance"))


def test_no_estimate_reads_a_later_interval(fitted):
    study, result = fitted
    readings = study.readings(result)
    altered = readings.states.copy()
    altered[200:] *= 3
    altered[250:, :, ::2] = np.nan
    before, after = (predict(study, result, s) for s in (readings.states, altered))
    for table in ("flow", "density", "flow_margin"):
        np.testing.assert_allclose(
            getattr(before, table)[:200], getattr(after, table)[:200], 1e-5, 1e-3
        )
    np.testing.assert_allclose(before.mfd_margin.flow[:200], after.mfd_margin.flow[:200])
    assert not np.allclose(before.flow[200], after.flow[200])


@pytest.mark.parametrize("load", [0.02, 1, 3.2])
@pytest.mark.parametrize("silent", [0, 9])
def test_links_add_up_to_the_mfd(fitted, load, silent):
    """The MFD is estimated directly, and the links apart from it: clipped, capped and scaled."""
    study, result = fitted
    states, network = study.readings(result).states * np.float32(load), study.dataset.network
    states[:, :, :silent] = np.nan
    estimate, total = predict(study, result, states), network.lane_km.sum()
    np.testing.assert_allclose(
        estimate.flow @ network.length_km / total, estimate.mfd.flow, 1e-4, 1e-3
    )
    np.testing.assert_allclose(
        estimate.density @ network.lane_km / total, estimate.mfd.density, 2e-3, 1e-3
    )
    assert np.delete(estimate.density, result.selection.links, axis=1).max() <= 200
    assert estimate.flow.min() >= 0


def test_bands_are_near_the_size_that_holds_nine_in_ten_values_of_other_days():
    study, others = Study(several_days(30, 6, 60)), several_days(10, 6, 60, first_seed=50)
    evaluation = scored_on(study, study.run(quick(selector="variance")), others).evaluation
    misses = np.abs(evaluation.estimated.stacked - evaluation.observed.stacked)
    needed = np.quantile((misses / evaluation.margin.stacked)[len(study.dataset.times) :], 0.9, 0)
    assert ((needed > 0.5) & (needed < 1.2)).all()


def test_bands_widen_in_just_the_intervals_where_sensors_fall_silent(fitted):
    study, result = fitted
    readings, sensors = study.readings(result), result.selection.links
    widths = []
    for silent in (0, 5, 15, len(sensors)):
        states = readings.states.copy()
        states[195:201, :, :silent] = np.nan
        estimate = predict(study, result, states)
        assert np.isfinite(estimate.flow).all()
        assert (
            (estimate.flow_margin[200, sensors] > 0) == (np.arange(len(sensors)) < silent)
        ).all()
        assert not estimate.flow_margin[201, sensors].any()
        widths.append(estimate.mfd_margin.density[200])
    assert (np.diff(widths) > 0).all()


@pytest.mark.parametrize("day", [{"intervals": 80}, {"gridlock": True}, {"intervals": 14}])
def test_short_series_and_gridlock_are_estimated_sensibly(day):
    result = Study(small_city(6, **day)).run(quick(selector="variance"))
    assert result.error(subset="test") < (0.25 if day.get("intervals") == 14 else 0.1)


@pytest.mark.parametrize("load", [0.6, 1.4])
def test_a_lighter_or_heavier_day_is_not_taken_for_the_fitted_one(fitted, load):
    study, result = fitted
    day = with_values(small_city(8, 420, seed=1), lambda table: table.__imul__(load))
    estimated = scored_on(study, result, day).evaluation.estimated[420:]
    assert estimated.density.max() == pytest.approx(day.mfd.density.max(), rel=0.08)


def test_a_gridlock_never_seen_in_training_is_still_seen_as_one():
    study = Study(small_city(6))
    result = scored_on(study, study.run(quick(selector="variance")), small_city(6, gridlock=True))
    estimated, observed = result.evaluation.estimated[96:], result.evaluation.observed[96:]
    assert estimated.density[-1] == pytest.approx(observed.density[-1], rel=0.35)
    assert estimated.flow[-1] < 0.6 * estimated.flow.max()
