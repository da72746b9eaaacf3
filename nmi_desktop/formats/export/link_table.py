"""Some of a network's links with a row of values each: what every export format is handed."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.network import Network, midpoints
from nmi_desktop.traffic.projection import WGS84, reproject

DEGREE_DECIMALS = 7  # about a centimetre


@dataclass(frozen=True, eq=False)
class LinkTable:
    name: str
    network: Network
    links: Ints
    columns: Mapping[str, NDArray[Any]]
    as_points: bool = False

    def shapes(self) -> NDArray[Any]:
        """In the network's own coordinates: all lines or all points, as GIS layers must be."""
        network = self.network
        shapes = np.asarray(shapely.force_2d(network.geometry[self.links]))
        is_line = shapely.get_type_id(shapes) != shapely.GeometryType.POINT
        if is_line.all() and not self.as_points:
            return shapes
        if network.crs is None or network.map_crs is None:
            return midpoints(shapes)
        # Halfway in metres, where the longitude and latitude columns are, not halfway in degrees.
        halfway = np.asarray(shapely.points(network.map_midpoints[self.links[is_line]]))
        shapes[is_line] = reproject(halfway, network.map_crs, network.crs)
        return shapes

    def shapes_in_wgs84(self, path: Path) -> NDArray[Any]:
        if self.network.crs is None:
            raise InputError(
                f"Cannot write {path}: this format holds longitude and latitude, and the network "
                "has no coordinate system. Give it one when you import it, or export to a "
                "shapefile or GeoPackage."
            )
        shapes = reproject(self.shapes(), self.network.crs, WGS84)
        if not (np.abs(shapely.get_coordinates(shapes)) <= (180, 90)).all():
            raise InputError(
                f"Cannot write {path}: in {self.network.crs}, the network's coordinates are no "
                "place on Earth. Import it again with the right coordinate system."
            )
        return np.asarray(shapely.transform(shapes, lambda xy: xy.round(DEGREE_DECIMALS)))


def link_columns(network: Network, links: Ints) -> dict[str, NDArray[Any]]:
    """What says which link a row is about."""

    def text(column: tuple[str, ...]) -> NDArray[Any]:
        return np.array([column[link] for link in links], dtype=object)

    longitude, latitude = network.longitude_latitude(links).round(DEGREE_DECIMALS).T
    lanes = network.lanes[links]
    return {
        "link_id": text(network.link_ids),
        "name": text(network.names),
        "from_node": text(network.from_nodes),
        "to_node": text(network.to_nodes),
        "length_km": network.length_km[links].round(6),
        "lanes": lanes.astype(np.int32) if (network.lanes % 1 == 0).all() else lanes,
        "longitude": longitude,
        "latitude": latitude,
    }
