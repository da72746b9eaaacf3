"""Which link each ID of the traffic belongs to: by ID, by end nodes, or by nearness."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import shapely

from nmi_desktop.formats.choices import RANGES, NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks.sites import Site
from nmi_desktop.formats.networks.topology import REVERSE_SUFFIX, links_by_ends, opposite_links
from nmi_desktop.formats.text.ids import IdIndex
from nmi_desktop.formats.text.shapes import Shapes, centre_points, on_the_map
from nmi_desktop.formats.traffic.assembly.two_way import is_two_way
from nmi_desktop.traffic import messages
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.network import Network

MATCH_DISTANCE_M = 50.0
_BEARINGS = {
    name: 45.0 * at for at, name in enumerate(["n", "ne", "e", "se", "s", "sw", "w", "nw"])
}
_COMPASS_WORDS = {
    "w": "westen|west|ouest|oeste|ovest|vest",
    "e": "east|osten|oost|[oø]st|este?",
    "n": "north|norden|noord|nord|norte",
    "s": "south|süden|s[uü]d|zuid|sur|sør",
}
_WITH_THE_LINE = {"ab", "ft", "forward"}
_AGAINST_THE_LINE = {"ba", "tf", "-1", "reverse", "backward"}


def match_sites(
    source: str,
    sites: Mapping[str, Site],
    of_detectors: bool,
    network: Network,
    context: ImportContext,
) -> dict[str, int]:
    """Positions in the network; sites that match nothing are absent."""
    index = IdIndex(network.link_ids)
    named = {key: site.link_id for key, site in sites.items() if site.link_id}
    points: dict[str, object] = {}
    if shapes := {key: site.shape for key, site in sites.items() if site.shape is not None}:
        crs = next((site.crs for site in sites.values() if site.crs), None)
        on_map = on_the_map(centre_points(np.array(list(shapes.values()))), crs, network)
        points = dict(zip(shapes, on_map, strict=True))
    by_own_id = index.count(named.values()) < max(
        1, index.count(site.station or key for key, site in sites.items())
    )
    if by_own_id:
        named = {
            key: key if index.count([key]) else site.station or key for key, site in sites.items()
        }
    repaired = index.repair(list(named.values()), source, context)
    links = {
        key: network.position_of[link_id]
        for key, link_id in zip(named, repaired, strict=True)
        if link_id in network.position_of
    }
    # Detectors 1 to 20 need not stand on links 1 to 20.
    if by_own_id and of_detectors and not _agree_in_position(links, points, network):
        links = {}
    if by_own_id and of_detectors and links and not points:
        context.warn(
            f"The detectors in {source} were put on the links that have their IDs. If they stand "
            "elsewhere, add a list with the columns detector_id and link_id."
        )
    by_ends = links_by_ends(network)
    nodes = IdIndex({*network.from_nodes, *network.to_nodes})
    for key, site in sites.items():
        if key in links:
            links[key] = _directed_link(links[key], site, network)
        if site.from_node and site.to_node:
            start, end = (nodes.find(node, source) or "" for node in (site.from_node, site.to_node))
            between = by_ends.get((start, end), [])
            if len(between) == 1:
                links[key] = between[0]
            elif not between and links.get(key) in by_ends.get((end, start), []):
                # Traffic against a one-way link is not that link's.
                del links[key]
    ids_work = bool(links)
    loose = {
        key: point
        for key, point in points.items()
        if key not in links and key not in context.left_out_ids
        if not (ids_work and key in named)
    }
    if loose:
        links |= _nearest(loose, sites, network, context)
    return _one_direction_each(links, sites, network, context)


def _one_direction_each(
    links: Mapping[str, int], sites: Mapping[str, Site], network: Network, context: ImportContext
) -> dict[str, int]:
    """Where both directions have landed on one link, one goes to the link back, or is left out."""
    sharing = defaultdict(list)
    for key, link in links.items():
        if sites[key].direction and not is_two_way(sites[key]):
            sharing[link].append(key)
    back, result, lost, unsure = opposite_links(network), dict(links), [], []
    for link, keys in sharing.items():
        ahead = [_runs_with(link, sites[key], network) for key in keys]
        if None in ahead:
            first = min(sites[key].direction or "" for key in keys)
            ahead = [sites[key].direction == first for key in keys]
            if not all(ahead):
                unsure.append(keys[0])
        if all(ahead) or not any(ahead):
            continue
        for key in (key for key, is_ahead in zip(keys, ahead, strict=True) if not is_ahead):
            if back[link] >= 0:
                result[key] = int(back[link])
            else:
                del result[key]
                lost.append(key)
    if unsure:
        context.warn(
            f"The directions of {name_some(unsure)} are no compass points, so the first in "
            "alphabetical order was taken to be that of the link. Check them on the map."
        )
    if lost:
        context.left_out_ids.update(lost)
        context.warn(
            f"Left out {name_some(lost)}: they count the other direction, for which the network "
            "has no link."
        )
    return result


def _runs_with(link: int, site: Site, network: Network) -> bool | None:
    """None where the site's direction does not tell."""
    points = shapely.get_coordinates(network.map_geometry[link])
    if (bearing := _bearing(site)) is not None and len(points) > 1:
        return bool((points[-1] - points[0]) @ _unit_vector(bearing) >= 0)
    way = (site.direction or "").lower()
    return False if way in _AGAINST_THE_LINE else True if way in _WITH_THE_LINE else None


