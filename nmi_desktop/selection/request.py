"""What a selector is handed."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from nmi_desktop.runtime.cache import Cache
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.selection.placement import Placement
from nmi_desktop.traffic.fitting import FittingData
from nmi_desktop.traffic.regions import Regions

SelectorSettings = TypeVar("SelectorSettings")


@dataclass(frozen=True, eq=False)
class Request(Generic[SelectorSettings]):
    """The selector adds links to `placement` for as long as it is open."""

    data: FittingData
    placement: Placement
    # The selector's own, if it has any.
    settings: SelectorSettings
    # Over the links of `data`.
    regions: Regions | None
    seed: int
    cache: Cache
    progress: Progress
