from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.arrays import DENSITY
from tests.cities import quick, small_city


@pytest.mark.parametrize("name", RECONSTRUCTORS)
def test_factors_give_the_estimate_of_readings_that_many_times_as_large(name, unfiltered):
    study = Study(small_city(3, 28))
    result = study.run(quick(3, selector="volume", reconstructor=name, max_epochs=1))
    context = study.estimator(result).context
    readings, factors = context.readings, np.float32([[[0.7, 1.2, 1.5], [1.3, 0.8, 1.4]]])
    disturbed, multiplied = (
        RECONSTRUCTORS[name].predict(context, result.parameters, replace(readings, **change))
        for change in ({"factors": factors}, {"states": readings.states * factors})
    )
    np.testing.assert_allclose(disturbed, multiplied, rtol=1e-3, atol=0.05)


@pytest.mark.parametrize("name", ["kriging", "ignnk", "pca"])
def test_a_queue_on_a_nearly_empty_link_says_no_more_of_others_for_being_longer(name):
    city = small_city(3, 28)
    empty = np.where(np.arange(len(city.network)) == 5, 0.01, 1).astype("f4")
    study = Study(replace(city, flow=city.flow * empty, density=city.density * empty))
    result = study.run(replace(quick(reconstructor=name), sensors=("L5", "L9", "L20")))
    context = study.estimator(result).context

    def on_other_links(density):
        states = context.readings.states.copy()
        states[10:, DENSITY, context.sensors == 5] = density
        readings = replace(context.readings, states=states)
        estimate = RECONSTRUCTORS[name].predict(context, result.parameters, readings)
        assert (estimate[10:, DENSITY, 5] == density).all()
        return np.delete(estimate, 5, axis=2)

    def gap(first, second):
        return np.abs(on_other_links(first) - on_other_links(second)).max()

    assert gap(180, 30) < gap(1, 0)
