import numpy as np
import pytest

from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.plan.options import scenario_from
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError
from tests.cities import quick

METHODS = [(selector, "kriging") for selector in SELECTORS] + [("nmi", "ignnk")]


@pytest.mark.parametrize(("selector", "reconstructor"), METHODS)
def test_each_phase_has_the_error_of_its_sensors_alone(city, selector, reconstructor):
    method = {"selector": selector, "reconstructor": reconstructor}
    result = Study(city).run(quick(None, phases="3,5%,9", keep=["L7", "L9"], **method))
    links = result.selection.links
    assert result.selection.phases.tolist() == [1, 1, 1, 2, 3, 3, 3, 3, 3]
    assert [(phase.sensors, phase.cost) for phase in result.by_phase] == [(3, 1), (4, 2), (9, 7)]
    for phase in result.by_phase[::2]:
        picked = [f"L{link}" for link in links[: phase.sensors]]
        alone = Study(city).run(quick(sensors=picked, reconstructor=reconstructor))
        assert phase.new_day.scores.joint == pytest.approx(alone.error(), rel=1e-3)


@pytest.mark.parametrize("selector", SELECTORS)
def test_no_phase_spends_more_than_its_running_total(city, selector):
    prices = np.random.default_rng(0).integers(10, 30, 80)
    costs = {f"L{link}": price for link, price in enumerate(prices)}
    options = {"selector": selector, "reconstructor": "none", "costs": costs, "keep": ["L0"]}
    result = Study(city).run(quick(money=200, phases="60,130", **options))
    for number, (total, phase) in enumerate(zip((60, 130, 200), result.by_phase, strict=True)):
        bought = result.selection.links[result.selection.phases <= number + 1][1:]
        assert total - 30 < prices[bought].sum() == phase.cost <= total


def test_the_last_total_is_the_budget_unless_one_is_given():
    assert scenario_from({"phases": "1%,2%"}).budget == Budget(2)
    assert scenario_from({"phases": "1%,2%", "budget": "2%"}).phases == (Budget(1),)
    assert scenario_from({"phases": "1%,2%", "budget": "3%"}).phases == (Budget(1), Budget(2))


def test_phases_that_cannot_be_are_explained(city):
    with pytest.raises(InputError, match="running totals"):
        quick(phases="5,3")
    with pytest.raises(InputError, match="3 exist already"):
        Study(city).run(quick(8, phases="2", keep=["L1", "L2", "L3"]))
    result = Study(city).run(quick(8, phases="4,5%,20"))
    assert result.selection.phase_ends == (4, 8)
    assert "adds no sensor" in result.notes[0] and "reaches the whole budget" in result.notes[1]
