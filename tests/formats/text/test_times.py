import datetime as dt

import numpy as np
import pytest

from nmi_desktop.formats.choices import ImportChoices, NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.times import read_times
from nmi_desktop.traffic.errors import InputError
from tests.formats import samples as s

EPOCH = dt.datetime(1970, 1, 1)


def seconds(texts, heading="time", dates=None, **choices):
    table = InputTable.of("t.csv", {heading: texts, **({"date": dates} if dates else {})})
    times = read_times(table, 0, ImportContext(ImportChoices(**choices)), 1 if dates else None)
    return (times.seconds + (times.utc_offset or 0)).tolist()


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%dT%H:%M:%S-05:00",
        "%Y-%m-%d %H:%M-05:00",
        "%Y-%m-%d %H:%M:%S +0530",
        "%Y-%m-%d %H:%M:%S+01",
        "%Y-%m-%d %H:%M CET",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y, %H:%M Uhr",
        "%d/%m/%Y %Hh%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%y %H:%M",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%B %d, %Y %I:%M%p",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%Y-%m-%d %H:%M - %H:59",
    ],
)
def test_dates_in_any_spelling(spelling):
    rng = np.random.default_rng(0)
    moments = [
        dt.datetime(2023, 1, 1) + dt.timedelta(minutes=int(m)) for m in rng.integers(0, 9e5, 60)
    ]
    expected = [(moment - EPOCH).total_seconds() for moment in moments]
    assert seconds([moment.strftime(spelling) for moment in moments]) == expected


@pytest.mark.parametrize(
    ("texts", "heading", "expected"),
    [
        (["6:00", "25:30:15"], "time", [21_600, 91_815]),
        (["12:00 AM", "12:15 pm"], "time", [0, 44_100]),
        (["06:00-06:15", "06:15 - 06:30"], "time", [21_600, 22_500]),
        (["0.25", "0.2534722"], "time", [21_600, 21_900]),
        (["45365.25", "45365,2535"], "time", [1_710_396_000, 1_710_396_300]),
        (["1710396000", "1710396300"], "time", [1_710_396_000, 1_710_396_300]),
        (["1710396000000", "1710396300000"], "time", [1_710_396_000, 1_710_396_300]),
        (["2024031406", "2024031407"], "time", [1_710_396_000, 1_710_399_600]),
        (["0", "300"], "time", [0, 300]),
        (["1", "2"], "time (min)", [60, 120]),
        (["0700:00.000_0701:00.000", "2500_2501"], "time_period", [25_200, 90_000]),
        (["23:50", "23:55", "00:00"], "time", [85_800, 86_100, 86_400]),
        (["00:00", "23:55", "23:50", "00:05"], "time", [86_400, 86_100, 85_800, 86_700]),
    ],
)
def test_clocks_and_numbers(texts, heading, expected):
    assert seconds(texts, heading) == expected


def test_a_date_column_beside_the_time():
    assert seconds(["6:00", "6:00"], dates=["1", "2"]) == [21_600, 108_000]
    dates = ["1971-01-01", "1971-01-02"]
    expected = [365 * 86_400 + 23 * 3600, 366 * 86_400]
    assert (
        seconds(["23:00", "0:00"], dates=dates) == seconds(["23", "0"], "hour", dates) == expected
    )


def test_ambiguous_times_are_asked_about():
    with pytest.raises(NeedsChoice, match=r'row 1.*"day_first"'):
        seconds(["01/02/2024 06:00", "01/02/2024 06:05"])
    assert seconds(["01/02/2024"], day_first=True) == seconds(["2024-02-01"])
    assert seconds(["01/02/2024"], day_first=False) == seconds(["2024-01-02"])
    with pytest.raises(NeedsChoice, match='"time_unit"'):
        seconds(["1", "2", "3"])
    assert seconds(["630", "645"], time_unit="hhmm") == [23_400, 24_300]


def test_a_series_through_midnight_shows_which_comes_first():
    texts = ["01/02/2024 23:55", "02/02/2024 00:00", "02/02/2024 00:05"]
    assert np.diff(seconds(texts)).tolist() == [300, 300]


@pytest.mark.parametrize(
    "texts",
    [
        ["06:00", "06:61"],
        ["06:00", ""],
        ["2024-02-28 06:00", "2024-02-30 06:00"],
        ["2024-02-28 06:00", "06:05"],
        ["2024-02-28 06:00Z", "2024-02-28 06:05"],
        ["13/02/2024 06:00", "02/14/2024 06:00"],
    ],
)
def test_bad_times_name_their_row(texts):
    with pytest.raises(InputError, match=r"t\.csv, row 2"):
        seconds(texts)


@pytest.mark.parametrize(
    "times",
    [
        ["2024-10-27T02:55+02:00", "2024-10-27T02:00+01:00", "2024-10-27T02:05+01:00"],
        ["2024-03-31T01:55+01:00", "2024-03-31T03:00+02:00", "2024-03-31T03:05+02:00"],
    ],
)
def test_elapsed_time_stays_true_over_daylight_saving(tmp_path, times):
    dataset = s.load_table(tmp_path, s.long(times=times))
    s.assert_traffic(dataset)
    assert dataset.time_labels[0] == times[0][:16].replace("T", " ")
    assert not dataset.after_gap[1:].any() and s.warned(dataset, "daylight saving")


def test_the_repeated_hour_needs_a_time_zone(tmp_path):
    s.roads(tmp_path, {"data.csv": s.long(times=[f"2024-10-27 0{h}:00" for h in (1, 2, 2)])})
    with pytest.raises(NeedsChoice, match=r'rows 5 and 8.*"time_zone"'):
        s.load(tmp_path)
    dataset = s.load(tmp_path, time_zone="Europe/Berlin")
    s.assert_traffic(dataset)
    assert dataset.interval_s == 3600 and not dataset.after_gap[1:].any()
