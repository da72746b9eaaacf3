"""The inverse of a Cholesky factor, in numpy: scipy's LAPACK calls hold Python's lock."""

import numpy as np

from nmi_desktop.traffic.arrays import Floats

_SMALL = 64


def whitening(covariance: Floats) -> Floats:
    """The lower triangular W for which WᵀW is the covariance's inverse."""
    return _inverse(np.linalg.cholesky(covariance))


def _inverse(lower: Floats) -> Floats:
    if len(lower) <= _SMALL:
        return np.tril(np.linalg.inv(lower))
    half, inverse = len(lower) // 2, np.zeros_like(lower)
    inverse[:half, :half] = top = _inverse(lower[:half, :half])
    inverse[half:, half:] = bottom = _inverse(lower[half:, half:])
    inverse[half:, :half] = -bottom @ (lower[half:, :half] @ top)
    return inverse
