"""SUMO's edgeData and laneData output, streamed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isnan, nan

import numpy as np

from nmi_desktop.formats.reading import Reading, counted
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.xml import stream_elements
from nmi_desktop.formats.traffic.recording import Measure, Recording
from nmi_desktop.formats.units import Unit
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.limits import check_size


@dataclass
class _Interval:
    begin: float
    end: float
    # Edge number to flow and density.
    edges: dict[int, tuple[float, float]] = field(default_factory=dict)
    packed: Floats | None = None


class _Collector:
    def __init__(self, name: str, reading: Reading) -> None:
        self.name = name
        self.wanted = reading.choices.replication
        self.network = reading.network
        self.outputs: dict[str, None] = {}
        self.edge_numbers: dict[str, int] = {}
        self.intervals: list[_Interval] = []
        self.has_traffic = False
        self.has_density = False
        self._open: _Interval | None = None
        self._edge: str | None = None

    def __call__(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "interval":
            self._begin(attributes)
        elif self._open is not None and tag == "edge":
            self._edge = None if attributes["id"].startswith(":") else attributes["id"]
            self._add(self._open, attributes)
        elif self._open is not None and tag == "lane":
            self._add(self._open, attributes)

    def _begin(self, attributes: Mapping[str, str]) -> None:
        self.pack()
        output = attributes.get("id", "")
        self.outputs[output] = None
        if output == (next(iter(self.outputs)) if self.wanted is None else self.wanted):
            self._open = _Interval(_seconds(attributes["begin"]), _seconds(attributes["end"]))
            self.intervals.append(self._open)

    def pack(self) -> None:
        """Close the open interval into an array, in which edges that were left out are empty."""
        if (interval := self._open) is not None:
            used = len(self.network) if self.network is not None else len(self.edge_numbers)
            check_size(self.name, min(used, len(self.edge_numbers)), len(self.intervals))
            interval.packed = np.zeros((len(self.edge_numbers), 2), np.float32)
            if interval.edges:
                interval.packed[list(interval.edges)] = list(interval.edges.values())
            interval.edges.clear()
        self._open = None

    def _add(self, interval: _Interval, attributes: Mapping[str, str]) -> None:
        if self._edge is None:
            return
        number = self.edge_numbers.setdefault(self._edge, len(self.edge_numbers))
        flow, density = self._values(attributes, self._edge)
        flow_so_far, density_so_far = interval.edges.get(number, (0.0, 0.0))
        interval.edges[number] = (flow_so_far + flow, density_so_far + density)

    def _values(self, attributes: Mapping[str, str], edge: str) -> tuple[float, float]:
        """Flow and density over all lanes.

        SUMO's laneDensity also divides by pavements and bus lanes, so it is only the fallback.
        """
        density, flow = _number(attributes, "density"), _number(attributes, "flow")
        if isnan(density):
            density = _number(attributes, "laneDensity") * self._lanes(edge)
        if isnan(flow):
            flow = 0.0 if density == 0 else _number(attributes, "speed") * 3.6 * density
        if not isnan(density):
            self.has_density = self.has_traffic = True
        elif _number(attributes, "sampledSeconds") > 0 or flow > 0 or "speed" in attributes:
            self.has_traffic = True
        else:
            return 0.0, 0.0
        return flow, density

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


def _seconds(text: str) -> float:
    """Seconds, or [days:]hours:minutes:seconds."""
    parts = [float(part) for part in reversed(text.split(":"))]
    seconds = sum(part * size for part, size in zip(parts, (1, 60, 3600, 86_400), strict=False))
    if not 0 <= seconds < 1e10:
        raise ValueError(f"'{text}' is not a time")
    return seconds


def read(source: Source, reading: Reading) -> list[Recording]:
    found = _Collector(source.name, reading)
    stream_elements(source.path, reading, found)
    found.pack()
    # A file's outputs are views of one run, by period or by vehicle type, and so no further days.
    outputs = list(found.outputs)
    reading.offer("replication", outputs)
    if outputs and not found.intervals:
        return []
    if len(outputs) > 1:
        sentence = f"{source.name} holds {len(outputs)} edgeData outputs; '{outputs[0]}' was read."
        reading.assume("replication", outputs[0], sentence)
    if not found.edge_numbers or (found.has_traffic and not found.has_density):
        raise InputError(
            f"{source.name} has no edge densities. Have SUMO write <edgeData> of the default "
            'type, with a period, as in <edgeData id="a" file="edges.xml" period="60"/>.'
        )
    intervals = found.intervals
    step = round(intervals[0].end - intervals[0].begin)
    last = intervals[-1].end - intervals[-1].begin
    if last < step - 1:
        fate = "left out" if last < step / 2 else "kept"
        intervals = intervals[:-1] if fate == "left out" else intervals
        reading.warn(
            f"{source.name}: the last interval lasts {last:g} s of {step}, and was {fate}."
        )
    if len(intervals) == 1:
        reading.warn(
            f"{source.name} has one interval only, as --edgedata-output writes. For a series, "
            "define <edgeData> with a period in an additional file."
        )
    values = np.zeros((2, len(intervals), len(found.edge_numbers)), np.float32)
    for row, packed in enumerate(i.packed for i in intervals if i.packed is not None):
        values[:, row, : len(packed)] = packed.T
    if unknown := int(np.isnan(values[1]).sum()):
        reading.warn(
            f"{source.name}: {counted(unknown, 'reading')} saw vehicles but have no density, "
            "and count as missing."
        )
    measures = {
        "flow": Measure(values[0], Unit("veh/h", "link")),
        "density": Measure(values[1], Unit("veh/km", "link")),
    }
    times = np.array([round(interval.begin) for interval in intervals], dtype=np.int64)
    ids = list(found.edge_numbers)
    output = f"sumo {found.wanted or outputs[0]} {step}"
    return [
        Recording(
            source.name, ids, times, measures, interval_s=step, is_edge_data=True, output=output
        )
    ]
