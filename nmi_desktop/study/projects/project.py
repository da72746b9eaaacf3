"""Saving and opening projects."""

from pathlib import Path

from nmi_desktop.formats.import_record import is_sound
from nmi_desktop.formats.project.archive import damaged, read_archive, write_archive
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.projects.contents import Project
from nmi_desktop.study.projects.migration import project_from
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.scores import MEASURES

PROJECT_SUFFIX = ".nmiproj"


def is_project_file(path: Path) -> bool:
    return path.suffix.lower() == PROJECT_SUFFIX


def save_project(project: Project, path: Path, progress: Progress | None = None) -> None:
    write_archive(path, project, progress or Progress())


def load_project(path: Path, progress: Progress | None = None) -> Project:
    project = read_archive(path, project_from, progress or Progress())
    if not _is_consistent(project):
        raise damaged(path, "its parts do not fit together")
    return project


def _linked(scenario: Scenario) -> set[str]:
    rules = scenario.constraints
    in_regions = dict(scenario.regions.given) if scenario.regions else ()
    return {*in_regions, *rules.keep, *rules.exclude, *dict(rules.costs), *(scenario.sensors or ())}


def _is_consistent(project: Project) -> bool:
    dataset, network, work = project.dataset, project.dataset.network, project.work
    links, intervals = len(network), len(dataset.times)
    texts = (network.from_nodes, network.to_nodes, network.names, *network.attributes.values())
    arrays = [network.length_km, network.lanes, network.geometry]
    arrays += [each for each in (network.volumes, network.free_speed) if each is not None]
    days = dataset.days
    return (
        0 <= work.current < len(work.scenarios)
        and all(_linked(named.scenario) <= set(network.link_ids) for named in work.scenarios)
        and all(len(column) == links for column in texts)
        and all(column.shape == (links,) for column in arrays)
        and dataset.flow.shape == dataset.density.shape == (intervals, links)
        and [0, *(day.stop for day in days)] == [*(day.start for day in days), intervals]
        and all(_fits(result, dataset) for result in (*work.results, *project.stops))
        and is_sound(dataset.import_record)
    )


def _fits(result: Result, dataset: Dataset) -> bool:
    sensors, evaluation = result.selection.links, result.evaluation
    by_day = () if evaluation is None or not len(evaluation.by_day) else evaluation.by_day.shape
    return bool(
        result.split.codes.shape == dataset.times.shape
        and ((sensors >= 0) & (sensors < len(dataset.network))).all()
        and (evaluation is None or evaluation.estimated.flow.shape == dataset.times.shape)
        and (result.regions is None or result.regions.of_link.shape == (len(dataset.network),))
        and len(result.by_region) in (0, len(result.regions.names) if result.regions else 0)
        and by_day in ((), (len(dataset.days), len(MEASURES)))
    )
