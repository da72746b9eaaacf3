"""From parsed flags to the dataset, project and scenario that they name."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path

from nmi_desktop.cli.console import print_notes
from nmi_desktop.formats.choices import ImportChoices, read_choices
from nmi_desktop.formats.link_lists import read_link_costs, read_link_list, read_split
from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.regions import regions_named_by
from nmi_desktop.reconstruction.ignnk.settings import IgnnkSettings
from nmi_desktop.selection.nmi.settings import NmiSettings
from nmi_desktop.study.plan.levels import default_scenario
from nmi_desktop.study.plan.options import scenario_from
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.projects.contents import Project, project_of
from nmi_desktop.study.projects.project import is_project_file, load_project
from nmi_desktop.traffic.errors import InputError, name_some

_PLAIN_OPTIONS = (
    *("budget", "money", "selector", "reconstructor", "seed", "block"),
    *("min_spacing", "default_cost", "preset", "phases"),
    *(field.name for settings in (NmiSettings, IgnnkSettings) for field in fields(settings)),
)


def choices_of(options: Namespace) -> ImportChoices | None:
    return None if options.choices is None else read_choices(options.choices)


def open_project(options: Namespace) -> Project:
    """A project brings its scenarios and finished results along. Plain data has neither."""
    if names_project(options):
        return open_on_scenario(Path(options.dataset), getattr(options, "scenario", None))
    dataset = load_dataset(
        options.dataset,
        network=options.network,
        traffic=options.traffic,
        choices=choices_of(options),
    )
    return project_of(dataset, (), default_scenario(dataset))


def names_project(options: Namespace) -> bool:
    return options.dataset is not None and is_project_file(Path(options.dataset))


def scenario_of(options: Namespace, project: Project) -> Scenario:
    """A stress test is of the project's own plan. Other commands take that only when asked to."""
    dataset, network = project.dataset.own, project.dataset.network
    settings = {name: getattr(options, name) for name in _PLAIN_OPTIONS}
    if options.command != "run":
        del settings["phases"]
    for name in ("keep", "exclude", "sensors"):
        if (path := getattr(options, name)) is not None:
            settings[name] = read_link_list(path, network)
    if options.costs is not None:
        settings["costs"] = read_link_costs(options.costs, network)
    if options.split is not None and dataset.has_traffic:
        settings["split"] = read_split(options.split, dataset)
    if options.regions is not None:
        settings["regions"], notes = regions_named_by(options.regions, network)
        print_notes(notes)
    if options.command == "stress" or options.scenario is not None:
        return scenario_from(settings, project.work.scenario)
    scenario = scenario_from(settings, default_scenario(dataset))
    if names_project(options) and scenario.canonical != project.work.scenario.canonical:
        name = project.work.scenarios[project.work.current].name
        print_notes(
            [f'The project\'s own settings are not used. To start from them: --scenario "{name}".']
        )
    return scenario


def open_on_scenario(path: Path, name: str | None) -> Project:
    """The project, open on the scenario of that name."""
    project = load_project(path)
    if name is None:
        return project
    names = [named.name for named in project.work.scenarios]
    if name not in names:
        raise InputError(
            f"{path.name} has no scenario '{name}'. Choose from {name_some(names, 20)}."
        )
    return replace(project, work=replace(project.work, current=names.index(name)))


def split_commas(words: Iterable[str]) -> list[str]:
    """Values given with spaces, commas or both."""
    return [part for word in words for part in word.split(",") if part.strip()]
