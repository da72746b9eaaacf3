import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import StandardScaler

from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import Unavailable
from tests.cities import bare, quick, small_city


@pytest.mark.parametrize("shape", [(5, 96), (2, 200)], ids=["few intervals", "few links"])
def test_the_pca_baseline_equals_one_built_from_scikit_learn(shape):
    city, budget = small_city(*shape), 6
    study = Study(city)
    result = study.run(quick(budget, selector="pca", reconstructor="pca"))
    train, links = result.split.mask("train"), len(city.network)
    table = np.hstack([city.density, city.flow]).astype(float)
    scaler = StandardScaler().fit(table[train])
    table = scaler.transform(table)
    pca = PCA(budget, svd_solver="full").fit(table[train])
    sensors = []
    for loadings in np.abs(pca.components_).reshape(budget, 2, links).max(axis=1):
        sensors.append(next(link for link in np.argsort(-loadings) if link not in sensors))
    assert result.selection.links.tolist() == sensors

    columns = [*sensors, *(link + links for link in sensors)]
    regression = LinearRegression().fit(table[train][:, columns], pca.transform(table[train]))
    states = pca.inverse_transform(regression.predict(table[:, columns]))
    states[:, columns] = table[:, columns]
    expected = np.maximum(scaler.inverse_transform(states), 0)
    estimate = study.estimate(result)
    np.testing.assert_allclose(np.hstack([estimate.density, estimate.flow]), expected, atol=0.02)


@pytest.mark.parametrize(("selector", "reconstructor"), [("pca", "none"), ("volume", "pca")])
def test_pca_stops_at_its_rank_and_says_why(city, selector, reconstructor):
    study = Study(city)
    rank = study.prepared(quick()).split.mask("train").sum() - 1
    result = study.run(quick(rank, selector=selector, reconstructor=reconstructor))
    assert len(result.selection.links) == rank
    with pytest.raises(Unavailable, match=f"only {rank} .its rank"):
        study.run(quick(rank + 1, selector=selector, reconstructor=reconstructor))


def test_volume_takes_the_most_vehicle_kilometres_in_training(city):
    result = Study(city).run(quick(7, selector="volume", reconstructor="none"))
    travel = city.flow[result.split.mask("train")].sum(axis=0) * city.network.length_km
    assert result.selection.links.tolist() == np.argsort(-travel)[:7].tolist()


def test_volume_takes_a_maps_daily_volumes_by_the_hour(city):
    volumes = np.random.default_rng(0).uniform(1e3, 3e4, 80)
    study = Study(bare(city, volumes=volumes, volume_period="day"))
    selection = study.run(quick(3, selector="volume", reconstructor="none")).selection
    expected = np.sort(volumes / 24 * city.network.length_km)[:-4:-1]
    np.testing.assert_allclose(selection.terms["veh_km_h"], expected)


def test_random_depends_on_the_seed_alone(city):
    def draw(seed):
        scenario = quick(selector="random", reconstructor="none", seed=seed)
        return Study(city).run(scenario).selection.links.tolist()

    assert draw(1) == draw(1) != draw(2)
