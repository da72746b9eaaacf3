"""SUMO's edgeData and laneData output, streamed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isnan, nan

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.timestamps import elapsed_seconds
from nmi_desktop.formats.text.vocabulary import is_non_motorised
from nmi_desktop.formats.traffic.recording import Measure, Recording
from nmi_desktop.formats.traffic.simulators import sumo_records
from nmi_desktop.formats.units import Unit
from nmi_desktop.formats.unusable import NothingToRead, Unusable
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import counted, name_some
from nmi_desktop.traffic.limits import check_size

_LONGEST_VEHICLE_KM = 0.025
_COUNTS = ("entered", "left", "count")


@dataclass
class _Interval:
    begin: float
    end: float
    # Edge number to flow and density.
    edges: dict[int, tuple[float, float]] = field(default_factory=dict)
    packed: Floats | None = None
    listed: int = 0


class _EdgeDataParser:
    def __init__(self, name: str, context: ImportContext) -> None:
        self.name = name
        self.wanted = context.choices.replication
        self.network = context.network
        self.outputs: dict[str, None] = {}
        self.edge_numbers: dict[str, int] = {}
        self.intervals: list[_Interval] = []
        self.has_traffic = False
        self.has_flow = self.has_density = False
        self.car_lanes = sumo_records.car_lanes(context)
        self.has_lanes = False
        self.other_lanes: dict[str, None] = {}
        self.is_corrected = False
        self._open: _Interval | None = None
        self._edge: str | None = None

    def __call__(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "interval":
            self._begin(attributes)
        elif self._open is not None and tag == "edge":
            self._edge = None if attributes["id"].startswith(":") else attributes["id"]
            self._add(self._open, attributes)
        elif self._open is not None and tag == "lane":
            self._add_lane(self._open, attributes)

    def _begin(self, attributes: Mapping[str, str]) -> None:
        self.pack()
        output = attributes.get("id", "")
        self.outputs[output] = None
        if self.wanted is None and not is_non_motorised(output):
            self.wanted = output
        if output == self.wanted:
            begin, end = (elapsed_seconds(attributes[key]) for key in ("begin", "end"))
            self._open = _Interval(begin, end)
            self.intervals.append(self._open)

    def pack(self) -> None:
        """Close the open interval into an array, in which edges that were left out are empty."""
        if (interval := self._open) is not None:
            used = len(self.network) if self.network is not None else len(self.edge_numbers)
            check_size(self.name, min(used, len(self.edge_numbers)), len(self.intervals))
            interval.packed = np.zeros((len(self.edge_numbers), 2), np.float32)
            if interval.edges:
                interval.packed[list(interval.edges)] = list(interval.edges.values())
            interval.listed = len(interval.edges)
            interval.edges.clear()
        self._open = None

    def _add_lane(self, interval: _Interval, attributes: Mapping[str, str]) -> None:
        lane, edge = attributes.get("id", ""), self._edge or ""
        self.has_lanes = True
        if lane.startswith(f"{edge}_") and lane not in self.car_lanes.get(edge, [lane]):
            if _number(attributes, "sampledSeconds") > 0:
                self.other_lanes[lane] = None
        else:
            self._add(interval, attributes)

    def _add(self, interval: _Interval, attributes: Mapping[str, str]) -> None:
        if self._edge is None:
            return
        number = self.edge_numbers.setdefault(self._edge, len(self.edge_numbers))
        flow, density = self._values(attributes, self._edge, interval.end - interval.begin)
        flow_so_far, density_so_far = interval.edges.get(number, (0.0, 0.0))
        interval.edges[number] = (flow_so_far + flow, density_so_far + density)

    def _values(
        self, attributes: Mapping[str, str], edge: str, period: float
    ) -> tuple[float, float]:
        """Flow and density over all lanes.

        SUMO's laneDensity also divides by pavements and bus lanes, so it is only the fallback.
        """
        density, flow = _number(attributes, "density"), _number(attributes, "flow")
        sampled, speed = _number(attributes, "sampledSeconds"), _number(attributes, "speed") * 3.6
        if isnan(density):
            density = _number(attributes, "laneDensity") * self._lanes(edge)
        if isnan(density) and "overlapDensity" in attributes:
            density = (
                flow / speed if flow > 0 and speed > 0 else _number(attributes, "overlapDensity")
            )
        elif isnan(flow) and "overlapDensity" not in attributes and density > 0:
            density *= self._share_of_fronts(attributes, edge, density, sampled / max(period, 1))
        if isnan(flow):
            flow = 0.0 if density == 0 else speed * density
        if isnan(flow) and isnan(density):
            counted_as = next((name for name in _COUNTS if name in attributes), "")
            flow = _number(attributes, counted_as) * 3600 / max(period, 1)
        self.has_flow = self.has_flow or flow > 0
        if not isnan(density):
            self.has_density = self.has_traffic = True
        # An empty edge may be given the speed limit as its speed.
        elif sampled > 0 or flow > 0 or (isnan(sampled) and isnan(flow) and len(attributes) > 1):
            self.has_traffic = True
        else:
            return 0.0, 0.0
        return flow, density

    def _share_of_fronts(
        self, attributes: Mapping[str, str], edge: str, density: float, vehicles: float
    ) -> float:
        """Older versions count a vehicle until its back has left, which doubles a 5 m edge's."""
        overlapping = _number(attributes, "overlapTraveltime")
        share = _number(attributes, "traveltime") / overlapping if overlapping > 0 else nan
        if not 0 < share < 1:
            return 1.0
        if self.network is not None and edge in self.network.position_of:
            length_km = float(self.network.length_km[self.network.position_of[edge]])
            if abs(vehicles / length_km - density) > 0.02 * density + 0.02:
                return 1.0
            share = max(share, length_km / (length_km + _LONGEST_VEHICLE_KM))
        self.is_corrected = True
        return share

    def _lanes(self, edge: str) -> float:
        if self.network is None or edge not in self.network.position_of:
            return 1.0
        return float(self.network.lanes[self.network.position_of[edge]])


