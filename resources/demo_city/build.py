"""Build the demo city, simulate its mornings and write them to resources/demo."""

import argparse
import csv
import gzip
import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import shapely
from demand import DAYS, GRIDLOCK, MORNINGS, Morning, draw_trips
from freeways import CENTRE_LINES, add_freeways
from geography import to_lon_lat, water
from network import Network
from simulate import PLATOON, simulate
from streets import build_streets

DEMO = Path(__file__).resolve().parent.parent / "demo"
FIRST_HOUR = 5
# Twelve days of one-minute values would not fit in the download.
DAY_INTERVAL_MIN = 5
LINK_COLUMNS = (
    "link_id,name,from_node_id,to_node_id,directed,length,lanes,free_speed,facility_type,geometry"
)


def build_network() -> Network:
    """Return the whole city, in which every node can be reached from every other."""
    network = build_streets(barriers=shapely.union_all(list(CENTRE_LINES.values())))
    add_freeways(network)
    graph = nx.DiGraph((link.start, link.end) for link in network.links)
    if not nx.is_strongly_connected(graph):
        raise ValueError("Some nodes cannot be reached; check the one-way streets and the gaps.")
    return network


def write_csv(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])


def _write_network(folder: Path, network: Network) -> None:
    nodes = [(i, *xy) for i, xy in enumerate(to_lon_lat(np.array(network.nodes)), start=1)]
    write_csv(folder / "node.csv", "node_id,x_coord,y_coord", nodes)
    rows = []
    for i, link in enumerate(network.links, start=1):
        curved = len(link.line.coords) > 2
        geometry = shapely.to_wkt(shapely.transform(link.line, to_lon_lat)) if curved else ""
        ends = (link.start + 1, link.end + 1)
        road = (round(link.line.length, 4), link.lanes, link.speed, link.facility)
        rows.append((i, link.name, *ends, "true", *road, geometry))
    write_csv(folder / "link.csv", LINK_COLUMNS, rows)


def write_table(path: Path, values: np.ndarray, decimals: int, minutes: int) -> None:
    values = values.reshape(-1, minutes, values.shape[1]).mean(axis=1)
    lines = [",".join(["time", *(str(i + 1) for i in range(values.shape[1]))])]
    for interval, row in enumerate(values.round(decimals)):
        minute = interval * minutes
        time = f"{FIRST_HOUR + minute // 60:02}:{minute % 60:02}"
        lines.append(",".join([time, *(f"{value:g}" for value in row)]))
    # Without a time stamp, the same simulation gives the same bytes.
    path.write_bytes(gzip.compress(("\n".join(lines) + "\n").encode(), mtime=0))


def _write_water(path: Path) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": shapely.geometry.mapping(
                shapely.orient_polygons(shapely.transform(polygon, to_lon_lat))
            ),
        }
        for name, polygon in water().items()
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    path.write_bytes(f"{text}\n".encode())


def _write_traffic(folder: Path, network: Network, morning: Morning, minutes: int) -> None:
    trips = draw_trips(network, morning, PLATOON)
    flow, density = simulate(network, trips, morning.seed, morning.speed_factor)
    flow[density.round(2) == 0] = 0  # rounding must not leave flow on an empty link
    folder.mkdir(parents=True, exist_ok=True)
    write_table(folder / "flow.csv.gz", flow, 0, minutes)
    write_table(folder / "density.csv.gz", density, 2, minutes)


def main() -> None:
    """Build the morning or the day named on the command line."""
    days = {name.split()[0]: name for name in DAYS}
    parser = argparse.ArgumentParser(description=__doc__)
    # One per process, so that one simulation's memory is free before the next starts.
    parser.add_argument("which", choices=[*map(str, MORNINGS), *days, "gridlock"])
    parser.add_argument("--out", type=Path, default=DEMO, help="default: resources/demo")
    parser.add_argument("--trips", type=int, help="another demand")
    args = parser.parse_args()

    if args.which == "gridlock":
        # Traffic alone: it is read for the days' network.
        morning = replace(GRIDLOCK, trips=args.trips or GRIDLOCK.trips)
        traffic = args.out / "gridlock"
        _write_traffic(traffic, build_network(), morning, DAY_INTERVAL_MIN)
        print(f"{morning.trips:,} trips in {traffic}")
        return
    if args.which in days:
        morning, minutes = DAYS[days[args.which]], DAY_INTERVAL_MIN
        folder, title = args.out / "days", f"{len(DAYS)} mornings"
        traffic = folder / days[args.which]
    else:
        morning, minutes = MORNINGS[int(args.which)], 1
        folder = traffic = args.out / f"morning-{args.which}"
        title = f"morning {args.which}"
    network, morning = build_network(), replace(morning, trips=args.trips or morning.trips)
    _write_traffic(traffic, network, morning, minutes)
    name = f"Port Meridian, {title} (simulated)"
    config = [(name, "meter", "kilometer", "kph", "EPSG:4326")]
    write_csv(folder / "config.csv", "dataset_name,short_length,long_length,speed,crs", config)
    _write_network(folder, network)
    _write_water(args.out / "water.geojson")
    print(f"{name}: {len(network.links):,} links and {morning.trips:,} trips in {traffic}")


if __name__ == "__main__":
    main()
