"""Shapes in a table: WKT, WKB, GeoJSON, 'latitude, longitude', or two columns."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.numbers import MISSING
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.traffic.network import Network, midpoints
from nmi_desktop.traffic.projection import WGS84, reproject

Shapes = NDArray[Any]

_PAIR = re.compile(r"[(\[]?\s*(-?\d+\.\d+)\s*[,; ]\s*(-?\d+\.\d+)\s*[)\]]?")
_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def parse_shape(text: str) -> Any:
    """None for text that is no shape."""
    if text.startswith("{"):
        return shapely.from_geojson(text, on_invalid="ignore")
    if text[:2] in ("00", "01") and text.isalnum():
        return shapely.from_wkb(text, on_invalid="ignore")
    if pair := _PAIR.fullmatch(text):
        first, second = float(pair[1]), float(pair[2])
        return shapely.Point((second, first) if abs(first) <= 90 else (first, second))
    return shapely.from_wkt(re.sub(r"^SRID=\d+;", "", text), on_invalid="ignore") if text else None


def is_line(shapes: Any) -> Any:
    return np.isin(shapely.get_type_id(shapes), _LINE_TYPES) & ~shapely.is_empty(shapes)


def column_shapes(table: InputTable, column: int, context: ImportContext) -> Shapes:
    """Flat shapes, None where a cell is empty."""
    texts, codes = table.distinct(column)
    shapes = np.full(len(texts), None, dtype=object)
    for start in range(0, len(texts), 2000):
        context.progress.check()
        batch = texts[start : start + 2000]
        if all(text.startswith("LINESTRING") for text in batch):
            shapes[start : start + 2000] = shapely.from_wkt(batch, on_invalid="ignore")
        else:
            shapes[start : start + 2000] = [parse_shape(text) for text in batch]
    written = np.array([t.casefold() not in MISSING and not t.isalnum() for t in texts], dtype=bool)
    fault = "is not a shape. Write it as WKT, such as LINESTRING (x y, x y)."
    table.refuse((written & shapely.is_missing(shapes))[codes], column, fault)
    is_finite = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    is_nowhere = (shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & ~is_finite
    shapes[shapely.is_empty(shapes) | is_nowhere] = None
    return np.asarray(shapely.force_2d(shapes)[codes])


def row_shapes(table: InputTable, roles: Mapping[str, int], context: ImportContext) -> Shapes:
    """Each row's shape, or its point or its two ends from columns; None where it has neither."""
    shapes = np.full(len(table), None, dtype=object)
    column = roles.get("geometry")
    # A column called 'location' may as well hold an address.
    if column is not None and any(parse_shape(text) for text in table.distinct(column)[0][:20]):
        shapes = column_shapes(table, column, context)
    if "x" in roles and "y" in roles:
        x, y = (table.numbers(roles[axis], context) for axis in "xy")
        placed = shapely.is_missing(shapes) & np.isfinite(x + y) & ((x != 0) | (y != 0))
        shapes[placed] = shapely.points(x[placed], y[placed])
        if "end_x" in roles and "end_y" in roles:
            ends = np.column_stack(
                [x, y, *(table.numbers(roles[f"end_{a}"], context) for a in "xy")]
            )
            placed &= np.isfinite(ends).all(axis=1)
            shapes[placed] = shapely.linestrings(ends[placed].reshape(-1, 2, 2))
    return shapes


def within_degrees(shapes: Shapes) -> bool:
    return bool((np.abs(shapely.total_bounds(shapes)) <= [180, 90, 180, 90]).all())


def centre_points(shapes: Shapes) -> Shapes:
    return midpoints(np.where(shapely.area(shapes) > 0, shapely.centroid(shapes), shapes))


def on_the_map(shapes: Shapes, crs: str | None, network: Network) -> Shapes:
    """Shapes with no stated system are in degrees if they can be, and else in the network's."""
    if network.crs is None or network.map_crs is None:
        return network.on_map(shapes)
    crs = crs or (WGS84 if within_degrees(shapes) else network.crs)
    return reproject(shapes, crs, network.map_crs)
