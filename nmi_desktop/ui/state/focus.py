"""What the user is looking at. None of it changes a result, so none of it is saved or undone."""

from dataclasses import dataclass

from nmi_desktop.study.runs.result import NEW_DAY
from nmi_desktop.traffic.dataset import Dataset


@dataclass(frozen=True)
class Focus:
    measure: str = "joint"
    subset: str = NEW_DAY
    # A key of COLOURINGS.
    colour_by: str = "none"
    link: int | None = None
    # The scenario to compare with, by its place in the list.
    rival: int | None = None
    # Sensors that the user has switched off, to see what happens.
    failed: frozenset[int] = frozenset()
    # Size the sensors by what losing each costs.
    losses: bool = False
    # The sweep's page is open, which has error against budget at full size.
    sweeping: bool = False
    # Readings from the field, which take the place of the dataset's own traffic.
    readings: Dataset | None = None

    @property
    def needs_estimate(self) -> bool:
        on_map = self.colour_by.startswith(("estimated", "error"))
        return on_map or self.link is not None or bool(self.failed) or self.readings is not None

    @property
    def needs_coverage(self) -> bool:
        return self.colour_by == "coverage" or self.link is not None
