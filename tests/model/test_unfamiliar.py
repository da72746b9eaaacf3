from types import SimpleNamespace

import numpy as np
import pytest

from nmi_desktop.model.unfamiliar import unfamiliar_intervals

PEAKS = np.array([40.0, 600.0])
PRIOR = SimpleNamespace(fitted_averages=np.linspace(0, 1, 50)[:, None] * PEAKS)


@pytest.mark.parametrize("variable", [0, 1])
@pytest.mark.parametrize(("beyond", "flagged"), [(0.28, False), (0.32, True)])
def test_the_distance_is_a_share_of_each_variables_own_peak(variable, beyond, flagged):
    averages = np.tile(PEAKS, (5, 1))
    averages[:, variable] *= 1 + beyond
    assert unfamiliar_intervals(PRIOR, averages).tolist() == [flagged] * 5


def test_only_what_lasts_three_intervals_is_flagged_and_then_all_of_it():
    far = np.array([1, 0, 1, 1, 0, 1, 1, 1, 0])
    flagged = unfamiliar_intervals(PRIOR, (1 + far[:, None]) * PEAKS)
    assert np.flatnonzero(flagged).tolist() == [5, 6, 7]
