"""Links grouped by what the map says of them: region, road class, and lanes or volume."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.regions import Regions
from nmi_desktop.traffic.sites import road_classes

_VOLUME_BANDS = 5
# OpenStreetMap's access streets, and the flow per lane assumed for them, beside a main road's.
_ACCESS_STREETS, _ACCESS_FLOW = ("residential", "living_street", "service"), 0.2


@dataclass(frozen=True, eq=False)
class Strata:
    """Per link, numbered from zero. Neighbouring numbers are alike."""

    region: Ints
    road_class: Ints
    # By volume per lane where volumes are known, else by lanes.
    band: Ints
    # Beside the other links: the volume where that is known, else the lanes.
    relative_flow: Floats
    # How much its traffic per lane may vary, beside a main road's: the root of the expected flow.
    spread: Floats
    # The links sorted by the three groupings above, and then by place.
    order: Ints

    @cached_property
    def cells(self) -> tuple[Ints, Ints]:
        """The (region, class, band) rows that occur, and each link's row."""
        keys = np.c_[self.region, self.road_class, self.band]
        cells, cell_of = np.unique(keys, axis=0, return_inverse=True)
        return cells, cell_of.ravel()


def stratify(network: Network, regions: Regions | None) -> Strata:
    region = np.zeros(len(network), int) if regions is None else regions.of_link + 1
    road_class, relative_flow = _ranked_classes(network), network.lanes
    expected = np.where(
        [c.endswith(_ACCESS_STREETS) for c in road_classes(network)], _ACCESS_FLOW, 1
    )
    band: Ints = np.unique(network.lanes.round(), return_inverse=True)[1]
    if network.volumes is not None and (network.volumes > 0).any():
        per_lane = _volumes_per_lane(network, network.volumes, road_class)
        relative_flow, band = per_lane * network.lanes, _equal_bands(per_lane, network.lane_km)
        expected = per_lane
    order = np.lexsort((hilbert_distances(network.map_midpoints), band, road_class, region))
    return Strata(region, road_class, band, relative_flow, np.sqrt(expected), order)


def hilbert_distances(points: Floats) -> Ints:
    """Along a curve that fills the plane: points that are near on it are near each other."""
    import geopandas

    corner, side = points.min(axis=0), max(np.ptp(points, axis=0).max(), 1.0)
    series = geopandas.GeoSeries.from_xy(*points.T)
    return np.asarray(series.hilbert_distance([*corner, *(corner + side)]), dtype=np.int64)


def _ranked_classes(network: Network) -> Ints:
    """Numbered from the narrowest class to the widest."""
    classes = np.unique(road_classes(network), return_inverse=True)[1]
    width = np.bincount(classes, network.lanes) / np.bincount(classes)
    return np.argsort(np.argsort(width, kind="stable"))[classes]


def _volumes_per_lane(network: Network, volumes: Floats, road_class: Ints) -> Floats:
    """A link of unknown volume has its class's mean. None has nothing: zero may mean unassigned."""
    known = (volumes >= 0) & (network.lanes > 0)
    per_lane = np.divide(volumes, network.lanes, out=np.zeros(len(network)), where=known)
    mean = per_lane[known].mean()
    of_class = (np.bincount(road_class, per_lane) + mean) / (np.bincount(road_class, known) + 1)
    return np.asarray(np.where(known, per_lane, of_class[road_class]) / mean + 0.1)


def _equal_bands(values: Floats, lane_km: Floats) -> Ints:
    levels, level_of = np.unique(values, return_inverse=True)
    shares = np.bincount(level_of, lane_km, len(levels)) / lane_km.sum()
    middles = np.cumsum(shares) - shares / 2
    return np.asarray(_VOLUME_BANDS * middles).astype(int)[level_of]
