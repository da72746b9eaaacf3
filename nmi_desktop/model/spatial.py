"""G: how alike two links' day factors are, by place, direction and road.

G = ΦΦᵀ for a sparse basis Φ of tent functions, as in lattice kriging. Products with G and draws
from it therefore take time in proportion to the links.
"""

import numpy as np
from scipy import sparse

from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.roads import chain_roads

# Lattice spacing in km, and its share of the variance: a side of town, a district, a few blocks.
LATTICES = ((15.0, 0.15), (5.0, 0.2), (1.7, 0.15))
ROAD_SPACING_KM, ROAD_SHARE = 3.0, 0.5
# Opposite directions in one place have (1 − this) / (1 + this) of the correlation.
DIRECTION = 0.9
# A tent over more than this share of the links is multiplied quicker as a dense column.
_WIDE = 1 / 10


class SpatialCorrelation:
    def __init__(self, network: Network) -> None:
        places = network.map_midpoints / 1000
        facing = _unit_rows(np.c_[np.ones(len(network)), np.sqrt(DIRECTION) * network.headings])
        centred = places - np.median(places, axis=0)
        parts = [
            np.sqrt(share) * tents.multiply(direction[:, None])
            for spacing, share in LATTICES
            for tents in [_tents(centred / spacing + 0.5)]
            for direction in facing.T
        ]
        roads = chain_roads(network)
        along = _tents(np.c_[roads.road, roads.chainage_km / ROAD_SPACING_KM])
        self.basis = sparse.hstack([*parts, np.sqrt(ROAD_SHARE) * along], "csr", np.float32)
        self.basis.eliminate_zeros()
        covered = np.bincount(self.basis.indices, minlength=self.basis.shape[1])
        is_wide = covered > _WIDE * len(network)
        self._wide, self._narrow = self.basis[:, is_wide].toarray("C"), self.basis[:, ~is_wide]
        self._narrow_by_tent = self._narrow.T.tocsr()

    def between(self, sensors: Ints, links: Ints | None = None) -> Floats:
        """(sensors, links), with all links by default."""
        wide = self._wide if links is None else self._wide[links]
        narrow = self._narrow_by_tent if links is None else self._narrow[links].T
        alike = (self._narrow[sensors] @ narrow).toarray()
        alike += self._wide[sensors] @ wide.T
        return np.asarray(alike)

    def times(self, values: Floats) -> Floats:
        """G × (links, columns)."""
        return np.asarray(sum(part @ (part.T @ values) for part in (self._wide, self._narrow)))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, links) Gaussian fields of variance one."""
        weights = rng.standard_normal((self.basis.shape[1], count), np.float32)
        return np.asarray(self.basis @ weights).T


def _tents(points: Floats) -> sparse.csr_array:
    """Each point's bilinear weights on the four whole-numbered knots around it."""
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    knots = np.floor(points)[:, None] + corners
    weights = _unit_rows((1 - np.abs(points[:, None] - knots)).prod(axis=2))
    columns = np.unique(knots[..., 0] + 1j * knots[..., 1], return_inverse=True)[1]
    rows = np.repeat(np.arange(len(points)), len(corners))
    return sparse.csr_array((weights.ravel(), (rows, columns.ravel())))


def _unit_rows(values: Floats) -> Floats:
    return np.asarray(values / np.linalg.norm(values, axis=1, keepdims=True))
