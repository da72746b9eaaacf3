"""What the user is looking at. None of it changes a result, so none of it is saved or undone."""

from dataclasses import dataclass, replace

from nmi_desktop.study.runs.result import NEW_DAY
from nmi_desktop.traffic.dataset import COUNTS_ONLY, Dataset
from nmi_desktop.traffic.split import TEST_ON
from nmi_desktop.ui.words import COLOURINGS, MEASURES, SUBSET_NAMES

# What a click on a link does, besides the roles of study.plan.editing.
IDENTIFY, PRICE, FAIL = "identify", "price", "fail"
# What the plots cover.
ONE_DAY, TYPICAL_DAY, ALL_DAYS = "day", "typical", "all"
MAP_PAGE = "map"


@dataclass(frozen=True)
class Focus:
    measure: str = "joint"
    subset: str = NEW_DAY
    period: str = ONE_DAY
    page: str = MAP_PAGE
    # The open tab under the map; empty while they are folded away.
    tab: str = ""
    colour_by: str = "none"
    hidden_layers: frozenset[str] = frozenset()
    click_role: str = IDENTIFY
    # Dragging draws a lasso, and does not move the map.
    lasso: bool = False
    # Shared by the map and the tables.
    selected: frozenset[int] = frozenset()
    region: int | None = None
    # The scenario to compare with, by its place in the list.
    compared: int | None = None
    # Sensors that the user has switched off, to see what happens.
    failed: frozenset[int] = frozenset()
    # Readings from the field, which take the place of the dataset's own traffic.
    readings: Dataset | None = None

    @property
    def link(self) -> int | None:
        """The selected link, if there is just one."""
        return next(iter(self.selected)) if len(self.selected) == 1 else None

    @property
    def needs_estimate(self) -> bool:
        on_map = self.colour_by.startswith(("estimated", "error"))
        in_tab = self.link is not None and self.tab == "link"
        return on_map or in_tab or bool(self.failed) or self.readings is not None

    @property
    def needs_coverage(self) -> bool:
        return self.colour_by == "coverage" or self.link is not None

    def within(self, dataset: Dataset) -> "Focus":
        """With whatever this data cannot show put back to what it can."""
        colourings = colourings_for(dataset, self.readings)
        colour_by = self.colour_by
        if colour_by not in colourings:
            alike = (colour_by.replace("error", "estimated"), colour_by.replace("density", "flow"))
            colour_by = next((key for key in alike if key in colourings), "none")
        can_fail = dataset.has_traffic and self.readings is None
        return replace(
            self,
            measure=self.measure if self.measure in measures_for(dataset) else "joint",
            subset=self.subset if self.subset in subsets_for(dataset) else NEW_DAY,
            period=self.period if len((self.readings or dataset).days) > 1 else ONE_DAY,
            colour_by=colour_by,
            click_role=IDENTIFY if self.click_role == FAIL and not can_fail else self.click_role,
            failed=self.failed if can_fail else frozenset(),
        )


def measures_for(dataset: Dataset) -> list[str]:
    if not dataset.has_traffic:
        return ["joint"]
    return [m for m in MEASURES if m != "density" or dataset.level != COUNTS_ONLY]


def subsets_for(dataset: Dataset) -> list[str]:
    if not dataset.has_traffic:
        return [NEW_DAY]
    return [subset for subset in SUBSET_NAMES if subset != TEST_ON or dataset.has_test_days]


def colourings_for(dataset: Dataset, readings: Dataset | None) -> list[str]:
    """Field readings have no truth, and so no error."""
    traffic = readings or dataset
    quantities = ["flow"] * traffic.has_traffic
    if traffic.has_density and dataset.level != COUNTS_ONLY:
        quantities += ["density", "speed"]
    sources = ["observed", "estimated", *(["error"] if readings is None else [])]
    keys = {"none", *(f"{source}_{quantity}" for source in sources for quantity in quantities)}
    keys |= {"coverage"} if dataset.has_traffic else set()
    keys |= {"volumes"} if dataset.network.volumes is not None else set()
    return [key for key in COLOURINGS if key in keys]
