from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import pytest

from nmi_desktop.formats.export.catalogue import EXPORT_FORMATS
from nmi_desktop.formats.export.link_states import export_link_states
from nmi_desktop.traffic.display_units import UNITS
from nmi_desktop.traffic.estimate import Estimate
from tests.cities import small_city

READERS = {".csv": pd.read_csv, ".xlsx": pd.read_excel}
SHAPEFILE_NAMES = {
    "density_low": "dens_low",
    "density_high": "dens_high",
    "observed_flow": "obs_flow",
    "observed_density": "obs_dens",
    "observed_speed": "obs_speed",
}


@pytest.fixture
def town():
    town = small_city(side=2, intervals=3)
    town.flow[1], town.density[1] = 900, 15
    return replace(town, network=replace(town.network, lanes=np.full(8, 2.0)))


def test_us_units_add_columns_and_change_none(tmp_path, town):
    estimate, tables = estimate_for(town, density_margin=np.ones((3, 8))), []
    for name, units in UNITS.items():
        path = tmp_path / f"{name}.shp"
        export_link_states(path, town.network, estimate, 1, "06:01", np.array([0]), town, units)
        tables.append(geopandas.read_file(path))
    metric, us = tables
    assert us[metric.columns].equals(metric)
    added = us.drop(columns=metric.columns).iloc[0].drop("length_mi").to_dict()
    densities = {"vpmpl": 19.31, "vpmpl_low": 17.7, "vpmpl_high": 20.92, "obs_vpmpl": 24.14}
    assert added == pytest.approx({**densities, "mph": 31.07, "obs_mph": 18.64})


def estimate_for(town, **margins):
    flow, density = np.ones((2, 3, 8), dtype=np.float32)
    flow[1, :4], density[1, :4] = (1200, 50, 3, np.nan), (12, 0.5, 0.001, np.nan)
    return Estimate(flow, density, town.mfd, **margins)


@pytest.mark.parametrize("suffix", EXPORT_FORMATS)
def test_states_bands_and_observations(tmp_path, town, suffix):
    margin = np.ones((3, 8), dtype=np.float32)
    estimate = estimate_for(town, flow_margin=100 * margin, density_margin=2 * margin)
    path = tmp_path / f"states{suffix}"
    export_link_states(path, town.network, estimate, 1, "06:01", np.array([2, 0]), town)
    table = READERS.get(suffix, geopandas.read_file)(path)
    assert tuple(table.link_id) == town.network.link_ids
    assert str(table.time[0]).startswith("06:01")
    expected = {
        "sensor": [1, 0, 1, 0],
        "flow": [1200, 50, 3, np.nan],
        "density": [12, 0.5, 0.001, np.nan],
        "speed": [50, 50, np.nan, np.nan],
        "flow_low": [1100, 0, 0, np.nan],
        "flow_high": [1300, 150, 103, np.nan],
        "density_low": [10, 0, 0, np.nan],
        "density_high": [14, 2.5, 2.001, np.nan],
        "observed_flow": [900] * 4,
        "observed_density": [15] * 4,
        "observed_speed": [30] * 4,
    }
    for name, values in expected.items():
        field = SHAPEFILE_NAMES.get(name, name) if suffix == ".shp" else name
        np.testing.assert_allclose(table[field][:4].astype(float), values, rtol=1e-12)


def test_no_columns_for_what_there_is_not(tmp_path, town):
    path = tmp_path / "states.csv"
    export_link_states(path, town.network, estimate_for(town), 1, "06:01", np.array([0]))
    assert list(pd.read_csv(path))[-5:] == ["time", "sensor", "flow", "density", "speed"]
