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
    if len(covariance) <= _SMALL:
        return np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
    half, result = len(covariance) // 2, np.zeros_like(covariance)
    result[:half, :half] = top = whitening(covariance[:half, :half])
    across = covariance[half:, :half] @ top.T
    result[half:, half:] = bottom = whitening(covariance[half:, half:] - across @ across.T)
    result[half:, :half] = -bottom @ (across @ top)
    return result
