import numpy as np

from nmi_desktop.model.design import gains_after_each_loss
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.runs.replacements import GOOD_SHARE, nearby_alternatives
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.sites import directions
from tests.cities import quick, small_city


def alternatives(dataset, scenario):
    result = (study := Study(dataset)).run(scenario)
    return study, result, nearby_alternatives(study, result, Progress())


def test_an_alternative_is_the_nearest_allowed_link_that_is_good_or_else_the_best():
    city, excluded = small_city(side=4), np.arange(0, 48, 3)
    scenario = quick(4, selector="variance", exclude=[f"L{n}" for n in excluded], min_spacing=300)
    study, result, found = alternatives(city, scenario)
    points, sensors = city.network.map_midpoints, result.selection.links
    apart = np.linalg.norm(points[:, None] - points[sensors], axis=2)
    prior = study.estimator(result).context.posterior.prior.for_design()
    for rank, gains in enumerate(gains_after_each_loss(prior, sensors)):
        allowed = np.delete(apart, rank, axis=1).min(axis=1) >= 300
        allowed[excluded] = allowed[sensors] = False
        shares, link = gains / gains[sensors[rank]], found.links[rank]
        assert allowed[link] and np.isclose(found.shares[rank], shares[link], rtol=1e-3)
        if (good := allowed & (shares >= GOOD_SHARE)).any():
            assert good[link] and np.isclose(found.distances_m[rank], apart[good, rank].min())
        else:
            assert shares[link] == shares[allowed].max()


def test_on_a_bare_map_it_is_the_nearest_of_the_same_class_and_direction(city):
    scenario = quick(6, selector="stratified", reconstructor="scaling")
    _, result, found = alternatives(city.of_days([]), scenario)
    network, sensors = city.network, result.selection.links
    kinds = np.char.add(network.attributes["facility_type"], directions(network, np.arange(80)))
    for sensor, link, distance in zip(sensors, found.links, found.distances_m, strict=True):
        alike = np.setdiff1d(np.flatnonzero(kinds == kinds[sensor]), sensors)
        offsets = network.map_midpoints[alike] - network.map_midpoints[sensor]
        assert link in alike and np.isclose(distance, np.hypot(*offsets.T).min())


def test_none_is_offered_that_would_break_a_money_budget(city):
    scenario = quick(money=2, selector="variance", default_cost=5, costs={"L3": 1, "L9": 1})
    assert alternatives(city, scenario)[2].links.tolist() == [-1, -1]
