"""The inverse of a Cholesky factor, in numpy: scipy's LAPACK calls hold Python's lock."""

import numpy as np

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.arrays import Floats

_SMALL = 64
# A smaller one is soon done, and the job that takes over may well want it.
_WORTH_STOPPING = 1000


def whitening(covariance: Floats, progress: Progress | None = None) -> Floats:
    """The lower triangular W for which WᵀW is the covariance's inverse."""
    if len(covariance) == 2:
        # One link's two readings, as for every sensor chosen: LAPACK's overhead would dominate.
        (a, b), (_, d) = covariance.tolist()
        if a > 0 and (left := d - b * b / a) > 0:
            return np.array([[a**-0.5, 0], [-b / a * left**-0.5, left**-0.5]])
    if len(covariance) <= _SMALL:
        return np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
    if progress is None or len(covariance) <= _WORTH_STOPPING:
        progress = Progress()
    half, result = len(covariance) // 2, np.zeros_like(covariance)
    result[:half, :half] = top = whitening(covariance[:half, :half], progress)
    progress.check()
    across = covariance[half:, :half] @ top.T
    rest = covariance[half:, half:] - across @ across.T
    result[half:, half:] = bottom = whitening(rest, progress)
    progress.check()
    result[half:, :half] = -bottom @ (across @ top)
    progress.check()
    return result
