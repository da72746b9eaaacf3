"""Which lines of a layer are no roads for cars."""

import re

import numpy as np

from nmi_desktop.formats.networks import osm_layers
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.traffic.arrays import Bools

_CLASS_COLUMNS = (
    *("highway", "fclass", "facility_type", "link_type", "link_type_name", "road_type"),
    *("road_class", "class", "type", "subtype", "allowed_uses", "mtfcc"),
)
_NAMES = (
    "footway footpath path pedestrian ped sidewalk walkway walk steps corridor elevator escalator "
    "cycleway cyclepath bikeway bikepath bike bicycle bridleway platform busstop restarea busway "
    "bus busguideway rail railway tram raceway construction proposed abandoned razed "
    # The US census's codes for walkways, stairs, bike and bridle paths, and railways.
    "s1710 s1720 s1820 s1830 r1011 r1051 r1052"
)
_WITHOUT_CARS = set(_NAMES.split())
# Outside OpenStreetMap a corridor is a main road, and a model's planned roads carry traffic.
_ONLY_IN_OSM = {"corridor", "construction", "proposed"}


def closed_to_cars(table: InputTable) -> Bools:
    is_osm = osm_layers.has_road_classes(table)
    closed = osm_layers.bars_cars(table) if is_osm else np.zeros(len(table), dtype=bool)
    barred = _WITHOUT_CARS if is_osm else _WITHOUT_CARS - _ONLY_IN_OSM
    for column in {table.find(name) for name in _CLASS_COLUMNS}:
        if column is not None:
            closed |= table.rows_with(column, lambda text: _is_among(text, barred))
    return closed


def _is_among(text: str, barred: set[str]) -> bool:
    """A line may list several kinds, as in "['footway', 'service']" or 'walk bike'."""
    kinds = (re.findall(r"[^\W_]+", kind) for kind in re.split("[;,|]", text.lower()))
    verdicts = ["".join(kind) in barred or set(kind) <= barred for kind in kinds if kind]
    return bool(verdicts) and all(verdicts)
