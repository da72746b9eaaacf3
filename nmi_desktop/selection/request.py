"""What a selector is handed."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from nmi_desktop.selection.placement import Placement
from nmi_desktop.traffic.cache import Cache
from nmi_desktop.traffic.errors import require_range
from nmi_desktop.traffic.fitting import FittingData
from nmi_desktop.traffic.progress import Progress
from nmi_desktop.traffic.regions import Regions

Settings = TypeVar("Settings")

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


@dataclass(frozen=True, eq=False)
class Request(Generic[Settings]):
    """The selector adds links to `placement` for as long as it is open."""

    data: FittingData
    placement: Placement
    # The selector's own, if it has any.
    settings: Settings
    # Over the links of `data`.
    regions: Regions | None
    seed: int
    cache: Cache
    progress: Progress
