import numpy as np
import pytest

from tests.formats import samples as s

NAN = np.nan
QUARTERS = np.array([[301, 152]]) + np.arange(8)[:, None]
HOURS = np.array([1801, 1907])
HOURLY = np.repeat(HOURS, 4)


def tables(header, hourly, quarterly=lambda n, lanes: n, lag=0, hours=HOURS):
    """Two links by the quarter of an hour, and the third by the hour."""
    rows = [
        f"{link},{6 + (at + lag) // 4}:{(at + lag) % 4 * 15:02d},{quarterly(n, lanes)}"
        for at, counts in enumerate(QUARTERS)
        for link, n, lanes in zip(s.IDS, counts, s.LANES, strict=False)
    ]
    slow = [f"-5#0,{6 + at + lag}:00,{hourly(n)}" for at, n in enumerate(hours)]
    return "\n".join([header, *rows]), "\n".join([header, *slow])


def load(folder, parts, **choices):
    return s.load_table(folder, parts[0] + "\n" + parts[1].split("\n", 1)[1], **choices)


@pytest.mark.parametrize(
    ("header", "lag"), [("time,count", 0), ("time,volume", 0), ("end_time,volume", 1)]
)
def test_an_hourly_station_has_its_own_rate_in_every_quarter(tmp_path, header, lag):
    dataset = load(tmp_path, tables(f"link_id,{header}", str, lag=lag))
    np.testing.assert_array_equal(dataset.flow, np.c_[4 * QUARTERS, HOURLY])
    assert s.warned(dataset, "'-5#0': there is a reading every 3600 s")


def test_in_a_file_of_its_own_too_and_with_its_density(tmp_path):
    parts = tables("link_id,time,volume,speed_kmh", "{},50".format, lambda n, _: f"{n},50")
    dataset = s.load(s.roads(tmp_path, dict(zip(("a.csv", "b.csv"), parts, strict=True))))
    flow = np.c_[4 * QUARTERS, HOURLY]
    s.assert_traffic(dataset, flow, flow / s.LANES / 50)


@pytest.mark.parametrize(("seconds", "gaps"), [(3600, 1), (900, [1, NAN, NAN, NAN] * 2)])
def test_occupancy_tells_a_long_count_from_a_short_one_among_gaps(tmp_path, seconds, gaps):
    parts = tables(
        "link_id,time,count,occupancy (%)",
        lambda n: f"{n * seconds / 3600},{n / 3 / 75}",
        lambda n, lanes: f"{n},{4 * n / lanes / 75}",
    )
    np.testing.assert_array_equal(load(tmp_path, parts).flow[:, 2], HOURLY * gaps)


def test_rates_are_kept_and_the_choice_decides(tmp_path):
    parts = tables("link_id,time,flow", str, lambda n, _: 4 * n)
    np.testing.assert_array_equal(load(tmp_path, parts).flow[::4, 2], HOURS)
    counts = load(tmp_path, tables("link_id,time,count", str), sparse_readings="gaps")
    np.testing.assert_array_equal(counts.flow[:, 2], 4 * HOURLY * ([1, NAN, NAN, NAN] * 2))


def test_a_station_may_change_its_interval(tmp_path):
    rows = [f"12,{hour}:00,{600 + hour}" for hour in range(8)]
    rows += [f"12,{8 + at // 4}:{at % 4 * 15:02d},151" for at in range(16)]
    dataset = s.load_table(tmp_path, "\n".join(["link_id,time,count", *rows]))
    assert dataset.flow[:, 1].tolist() == [*range(600, 608), *[604] * 16]


@pytest.mark.parametrize(("minutes", "flows"), [(30, [102] * 8), (15, [204, NAN] * 4)])
def test_a_column_may_say_how_long_a_quiet_station_counts(tmp_path, minutes, flows):
    times = [f"{6 + at // 4}:{at % 4 * 15:02d}" for at in range(8)]
    rows = [f"007,{time},15,301" for time in times] + [f"12,{t},{minutes},51" for t in times[::2]]
    dataset = s.load_table(tmp_path, "\n".join(["link_id,time,duration_min,count", *rows]))
    np.testing.assert_array_equal(dataset.flow[:, 1], flows)


@pytest.mark.parametrize(
    ("heading", "value"), [("duration_min", 1), ("Duration (s)", 60), ("Dauer [min]", 1)]
)
def test_a_short_count_is_scaled_by_its_stated_duration(tmp_path, heading, value):
    columns = {"count": s.FLOW / 60, heading: np.full(s.FLOW.shape, value)}
    np.testing.assert_allclose(s.load_table(tmp_path, s.long(columns)).flow, s.FLOW, rtol=1e-4)


@pytest.mark.parametrize(
    ("minutes", "time"),
    [(60, lambda n: f"{n + 1}:00"), (15, lambda n: f"{n // 4}:{n % 4 * 15 + 14}")],
)
def test_times_may_mark_the_ends_beside_a_stated_duration(tmp_path, minutes, time):
    rows = [f"12,2024-05-14,{time(n)},{minutes},{101 + n}" for n in range(24)]
    dataset = s.load_table(tmp_path, "\n".join(["link_id,date,time,duration_min,count", *rows]))
    assert (dataset.time_labels[0], dataset.interval_s) == ("2024-05-14 00:00", 60 * minutes)


def test_an_end_time_shows_a_short_count_every_hour(tmp_path):
    rows = [f"007,6:{at:02d},6:{at + 15},301" for at in (0, 15, 30)]
    rows += [f"{link},{hour}:00,{hour}:15,301" for link, hour in (("12", 6), ("12", 7), ("007", 7))]
    dataset = s.load_table(tmp_path, "\n".join(["link_id,time,end_time,count", *rows]))
    np.testing.assert_array_equal(dataset.flow[:, 1], [1204, NAN, NAN, 1204])
