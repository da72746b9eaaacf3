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
    posterior: Posterior, evidence: Evidence, expected: Floats, states: Floats
) -> Floats:
    """Half-widths around stacked link estimates, where the model's own are `expected`."""
    prior = posterior.prior
    typical = np.sqrt(prior.mean_square + EMPTY**2 * prior.mean_square.mean(axis=1, keepdims=True))
    deviation: Floats = np.divide(expected, usable_scale(typical), dtype=np.float32)
    deviation += EMPTY
    deviation **= GROWTH
    deviation *= np.sqrt(posterior.link_variance).astype(np.float32)
    silence = np.minimum(evidence.added_variance / posterior.network.typical**2, 1)
    for row in np.flatnonzero(silence.any(axis=1)):
        deviation[row] = np.hypot(deviation[row], expected[row] * np.sqrt(silence[row, :, None]))
    return _around(deviation, None if states is expected else states - expected)


def _around(deviation: Floats, offset: Floats | None) -> Floats:
    """Nearly the 90% point of |offset + Gaussian error|."""
    if offset is None:
        return np.multiply(deviation, _TWO_SIDED_90, out=deviation)
    return np.maximum(_TWO_SIDED_90 * deviation, np.abs(offset) + _ONE_SIDED_90 * deviation)
