"""The output folder's project. A command adds to what is there, and a study goes on from it."""

import time
from argparse import Namespace
from dataclasses import replace
from functools import lru_cache
from itertools import count
from pathlib import Path

from nmi_desktop.cli.console import print_notes
from nmi_desktop.cli.out_folder import PROJECT_FILE, move_results
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.projects.contents import NamedScenario, Project, default_name, project_of
from nmi_desktop.study.projects.days import repeated_days, same_traffic, with_test_days
from nmi_desktop.study.projects.project import load_project, save_project
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.stops import sensors_at_stops
from nmi_desktop.study.runs.study import Study, unscored
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError

_SAVE_EVERY_S = 10.0


class OutProject:
    def __init__(self, options: Namespace, study: Study, scenario: Scenario) -> None:
        self._options, self._study = options, study
        self._path: Path = options.out / PROJECT_FILE
        self._project = project_of(study.dataset, (), scenario)
        self._results: dict[Scenario, Result] = {}
        self._set_aside = False
        self._saved = time.monotonic()
        if self._path.exists():
            self._merge_existing(scenario)

    def add(self, outcome: object) -> None:
        """For a study's partial results."""
        if isinstance(outcome, Result):
            self.keep(outcome)
            if time.monotonic() - self._saved >= _SAVE_EVERY_S:
                self.save()

    def keep(self, result: Result) -> Result:
        """Returns it with the stress test that the project has of the same plan, if any."""
        earlier = self._results.get(result.scenario.canonical)
        if result.stress is None and earlier and _same_sensors(earlier, result):
            result = replace(result, stress=earlier.stress)
        self._results[result.scenario.canonical] = _rescored(
            self._project.dataset, self._study.dataset, result
        )
        return result

    def add_stops(self, progress: Progress) -> None:
        """For the scenario that the project opens on, where that has been run."""
        study, scenario = self._study, self._project.work.scenario
        if study.with_same_sensors(scenario):
            stops = sensors_at_stops(study, scenario, progress)
            stops = tuple(_rescored(self._project.dataset, study.dataset, s) for s in stops)
            self._project = replace(self._project, stops=stops)

    def save(self) -> None:
        if not self._results:
            return
        if self._set_aside:
            self._move_aside()
        work = replace(self._project.work, results=tuple(self._results.values()))
        save_project(replace(self._project, work=work), self._path)
        self._saved = time.monotonic()

    def _merge_existing(self, scenario: Scenario) -> None:
        dataset = self._study.dataset
        try:
            earlier = load_project(self._path)
        except InputError:
            self._set_aside = True
            return
        if not same_traffic(earlier.dataset.own, dataset.own):
            self._set_aside = not (self._options.command == "run" and _is_one_run(earlier))
            return
        scenarios = earlier.work.scenarios
        if scenario not in [named.scenario for named in scenarios]:
            scenarios += (NamedScenario(default_name(scenario), scenario),)
        current = [named.scenario for named in scenarios].index(scenario)
        work = replace(earlier.work, scenarios=scenarios, current=current)
        self._project = replace(
            earlier, dataset=_with_all_days(earlier.dataset, dataset), work=work, stops=()
        )
        for result in earlier.work.results:
            kept = _rescored(self._project.dataset, earlier.dataset, result)
            self._results[result.scenario.canonical] = kept
            if self._options.command in ("sweep", "sensitivity"):
                self._study.results.add(_rescored(dataset, earlier.dataset, result))

    def _move_aside(self) -> None:
        names = (self._path.with_stem(f"earlier-project-{number}") for number in count(1))
        target = next(p for p in names if not (p.exists() or p.with_suffix("").exists()))
        try:
            move_results(self._options, target.with_suffix(""))
            self._path.rename(target)
        except OSError as error:
            raise InputError(
                f"{self._path} holds other work, and cannot be renamed: {error.strerror}. "
                "Give --out another folder."
            ) from error
        print_notes(
            [f"{self._path.parent} held other work, which is now in {target.name} and beside it."]
        )
        self._set_aside = False


def _rescored(dataset: Dataset, scored_on: Dataset, result: Result) -> Result:
    """The two have the same own days."""
    return result if _same_test_days(dataset, scored_on) else unscored(result, dataset)


@lru_cache(maxsize=4)
def _same_test_days(first: Dataset, second: Dataset) -> bool:
    if not (first.has_test_days and second.has_test_days):
        return first.has_test_days == second.has_test_days
    return same_traffic(first.test_days, second.test_days)


def _with_all_days(earlier: Dataset, dataset: Dataset) -> Dataset:
    """The earlier project's test days, and any others that this command has."""
    if not earlier.has_test_days:
        return dataset
    known = repeated_days(dataset.test_days, earlier.test_days)
    joined = earlier
    for day in dataset.days:
        if day.test_only and day.name not in known:
            joined = with_test_days(joined, replace(dataset.of_days([day]), warnings=()))
    return joined


def _same_sensors(first: Result, second: Result) -> bool:
    return first.selection.links.tolist() == second.selection.links.tolist()


def _is_one_run(project: Project) -> bool:
    """Whether it holds no more than a `run` leaves, which the next one is meant to replace."""
    work = project.work
    return (
        [named.name for named in work.scenarios] == [default_name(work.scenario)]
        and len(work.results) == 1
        and work.results[0].stress is None
        and not project.backdrops
    )
