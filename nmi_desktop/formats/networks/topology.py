"""Lines, the nodes at their ends, and the links that run opposite to each other."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely

from nmi_desktop.formats.text.shapes import Shapes
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.network import Network

# The link that runs against a two-way line takes the line's ID with this ending.
REVERSE_SUFFIX = "_r"
MAX_LANES = 30
_MAX_PARALLEL = 20


def single_lines(shapes: Shapes) -> Shapes:
    lines = shapes.copy()
    for at in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING):
        lines[at] = _chain([shapely.get_coordinates(p) for p in shapes[at].geoms if not p.is_empty])
    return lines


def _chain(parts: list[Floats]) -> Any:
    """Join parts end to nearest end, whatever their order and direction."""
    order, points, flips = [0], parts[0], 0
    rest = list(range(1, len(parts)))
    while rest:
        ends = np.array([parts[part][[0, -1]] for part in rest])
        gaps = np.linalg.norm(ends[:, None] - points[[-1, 0]][None, :, None], axis=3)
        nearest, at_front, by_its_end = np.unravel_index(gaps.argmin(), gaps.shape)
        part = rest.pop(nearest)
        flipped = at_front != by_its_end
        piece = parts[part][::-1] if flipped else parts[part]
        points = np.vstack([piece, points] if at_front else [points, piece])
        order.insert(0 if at_front else len(order), part)
        flips += bool(flipped)
    # Where the parts disagree on the direction, the order in which they are listed decides.
    backwards = flips and order[0] > order[-1]
    return shapely.remove_repeated_points(shapely.LineString(points[::-1] if backwards else points))


def line_ends(lines: Shapes) -> Floats:
    """(links, start or end, x or y)"""
    ends = [shapely.get_coordinates(shapely.get_point(lines, at)) for at in (0, -1)]
    return np.stack(ends, axis=1)


def snap_nodes(ends: Floats, tolerance: float) -> tuple[list[str], list[str]]:
    """Number the nodes, taking ends within `tolerance` of each other for one."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    points, place = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True)
    pairs = KDTree(points).query_pairs(tolerance, output_type="ndarray")
    near = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points),) * 2)
    nodes = connected_components(near, directed=False)[1][place].reshape(-1, 2) + 1
    return [f"n{node}" for node in nodes[:, 0]], [f"n{node}" for node in nodes[:, 1]]


def has_opposite(starts: Sequence[str], ends: Sequence[str], lines: Shapes) -> Bools:
    """Whether a line's road is also drawn the other way. A crescent beside it is another road."""
    rows = _by_ends(starts, ends)
    pairs = [
        (row, other)
        for row, (start, end) in enumerate(zip(starts, ends, strict=True))
        for other in rows.get((end, start), [])[:_MAX_PARALLEL]
        if start != end
    ]
    own, other = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    tips = line_ends(lines)
    # The two directions may be drawn side by side.
    beside = np.linalg.norm(tips[own] - tips[other, ::-1], axis=2).max(axis=1, initial=0)
    apart = shapely.hausdorff_distance(lines[own], lines[other])
    found = np.zeros(len(lines), dtype=bool)
    found[own[apart <= 2 * beside + 0.05 * shapely.length(lines[own])]] = True
    return found


def links_by_ends(network: Network) -> dict[tuple[str, str], list[int]]:
    return _by_ends(network.from_nodes, network.to_nodes)


def _by_ends(starts: Sequence[str], ends: Sequence[str]) -> dict[tuple[str, str], list[int]]:
    found = defaultdict(list)
    for at, pair in enumerate(zip(starts, ends, strict=True)):
        found[pair].append(at)
    return dict(found)


def movement_array(pairs: Iterable[tuple[int, int]]) -> Ints:
    return np.array(sorted(set(pairs)), dtype=np.int64).reshape(-1, 2)


def opposite_links(network: Network) -> Ints:
    """Each link's opposite; -1 where there is none, or no telling which."""
    by_ends, back = links_by_ends(network), np.full(len(network), -1)
    for link, (start, end) in enumerate(zip(network.from_nodes, network.to_nodes, strict=True)):
        if start != end and len(others := by_ends.get((end, start), [])) == 1:
            back[link] = others[0]
    return back
