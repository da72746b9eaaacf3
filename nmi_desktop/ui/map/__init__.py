"""The road map."""

from nmi_desktop.ui.map.content import Colouring, RegionColouring, SensorGroup
from nmi_desktop.ui.map.layer_list import LegendRow, MapLayer
from nmi_desktop.ui.map.shapes import prepare_map
from nmi_desktop.ui.map.tiles import Basemap
from nmi_desktop.ui.map.view import MapView

__all__ = [
    "Basemap",
    "Colouring",
    "LegendRow",
    "MapLayer",
    "MapView",
    "RegionColouring",
    "SensorGroup",
    "prepare_map",
]
