"""Ten times chicago's links, and ten times its intervals. The copies are shifted and perturbed."""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.projects.contents import project_of
from nmi_desktop.study.projects.project import save_project
from nmi_desktop.study.runs.study import Study
from tests.benchmarks.common import apart, peak_gigabytes, table, timed

COPIES = 10


def perturbed(values, axis):
    rng = np.random.default_rng(0)
    copies = [
        np.roll(values, copy, axis=0) * rng.uniform(0.9, 1.1, values.shape)
        for copy in range(COPIES)
    ]
    return np.concatenate(copies, axis=axis, dtype=np.float32)


def more_links(dataset):
    network = dataset.network
    west, south, east, north = shapely.total_bounds(network.geometry)
    shifts = [
        np.array([copy % 5 * (east - west), copy // 5 * (north - south)]) for copy in range(COPIES)
    ]

    def renamed(names):
        return tuple(f"{copy}:{name}" for copy in range(COPIES) for name in names)

    larger = replace(
        network,
        link_ids=renamed(network.link_ids),
        from_nodes=renamed(network.from_nodes),
        to_nodes=renamed(network.to_nodes),
        length_km=np.tile(network.length_km, COPIES),
        lanes=np.tile(network.lanes, COPIES),
        geometry=np.concatenate(
            [shapely.transform(network.geometry, lambda xy, by=by: xy + by) for by in shifts]
        ),
        names=network.names * COPIES,
        attributes={},
    )
    return replace(
        dataset,
        network=larger,
        flow=perturbed(dataset.flow, 1),
        density=perturbed(dataset.density, 1),
    )


def more_intervals(dataset):
    times = np.concatenate([dataset.times + np.timedelta64(day, "D") for day in range(COPIES)])
    return replace(
        dataset, times=times, flow=perturbed(dataset.flow, 0), density=perturbed(dataset.density, 0)
    )


def a_year(dataset):
    """2,500 links at 15 minutes: 88 million values."""
    part, rng = dataset.of_links(np.arange(2500)), np.random.default_rng(0)
    rows = np.tile(np.linspace(0, len(part.times) - 1, 96).astype(int), 365)
    factors = rng.lognormal(0, 0.1, (365, 2500)).astype(np.float32).repeat(96, axis=0)
    times = np.datetime64("2025-01-01T00:00:00") + 900 * np.arange(len(rows))
    flow, density = part.flow[rows] * factors, part.density[rows] * factors
    return replace(part, times=times, interval_s=900, flow=flow, density=density)


SIZES = {"chicago": lambda same: same, "days": more_intervals, "links": more_links, "year": a_year}


def probe(source, size, selector):
    dataset, times = SIZES[size](load_dataset(source)), []
    with timed(times):
        study = Study(dataset)
        study.estimate(study.run(Scenario(selector=selector, reconstructor="kriging")))
    return {"shape": dataset.flow.shape, "seconds": times[0], "gigabytes": peak_gigabytes()}


def main(options):
    source, rows = options.data / "chicago", []
    for size in SIZES:
        runs = [
            apart("scale", source, size, s) for s in ("variance", "nmi")[: 2 - (size == "year")]
        ]
        intervals, links = runs[0]["shape"]
        cells = [f"{run['seconds']:.1f} s, {run['gigabytes']:.1f} GB" for run in runs]
        rows.append([f"{links:,} × {intervals:,}", *cells])
    header = ["Links × intervals", "Variance + Kriging", "NMI + Kriging"]
    table("Selecting 3%, scoring, and estimating every link with bands", header, rows)
    with tempfile.TemporaryDirectory() as folder:
        path, scenario = (
            Path(folder) / "large.nmiproj",
            Scenario(selector="volume", reconstructor="kriging"),
        )
        large = more_links(load_dataset(source))
        save_project(project_of(large, [Study(large).run(scenario)]), path)
        frames = apart("window", "pan", path)
    median, slow = (f"{1000 * frames[name]:.0f} ms" for name in ("frame", "slow_frame"))
    print(
        f"\nA frame while panning {len(large.network):,} links: median {median}, "
        f"95th percentile {slow}."
    )


if __name__ == "__main__":
    print(json.dumps(probe(*sys.argv[1:])))
