from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.runtime.cache import Cache
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.selection.nmi import gains, pair_counts
from nmi_desktop.selection.nmi.information import Information
from nmi_desktop.selection.nmi.pair_counts import LagCounts
from nmi_desktop.selection.nmi.states import joint_states, lagged_rows
from nmi_desktop.study.runs.study import Study
from tests.cities import quick, several_days, small_city, with_values
from tests.selection import plain


def awkward(table):
    table[:, 0] = 0
    table[:, 1] = 7
    table[:, 3] = table[:, 2]
    table[:, 4] = np.round(table[:, 4] / table[:, 4].max() * 2)
    table[-20:] = 0


def awkward_city(side):
    """With an all-zero link, a constant one, twins, heavy ties, an empty end and a gap in time."""
    city = with_values(small_city(side, 120), awkward)
    times = city.times.copy()
    times[30:] += np.timedelta64(2, "h")
    return replace(city, times=times)


def information_of(city, bins=4, max_lag=1, cache=None):
    prepared = Study(city).prepared(quick())
    return Information(prepared.data, bins, max_lag, cache or Cache()), prepared.split.mask("train")


@pytest.mark.parametrize("bins", [2, 3, 4, 5, 10])
@pytest.mark.parametrize("samples", [5, 13, 61, 180])
def test_bins_are_those_of_interpolated_quantiles(bins, samples):
    stacked = np.random.default_rng(samples).poisson(3, (samples, 2, 30)).astype(np.float32)
    expected = plain.states(stacked[:, 0], stacked[:, 1], bins)
    np.testing.assert_array_equal(joint_states(stacked, bins), expected)


@pytest.mark.parametrize("samples", [1, 2, 17, 18, 33, 34, 257, 258, 1800])
def test_nmi_equals_scikit_learns_at_any_length(samples):
    rng = np.random.default_rng(samples)
    sources, targets = rng.integers(0, rng.integers(1, 100, 6), (2, samples, 6), dtype=np.uint8)
    # One state that nearly always holds is what overflows a counter of 4, 5 or 8 bits.
    sources[2:, 0], targets[1:, 1] = 0, 0
    expected = [[plain.nmi(source, target) for target in targets.T] for source in sources.T]
    np.testing.assert_allclose(LagCounts(sources, targets).rows(slice(6)), expected, atol=1e-10)


def test_no_lag_reaches_from_one_day_into_the_next():
    train = Study(several_days(8, 2, 14)).prepared(quick()).data.train
    earlier, later = (train.intervals[rows] for rows in lagged_rows(train, 1))
    following = np.intersect1d(train.intervals + 1, train.intervals)
    assert (following % 14 == 0).any()
    assert later.tolist() == (earlier + 1).tolist() == following[following % 14 > 0].tolist()


def test_coverage_and_redundancy_follow_equations_7_and_8():
    city = awkward_city(3)
    information, train = information_of(city, max_lag=2)
    z, links = plain.states(city.density[train], city.flow[train], 4), np.arange(10)
    by_lag = []
    for lag in range(3):
        now, later = plain.aligned(city, train, lag)
        by_lag.append(
            [[plain.nmi(z[now, i], z[later, j]) * (i != j) for j in links] for i in links]
        )
    matrix = information.matrix(Progress())
    np.testing.assert_allclose(matrix[:10, :10].T, np.max(by_lag, axis=0), atol=1e-6)
    redundancy = [information.redundancy(link)[:10] for link in links]
    np.testing.assert_allclose(redundancy, by_lag[0], atol=1e-6)


