"""What to open, and the job that opens it."""

from dataclasses import dataclass
from pathlib import Path

from nmi_desktop.formats.choices import read_choices
from nmi_desktop.formats.load import load_dataset
from nmi_desktop.reconstruction import KRIGING
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.plan.levels import default_scenario
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.projects.contents import Project, project_of
from nmi_desktop.study.projects.demo import DEMO, demo_project
from nmi_desktop.study.projects.project import is_project_file, load_project
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.ui.map import prepare_map
from nmi_desktop.ui.state import ahead


@dataclass(frozen=True)
class Opening:
    """As on the command line. With nothing given, the demo."""

    source: str | Path | None = None
    network: Path | None = None
    traffic: tuple[Path, ...] = ()
    choices: Path | None = None
    # Read already, by the import dialog.
    imported: Dataset | None = None

    @property
    def is_demo(self) -> bool:
        return self in (Opening(), Opening(DEMO))

    @property
    def project_file(self) -> Path | None:
        is_project = self.source is not None and is_project_file(Path(self.source))
        return Path(self.source or "") if is_project else None

    @property
    def paths(self) -> list[Path]:
        return [Path(path) for path in (self.source, self.network, *self.traffic) if path]

    def open(self, progress: Progress) -> tuple[Project, Study]:
        progress.step("Opening", 0, 0)
        if self.is_demo:
            project = demo_project(progress)
        elif self.project_file is not None:
            project = load_project(self.project_file, progress)
        else:
            dataset = self.imported or self._read(progress)
            project = project_of(dataset, (), _first_scenario(dataset))
        progress.step("Drawing the map", 0, 0)
        prepare_map(project.dataset.network)
        project.dataset.precompute_summaries()
        study, scenario = project.study(), project.work.scenario
        # A stored answer is on screen with the map, so what it waits for is done here.
        if study.with_same_sensors(scenario) and (stops := ahead.first_stops(study, scenario)):
            progress.step("Preparing other budgets", 0, 0)
            ahead.run_stops(study, stops, progress)
        return project, study

    def _read(self, progress: Progress) -> Dataset:
        given = None if self.choices is None else read_choices(self.choices)
        return load_dataset(
            self.source,
            network=self.network,
            traffic=self.traffic,
            choices=given,
            progress=progress,
        )


def _first_scenario(dataset: Dataset) -> Scenario:
    """As in the demo, the method that answers at once and does best on a new day."""
    if dataset.has_traffic:
        return Scenario(selector="variance", reconstructor=KRIGING)
    return default_scenario(dataset)
