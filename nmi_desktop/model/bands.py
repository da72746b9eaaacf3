"""90% bands around any method's estimates, from the model's variance given the same readings."""

import numpy as np

from nmi_desktop.model.posterior import Evidence, Posterior
from nmi_desktop.model.prior import EMPTY, GROWTH, growth
from nmi_desktop.traffic.arrays import Floats, usable_scale

_TWO_SIDED_90, _ONE_SIDED_90 = 1.645, 1.282


def average_margins(
    posterior: Posterior, evidence: Evidence, averages: Floats, weights: Floats
) -> Floats:
    """Half-widths, (intervals, 2), around the estimated averages of the network or a region."""
    network = posterior.network
    target = network if weights is posterior.prior.weights else posterior.target(weights)
    expected = evidence.averages
    if target is not network:
        expected = target.averages(evidence.departures, evidence.current)
    added = evidence.added_variance * (target.typical / network.typical) ** 2
    # With no reading at all, the load is only as uncertain as it is large.
    variance = np.minimum(target.variance + added, target.typical**2)
    return _around(growth(expected, target.typical) * np.sqrt(variance), averages - expected)


def link_margins(
    posterior: Posterior, evidence: Evidence, expected: Floats, offset: Floats | None = None
) -> Floats:
    """Half-widths around stacked link estimates that lie `offset` from the model's own.

    Those, `expected`, are overwritten: a year of them takes gigabytes.
    """
    prior = posterior.prior
    typical = np.sqrt(prior.mean_square + EMPTY**2 * prior.mean_square.mean(axis=1, keepdims=True))
    typical, usual = (
        usable_scale(typical).astype("f4"),
        np.sqrt(posterior.link_variance).astype("f4"),
    )
    silence = np.minimum(evidence.added_variance / posterior.network.typical**2, 1)
    for row, shares in zip(expected, np.sqrt(silence)[:, :, None], strict=True):
        deviation = (row / typical + EMPTY) ** GROWTH * usual
        row[:] = np.hypot(deviation, row * shares) if shares.any() else deviation
    return _around(expected, offset)


def _around(deviation: Floats, offset: Floats | None) -> Floats:
    """Nearly the 90% point of |offset + Gaussian error|."""
    if offset is None:
        return np.multiply(deviation, _TWO_SIDED_90, out=deviation)
    return np.maximum(_TWO_SIDED_90 * deviation, np.abs(offset) + _ONE_SIDED_90 * deviation)
