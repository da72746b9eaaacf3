"""Where a link is, in a field crew's terms: its direction of travel and its cross streets."""

import heapq
from collections import defaultdict
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.network import Network

DIRECTIONS = ("northbound", "eastbound", "southbound", "westbound")
_TANGENT_M = 20
# A street further than this from the link's end is no help in finding it.
_SEARCH_KM = 3.0
_CLASS_ATTRIBUTES = ("facility_type", "highway", "road_class", "fclass", "link_type", "type")
_PLAUSIBLE_KMH = (5, 160)
# By the first of these words in the name of the class.
_USUAL_KMH = {"_link": 50, "ramp": 50, "freeway": 90, "motorway": 100, "trunk": 80}
_USUAL_KMH |= {"living": 10, "service": 20, "residential": 30, "local": 35, "": 50}

_junctions: WeakKeyDictionary[Network, dict[str, list[int]]] = WeakKeyDictionary()


def bearings(network: Network, links: Ints) -> Floats:
    """Degrees clockwise from north, halfway along the link. NaN for a point."""
    shapes = network.map_geometry[links]
    is_line = shapely.length(shapes) > 0
    lines, half = shapes[is_line], shapely.length(shapes[is_line]) / 2
    before, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, distance))
        for distance in (np.maximum(half - _TANGENT_M, 0), half + _TANGENT_M)
    )
    degrees = np.full(len(shapes), np.nan)
    degrees[is_line] = np.degrees(np.arctan2(*(after - before).T)).round() % 360
    return degrees


def directions(network: Network, links: Ints) -> list[str]:
    """'northbound' and so on. A detector that stands alone has what its station list says."""
    stated = network.attributes.get("direction", ("",) * len(network))
    return [
        stated[link] if np.isnan(bearing) else DIRECTIONS[int((bearing + 45) // 90) % 4]
        for link, bearing in zip(links, bearings(network, links), strict=True)
    ]


def road_classes(network: Network) -> tuple[str, ...]:
    """Per link, such as 'arterial'; blank where the network has none."""
    columns = {name.lower(): values for name, values in network.attributes.items()}
    known = (columns[name] for name in _CLASS_ATTRIBUTES if name in columns)
    return next(known, ("",) * len(network))


def free_speeds(network: Network) -> Floats:
    """In km/h. Where the map gives none: the median of the link's class, or a usual one for it."""
    stated = np.full(len(network), np.nan) if network.free_speed is None else network.free_speed
    known = (stated >= _PLAUSIBLE_KMH[0]) & (stated <= _PLAUSIBLE_KMH[1])
    names, class_of = np.unique(road_classes(network), return_inverse=True)
    speeds = np.empty(len(network))
    for number, name in enumerate(names.tolist()):
        alike = class_of == number
        usual = (kmh for word, kmh in _USUAL_KMH.items() if word in name.lower())
        speeds[alike] = np.median(stated[alike & known]) if known[alike].any() else next(usual)
    return np.where(known, stated, speeds)


def cross_streets(network: Network, links: Ints) -> tuple[list[str], list[str]]:
    """The nearest named street upstream of each link, and downstream; blank if there is none."""
    if not any(network.names):
        return [""] * len(links), [""] * len(links)
    starts, ends, classes = network.from_nodes, network.to_nodes, road_classes(network)
    return (
        [_cross_street(network, link, ends, starts, classes) for link in links.tolist()],
        [_cross_street(network, link, starts, ends, classes) for link in links.tolist()],
    )


def _cross_street(
    network: Network,
    link: int,
    near: tuple[str, ...],
    far: tuple[str, ...],
    classes: tuple[str, ...],
) -> str:
    """Follow the road and its unnamed ramps, from each link's `near` node to its `far` one."""
    names, junctions = network.names, _links_at_nodes(network)
    waiting, seen = [(0.0, link)], {near[link]}
    while waiting:
        distance_km, arriving = heapq.heappop(waiting)
        if (node := far[arriving]) in seen or distance_km > _SEARCH_KM:
            continue
        seen.add(node)
        if others := [each for each in junctions[node] if names[each] not in ("", names[link])]:
            # The one most nearly at right angles, not the same road under its next name.
            alignment = np.abs(network.headings[others] @ network.headings[arriving])
            return names[others[int(alignment.argmin())]]
        for onward in junctions[node]:
            is_ramp = "ramp" in classes[onward].lower() or classes[onward].endswith("_link")
            if near[onward] == node and (names[onward] == names[link] or is_ramp):
                heapq.heappush(waiting, (distance_km + float(network.length_km[onward]), onward))
    return ""


def _links_at_nodes(network: Network) -> dict[str, list[int]]:
    if network not in _junctions:
        junctions = defaultdict(list)
        for link, nodes in enumerate(zip(network.from_nodes, network.to_nodes, strict=True)):
            for node in nodes:
                junctions[node].append(link)
        _junctions[network] = junctions
    return _junctions[network]
