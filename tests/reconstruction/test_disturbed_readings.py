from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.study.runs.study import Study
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
