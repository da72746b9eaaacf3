"""DYNASMART's network.dat, with xy.dat and optionally linkxy.dat."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import shapely

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks import georeference
from nmi_desktop.formats.text.files import Source, text_lines
from nmi_desktop.formats.text.shapes import Shapes
from nmi_desktop.formats.units import KM_PER, KMH_PER
from nmi_desktop.formats.unusable import optional
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.limits import check_size
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.projection import WGS84

_FROM, _TO, _LENGTH, _LANES, _SPEED_LIMIT, _TYPE = 0, 1, 4, 5, 8, 11
_FACILITIES = {1: "freeway", 2: "freeway", 3: "on-ramp", 4: "off-ramp", 5: "arterial"}
_FACILITIES |= {6: "hot", 7: "highway", 8: "hov", 9: "freeway hot", 10: "freeway hov"}


def read(source: Source, context: ImportContext) -> Network:
    links = _links(source, context)
    uses: Counter[str] = Counter()
    for start, end in links[:, [_FROM, _TO]].astype(np.int64).tolist():
        uses[name := f"{start}_{end}"] += 1
        context.link_order.append(name if uses[name] == 1 else f"{name}_{uses[name]}")
    is_road = links[:, _LANES] > 0
    ids = [context.link_order[at] for at in np.flatnonzero(is_road)]
    if not ids:
        raise InputError(f"{source.name} has no link with any lanes. Export it again.")
    closed = [context.link_order[at] for at in np.flatnonzero(~is_road)]
    context.leave_out_ids(source.name, closed, "link", "with 0 lanes")
    links = links[is_road]
    feet = links[:, _LENGTH]
    shapes, crs = _placed(source.name, _shapes(source, links, context), feet, context)
    return Network(
        link_ids=tuple(ids),
        from_nodes=tuple(f"{node:.0f}" for node in links[:, _FROM]),
        to_nodes=tuple(f"{node:.0f}" for node in links[:, _TO]),
        length_km=georeference.resolve_lengths(source.name, ids, shapes, crs, feet, "ft", context),
        lanes=links[:, _LANES],
        geometry=shapes,
        crs=crs,
        names=("",) * len(ids),
        attributes={"facility_type": tuple(_FACILITIES.get(t, f"{t:g}") for t in links[:, _TYPE])},
        free_speed=KMH_PER["mph"] * links[:, _SPEED_LIMIT],
    )


def _rows(source: Source, context: ImportContext) -> Iterator[tuple[int, list[float]]]:
    """The numbers of each line that has any, with the line's number."""
    for number, line in enumerate(text_lines(source.path, context), start=1):
        # A signed field can touch the one before it.
        fields = re.sub(r"(?<=\d)(?=[-+])|[,;\x1a]", " ", line).split()
        try:
            values = [float(field) for field in fields]
        except ValueError:
            values = [np.nan]
        if not np.isfinite(values).all():
            raise InputError(
                f"{source.name}, line {number}: '{line.strip()[:60]}' is not a row of numbers. "
                "Correct it."
            )
        if values:
            yield number, values


def _links(source: Source, context: ImportContext) -> Floats:
    rows = _rows(source, context)
    counts = next(rows, (0, []))[1]
    if len(counts) < 3:
        raise InputError(f"{source.name} should start with its numbers of zones, nodes and links.")
    nodes, expected = int(counts[1]), int(counts[2])
    check_size(source.name, expected)
    links = []
    for place, (number, values) in enumerate(rows):
        if (place < nodes) != (len(values) < 4) or (place >= nodes and len(values) <= _TYPE):
            raise InputError(
                f"{source.name}, line {number}: this should be a "
                f"{'node, with 2' if place < nodes else 'link, with 13'} values, but has "
                f"{len(values)}. Check it, and the counts in the first line."
            )
        if place >= nodes:
            links.append(values[: _TYPE + 1])
    if len(links) != expected or not links:
        raise InputError(
            f"{source.name} announces {expected:,} links and holds {len(links):,}. Export it again."
        )
    return np.array(links)


def _shapes(source: Source, links: Floats, context: ImportContext) -> Shapes:
    beside = {other.stem: other for other in source.siblings() if other.suffix == ".dat"}
    if "xy" not in beside:
        raise InputError(f"{source.path.parent} has no xy.dat, which places the nodes. Add it.")
    places = {row[0]: row[1:3] for _, row in _rows(beside["xy"], context) if len(row) > 2}
    if unplaced := sorted(set(links[:, [_FROM, _TO]].ravel().tolist()) - places.keys()):
        nodes = name_some(f"{node:.0f}" for node in unplaced)
        raise InputError(f"{beside['xy'].name} has no coordinates for node {nodes}. Add them.")
    bends = {}
    if "linkxy" in beside:
        with optional(beside["linkxy"].name, context):
            bends = _bends(beside["linkxy"], context)
    shapes = []
    for start, end in links[:, [_FROM, _TO]].tolist():
        ways = bends.get((start, end), np.empty((0, 2)))
        options = [shapely.LineString([places[start], *w, places[end]]) for w in (ways, ways[::-1])]
        shapes.append(min(options, key=lambda line: line.length))
    return np.array(shapes)


def _bends(source: Source, context: ImportContext) -> dict[tuple[float, float], Floats]:
    bends = {}
    for number, row in _rows(source, context):
        if len(row) < 3 or len(row) != 3 + 2 * row[2]:
            raise InputError(
                f"{source.name}, line {number}: the number of points is not as stated. Correct it."
            )
        bends[row[0], row[1]] = np.reshape(row[3:], (-1, 2))
    return bends


def _placed(
    name: str, shapes: Shapes, feet: Floats, context: ImportContext
) -> tuple[Shapes, str | None]:
    """Some models store millionths of a degree, with y growing down the screen."""
    degrees = np.abs(shapely.total_bounds(shapes)) / 1e6
    if context.chosen("crs") in (None, WGS84) and (degrees <= [180, 90, 180, 90]).all():
        scaled = shapely.transform(shapes, lambda xy: np.c_[xy[:, 0], np.abs(xy[:, 1])] / 1e6)
        drawn_km = shapely.length(georeference.in_metres(scaled, WGS84)) / 1000
        if 0.8 < (georeference.median_ratio(feet * KM_PER["ft"], drawn_km) or 0) < 1.3:
            sentence = (
                f"{name}: the link lengths show that xy.dat holds millionths of a degree. "
                "They were read as longitude and northern latitude."
            )
            return scaled, context.assume("crs", WGS84, sentence)
    return shapes, georeference.resolve_crs("xy.dat", shapes, None, feet, context)
