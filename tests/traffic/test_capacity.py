import numpy as np
import pytest

from nmi_desktop.traffic.capacity import Capacity, find_capacity, unloading
from nmi_desktop.traffic.mfd import Mfd

RISE_AND_FALL = np.r_[np.linspace(2, 50, 150), np.linspace(50, 2, 150)]


def test_a_worked_example():
    mfd = Mfd(np.array([10.0, 20, 30, 40, 50, 60]), np.array([300.0, 570, 660, 600, 450, 300]))
    # Means of three 5-minute intervals: 510, 610, 570 and 450, at densities 20, 30, 40 and 50.
    top = find_capacity(mfd, 300)
    assert (top.flow, top.critical_density, top.reached) == pytest.approx((610, 30, True))
    assert find_capacity(mfd, 300, np.arange(6) % 3 == 0).flow == pytest.approx(510)
    assert find_capacity(Mfd(mfd.density[:3], mfd.flow[:3]), 900) == Capacity(660, 30, False)
    assert find_capacity(Mfd(mfd.density * np.nan, mfd.flow)) is None


@pytest.mark.parametrize("seed", range(5))
def test_one_minute_noise_moves_neither_the_top_nor_the_turn(seed):
    rng = np.random.default_rng(seed)
    flow = 600 * (1 - (RISE_AND_FALL / 30 - 1) ** 2) + rng.normal(0, 25, 300)
    density = RISE_AND_FALL + rng.normal(0, 0.7, 300)
    top = find_capacity(Mfd(density, flow), 60)
    assert top.flow == pytest.approx(600, rel=0.03)
    assert top.critical_density == pytest.approx(30, abs=3)
    falling = unloading(density)
    assert not falling[:144].any() and falling[156:].all()


def test_each_peak_and_each_day_drains_on_its_own():
    density = np.array([1.0, 9, 4, 8, 2, 1, 5, 9])
    assert np.flatnonzero(unloading(density, np.arange(8) == 5)).tolist() == [1, 3, 4]
