"""The fitted intervals as a few patterns over the links, and each link's own noise."""

from dataclasses import dataclass

import numpy as np

from nmi_desktop.traffic.arrays import Floats, usable_scale
from nmi_desktop.traffic.gaps import relative_load, usual_levels

RANK = 36
# Of the randomised range finder (Halko, Martinsson and Tropp).
_SPARE_COLUMNS, _POWER_STEPS = 10, 2


@dataclass(frozen=True, eq=False)
class Patterns:
    # F, as (rank, 2, links), the strongest first. FᵀF is the traffic's second moment, less noise.
    loadings: Floats
    # (intervals, rank), with a mean square of one: scores × F is the traffic, less noise.
    scores: Floats
    # (2, links): the mean square of what the patterns leave of the observed values.
    noise: Floats


def find_patterns(states: Floats) -> Patterns:
    """From stacked states, with NaN where nothing was observed."""
    observed = ~np.isnan(states)
    if not observed.all():
        levels = usual_levels(states)
        states = np.where(observed, states, relative_load(states, levels)[:, :, None] * levels)
    table = states.reshape(len(states), -1)
    size = np.sqrt(np.einsum("tvp,tvp->vp", states, states) / len(states))
    # Halfway to standardising: busy links count for more, but do not make all the patterns.
    scale = usable_scale(np.sqrt(size * size.mean(axis=1, keepdims=True))).astype(np.float32)
    scaled = table / scale.ravel()
    scores = _leading_scores(scaled, min(RANK, max(min(table.shape) // 4, 1)))
    loadings = scores.T @ table / len(table)
    # In the memory that `scaled` is done with: fresh pages cost more than the arithmetic.
    residuals = np.matmul(scores, loadings, out=scaled).reshape(states.shape)
    residuals -= states
    residuals *= observed
    noise = np.einsum("tvp,tvp->vp", residuals, residuals) / np.maximum(observed.sum(axis=0), 1)
    return Patterns(loadings.reshape(-1, *size.shape), scores, noise)


def _leading_scores(table: Floats, rank: int) -> Floats:
    """The first left singular vectors, with a mean square of one."""
    columns = min(rank + _SPARE_COLUMNS, len(table))
    span = np.random.default_rng(0).standard_normal((len(table), columns), np.float32)
    for _ in range(1 + _POWER_STEPS):
        span = np.linalg.qr(table @ np.linalg.qr(table.T @ span)[0])[0]
    within = (span.T @ table).astype(float)
    rotation = np.linalg.eigh(within @ within.T)[1][:, ::-1][:, :rank]
    return np.asarray(span @ rotation * np.sqrt(len(table)), dtype=np.float32)
