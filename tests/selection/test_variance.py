import numpy as np
import pytest

from nmi_desktop.model.design import Design
from nmi_desktop.model.prior import prior_of
from nmi_desktop.study.runs.study import Study
from tests.cities import quick, scored_on, several_days, small_city


def test_it_is_the_plain_greedy_and_a_smaller_plan_starts_a_larger_one():
    study = Study(small_city(5))
    design = Design(prior_of(study.prepared(quick()).data, study.cache).for_design())
    expected, gains = [], []
    for _ in range(30):
        merit = design.uncertainty.gains()
        merit[expected] = -1
        expected.append(int(merit.argmax()))
        gains.append(100 * merit.max() / design.variance)
        design.observe(np.array(expected[-1:]))
    for count in (12, 30, 20):
        selection = study.run(quick(count, selector="variance")).selection
        assert selection.links.tolist() == expected[:count]
        np.testing.assert_allclose(selection.terms["mfd_gain"], gains[:count], rtol=0.02)


def test_it_does_not_spend_sensors_on_empty_links():
    city = small_city()
    city.flow[:, :40], city.density[:, :40] = 0, 0
    assert Study(city).run(quick(20, selector="variance")).selection.links.min() >= 40


@pytest.mark.parametrize("fitted_days", [1, 6])
def test_it_beats_the_obvious_alternatives_on_other_days(fitted_days):
    study, others = Study(several_days(fitted_days, 7, 90)), several_days(8, 7, 90, first_seed=20)

    def error(**options):
        return scored_on(study, study.run(quick(10, **options)), others).error(subset="test_on")

    by_lot = np.median([error(selector="random", seed=seed) for seed in range(5)])
    assert error(selector="variance") < 0.9 * min(by_lot, error(selector="volume"))


def test_with_costs_each_sensor_has_the_most_gain_for_its_cost():
    study, costs = Study(small_city(5)), np.random.default_rng(0).uniform(1, 3, 80)
    prices = dict(zip(study.dataset.network.link_ids, costs, strict=True))
    scenario = quick(money=50, costs=prices, selector="variance", reconstructor="none")
    links = study.run(scenario).selection.links
    design = Design(prior_of(study.prepared(scenario).data, study.cache).for_design())
    for rank in range(20):
        merit = design.uncertainty.gains() / costs
        merit[links[:rank]] = -1
        assert links[rank] == merit.argmax()
        design.observe(links[rank : rank + 1])


def test_sensors_spread_out_where_all_links_have_so_far_moved_together():
    """As on a motorway. The steadiest detectors are all at one end, and would do for that day."""
    city, rng = small_city(13), np.random.default_rng(0)
    east = city.network.map_midpoints[:, 0]
    is_steady = east < np.quantile(east, 0.25)
    for table in (city.flow, city.density):
        noise = np.where(is_steady, 0.001, 0.1) * rng.standard_normal(table.shape)
        table[:] = table.mean(axis=1, keepdims=True) * (1 + noise)
    links = Study(city).run(quick(8, selector="variance", reconstructor="none")).selection.links
    assert is_steady[links].sum() <= 2
