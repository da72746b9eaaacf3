"""What selectors and reconstructors produce, laid out over the whole network."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.mfd import Mfd

# The term of a sensor that was drawn at random: its lane-km over its chance of being drawn.
STANDS_FOR = "stands_for"


@dataclass(frozen=True, eq=False)
class Selection:
    """Sensors in order of selection."""

    # Positions in the network.
    links: Ints
    # Why each was chosen: the selector's own terms, such as gain, importance and penalty.
    terms: Mapping[str, Floats]
    # This many at the front were installed already.
    kept: int = 0
    # The running number of sensors at the end of each phase, the last included. Empty if unphased.
    phase_ends: tuple[int, ...] = ()

    def first(self, count: int) -> "Selection":
        terms = {name: values[:count] for name, values in self.terms.items()}
        return Selection(self.links[:count], terms, min(self.kept, count))

    @property
    def phases(self) -> Ints:
        """Per sensor, from one."""
        return np.searchsorted(self.phase_ends, np.arange(len(self.links)), "right") + 1


@dataclass(frozen=True, eq=False)
class Estimate:
    """Intervals × links. NaN on links that had no data to learn from.

    A margin is the half-width of a 90% band, which is cut off at zero.
    """

    flow: Floats
    density: Floats
    mfd: Mfd
    flow_margin: Floats | None = None
    density_margin: Floats | None = None
    mfd_margin: Mfd | None = None

    def __getitem__(self, intervals: slice) -> "Estimate":
        parts = (getattr(self, each.name) for each in fields(self))
        return Estimate(*(None if part is None else part[intervals] for part in parts))  # type: ignore[arg-type]

    def of_links(self, links: Ints, mfd: Mfd) -> "Estimate":
        return Estimate(self.flow.take(links, axis=1), self.density.take(links, axis=1), mfd)


def jaccard(first: Ints, second: Ints) -> float:
    """The share of two sensor sets' union that they have in common (equation 27)."""
    union = len(np.union1d(first, second))
    return len(np.intersect1d(first, second)) / union if union else 1.0
