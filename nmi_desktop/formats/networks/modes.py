"""Which lines of a layer are no roads for cars."""

import re

import numpy as np

from nmi_desktop.formats.networks import osm
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.traffic.arrays import Bools

_CLASS_COLUMNS = (
    *("highway", "fclass", "facility_type", "link_type", "link_type_name", "road_type"),
    *("road_class", "class", "type", "allowed_uses"),
)
_WITHOUT_CARS = {
    *("footway", "footpath", "path", "pedestrian", "sidewalk", "walkway", "walk", "steps"),
    *("cycleway", "cyclepath", "bikeway", "bikepath", "bike", "bicycle", "bridleway"),
    *(
        "corridor",
        "elevator",
        "escalator",
        "platform",
        "busstop",
        "restarea",
        "busway",
        "busguideway",
    ),
    *("rail", "railway", "tram", "raceway", "construction", "proposed", "abandoned", "razed"),
}
# Outside OpenStreetMap a corridor is a main road, and a model's planned roads carry traffic.
_ONLY_IN_OSM = {"corridor", "construction", "proposed"}


def closed_to_cars(table: InputTable) -> Bools:
    is_osm = osm.has_road_classes(table)
    closed = osm.bars_cars(table) if is_osm else np.zeros(len(table), dtype=bool)
    barred = _WITHOUT_CARS if is_osm else _WITHOUT_CARS - _ONLY_IN_OSM
    for column in {table.find(name) for name in _CLASS_COLUMNS}:
        if column is not None:
            texts, codes = table.distinct(column)
            closed |= np.array([bool(kinds) and kinds <= barred for kinds in map(_kinds, texts)])[
                codes
            ]
    return closed


def _kinds(text: str) -> set[str]:
    """A merged line may list several, as in "['footway', 'service']"."""
    return {re.sub(r"[\W_]", "", kind) for kind in re.split("[;,]", text.lower())} - {""}