@pytest.mark.parametrize("compact", [False, True])
def test_a_matrix_of_many_tiles_equals_its_columns_counted_one_by_one(compact, monkeypatch):
    city = small_city(9)
    apart = information_of(city)[0]
    expected = np.transpose([apart.coverage(link) for link in range(0, 288, 7)])
    monkeypatch.setattr(pair_counts, "_TILE_WORDS", 100)
    whole = information_of(city, cache=Cache(10 * 288**2 - compact))[0]
    assert whole.compact == compact
    excess = whole.scale * whole.matrix(Progress())[:, ::7] - expected
    assert excess.min() > -1e-7
    assert excess.max() < (2e-5 if compact else 1e-7)


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    ("budget", "gamma", "alpha", "keep"),
    [(5, 0.01, 0.005, ()), (20, 0.5, 0.3, ()), (48, 0, 0, ()), (9, 0.04, 0.025, (7, 0))],
)
def test_the_greedy_is_algorithm_1(budget, gamma, alpha, keep, compact):
    city = awkward_city(4)
    information, train = information_of(city)
    links = np.arange(len(city.network))
    coverage = np.transpose([information.coverage(link) for link in links])
    redundancy = np.array([information.redundancy(link) for link in links])
    expected = plain.algorithm_1(
        city, train, coverage.astype(float), redundancy.astype(float), budget, gamma, alpha, keep
    )
    study = Study(city)
    if compact:
        study.cache = Cache(max_bytes=10 * len(links) ** 2 - 1)
    kept = [city.network.link_ids[link] for link in keep]
    scenario = quick(budget, reconstructor="none", gamma=gamma, alpha=alpha, keep=kept)
    selection = study.run(scenario).selection
    assert selection.links.tolist() == expected[:, 0].tolist()
    terms = [selection.terms[name] for name in ("gain", "importance", "penalty")]
    np.testing.assert_allclose(np.transpose(terms), expected[:, 1:], atol=1e-6)


@pytest.mark.parametrize("compact", [False, True])
def test_cached_gains_and_the_size_of_chunks_change_no_choice(compact, monkeypatch):
    city = small_city(6)
    scenarios = [
        quick(budget, reconstructor="none", gamma=g)
        for budget, g in ((60, 0.01), (45, 0.4), (70, 0))
    ]
    expected = [Study(city).run(scenario).selection.links.tolist() for scenario in scenarios]
    monkeypatch.setattr(gains, "_CHUNK_ENTRIES", 500)
    study = Study(city)
    if compact:
        study.cache = Cache(max_bytes=10 * len(city.network) ** 2 - 1)
    assert [study.run(scenario).selection.links.tolist() for scenario in scenarios] == expected


def test_only_new_bins_or_a_new_lag_count_pairs_again(city, monkeypatch):
    counted = []
    original = Information._raise_to_lag

    def spy(self, matrix, lag, progress):
        counted.append(lag)
        original(self, matrix, lag, progress)

    monkeypatch.setattr(Information, "_raise_to_lag", spy)
    study = Study(city)
    for options in ({}, {"budget": 20}, {"gamma": 0.3}, {"alpha": 0.1}, {"max_lag": 0}):
        study.run(quick(reconstructor="none", **options))
    assert counted == [0, 1]
    study.run(quick(reconstructor="none", max_lag=2))
    assert counted == [0, 1, 2]


def test_a_lag_longer_than_any_stretch_of_training_adds_nothing():
    study = Study(small_city(3, 14))
    longer, longest = (study.run(quick(4, max_lag=lag)).selection for lag in (14, 30))
    np.testing.assert_array_equal(longer.terms["gain"], longest.terms["gain"])


def test_the_first_sensor_has_the_most_gain_for_its_cost():
    city = small_city(3, 42)
    costs = np.random.default_rng(0).uniform(1, 3, 24)
    weights = city.network.lane_km / city.network.lane_km.mean()
    first_gains = weights @ information_of(city)[0].matrix(Progress())
    prices = dict(zip(city.network.link_ids, costs, strict=True))
    result = Study(city).run(quick(money=4, costs=prices, gamma=0, reconstructor="none"))
    assert result.selection.links[0] == (first_gains / costs).argmax() != first_gains.argmax()
