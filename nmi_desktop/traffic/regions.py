"""Districts of the network, each with an MFD of its own."""

from dataclasses import dataclass

import numpy as np

from nmi_desktop.traffic.arrays import Ints

NO_REGION = -1


@dataclass(frozen=True, eq=False)
class Regions:
    names: tuple[str, ...]
    # Per link: its region's place in `names`, or NO_REGION.
    of_link: Ints

    def links(self, region: int) -> Ints:
        return np.flatnonzero(self.of_link == region)

    @property
    def nbytes(self) -> int:
        return self.of_link.nbytes

    def among(self, links: Ints) -> "Regions":
        return Regions(self.names, self.of_link[links])

    def counts(self, links: Ints) -> Ints:
        """How many of these links lie in each region."""
        return np.bincount(self.of_link[links] + 1, minlength=len(self.names) + 1)[1:]
