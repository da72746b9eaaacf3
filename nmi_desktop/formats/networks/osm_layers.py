"""What OpenStreetMap's tags say about a line, in a layer that was made from it."""

import re

import numpy as np

from nmi_desktop.formats.networks import osm_tags
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.traffic.arrays import Bools

_TAGS = ("oneway", "junction", "lanes", "lanes:forward", "lanes:backward", "lanes:both_ways")
_ROADS = {"motorway", "trunk", "primary", "secondary", "tertiary", "residential", "unclassified"}
_PACKED_TAG = re.compile(r'"([\w:]+)"=>"([^"]*)"')
_OTHER_LINES = ("waterway", "railway", "aerialway", "barrier", "man_made", "other_tags")


def is_osm(table: InputTable) -> bool:
    return table.has_any(
        "highway", "osm_id", "lanes:forward", "lanes:backward"
    ) or has_road_classes(table)


def has_road_classes(table: InputTable) -> bool:
    """A surer sign, as road authorities have columns of these names too."""
    columns = (table.find(name) for name in ("highway", "fclass"))
    return any(_ROADS.intersection(table.distinct(at)[0]) for at in columns if at is not None)


def tag(table: InputTable, name: str) -> np.ndarray:
    """In lower case, and empty where the line or the layer lacks it."""
    return np.array([text.lower() for text in table.texts(table.find(name))], dtype=object)


def with_packed_tags(table: InputTable) -> InputTable:
    """GDAL, and so QGIS, packs most tags into one column. Give those that matter their own."""
    if (column := table.find("other_tags")) is None:
        return table
    packed = [dict(_PACKED_TAG.findall(text)) for text in table.texts(column)]
    present = {name for tags in packed for name in tags}
    for name in (*_TAGS, *osm_tags.ACCESS_KEYS):
        if name in present and table.find(name) is None:
            table = table.with_column(name, [tags.get(name, "") for tags in packed])
    return table


def implies_one_way(table: InputTable) -> Bools:
    motorway = np.isin(tag(table, "highway"), osm_tags.ONE_WAY_CLASSES)
    return np.asarray(motorway | np.isin(tag(table, "junction"), osm_tags.ONE_WAY_JUNCTIONS))


def bars_cars(table: InputTable) -> Bools:
    """Lines that are no highway at all, and highways whose access tags keep cars out."""
    barred = np.zeros(len(table), dtype=bool)
    for name in osm_tags.ACCESS_KEYS:
        values = tag(table, name)
        barred = np.where(values == "", barred, np.isin(values, osm_tags.NOT_PUBLIC))
    if table.has_any("highway") and table.has_any(*_OTHER_LINES):
        barred |= tag(table, "highway") == ""
    return barred
