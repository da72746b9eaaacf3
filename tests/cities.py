"""Small synthetic cities for tests."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.plan.options import scenario_from
from nmi_desktop.study.projects.days import with_test_days
from nmi_desktop.study.runs.study import unscored
from nmi_desktop.traffic.dataset import UNDATED, Dataset, Day
from nmi_desktop.traffic.network import Network


def grid_network(side=5):
    """A two-way grid of about 400 m blocks: 4 × side × (side − 1) links."""
    rng = np.random.default_rng(0)

    def place(node):
        return (10 + 0.0055 * node[0], 50 + 0.0036 * node[1])

    ends = [
        pair
        for x in range(side)
        for y in range(side)
        for other in ((x + 1, y), (x, y + 1))
        if max(other) < side
        for pair in (((x, y), other), (other, (x, y)))
    ]
    starts, stops = ([f"{x}.{y}" for x, y in column] for column in zip(*ends, strict=True))
    lanes = rng.integers(1, 4, len(ends)).astype(float)
    return Network(
        link_ids=tuple(f"L{number}" for number in range(len(ends))),
        from_nodes=tuple(f"n{node}" for node in starts),
        to_nodes=tuple(f"n{node}" for node in stops),
        length_km=rng.uniform(0.38, 0.44, len(ends)).round(3),
        lanes=lanes,
        geometry=np.array([shapely.LineString([place(a), place(b)]) for a, b in ends]),
        crs="EPSG:4326",
        names=tuple(f"Street {a[1]}" if a[1] == b[1] else f"Avenue {a[0]}" for a, b in ends),
        attributes={"facility_type": tuple("arterial" if n > 2 else "local" for n in lanes)},
    )


def small_city(side=5, intervals=96, seed=0, gridlock=False):
    """One morning peak that spreads across the grid. Another seed is another morning."""
    network = grid_network(side)
    links = len(network)
    layout = np.random.default_rng(1)
    peak_time, height = layout.uniform(0.35, 0.6, links), layout.uniform(15, 90, links)
    rng = np.random.default_rng(seed)
    time = np.linspace(0, 1, intervals)[:, None]
    if gridlock:
        load = 115 / (1 + np.exp(-14 * (time - peak_time)))
    else:
        load = height * rng.uniform(0.95, 1.05) * np.exp(-(((time - peak_time) / 0.22) ** 2))
    density = np.minimum(load * rng.gamma(30, 1 / 30, load.shape), 120)
    flow = network.lanes * density * 50 * (1 - density / 120) * rng.gamma(30, 1 / 30, load.shape)
    return Dataset(
        name="Test city",
        network=network,
        times=UNDATED + (6 * 3600 + 60 * np.arange(intervals)).astype("timedelta64[s]"),
        interval_s=60,
        flow=flow.round().astype(np.float32),
        density=density.round(2).astype(np.float32),
    )


def write_native(dataset, folder):
    """Write a dataset in the native layout without using the product's own writers."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    network = dataset.network

    def write(name, header, rows):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])

    nodes = {}
    for start, end, line in zip(
        network.from_nodes, network.to_nodes, network.geometry, strict=True
    ):
        nodes[start], nodes[end] = line.coords[0], line.coords[-1]
    write("node.csv", ["node_id", "x_coord", "y_coord"], [(n, *xy) for n, xy in nodes.items()])
    columns = {
        "link_id": network.link_ids,
        "name": network.names,
        "from_node_id": network.from_nodes,
        "to_node_id": network.to_nodes,
        "directed": ["true"] * len(network),
        "length": network.length_km,
        "lanes": network.lanes.astype(int),
        **network.attributes,
    }
    write("link.csv", list(columns), zip(*columns.values(), strict=True))
    write(
        "config.csv",
        ["dataset_name", "long_length", "crs"],
        [(dataset.name, "kilometer", network.crs)],
    )
    for name, table in (("flow.csv", dataset.flow), ("density.csv", dataset.density)):
        cells = np.where(np.isnan(table), "", table.astype(str))
        rows = [(label, *row) for label, row in zip(dataset.time_labels, cells, strict=True)]
        write(name, ["time", *network.link_ids], rows)
    return folder


def with_values(dataset, change):
    """A copy whose flow and density tables have each been passed to `change` to edit in place."""
    flow, density = dataset.flow.copy(), dataset.density.copy()
    change(flow)
    change(density)
    return replace(dataset, flow=flow, density=density)


def bare(dataset, **network):
    """The map alone."""
    tables = {name: getattr(dataset, name)[:0] for name in ("times", "flow", "density")}
    network = replace(dataset.network, **network)
    return replace(dataset, network=network, interval_s=0, named_days=(), **tables)


def counts_only(dataset):
    return replace(dataset, density=np.full_like(dataset.density, np.nan))


def quick(budget="10%", **options):
    """A scenario that runs in a moment: kriging, or a tiny IGNNK."""
    defaults = {"reconstructor": "kriging", "hidden": 8, "max_epochs": 2}
    return scenario_from({"budget": None if "money" in options else budget, **defaults, **options})


def several_days(count=6, side=4, intervals=36, first_seed=0):
    """Undated mornings, each with its own load and its own busy side of town."""
    mornings = [small_city(side, intervals, seed) for seed in range(first_seed, first_seed + count)]
    east = mornings[0].network.map_midpoints[:, 0] / 600
    for seed, morning in enumerate(mornings, first_seed):
        load, lean = np.random.default_rng(seed).uniform((0.85, -0.2), (1.15, 0.2))
        for table in (morning.flow, morning.density):
            table *= load * np.exp(lean * east)
    return Dataset(
        name="Test city",
        network=mornings[0].network,
        times=np.concatenate([m.times + np.timedelta64(n, "D") for n, m in enumerate(mornings)]),
        interval_s=60,
        flow=np.concatenate([morning.flow for morning in mornings]),
        density=np.concatenate([morning.density for morning in mornings]),
        named_days=tuple(
            Day(f"day-{first_seed + n}", n * intervals, (n + 1) * intervals) for n in range(count)
        ),
    )


def scored_on(study, result, days):
    """The result with scores for these days too, from the same model."""
    tested = study.with_test_days(with_test_days(study.dataset, days))
    return tested.completed(unscored(result, tested.dataset), Progress())
