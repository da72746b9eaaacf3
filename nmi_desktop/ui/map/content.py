"""What the map is asked to show."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from PySide6.QtGui import QFont

from nmi_desktop.study.projects.contents import Backdrop
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.ui.map.camera import Bounds
from nmi_desktop.ui.map.shapes import LinkShapes
from nmi_desktop.ui.painting.ramps import COLOUR_STEPS
from nmi_desktop.ui.theme import Theme

Links = Sequence[int] | Ints
# The keys of the layers that every map has.
ROADS, SENSORS, NUMBERS, NAMES = "roads", "sensors", "numbers", "names"
EXCLUDED, REGIONS = "excluded", "regions"


@dataclass(frozen=True, eq=False)
class SensorGroup:
    """Markers on links, with a legend entry to which the map adds the count.

    `style` is sensor, kept, shared, added, dropped, failed, flagged, replacement, or phase1 to
    phase6. `sizes` are one weight per link, in any unit: the
    marker's area grows with it. `numbers` are one short text per link, written beside its marker
    unless empty. Later groups are drawn on top.
    """

    label: str
    links: Links
    style: str = "sensor"
    sizes: Sequence[float] | Floats | None = None
    numbers: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class Colouring:
    """One value per link, NaN for none. Values beyond `low` and `high` take the end colours.

    `scale` is "sequential" (high stands out), "reversed" (low stands out, as for speed) or
    "diverging" (neutral halfway between `low` and `high`).
    """

    title: str
    unit: str
    values: Floats
    low: float
    high: float
    scale: str = "sequential"

    def steps(self) -> Ints:
        """Each link's place on the ramp; -1 where it has no value."""
        span = self.high - self.low
        share = (np.asarray(self.values, float) - self.low) / (span if span > 0 else 1.0)
        steps = (np.nan_to_num(share).clip(0, 1) * (COLOUR_STEPS - 1)).round().astype(int)
        return np.where(np.isnan(self.values), -1, steps)


def backdrop_key(backdrop: Backdrop) -> str:
    return f"background:{backdrop.name}"


@dataclass(frozen=True, eq=False)
class RegionColouring:
    """`of_link` is each link's index into `names`, or -1. The `emphasised` one keeps its colour
    while the others fade; with -1, all do."""

    names: Sequence[str]
    of_link: Ints
    emphasised: int | None = None


def _no_links() -> Ints:
    return np.empty(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class MapContent:
    """All that one picture shows. Frozen, since a picture is drawn over several turns."""

    shapes: LinkShapes
    theme: Theme
    font: QFont
    has_data: Bools
    groups: tuple[SensorGroup, ...] = ()
    excluded: Ints = field(default_factory=_no_links)
    related: Ints = field(default_factory=_no_links)
    related_label: str = ""
    colouring: Colouring | None = None
    regions: RegionColouring | None = None
    highlighted: Ints = field(default_factory=_no_links)
    sheets: tuple[tuple[str, Bounds], ...] = ()
    number_all: bool = False
    hidden: frozenset[str] = frozenset()

    @property
    def coloured(self) -> bool:
        return self.colouring is not None or self.regions is not None

    @cached_property
    def shown(self) -> "MapContent":
        """Without the sensors, excluded links and regions, where their layers are hidden."""
        return replace(
            self,
            groups=() if SENSORS in self.hidden else self.groups,
            excluded=_no_links() if EXCLUDED in self.hidden else self.excluded,
            regions=None if REGIONS in self.hidden else self.regions,
        )

    @property
    def type_scale(self) -> float:
        return self.font.pixelSize() / 12