def _number(attributes: Mapping[str, str], name: str) -> float:
    text = attributes.get(name)
    if text is None:
        return nan
    value = float(text)
    if value < 0 or value == inf:
        raise ValueError(f'{name}="{text}" is negative or infinite')
    return value


def read(source: Source, context: ImportContext) -> list[Recording]:
    found = _EdgeDataParser(source.name, context)
    sumo_records.stream(source, context, found)
    found.pack()
    # A file's outputs are views of one run, by period or by vehicle type, and so no further days.
    outputs = list(found.outputs)
    context.offer("replication", outputs)
    if outputs and found.wanted is None:
        raise NothingToRead(f"{source.name} holds only cyclists or pedestrians, going by its ID.")
    if outputs and not found.intervals:
        return []
    if len(outputs) > 1:
        sentence = (
            f"{source.name} holds {len(outputs)} edgeData outputs; '{found.wanted}' was read."
        )
        context.assume("replication", found.wanted, sentence)
    if not found.edge_numbers or (found.has_traffic and not (found.has_density or found.has_flow)):
        raise (Unusable if found.edge_numbers else NothingToRead)(
            f"{source.name} has no edge densities. Have SUMO write <edgeData> of the default type, "
            "without trackVehicles and with density among any writeAttributes, as in "
            '<edgeData id="a" file="edges.xml" period="60"/>.'
        )
    _report(found, context)
    intervals = found.intervals
    step = round(intervals[0].end - intervals[0].begin)
    last = intervals[-1].end - intervals[-1].begin
    if last < step - 1:
        fate = "left out" if last < step / 2 else "kept"
        intervals = intervals[:-1] if fate == "left out" else intervals
        context.warn(
            f"{source.name}: the last interval lasts {last:g} s of {step}, and was {fate}."
        )
    if len(intervals) == 1:
        context.warn(
            f"{source.name} has one interval only, as --edgedata-output writes. For a series, "
            "define <edgeData> with a period in an additional file."
        )
    values = np.zeros((2, len(intervals), len(found.edge_numbers)), np.float32)
    for row, packed in enumerate(i.packed for i in intervals if i.packed is not None):
        values[:, row, : len(packed)] = packed.T
    is_counts_only = found.has_traffic and not found.has_density
    if not is_counts_only and (unknown := int(np.isnan(values[1]).sum())):
        context.warn(
            f"{source.name}: {counted(unknown, 'reading')} saw vehicles but have no density, "
            "and count as missing."
        )
    measures = {
        "flow": Measure(values[0], Unit("veh/h", "link")),
        "density": Measure(values[1], Unit("veh/km", "link")),
    }
    if is_counts_only:
        del measures["density"]
        context.warn(f"{source.name} has no densities. Put density among any writeAttributes.")
    times = np.array([round(interval.begin) for interval in intervals], dtype=np.int64)
    ids = list(found.edge_numbers)
    # A list that never changes was either asked for, or has its empty edges too.
    omits_empty = len(intervals) == 1 or any(interval.listed < len(ids) for interval in intervals)
    output = f"sumo {found.wanted} {step}"
    return [
        Recording(
            source.name,
            ids,
            times,
            measures,
            interval_s=step,
            is_edge_data=True,
            output=output,
            omits_empty=omits_empty,
        )
    ]


def _report(found: _EdgeDataParser, context: ImportContext) -> None:
    if found.is_corrected:
        context.warn(
            f"{found.name} is from a SUMO that counts a vehicle on every edge that it overlaps. "
            "Density and flow were scaled by traveltime over overlapTraveltime."
        )
    if found.other_lanes:
        context.warn(
            f"{found.name}: left out the traffic of {counted(len(found.other_lanes), 'lane')} that "
            f"cars may not use ({name_some(found.other_lanes)})."
        )
    shared = [
        edge
        for edge, lanes in found.car_lanes.items()
        if edge in found.edge_numbers and not found.has_lanes
        if set(lanes) != {f"{edge}_{index}" for index in range(len(lanes))}
    ]
    if shared:
        context.warn(
            f"{found.name} cannot tell cars from the cyclists or buses on other lanes of "
            f"{counted(len(shared), 'edge')} ({name_some(shared)}). If there are any, give "
            "<edgeData> the cars' vTypes, or write <laneData>."
        )
