"""Links of one name, joined into stretches of street that a name can be written along."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.network import Network

# A run counts as straight if the street strays from it by about this many pixels at most.
STRAIGHT_WITHIN = 4


@dataclass(frozen=True, eq=False)
class StraightRuns:
    """`ends` are runs × 2 × 2, in metres. The widest and longest come first."""

    ends: Floats
    stretch: Ints


class Streets:
    """`names` and `lanes` have one entry per stretch."""

    def __init__(self, network: Network, lanes: Ints) -> None:
        names = np.array([" ".join(name.split()) for name in network.names], dtype=object)
        named = np.flatnonzero((names != "") & (shapely.length(network.map_geometry) > 0))
        parts, owner = shapely.get_parts(network.map_geometry[named], return_index=True)
        distinct, street = np.unique(names[named[owner]], return_inverse=True)
        widest = np.zeros(len(distinct), dtype=np.int64)
        np.maximum.at(widest, street, lanes[named[owner]])
        # The two directions of a street would merge into loops, so only one is kept.
        shapes = shapely.to_wkb(shapely.normalize(parts)).tolist()
        once = {key: row for row, key in enumerate(zip(street.tolist(), shapes, strict=True))}
        rows = np.array([once[key] for key in sorted(once)], dtype=np.int64)
        joined = shapely.multilinestrings(parts[rows], indices=street[rows]) if once else parts
        self._lines, of_street = shapely.get_parts(shapely.line_merge(joined), return_index=True)
        self.names: list[str] = distinct[of_street].tolist()
        self.lanes: Ints = widest[of_street]
        self._runs: dict[int, StraightRuns] = {}

    def straight_runs(self, scale: float) -> StraightRuns:
        level = round(math.log2(STRAIGHT_WITHIN / scale))
        if level not in self._runs:
            lines = shapely.simplify(self._lines, 2.0**level, preserve_topology=False)
            xy, stretch = shapely.get_coordinates(lines, return_index=True)
            starts = np.flatnonzero(stretch[1:] == stretch[:-1])
            lengths = np.hypot(*(xy[starts + 1] - xy[starts]).T)
            starts = starts[np.lexsort((-lengths, -self.lanes[stretch[starts]]))]
            ends = np.stack([xy[starts], xy[starts + 1]], axis=1)
            self._runs[level] = StraightRuns(ends, stretch[starts])
        return self._runs[level]
