"""SUMO's .net.xml."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import shapely

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.export.sumo_detectors import LANES_ATTRIBUTE
from nmi_desktop.formats.networks import georeference, topology
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.xml import stream_elements
from nmi_desktop.formats.units import KMH_PER
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.limits import MAX_LINKS, check_size
from nmi_desktop.traffic.network import Network

_NOT_ROADS = {"internal", "crossing", "walkingarea", "connector"}


@dataclass
class _Edge:
    attributes: dict[str, str]
    # Of the lanes that cars may use, by index.
    lane_shapes: dict[str, str] = field(default_factory=dict)
    lane_ids: list[str] = field(default_factory=list)
    length_m: float = np.nan
    speed_m_s: float = np.nan
    lanes_seen: int = 0


class _NetParser:
    def __init__(self, name: str) -> None:
        self.name = name
        self.edges: dict[str, _Edge] = {}
        self.junctions: dict[str, str] = {}
        self.connections: list[tuple[str, str, str | None, str | None]] = []
        self.location: dict[str, str] = {}
        self._edge: _Edge | None = None
        self._roads = 0

    def __call__(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "lane" and self._edge is not None:
            self._add_lane(self._edge, attributes)
        elif tag == "edge":
            self._edge = None
            if attributes.get("function") not in _NOT_ROADS:
                edge = _Edge({"from": attributes["from"], "to": attributes["to"], **attributes})
                self._edge = self.edges[attributes["id"]] = edge
        elif tag == "junction":
            self.junctions[attributes["id"]] = f"{attributes['x']},{attributes['y']}"
        elif tag == "connection" and not attributes["from"].startswith(":"):
            lanes = attributes.get("fromLane"), attributes.get("toLane")
            self.connections.append((attributes["from"], attributes["to"], *lanes))
        elif tag == "location":
            self.location = dict(attributes)

    def _add_lane(self, edge: _Edge, lane: Mapping[str, str]) -> None:
        cars = {"passenger", "all"}
        allowed = lane.get("allow", "").split()
        if cars & set(allowed) if allowed else not cars & set(lane.get("disallow", "").split()):
            self._roads += not edge.lane_shapes
            if self._roads > MAX_LINKS:
                check_size(f"{self.name} (read in part)", self._roads)
            index = lane.get("index", str(edge.lanes_seen))
            edge.lane_shapes[index] = lane.get("shape", "")
            edge.lane_ids.append(lane.get("id", f"{edge.attributes['id']}_{index}"))
            edge.length_m = float(lane.get("length", "nan"))
            with suppress(ValueError):
                edge.speed_m_s = float(lane.get("speed", "nan"))
        edge.lanes_seen += 1


def read(source: Source, context: ImportContext) -> Network:
    found = _NetParser(source.name)
    stream_elements(source.path, context, found)
    roads = {edge_id: edge for edge_id, edge in found.edges.items() if edge.lane_shapes}
    if not roads:
        raise InputError(f"{source.name} has no edge that cars may use. Choose a road network.")
    closed = [edge_id for edge_id in found.edges if edge_id not in roads]
    context.leave_out_ids(source.name, closed, "edge", "that cars may not use")
    projection = found.location.get("projParameter", "!")
    stated_crs = projection if projection not in ("!", "-", ".") else None
    try:
        offset = _points(found.location.get("netOffset", "0,0"))[0]
        shapes = np.array(
            [shapely.LineString(_shape(edge, found.junctions) - offset) for edge in roads.values()]
        )
    except (ValueError, KeyError, IndexError):
        raise InputError(
            f"{source.name} has an edge with no usable shape. Build it again with netconvert."
        ) from None
    stated = np.array([edge.length_m for edge in roads.values()])
    crs = georeference.resolve_crs(source.name, shapes, stated_crs, stated, context)

    def column(name: str) -> tuple[str, ...]:
        return tuple(edge.attributes.get(name, "") for edge in roads.values())

    position_of = {edge_id: position for position, edge_id in enumerate(roads)}
    movements = [
        (position_of[start], position_of[end])
        for start, end, from_lane, to_lane in found.connections
        if start in roads and end in roads
        if from_lane in (None, *roads[start].lane_shapes)
        and to_lane in (None, *roads[end].lane_shapes)
    ]
    return Network(
        link_ids=tuple(roads),
        from_nodes=column("from"),
        to_nodes=column("to"),
        length_km=georeference.resolve_lengths(
            source.name, list(roads), shapes, crs, stated, "m", context
        ),
        lanes=np.array([len(edge.lane_shapes) for edge in roads.values()], dtype=float),
        geometry=shapes,
        crs=crs,
        names=column("name"),
        attributes={
            **({"facility_type": column("type")} if any(column("type")) else {}),
            # A detector file has to name the lanes, and lane 0 is often a pavement.
            LANES_ATTRIBUTE: tuple(" ".join(edge.lane_ids) for edge in roads.values()),
        },
        movements=topology.movement_array(movements) if found.connections else None,
        free_speed=KMH_PER["m/s"] * np.array([edge.speed_m_s for edge in roads.values()]),
    )


def _points(shape: str) -> Floats:
    return np.array([point.split(",")[:2] for point in shape.split()], dtype=float)


def _shape(edge: _Edge, junctions: Mapping[str, str]) -> Floats:
    """The lane next to the oncoming traffic, which shows the side that traffic keeps to.

    The two edges of a street have one and the same shape of their own.
    """
    for shape in ([*edge.lane_shapes.values()][-1], edge.attributes.get("shape", "")):
        if len(set(shape.split())) > 1:
            return _points(shape)
    return _points(f"{junctions[edge.attributes['from']]} {junctions[edge.attributes['to']]}")
