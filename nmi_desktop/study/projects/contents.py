"""A project: the data, named scenarios and every finished result, in one file.

The field names of these dataclasses, and of those they hold, are the file format. Any change to
them takes a new format version; see docs/architecture.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import Dataset


@dataclass(frozen=True)
class NamedScenario:
    name: str
    scenario: Scenario


@dataclass(frozen=True, eq=False)
class Backdrop:
    """One of the user's own GIS layers, in the network's map coordinates."""

    name: str
    geometry: NDArray[Any]
    water: bool = False


@dataclass(frozen=True, eq=False)
class Work:
    """What the user has made of a dataset."""

    scenarios: tuple[NamedScenario, ...]
    current: int = 0
    results: tuple[Result, ...] = ()

    @property
    def scenario(self) -> Scenario:
        return self.scenarios[self.current].scenario


@dataclass(frozen=True, eq=False)
class Project:
    dataset: Dataset
    work: Work
    backdrops: tuple[Backdrop, ...] = ()
    # Sensors alone, for the slider. Nobody asked for them, so they may be dropped.
    stops: tuple[Result, ...] = ()

    def study(self) -> Study:
        """A study that starts with this project's results."""
        return Study(self.dataset, (*self.stops, *self.work.results))

    def with_results_of(self, study: Study) -> "Project":
        return replace(self, work=replace(self.work, results=tuple(study.results)))


def project_of(
    dataset: Dataset,
    results: Sequence[Result],
    scenario: Scenario | None = None,
) -> Project:
    """A project of these results, that opens on the scenario, or else on the first result's."""
    scenario = scenario or results[0].scenario
    named = NamedScenario(default_name(scenario), scenario)
    return Project(dataset, Work((named,), results=tuple(results)))


def default_name(scenario: Scenario) -> str:
    if scenario.sensors is not None:
        return scenario.method_label
    return f"{scenario.method_label}, {scenario.budget}"
