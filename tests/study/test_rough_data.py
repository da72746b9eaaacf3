"""Whatever the data, a run gives sound numbers or a message, and never a traceback."""

import os
from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.experiments.stress import without_sensors
from nmi_desktop.study.runs.field import estimate_field
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError
from tests.cities import quick, small_city

CASES = int(os.environ.get("NMI_ROUGH_CASES", "60"))


def rough_city(rng):
    city = small_city(
        int(rng.integers(2, 5)), int(rng.choice([14, 17, 30, 90, 300])), gridlock=rng.random() < 0.3
    )
    links = np.sort(rng.permutation(len(city.network))[: rng.choice([1, 2, 7, 99])])
    flow, density = city.flow[:, links], city.density[:, links]
    for table in (flow, density):
        table[:, rng.random(len(links)) < 0.15] = rng.choice([0, 5, np.nan])
        table[rng.random(table.shape) < rng.choice([0, 0, 0.1, 0.7])] = np.nan
        table[rng.random(len(table)) < rng.choice([0, 0.3])] = rng.choice([0, np.nan])
    steps = 1 + 50 * (rng.random(len(flow)) < rng.choice([0, 0.05, 0.9]))
    times = city.times[0] + (60 * np.cumsum(steps)).astype("timedelta64[s]")
    return replace(
        city, network=city.network.subset(links), times=times, flow=flow, density=density
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(CASES))
def test_rough_data(seed):
    rng = np.random.default_rng(seed)
    city = rough_city(rng)
    thirds = np.array(["train", "validation", "test"])[
        np.arange(len(city.times)) * 3 // len(city.times)
    ]
    scenario = quick(
        str(rng.choice(["1", "30%", "100%"])),
        selector=str(rng.choice(list(SELECTORS))),
        reconstructor=str(rng.choice(["kriging", "kriging", "kriging", "pca", "ignnk"])),
        split=thirds if rng.random() < 0.3 else None,
        block=int(rng.choice([1, 5, 12])),
        max_epochs=1,
    )
    study = Study(city)
    try:
        result = study.run(scenario)
    except InputError as error:
        assert any(
            cause in str(error)
            for cause in ("rank", "no link is observed", "usable links", "only 0")
        )
        return
    links = study.prepared(scenario).data.links
    blind = without_sensors(study, result, result.selection.links)[0]
    for estimate in (study.estimate(result), blind, estimate_field(study, result, city).estimate):
        tables = [estimate.flow, estimate.flow_margin]
        tables += [estimate.density, estimate.density_margin] * city.has_density
        values = [table[:, links] for table in tables if table is not None]
        values += [] if estimate.mfd_margin is None else [estimate.mfd_margin.flow]
        assert all(np.isfinite(each).all() and each.min() >= 0 for each in values)
        assert np.nanmax(estimate.flow) < 100 * max(np.nanmax(city.flow), 1)
