"""SUMO's induction loops (E1) and lane area detectors (E2), added up over each edge's lanes."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from math import nan

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.times import usual_step
from nmi_desktop.formats.text.timestamps import elapsed_seconds
from nmi_desktop.formats.text.xml import root_tag, stream_elements
from nmi_desktop.formats.traffic.recording import Measure, Recording
from nmi_desktop.formats.traffic.simulators import sumo_records
from nmi_desktop.formats.units import Unit
from nmi_desktop.formats.unusable import NothingToRead
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.limits import check_size

_DEFINITIONS = {"inductionLoop", "e1Detector", "laneAreaDetector", "e2Detector"}
# SUMO's default car. A simulated loop has no length of its own.
_VEHICLE_M = 5.0


def read(source: Source, context: ImportContext) -> Recording:
    loops: dict[str, int] = {}
    rows: list[tuple[float, ...]] = []

    def collect(tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "interval":
            begin, end = (elapsed_seconds(attributes[key]) for key in ("begin", "end"))
            loop = loops.setdefault(attributes["id"], len(loops))
            rows.append((loop, round(begin), end - begin, *_state(attributes, end - begin)))

    sumo_records.stream(source, context, collect)
    if not rows:
        raise NothingToRead(f"{source.name} has no intervals. Run the simulation first.")
    edges = _by_edge_and_lane(source, loops, context)
    values = np.array(rows)
    step = usual_step(values[:, 1].astype(np.int64)) or round(values[0, 2])
    # The run may end in the middle of an interval.
    values = values[values[:, 2] >= step / 2]
    times, time = np.unique(values[:, 1].astype(np.int64), return_inverse=True)
    check_size(source.name, len(loops), len(times))
    by_loop = np.full((len(loops), 2, len(times)), np.nan, np.float32)
    by_loop[values[:, 0].astype(int), :, time] = values[:, 3:]
    by_edge = [sum(by_loop[on].mean(axis=0) for on in lanes.values()) for lanes in edges.values()]
    flow, density = np.stack(by_edge, axis=-1)
    context.warn(f"{source.name}: density was worked out as flow over speed at the detectors.")
    measures = {
        "flow": Measure(flow, Unit("veh/h", "link")),
        "density": Measure(density, Unit("veh/km", "link")),
    }
    return Recording(source.name, list(edges), times, measures, interval_s=step, output="loops")


def _state(attributes: Mapping[str, str], period: float) -> tuple[float, float]:
    def first(*names: str) -> float:
        return next((float(attributes[name]) for name in names if name in attributes), nan)

    counted_flow = first("nVehEntered") * 3600 / max(period, 1)
    flow = first("flow") if "flow" in attributes else counted_flow
    speed = first("harmonicMeanSpeed", "meanSpeed", "speed")
    if flow > 0 and speed > 0:
        return flow, flow / (3.6 * speed)
    # With no vehicle past it, a loop is either empty or stood on.
    return flow, first("occupancy", "meanOccupancy") * 10 / _VEHICLE_M


def _by_edge_and_lane(
    source: Source, loops: Mapping[str, int], context: ImportContext
) -> dict[str, dict[str, list[int]]]:
    lane_of = _definitions(source, context)
    car_lanes = sumo_records.car_lanes(context)
    edges: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for name, number in loops.items():
        lane = lane_of.get(name, "")
        edge = lane.rpartition("_")[0]
        if lane and lane in car_lanes.get(edge, [lane]):
            edges[edge][lane].append(number)
    whole = {e: lanes for e, lanes in edges.items() if len(lanes) >= len(car_lanes.get(e, ()))}
    if not whole:
        raise NothingToRead(
            f"{source.name} is the output of SUMO's detectors, but "
            + (
                "no edge has one on each of its lanes. Add them, or have SUMO write edgeData."
                if edges
                else "no file says which lanes they are on. Put their additional file beside it."
            )
        )
    used = {number for lanes in whole.values() for on_lane in lanes.values() for number in on_lane}
    if others := [name for name, number in loops.items() if number not in used]:
        context.warn(
            f"{source.name}: left out {counted(len(others), 'detector')} ({name_some(others)}) "
            "that are not on a known lane for cars, or cover only some of an edge's lanes."
        )
    return whole


def _definitions(source: Source, context: ImportContext) -> dict[str, str]:
    """Each detector's lane, from the additional files beside the output or its folder."""
    lane_of: dict[str, str] = {}

    def collect(tag: str, attributes: Mapping[str, str]) -> None:
        if tag in _DEFINITIONS and "lane" in attributes:
            lane_of[attributes["id"]] = attributes["lane"]
            context.opened.add(other.name)

    for place in (source, Source(source.path.absolute().parent)):
        with suppress(InputError):
            for other in () if lane_of else place.siblings():
                with suppress(InputError):
                    root = root_tag(other.path) if other.suffix == ".xml" else ""
                    if root.startswith(("add", "detectors")):
                        stream_elements(other.path, context, collect)
    return lane_of
