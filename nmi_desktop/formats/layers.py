"""The user's own GIS layers, drawn behind the network."""

import json
from pathlib import Path

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source, text_chunks
from nmi_desktop.formats.text.shapes import Shapes, row_shapes, within_degrees
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import TABLE_SUFFIXES, parts_of, read_table
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.projection import WGS84, reproject


def read_background_layer(path: Path, target_crs: str | None) -> Shapes:
    """The shapes of all layers in a file. With no target they keep their own coordinates."""
    path = Path(path)
    plain = _plain_geojson(path) if Source(path).suffix in (".geojson", ".json") else None
    if plain is None:
        layers = [(shapes_in(table), table.crs) for table in tables_in(path)]
    else:
        layers = [(plain, WGS84)]
    placed = []
    for shapes, crs in layers:
        shapes = shapely.force_2d(shapes[~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)])
        if len(shapes):
            placed.append(shapes if target_crs is None else _moved(path, shapes, crs, target_crs))
    if not placed:
        raise InputError(f"{path.name} holds no shapes. Choose a layer of points, lines or areas.")
    return np.concatenate(placed)


def _plain_geojson(path: Path) -> Shapes | None:
    """Without GDAL, which is slow to load. None for anything out of the ordinary."""
    text = "".join(text_chunks(path, ImportContext()))
    try:
        collection = json.loads(text)
        if "crs" in collection and "CRS84" not in str(collection["crs"]):
            return None
        drawn = [feature["geometry"] for feature in collection["features"]]
        return np.array([shape(geometry) for geometry in drawn if geometry], dtype=object)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, ShapelyError):
        return None


def tables_in(path: Path) -> list[InputTable]:
    parts = parts_of(path, as_layers=Source(path).suffix not in TABLE_SUFFIXES)
    return [table for part in parts if len(table := read_table(part, ImportContext()))]


def shapes_in(table: InputTable) -> Shapes:
    context = ImportContext()
    return row_shapes(table, table.roles("columns", context), context)


def _moved(path: Path, shapes: Shapes, crs: str | None, target_crs: str) -> Shapes:
    if crs is None and not within_degrees(shapes):
        raise InputError(
            f"{path.name} states no coordinate system. Save it with one, or add its .prj."
        )
    moved = reproject(shapes, crs or WGS84, target_crs)
    moved = moved[np.isfinite(shapely.bounds(moved)).all(axis=1)]
    if not len(moved):
        raise InputError(
            f"{path.name} cannot be placed on this map. Check the coordinate system that it states."
        )
    return moved