def _agree_in_position(
    links: Mapping[str, int], points: Mapping[str, object], network: Network
) -> bool:
    both = [key for key in links if key in points]
    if not both:
        return True
    shapes = network.map_geometry[[links[key] for key in both]]
    return bool(np.mean(shapely.distance([points[key] for key in both], shapes) < 100) > 0.8)


def _bearing(site: Site) -> float | None:
    """Degrees clockwise from north."""
    text = re.sub(r"bound$|(?<=[nsew])b$|[ °]", "", (site.direction or "").lower())
    for point, names in _COMPASS_WORDS.items():
        text = re.sub(f"(?:{names})-?", point, text)
    if re.fullmatch(r"\d{2,3}(\.\d*)?", text):
        return float(text)
    return _BEARINGS.get(text)


def _tangents(lines: Shapes, point: object) -> tuple[np.ndarray, np.ndarray]:
    """Where each line passes the point, and its direction there, as a unit vector."""
    along = shapely.line_locate_point(lines, point)
    before, here, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along + step, 0)))
        for step in (-5, 0, 5)
    )
    steps = after - before
    return here, steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-9)


def _unit_vector(bearing: float) -> np.ndarray:
    return np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])


def _directed_link(link: int, site: Site, network: Network) -> int:
    """Of the two links made from a two-way line, the one that the site's direction names."""
    reverse = network.position_of.get(network.link_ids[link] + REVERSE_SUFFIX)
    return link if reverse is None or _runs_with(link, site, network) is not False else reverse


def _nearest(
    points: Mapping[str, object],
    sites: Mapping[str, Site],
    network: Network,
    context: ImportContext,
) -> dict[str, int]:
    reach = context.choose("match_distance_m", MATCH_DISTANCE_M)
    shapes = network.map_geometry
    tree = shapely.STRtree(shapes)
    links, by_side, farthest = {}, 0, 0.0
    left = context.chosen("driving_side") == "left"
    for key, point in points.items():
        context.progress.check()
        near = np.sort(tree.query(point, predicate="dwithin", distance=reach))
        if len(near) == 0:
            continue
        distances = shapely.distance(shapes[near], point)
        if shapely.get_dimensions(shapes[near]).all():
            here, ahead = _tangents(shapes[near], point)
            if (bearing := _bearing(sites[key])) is not None:
                distances[ahead @ _unit_vector(bearing) < 0] = np.inf
            elif (tied := distances < distances.min() + 0.05).sum() > 1:
                aside = shapely.get_coordinates(point) - here
                on_the_left = ahead[:, 0] * aside[:, 1] - ahead[:, 1] * aside[:, 0] > 0
                distances[tied & (on_the_left != left)] += 0.1
                by_side += 1
        if np.isfinite(distances.min()):
            links[key] = int(near[distances.argmin()])
            farthest = max(farthest, float(distances.min()))
    if not links and len(points) == len(sites):
        least = float(tree.query_nearest(list(points.values()), return_distance=True)[1].min())
        problem = messages.none_in_reach(reach)
        if reach < least <= RANGES["match_distance_m"][1]:
            raise NeedsChoice(f"{problem} {messages.nearest_detector(least)}", "match_distance_m")
        raise InputError(f"{problem} Check their directions and their coordinate system.")
    if links:
        matched = messages.matched_by_position(counted(len(links), "detector"), farthest)
        context.warn(matched, "match_distance_m")
    if by_side:
        sentence = (
            f"No direction is given for {counted(by_side, 'detector')} on two-way roads, so each "
            "went to the direction that has it on its right. Check them on the map."
        )
        context.assume("driving_side", "right", sentence)
    return links
