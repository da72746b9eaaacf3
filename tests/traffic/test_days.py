from dataclasses import replace

import numpy as np

from nmi_desktop.traffic.dataset import UNDATED, Dataset, Day
from tests.cities import grid_network


def hourly(start, hours):
    network = grid_network(2)
    times = np.datetime64(start, "s") + np.asarray(hours) * np.timedelta64(3600, "s")
    values = np.ones((len(times), len(network)), np.float32)
    return Dataset("counts", network, times, 3600, values, values)


def test_a_dated_series_is_cut_at_midnight():
    days = hourly("2024-03-01T20:00", [*range(30), 80, 81]).days
    assert days == (
        Day("2024-03-01", 0, 4),
        Day("2024-03-02", 4, 28),
        Day("2024-03-03", 28, 30),
        Day("2024-03-05", 30, 32),
    )


def test_an_evening_past_midnight_is_one_day():
    assert hourly(UNDATED, range(20, 28)).days == (Day("counts", 0, 8),)


def test_undated_days_do_not_run_into_each_other():
    series = hourly(UNDATED, range(48))
    named = replace(series, named_days=(Day("a", 0, 24), Day("b", 24, 48)))
    assert np.flatnonzero(named.after_gap).tolist() == [0, 24]
    assert named.time_labels[29] == "29:00"
