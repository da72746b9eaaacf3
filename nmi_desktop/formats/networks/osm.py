"""An OpenStreetMap extract as a network of the public roads for motor traffic."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import Geod

from nmi_desktop.formats.choices import NeedsChoice, parse_box
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.layers import read_background_layer
from nmi_desktop.formats.networks.georeference import SHORTEST_KM
from nmi_desktop.formats.networks.osm_file import OsmExtract
from nmi_desktop.formats.networks.osm_graph import Stretch, between_junctions
from nmi_desktop.formats.networks.osm_tags import CLASSES, CREDIT, PUBLIC_ROADS, road_of
from nmi_desktop.formats.networks.topology import REVERSE_SUFFIX
from nmi_desktop.formats.text.files import Source
from nmi_desktop.traffic import limits
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.projection import WGS84

# As multiples of the link limit. A city has more links than ways, so reading can stop early; but
# where a way lies is known only once all are read.
_MAX_WAYS, _MAX_WAYS_TO_CUT = 1.5, 10


def read(source: Source, context: ImportContext) -> Network:
    highways, area = _highways(context), _boundary(context)
    extract = OsmExtract(source, context)
    ways = _public_ways(source.name, extract, highways, area is not None, context)
    nodes = np.unique(np.fromiter(chain.from_iterable(way.nodes for way in ways), np.int64))
    places = extract.places(nodes)
    is_kept = ~np.isnan(places[:, 0])
    if not is_kept.any():
        raise InputError(f"{source.name} has ways but not their nodes. Export it with both.")
    if absent := int((~is_kept).sum()):
        context.warn(
            f"{source.name} lacks {counted(absent, 'node')} of its roads, as at the edge of an "
            "extract. The roads end there."
        )
    if area is not None:
        is_kept &= shapely.intersects_xy(area, *places.T)
    context.progress.step("Finding the junctions", 0, 0)
    stretches = between_junctions(_clipped(ways, nodes, is_kept))
    if not stretches and area is not None:
        box = ", ".join(f"{v:.4f}" for v in (*np.nanmin(places, 0), *np.nanmax(places, 0)))
        raise NeedsChoice(
            f"No road of {source.name} lies within the boundary. West, south, east and north, "
            f"they reach to {box}.",
            "boundary",
        )
    if not stretches:
        raise InputError(f"{source.name} has no road with two known nodes. Export a larger area.")
    return _network(source.name, stretches, nodes, places, context)


def _highways(context: ImportContext) -> set[str]:
    chosen = context.choose("road_classes", ",".join(PUBLIC_ROADS))
    classes = re.findall(r"[^,;\s]+", chosen.lower())
    unknown = [name for name in classes if name.removesuffix("_link") not in CLASSES]
    if unknown or not classes:
        raise NeedsChoice(
            f"There is no road class {name_some(unknown or [chosen])}. Choose among "
            f"{', '.join(CLASSES)}.",
            "road_classes",
        )
    return {*classes, *(f"{name}_link" for name in classes)}


def _boundary(context: ImportContext) -> Any:
    if not (chosen := context.chosen("boundary")):
        return None
    if (box := parse_box(chosen)) is None:
        shapes = read_background_layer(Path(chosen), WGS84)
        context.opened.add(Path(chosen).name)
        area = shapely.union_all(shapely.make_valid(shapes[shapely.get_dimensions(shapes) == 2]))
    elif len(box) == 4 and -180 <= box[0] < box[2] <= 180 and -90 <= box[1] < box[3] <= 90:
        area = shapely.box(*box)
    else:
        area = shapely.Polygon()
    if area.is_empty:
        raise NeedsChoice(
            f"The boundary '{chosen}' is no area. Give a layer of polygons, or degrees as "
            "west,south,east,north.",
            "boundary",
        )
    shapely.prepare(area)
    return area


def _public_ways(
    name: str, extract: OsmExtract, highways: set[str], is_cut: bool, context: ImportContext
) -> list[Stretch]:
    most = limits.MAX_LINKS * (_MAX_WAYS_TO_CUT if is_cut else _MAX_WAYS)
    ways, closed, in_miles = {}, 0, Counter[bool]()
    for way, tags, nodes in extract.ways(highways):
        if (road := road_of(tags)) is None:
            closed += 1
        elif nodes:
            ways[way] = Stretch(way, road, [node for node, _ in groupby(nodes)])
        if "maxspeed" in tags:
            in_miles["mph" in tags["maxspeed"]] += 1
        if len(ways) > most:
            raise _too_large(f"{name} has more than {most:,.0f} roads", can_cut=not is_cut)
    if not ways:
        problem = f"{name} has no public road for motor traffic"
        if context.choices.road_classes:
            raise NeedsChoice(f"{problem} in the chosen classes.", "road_classes")
        raise InputError(f"{problem}. Export an area with its highways.")
    if closed:
        context.warn(f"{name}: left out {counted(closed, 'way')} closed to public motor traffic.")
    context.us_units = in_miles[True] > in_miles[False] if in_miles else None
    return [ways[way] for way in sorted(ways)]


def _too_large(problem: str, can_cut: bool = True) -> NeedsChoice:
    area = 'an area as "boundary"' if can_cut else "a smaller extract"
    return NeedsChoice(
        f"{problem}; the limit is {limits.MAX_LINKS:,} links. "
        f"Choose fewer road classes, or {area}.",
        "road_classes",
    )


def _clipped(ways: Sequence[Stretch], nodes: Ints, is_kept: Bools) -> list[Stretch]:
    """A way that leaves the area and comes back is two roads, with no line across the gap."""
    kept = set(nodes[is_kept].tolist())
    return [
        way._replace(nodes=inside)
        for way in ways
        for is_inside, run in groupby(way.nodes, kept.__contains__)
        if is_inside and len(inside := list(run)) > 1
    ]


def _network(
    name: str, stretches: Sequence[Stretch], nodes: Ints, places: Floats, context: ImportContext
) -> Network:
    ids, links = [], []
    for stretch, own in zip(stretches, _ids(stretches), strict=True):
        directions = [one for one in (stretch, stretch.reversed()) if one.road.forward]
        links += directions
        ids += [own, own + REVERSE_SUFFIX][: len(directions)]
    if len(links) > limits.MAX_LINKS:
        raise _too_large(f"{name} has {len(links):,} links")
    points = places[np.searchsorted(nodes, list(chain.from_iterable(k.nodes for k in links)))]
    owner = np.repeat(np.arange(len(links)), [len(link.nodes) for link in links])
    steps_m = Geod(ellps="WGS84").inv(*points[:-1].T, *points[1:].T)[2]
    length_km = np.bincount(owner[1:], steps_m * (owner[1:] == owner[:-1])) / 1000
    sides = [link.road.forward for link in links if link.road.forward]
    lanes = np.array([side.lanes for side in sides])
    if (assumed := np.array([side.are_lanes_assumed for side in sides])).any():
        sentence = (
            f"{name} gives no lanes for {assumed.sum():,} of {counted(len(links), 'link')} "
            f"({assumed.mean():.0%}). Two were assumed on motorways and on one-way trunk and "
            "primary roads, and one elsewhere."
        )
        if default := context.assume("default_lanes", None, sentence):
            lanes[assumed] = default
    context.guesses["crs"] = WGS84
    return Network(
        link_ids=tuple(ids),
        from_nodes=tuple(str(link.nodes[0]) for link in links),
        to_nodes=tuple(str(link.nodes[-1]) for link in links),
        length_km=np.maximum(length_km, SHORTEST_KM),
        lanes=lanes,
        geometry=np.asarray(shapely.linestrings(points, indices=owner)),
        crs=WGS84,
        names=tuple(link.road.name for link in links),
        attributes={
            "facility_type": tuple(link.road.highway for link in links),
            "speed_limit_kmh": tuple(side.speed_limit for side in sides),
        },
        credit=CREDIT,
        free_speed=np.array([float(side.speed_limit or "nan") for side in sides]),
    )


def _ids(stretches: Sequence[Stretch]) -> list[str]:
    """The way's own, numbered as SUMO does where the way was split."""
    parts, seen, ids = Counter(stretch.way for stretch in stretches), Counter[int](), []
    for way, _, _ in stretches:
        ids.append(f"{way}#{seen[way]}" if parts[way] > 1 else str(way))
        seen[way] += 1
    return ids
