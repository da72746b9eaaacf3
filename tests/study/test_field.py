from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.study.projects.days import on_network_of, with_test_days
from nmi_desktop.study.runs.field import estimate_field, require_truth
from nmi_desktop.study.runs.study import Study, unscored
from nmi_desktop.traffic.errors import InputError
from tests.cities import quick, small_city, with_values


@pytest.fixture(scope="module")
def fitted(city):
    study = Study(city)
    return study, study.run(quick(selector="variance"))


def estimate_day(study, result, day):
    tested = study.with_test_days(with_test_days(study.dataset, day))
    return tested.estimate(unscored(result, tested.dataset))[len(study.dataset.times) :]


def sensors_only(day, result):
    def blank(table):
        table[:, np.delete(np.arange(table.shape[1]), result.selection.links)] = np.nan

    return with_values(day, blank)


def test_an_ordinary_day_raises_no_flag_and_is_estimated_as_on_testing(fitted):
    study, result = fitted
    day = small_city(seed=1)
    field = estimate_field(study, result, sensors_only(day, result))
    assert (field.flags, field.notes) == ((), ())
    np.testing.assert_array_equal(field.estimate.flow, estimate_day(study, result, day).flow)


@pytest.mark.parametrize("reconstructor", ["kriging", "pca", "ignnk"])
def test_every_method_gives_bands_in_the_field_that_hold_most_of_the_truth(reconstructor):
    study, day = Study(small_city(6, 300)), small_city(6, 300, seed=1)
    factors = np.random.default_rng(0).lognormal(-0.1, 0.45, 120).astype(np.float32)
    other = with_values(day, lambda table: table.__imul__(factors))
    result = study.run(quick(selector="variance", reconstructor=reconstructor))
    estimate = estimate_field(study, result, sensors_only(other, result)).estimate
    assert 0.8 < (np.abs(estimate.flow - other.flow) <= estimate.flow_margin).mean() < 0.99
    estimate = estimate_field(study, result, sensors_only(day, result)).estimate
    assert (np.abs(estimate.mfd.flow - day.mfd.flow) <= estimate.mfd_margin.flow).mean() > 0.7


def test_bad_detectors_are_flagged(fitted):
    study, result = fitted
    day, (stuck, zero, wild, silent) = small_city(seed=1), result.selection.links[:4]
    day.density[30:60, stuck] = 17
    day.flow[:, zero] = 0
    day.flow[40, wild] = 25_000
    day.flow[:, silent] = day.density[:, silent] = np.nan
    field = estimate_field(study, result, day)
    kinds = {flag.link: flag.kind for flag in field.flags}
    assert kinds == {stuck: "stuck", zero: "stuck", wild: "implausible", silent: "silent"}
    assert "25,000 veh/h at 06:40" in field.flags[2].message
    assert not field.unfamiliar.any()


def test_an_empty_night_is_not_a_stuck_detector(fitted):
    def night(table):
        table[:40] = 0

    assert estimate_field(*fitted, with_values(small_city(seed=1), night)).flags == ()


@pytest.mark.parametrize(("standing", "flagged"), [(1, 1), (4, 0)])
def test_one_sensor_at_a_standstill_is_stuck_but_many_are_a_gridlock(fitted, standing, flagged):
    day, links = small_city(seed=1), fitted[1].selection.links[-standing:]
    day.flow[30:, links], day.density[30:, links] = 0, 120
    assert len(estimate_field(*fitted, day).flags) == flagged


def test_a_gridlock_is_unlike_anything_in_training(fitted):
    field = estimate_field(*fitted, small_city(seed=1, gridlock=True))
    assert field.unfamiliar[-20:].all() and not field.unfamiliar[:10].any()
    assert "unlike anything in training" in field.notes[-1]


@pytest.mark.parametrize("reconstructor", ["kriging", "pca", "ignnk"])
def test_a_sensor_that_was_stuck_in_training_moves_no_other_link_later(city, reconstructor):
    def stuck(table):
        table[:, 9] = 0.37 * table[:, 9].max()

    study = Study(with_values(city, stuck))
    result = study.run(quick(selector="volume", reconstructor=reconstructor, keep=["L9"]))
    repaired = small_city(seed=1)
    still_stuck = with_values(repaired, stuck)
    first, second = (estimate_day(study, result, day).flow for day in (still_stuck, repaired))
    np.testing.assert_allclose(np.delete(first, 9, 1), np.delete(second, 9, 1), 1e-4, 0.01)


def test_a_single_interval_is_enough(fitted, city):
    moment = replace(
        city, times=city.times[:1], flow=city.flow[40:41], density=city.density[40:41], interval_s=0
    )
    estimate = estimate_field(*fitted, on_network_of(city, moment)).estimate
    assert estimate.mfd.density[0] == pytest.approx(city.mfd.density[40], rel=0.25)


def test_links_are_matched_by_id_not_by_order(city):
    order = np.arange(80)[::-1]
    day = replace(
        city,
        network=city.network.subset(order),
        flow=city.flow[:, order],
        density=city.density[:, order],
    )
    np.testing.assert_array_equal(on_network_of(city, day).flow, city.flow)


def test_unusable_days_get_a_message(fitted, city):
    study, result = fitted
    with pytest.raises(InputError, match=r"300 s.*60 s"):
        on_network_of(city, replace(city, interval_s=300))
    with pytest.raises(InputError, match="no link 'L80'"):
        on_network_of(city, small_city(6))
    with pytest.raises(InputError, match="no truth"):
        require_truth(sensors_only(city, result), result.selection.links)
    with pytest.raises(InputError, match="no reading from any sensor"):
        estimate_field(study, result, with_values(city, lambda table: table.fill(np.nan)))
