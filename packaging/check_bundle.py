"""Check the Linux bundle: python packaging/check_bundle.py [dist/nmi-desktop]

With an empty home and nothing on PATH, it trains IGNNK, runs every selector, reads OpenStreetMap,
writes a reprojected shapefile and a report, and opens the demo.
Run it in the environment that built the bundle. The screenshot goes to build/.
"""

import csv
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import notices
import numpy as np
import pyogrio.raw
import shapely
from trial import ROOT, Trial, require

DEMO = ROOT / "resources" / "demo" / "morning-1"
EARTH_RADIUS_M = 6378137.0
METRE_IN_DEGREES = 1e-5


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path: Path, rows: list[dict[str, str]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def mercator(degrees: np.ndarray) -> np.ndarray:
    """By the formula, so that PROJ is not checked against itself."""
    longitude, latitude = np.radians(degrees).T
    return EARTH_RADIUS_M * np.column_stack([longitude, np.arcsinh(np.tan(latitude))])


def demo_roads() -> dict[str, shapely.LineString]:
    """In degrees. A straight link has no geometry of its own."""
    nodes = {
        node["node_id"]: (float(node["x_coord"]), float(node["y_coord"]))
        for node in read_rows(DEMO / "node.csv")
    }
    return {
        link["link_id"]: shapely.from_wkt(link["geometry"] or None)
        or shapely.LineString([nodes[link["from_node_id"]], nodes[link["to_node_id"]]])
        for link in read_rows(DEMO / "link.csv")
    }


def write_demo_in_mercator(folder: Path) -> None:
    shutil.copytree(DEMO, folder)
    config, nodes, links = (read_rows(DEMO / f"{name}.csv") for name in ("config", "node", "link"))
    config[0]["crs"] = "EPSG:3857"
    for node in nodes:
        point = np.array([[node["x_coord"], node["y_coord"]]], dtype=float)
        node["x_coord"], node["y_coord"] = map(str, mercator(point)[0])
    roads = demo_roads()
    for link in links:
        link["geometry"] = shapely.transform(roads[link["link_id"]], mercator).wkt
    for name, rows in (("config", config), ("node", nodes), ("link", links)):
        write_rows(folder / f"{name}.csv", rows)


def check_shapefile(trial: Trial) -> None:
    write_demo_in_mercator(trial.folder / "mercator")
    trial.command("run", "mercator", "--out", "placed", "--reconstructor", "none")
    layer, _, shapes, values = pyogrio.raw.read(trial.folder / "placed" / "sensors.shp")
    fields = dict(zip(layer["fields"], values, strict=True))
    roads = list(map(demo_roads().get, fields["link_id"]))
    require(len(roads) and layer["crs"] == "EPSG:3857", "the shapefile has the network's system")
    gaps = shapely.hausdorff_distance(shapely.from_wkb(shapes), shapely.transform(roads, mercator))
    require(gaps.max() < 1, f"its {len(roads)} sensors lie on their roads")
    gaps = shapely.distance(shapely.points(fields["longitude"], fields["latitude"]), roads)
    require(gaps.max() < METRE_IN_DEGREES, "so do their reprojected longitudes and latitudes")


def check_openstreetmap(trial: Trial) -> None:
    nodes = "".join(f'<node id="{n}" lat="50" lon="10.0{n}"/>' for n in (1, 2))
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    (trial.folder / "town.osm").write_text(f'<osm version="0.6">{nodes}{way}</osm>', "utf-8")
    links = json.loads(trial.command("inspect", "town.osm", "--json"))["links"]
    require(links == 2, "reads OpenStreetMap")


def check_methods(trial: Trial) -> None:
    """They are imported by name, which PyInstaller cannot see."""
    listed = re.search(r"--selector \{(.+?)\}", trial.command("run", "--help"))
    methods = [*(f"{selector}+kriging" for selector in listed[1].split(",")), "pca+pca"]
    printed = trial.command(
        "sweep", "demo", "--out", "sweep", "--budgets", "5", "--methods", *methods
    )
    require(printed.count("by sensors") == len(methods), f"runs {', '.join(methods)}")


def check_report(trial: Trial, project: Path) -> None:
    trial.command("report", str(project), "--out", "report.pdf")
    pdf = (trial.folder / "report.pdf").read_bytes()
    pages = len(re.findall(rb"/Type /Page\b", pdf))
    require(pages and b"/FontFile" in pdf, f"writes a PDF report of {pages} pages with text")


def main(bundle: Path) -> None:
    contents = set(bundle.rglob("*"))
    listed = (bundle / notices.FILE_NAME).read_text(encoding="utf-8").lower()
    expected = ("torch", "pyside6", "osmium", "lgpl-3", "material design icons")
    require(all(f"\n{name}" in listed for name in expected), "has notices")
    fonts = [path.name for path in contents if path.match("qtawesome/fonts/*.ttf")]
    require(len(fonts) == 1, f"has the one icon font that they cover ({', '.join(fonts)})")
    with tempfile.TemporaryDirectory() as scratch:
        trial = Trial(bundle / "nmi-desktop", Path(scratch))
        results = trial.train(epochs=3)
        check_shapefile(trial)
        check_openstreetmap(trial)
        check_methods(trial)
        check_report(trial, results / "project.nmiproj")
        trial.open_window(bundle / "NMI Desktop", ROOT / "build" / "bundle.ppm")
        require(any(trial.home.rglob("*.nbc")), "compiled kernels are kept for the next start")
    require(set(bundle.rglob("*")) == contents, "nothing was added to the bundle's folder")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "dist" / "nmi-desktop")
