"""Simulate mornings on a real road map, as further towns for the benchmarks.

Homes lie along the minor streets, jobs around five centres, and a share of the trips passes the
ends of the main roads at the map's edge.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from build import write_csv, write_table
from demand import departure_times, usual
from network import Link, Network
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from simulate import PLATOON, simulate

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.traffic.network import Network as RoadMap
from nmi_desktop.traffic.sites import free_speeds, road_classes

MINOR = ("residential", "living_street", "unclassified", "hot")
FAST = ("freeway", "on-ramp", "trunk", "trunk_link")
SHORTEST_KM = 0.06  # a shorter link cannot hold a platoon
DETERRENCE_KM, SHORTEST_DRIVE_KM = 9.0, 0.7
LINK_COLUMNS = "link_id,from_node_id,to_node_id,directed,length,lanes,free_speed,facility_type"


class Town(Network):
    """The part of a map in which every node can be reached from every other."""

    def __init__(self, whole: RoadMap) -> None:
        ends = np.unique([whole.from_nodes, whole.to_nodes], return_inverse=True)[1]
        graph = sparse.coo_array((np.ones(len(whole)), ends), (ends.max() + 1,) * 2)
        part = connected_components(graph, connection="strong")[1]
        inside = (part[ends] == np.bincount(part).argmax()).all(axis=0) & (ends[0] != ends[1])
        roads = whole.subset(np.flatnonzero(inside))
        self.roads = roads = replace(roads, length_km=np.maximum(roads.length_km, SHORTEST_KM))
        self.ends = np.unique([roads.from_nodes, roads.to_nodes], return_inverse=True)[1]
        self.xy = np.zeros((self.ends.max() + 1, 2))
        self.xy[self.ends[0]] = shapely.get_coordinates(shapely.get_point(roads.map_geometry, 0))
        self.xy /= 1000
        classes = road_classes(roads)
        self.minor, self.fast = np.isin(classes, MINOR), np.isin(classes, FAST)
        headings = np.where(roads.headings.any(axis=1)[:, None], roads.headings, (1, 0))
        lines = [shapely.LineString([(0, 0), end]) for end in headings * roads.length_km[:, None]]
        facts = (*self.ends, classes, roads.lanes.astype(int), free_speeds(roads), lines)
        super().__init__(list(self.xy), [Link("", *row) for row in zip(*facts, strict=True)])

    def street_nodes(self) -> list[int]:
        """Those with signals: where three main roads meet."""
        main, fast = (self.at_nodes(1, kind) for kind in (~self.minor, self.fast))
        return np.flatnonzero((main >= 3) & (fast == 0)).tolist()

    def at_nodes(self, end: int, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.ends[end], values, len(self.xy))


def draw_trips(town: Town, trips: int, seed: int) -> np.ndarray:
    """One row per platoon: origin, destination, departure in seconds."""
    layout, day = np.random.default_rng(0), np.random.default_rng(seed)
    xy, roads, count = town.xy, town.roads, len(town.xy)

    def shares(weights: np.ndarray) -> np.ndarray:
        return weights / weights.sum()

    frontage = np.minimum(roads.length_km, 0.4) * np.where(town.minor, 1, 0.2) * ~town.fast
    homes = shares(town.at_nodes(0, frontage) * layout.lognormal(0, 0.6, count))
    centres = [np.median(xy, axis=0), *xy[layout.choice(count, 4, p=homes)]]
    jobs = 0.4 * homes
    for centre, part in zip(centres, (0.3, 0.1, 0.1, 0.05, 0.05), strict=True):
        near = np.exp(-0.5 * (np.hypot(*(xy - centre).T) / 0.6) ** 2) * (homes > 0)
        jobs += part * day.uniform(0.7, 1.3) * shares(near * layout.lognormal(0, 1, count))
    homes *= np.exp((xy - centres[0]) @ day.uniform(-0.04, 0.04, 2)) * day.lognormal(0, 0.3, count)
    rim = shapely.convex_hull(shapely.multipoints(xy)).exterior
    is_outer = shapely.distance(shapely.points(xy), rim) < 0.08 * np.ptp(xy, axis=0).max()
    is_dead_end = town.at_nodes(0, np.ones(len(roads))) == 1
    width = town.at_nodes(0, roads.lanes * np.where(town.fast, 4, 1) * ~town.minor)
    gateways = shares(is_outer * is_dead_end * width * layout.lognormal(0, 0.5, count) + 1e-12)
    distance = np.linalg.norm(xy[:, None] - xy, axis=2)
    pull = (0.85 * shares(jobs) + 0.15 * gateways) * np.exp(-distance / DETERRENCE_KM)
    pull[distance < SHORTEST_DRIVE_KM] = 0
    origins = 0.75 * shares(homes) + 0.25 * gateways
    table = shares((origins / pull.sum(axis=1))[:, None] * pull).ravel()
    platoons = trips // PLATOON
    pairs = np.divmod(day.choice(table.size, platoons, p=table), count)
    return np.column_stack([*pairs, departure_times(usual(seed), platoons, day)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--trips", type=int, required=True)
    parser.add_argument("--day", type=int, required=True, help="also the seed")
    args = parser.parse_args()
    town = Town(load_dataset(args.map).network)
    flow, density = simulate(town, draw_trips(town, args.trips, args.day), args.day, 1.0)
    flow[density.round(2) == 0] = 0
    folder = args.out / f"day-{args.day:02}"
    folder.mkdir(parents=True, exist_ok=True)
    write_table(folder / "flow.csv.gz", flow, 0, 1)
    write_table(folder / "density.csv.gz", density, 2, 1)
    nodes = ((node, *xy) for node, xy in enumerate(1000 * town.xy))
    write_csv(args.out / "node.csv", "node_id,x_coord,y_coord", nodes)
    rows = (
        (at + 1, k.start, k.end, "true", round(k.line.length, 4), k.lanes, k.speed, k.facility)
        for at, k in enumerate(town.links)
    )
    write_csv(args.out / "link.csv", LINK_COLUMNS, rows)
    config = [(f"{args.out.name} (simulated)", "kilometer", "kph")]
    write_csv(args.out / "config.csv", "dataset_name,long_length,speed", config)


if __name__ == "__main__":
    main()
