"""The road network: directed links, their sizes and shapes, and which feeds which."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.projection import WGS84, local_crs, reproject

# In veh/km/lane. On an emptier link, flow over density is noise and not a speed.
_MIN_DENSITY = 0.1


@dataclass(frozen=True, eq=False)
class Network:
    """Every sequence has one entry per link, in the order of `link_ids`."""

    link_ids: tuple[str, ...]
    from_nodes: tuple[str, ...]
    to_nodes: tuple[str, ...]
    length_km: Floats
    lanes: Floats
    # Shapely lines in the direction of travel, or points for detectors that stand alone.
    geometry: NDArray[Any]
    # Anything pyproj accepts; None for plain coordinates.
    crs: str | None
    names: tuple[str, ...]
    # Further text columns, such as facility_type, to choose links by.
    attributes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # Rows of (feeding link, fed link) positions, where the source gives them.
    movements: Ints | None = None
    # Vehicles per `volume_period` ('day' or 'hour'), such as an AADT; NaN where unknown.
    volumes: Floats | None = None
    volume_period: str = "day"
    # What the source's licence asks to be shown with it, such as '© OpenStreetMap contributors'.
    credit: str = ""
    # The free-flow speed or the speed limit, in km/h; NaN where unknown.
    free_speed: Floats | None = None

    def __len__(self) -> int:
        return len(self.link_ids)

    @cached_property
    def position_of(self) -> Mapping[str, int]:
        return {link_id: position for position, link_id in enumerate(self.link_ids)}

    def positions(self, link_ids: Iterable[str], source: str) -> Ints:
        """Look links up by ID; `source` names the list in the message about unknown ones."""
        wanted = list(link_ids)
        unknown = [link_id for link_id in wanted if link_id not in self.position_of]
        if unknown:
            raise InputError(
                f"{source}: the network has no link {name_some(unknown)}. "
                "Correct or remove these IDs."
            )
        return np.array([self.position_of[link_id] for link_id in wanted], dtype=np.int64)

    @cached_property
    def lane_km(self) -> Floats:
        return self.length_km * self.lanes

    def speeds(self, flow: Floats, density: Floats) -> Floats:
        """In km/h; NaN on an empty link."""
        has_speed = (density >= _MIN_DENSITY) & (self.lanes > 0)
        return flow / np.where(has_speed, density * self.lanes, np.nan)

    def label(self, link: int) -> str:
        """'Main Street (17)', or the bare ID."""
        name, link_id = self.names[link], self.link_ids[link]
        return f"{name} ({link_id})" if name else link_id

    @cached_property
    def edges(self) -> Ints:
        """The link graph: the movements if given, else end node to start node without U-turns."""
        if self.movements is not None:
            return self.movements
        leaving = defaultdict(list)
        for link, node in enumerate(self.from_nodes):
            leaving[node].append(link)
        pairs = [
            (link, following)
            for link, (start, end) in enumerate(zip(self.from_nodes, self.to_nodes, strict=True))
            for following in leaving[end]
            if self.to_nodes[following] != start
        ]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    @cached_property
    def map_crs(self) -> str | None:
        """A north-up projection in metres, centred on the network."""
        return None if self.crs is None else local_crs(self.geometry, self.crs)

    @cached_property
    def map_geometry(self) -> NDArray[Any]:
        """The shapes in metres. Plain coordinates are scaled to match the stated lengths."""
        if self.crs is not None and self.map_crs is not None:
            return reproject(self.geometry, self.crs, self.map_crs)
        return self.on_map(self.geometry)

    def on_map(self, shapes: NDArray[Any]) -> NDArray[Any]:
        """Shapes in `map_crs` stay as they are; plain ones are scaled as the links are."""
        if self.crs is not None:
            return shapes
        drawn = shapely.length(self.geometry)
        has_length = (drawn > 0) & (self.length_km > 0)
        if not has_length.any():
            return shapes
        metres_per_unit = np.median(1000 * self.length_km[has_length] / drawn[has_length])
        return np.asarray(shapely.transform(shapes, lambda xy: xy * metres_per_unit))

    @cached_property
    def map_midpoints(self) -> Floats:
        """Where a sensor stands on each link, as (x, y) in metres."""
        return np.asarray(shapely.get_coordinates(midpoints(self.map_geometry)))

    @cached_property
    def headings(self) -> Floats:
        """Unit (east, north) vectors from each link's start to its end; zero for a point."""
        points, owners = shapely.get_coordinates(self.map_geometry, return_index=True)
        links = np.arange(len(self))
        first, last = np.searchsorted(owners, links), np.searchsorted(owners, links, "right") - 1
        chords = points[last] - points[first]
        return np.asarray(chords / np.maximum(np.hypot(*chords.T), 1e-9)[:, None])

    def longitude_latitude(self, links: Ints) -> Floats:
        """The links' midpoints in WGS 84; NaN where the network has plain coordinates."""
        if self.map_crs is None:
            return np.full((len(links), 2), np.nan)
        points = np.asarray(shapely.points(self.map_midpoints[links]))
        return np.asarray(shapely.get_coordinates(reproject(points, self.map_crs, WGS84)))

    def subset(self, links: Ints) -> "Network":
        """The network of just these links, with the movements between them."""

        def take(column: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(column[link] for link in links)

        renumbered = np.full(len(self), -1)
        renumbered[links] = np.arange(len(links))
        edges = renumbered[self.edges]
        return Network(
            link_ids=take(self.link_ids),
            from_nodes=take(self.from_nodes),
            to_nodes=take(self.to_nodes),
            length_km=self.length_km[links],
            lanes=self.lanes[links],
            geometry=self.geometry[links],
            crs=self.crs,
            names=take(self.names),
            attributes={name: take(column) for name, column in self.attributes.items()},
            movements=edges[(edges >= 0).all(axis=1)],
            volumes=None if self.volumes is None else self.volumes[links],
            volume_period=self.volume_period,
            credit=self.credit,
            free_speed=None if self.free_speed is None else self.free_speed[links],
        )


def midpoints(geometry: NDArray[Any]) -> NDArray[Any]:
    """The point halfway along each line; a point stays itself."""
    points = geometry.copy()
    is_line = shapely.get_type_id(geometry) != shapely.GeometryType.POINT
    points[is_line] = shapely.line_interpolate_point(geometry[is_line], 0.5, normalized=True)
    return points
