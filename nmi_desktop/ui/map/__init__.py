"""The road map."""

from nmi_desktop.ui.map.content import Background, Colouring, RegionColouring, SensorGroup
from nmi_desktop.ui.map.layer_list import LegendRow, MapLayer
from nmi_desktop.ui.map.shapes import prepare_map
from nmi_desktop.ui.map.tiles import Basemap
from nmi_desktop.ui.map.view import MapView

# The earlier name of Background, for callers that still use it.
Layer = Background

__all__ = [
    "Background",
    "Basemap",
    "Colouring",
    "Layer",
    "LegendRow",
    "MapLayer",
    "MapView",
    "RegionColouring",
    "SensorGroup",
    "prepare_map",
]
