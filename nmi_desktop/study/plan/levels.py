"""What can be done with as much as is known of a network's traffic."""

from dataclasses import dataclass

from nmi_desktop.reconstruction import RECONSTRUCTORS, SCALING
from nmi_desktop.selection import SELECTORS, STRATIFIED
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.traffic.dataset import (
    COUNTS_ONLY,
    FLOW_AND_DENSITY,
    MAP_ONLY,
    VOLUMES_ONLY,
    Dataset,
)
from nmi_desktop.traffic.errors import Unavailable
from nmi_desktop.traffic.split import MIN_DAYS


@dataclass(frozen=True)
class LevelDescription:
    name: str
    # In sentences; empty where there is nothing to say.
    unavailable: str
    more_data_buys: str


_NO_SERIES = (
    "With no traffic over time, nothing can be learned or scored: sensors are a stratified "
    "sample, and the error is a range to expect."
)
_SERIES_BUYS = (
    "A simulated morning or a week of counts would let the Variance selector aim the sensors, "
    "and give a measured error."
)
_LEVELS = {
    MAP_ONLY: LevelDescription(
        "Map only", _NO_SERIES, f"Daily volumes would sharpen the link flows. {_SERIES_BUYS}"
    ),
    VOLUMES_ONLY: LevelDescription("Map and volumes", _NO_SERIES, _SERIES_BUYS),
    COUNTS_ONLY: LevelDescription(
        "Counts only",
        "With no density there is no MFD and no speed. Every method works on flow alone.",
        "Speed or occupancy beside the counts would give density, and with it the MFD.",
    ),
    FLOW_AND_DENSITY: LevelDescription("Flow and density", "", ""),
}


def describe_level(dataset: Dataset) -> LevelDescription:
    level = _LEVELS[dataset.level]
    if not 0 < len(dataset.own.days) < MIN_DAYS:
        return level
    days = f"With {MIN_DAYS} days or more, the error on a new day is measured on held-out days."
    return LevelDescription(level.name, level.unavailable, f"{level.more_data_buys} {days}".strip())


def why_unavailable(dataset: Dataset, method: str) -> str | None:
    """For the name of a selector or a reconstructor. None where it can be used."""
    entry = SELECTORS.get(method) or RECONSTRUCTORS.get(method)
    if entry is None or dataset.own.has_traffic or dataset.level in entry.works_without_traffic:
        return None
    needed = "traffic or volumes" if entry.works_without_traffic else "traffic over time"
    return f"{entry.label} needs {needed}, and {dataset.name} has none."


def require_available(dataset: Dataset, scenario: Scenario) -> None:
    for method in scenario.method:
        if reason := why_unavailable(dataset, method):
            raise Unavailable(
                f"{reason} Add traffic, or use the selector {STRATIFIED} with the reconstructor "
                f"{SCALING}."
            )


def default_scenario(dataset: Dataset) -> Scenario:
    """The paper's method, where the data allows it."""
    if dataset.own.has_traffic:
        return Scenario()
    return Scenario(selector=STRATIFIED, reconstructor=SCALING)
