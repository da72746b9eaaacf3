"""Principal components of the standardised training traffic, density and flow side by side."""

from dataclasses import dataclass

import numpy as np

from nmi_desktop.runtime.cache import Cache
from nmi_desktop.traffic.arrays import Floats, usable_scale
from nmi_desktop.traffic.errors import Unavailable
from nmi_desktop.traffic.fitting import FittingData

# Relative to the largest eigenvalue; smaller ones are the rounding of float32 data.
_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Components:
    # (training intervals, rank)
    scores: Floats
    # (rank, 2, links), each of unit length
    loadings: Floats

    @property
    def rank(self) -> int:
        return len(self.loadings)

    @property
    def nbytes(self) -> int:
        return self.scores.nbytes + self.loadings.nbytes

    def require(self, sensors: int) -> None:
        if sensors > self.rank:
            raise Unavailable(
                f"PCA needs one principal component per sensor, and the training data has only "
                f"{self.rank:,} (its rank). Choose at most that many sensors, or another method."
            )


def principal_components(data: FittingData, cache: Cache) -> Components:
    """Of the training intervals with their gaps filled."""
    return cache.get(
        ("components", data), lambda: _decompose(_standardised(data.train.states, *data.moments))
    )


def observed_components(data: FittingData, cache: Cache) -> Components:
    """Of the observed values alone, for choosing sensors."""
    if data.train.measured.all():
        return principal_components(data, cache)
    return cache.get(
        ("observed components", data),
        lambda: _decompose(_standardised(data.train.observed, *data.observed_moments)),
    )


def _standardised(states: Floats, mean: Floats, deviation: Floats) -> Floats:
    """A missing value is the link's mean, which loads on no component."""
    return np.nan_to_num((states - mean) / usable_scale(deviation, mean)).reshape(len(states), -1)


def _decompose(table: Floats) -> Components:
    # The smaller Gram matrix gives the same components many times faster than an SVD.
    wide = table.shape[0] <= table.shape[1]
    values, vectors = np.linalg.eigh(table @ table.T if wide else table.T @ table)
    kept = np.flatnonzero(values > _RANK_TOLERANCE * max(values[-1], 1.0))[::-1]
    vectors, singular = vectors[:, kept], np.sqrt(values[kept])
    if wide:
        scores, loadings = vectors * singular, (vectors / singular).T @ table
    else:
        scores, loadings = table @ vectors, vectors.T
    return Components(scores, loadings.reshape(len(kept), 2, table.shape[1] // 2))
