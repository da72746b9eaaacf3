"""Draws of the day factors, which turn a fitted day into one that might have been."""

import numpy as np

from nmi_desktop.model.prior import GROWTH, Prior, growth
from nmi_desktop.traffic.arrays import Floats, usable_scale

# The shares of the model's variance that make copies as hard as real days. Most of that variance
# comes from a few links that change a lot, which matter to the MFD but hardly to a count of links.
SHARE_FOR_MFD, SHARE_FOR_LINKS = 0.6, 0.13


def draw_day_factors(prior: Prior, count: int, share: float) -> Floats:
    """(count, 2, links), log-normal with mean one. Always the same ones, so that plans compare."""
    rng = np.random.default_rng(0)
    fields = prior.spatial.draw(rng, 2 * count).reshape(count, 2, -1)
    shared, own = share * prior.shared, share * prior.own
    strengths, axes = np.linalg.eigh(shared)
    logs = (axes * np.sqrt(strengths.clip(0))) @ fields
    logs += np.sqrt(own)[:, None] * rng.standard_normal(logs.shape, np.float32)
    variance = (np.diag(shared) + own)[:, None]
    # Gives the factors themselves this variance, more of it on quiet links.
    log_variance = np.log1p(variance * _relative_spread(prior) ** 2)
    logs *= np.sqrt(log_variance / usable_scale(variance))
    return np.exp(logs - log_variance / 2, dtype=np.float32)


def _relative_spread(prior: Prior) -> Floats:
    """(2, links), with a mean of one over the traffic. A change grows less than the load."""
    load = np.sqrt(prior.mean_square)
    spread = growth(load, usable_scale(load.mean(axis=1, keepdims=True))) ** (1 - 1 / GROWTH)
    traffic = load * prior.weights
    mean = (spread * traffic).sum(axis=1) / usable_scale(traffic.sum(axis=1))
    return np.asarray(spread / usable_scale(mean)[:, None])
