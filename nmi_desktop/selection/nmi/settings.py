"""The NMI selector's settings, apart from scipy so that they can be read without loading it."""

from dataclasses import dataclass

from nmi_desktop.traffic.errors import require_range

MAX_BINS = 10
MAX_LAG = 30


@dataclass(frozen=True)
class NmiSettings:
    """The defaults are the paper's."""

    bins: int = 4
    max_lag: int = 1  # in intervals
    gamma: float = 0.01
    alpha: float = 0.005

    def __post_init__(self) -> None:
        require_range("The number of bins", self.bins, 2, MAX_BINS)
        require_range("The maximum lag", self.max_lag, 0, MAX_LAG)
        require_range("The importance weight γ", self.gamma, 0, 1000)
        require_range("The redundancy penalty α", self.alpha, 0, 1000)
