"""What a report prints. It takes what the project holds, and works out only the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import shapely
from numpy.typing import NDArray

from nmi_desktop.formats.export.sensors import sensor_columns
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.experiments.batch import stored_or_run
from nmi_desktop.study.experiments.sweep import BudgetCurve, budget_curves
from nmi_desktop.study.output.answer import busiest_links
from nmi_desktop.study.output.tables import RowDict, day_rows
from nmi_desktop.study.plan.choosing import link_costs
from nmi_desktop.study.plan.scenario import NO_RECONSTRUCTOR, Scenario
from nmi_desktop.study.projects.contents import Backdrop, Project
from nmi_desktop.study.runs.replacements import Alternatives, nearby_alternatives
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import Unavailable
from nmi_desktop.traffic.network import midpoints


@dataclass(frozen=True, eq=False)
class Report:
    # The project's current scenario.
    name: str
    scenario: Scenario
    dataset: Dataset
    backdrops: tuple[Backdrop, ...]
    # That scenario's, or its instant stand-in's where it has no model.
    result: Result
    # The same budget spent on the busiest links, where the data allows that comparison.
    busiest: Result | None
    # The exported sensor list.
    sites: Mapping[str, NDArray[Any]]
    alternatives: Alternatives
    # The rows of days.csv.
    days: list[RowDict]
    # Those that the project held.
    curves: list[BudgetCurve]

    @property
    def costs(self) -> Floats:
        costs = link_costs(self.dataset.network, self.scenario.constraints)
        return costs[self.result.selection.links]

    @property
    def has_costs(self) -> bool:
        constraints = self.scenario.constraints
        return bool(constraints.costs) or constraints.default_cost != 1

    @property
    def plain_coordinates(self) -> Floats:
        shapes = self.dataset.network.geometry[self.result.selection.links]
        return shapely.get_coordinates(midpoints(shapes))


def completed_for_report(project: Project, study: Study, progress: Progress) -> Report:
    """Never trains."""
    named, dataset = project.work.scenarios[project.work.current], study.dataset
    result = _answer(study, named.scenario, progress)
    return Report(
        named.name,
        named.scenario,
        dataset,
        project.backdrops,
        result,
        _busiest(study, result, progress),
        sensor_columns(dataset.network, result.selection, regions=result.regions),
        nearby_alternatives(study, result, progress),
        day_rows(dataset, result),
        budget_curves(study.results, named.scenario),
    )


def _answer(study: Study, scenario: Scenario, progress: Progress) -> Result:
    is_untrained = scenario.is_slow and study.results.get(scenario) is None
    if scenario.reconstructor == NO_RECONSTRUCTOR or is_untrained:
        return study.run(scenario.instant, progress)
    return stored_or_run(study, scenario, progress)


def _busiest(study: Study, result: Result, progress: Progress) -> Result | None:
    if not study.dataset.own.has_traffic:
        return None
    try:
        return study.run(busiest_links(result.scenario), progress, links=False)
    except Unavailable:
        return None
