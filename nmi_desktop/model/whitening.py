"""The inverse of a Cholesky factor, in numpy: scipy's LAPACK calls hold Python's lock."""

import numpy as np

from nmi_desktop.traffic.arrays import Floats

_SMALL = 64


def whitening(covariance: Floats) -> Floats:
    """The lower triangular W for which WᵀW is the covariance's inverse."""
    if len(covariance) == 2:
        # One link's two readings, as for every sensor chosen: LAPACK's overhead would dominate.
        (a, b), (_, d) = covariance.tolist()
        if a > 0 and (rest := d - b * b / a) > 0:
            return np.array([[a**-0.5, 0], [-b / a * rest**-0.5, rest**-0.5]])
    return _inverse(np.linalg.cholesky(covariance))


def _inverse(lower: Floats) -> Floats:
    if len(lower) <= _SMALL:
        return np.tril(np.linalg.inv(lower))
    half, inverse = len(lower) // 2, np.zeros_like(lower)
    inverse[:half, :half] = top = _inverse(lower[:half, :half])
    inverse[half:, half:] = bottom = _inverse(lower[half:, half:])
    inverse[half:, :half] = -bottom @ (lower[half:, :half] @ top)
    return inverse
