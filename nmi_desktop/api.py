"""The Python interface for notebooks. Import it as `nmi_desktop`; docs/api.md is its manual."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd

from nmi_desktop.formats.choices import read_choices
from nmi_desktop.formats.export.sensors import export_sensors, sensor_columns
from nmi_desktop.formats.export.tables import plain
from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.regions import regions_named_by
from nmi_desktop.formats.summary import summarise
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.sweep import sweep_around
from nmi_desktop.study.output import tables
from nmi_desktop.study.output.metrics import new_day_metrics
from nmi_desktop.study.plan.levels import default_scenario
from nmi_desktop.study.plan.options import parse_method, scenario_from
from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.projects.contents import project_of
from nmi_desktop.study.projects.days import load_days, on_network_of, with_test_days
from nmi_desktop.study.projects.project import is_project_file, load_project, save_project
from nmi_desktop.study.runs.field import require_truth
from nmi_desktop.study.runs.notes import notes_on
from nmi_desktop.study.runs.result import NEW_DAY, Result
from nmi_desktop.study.runs.stops import sensors_at_stops
from nmi_desktop.study.runs.study import Study, unscored
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.display_units import UNITS
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.scores import Evaluation

__all__ = ["Data", "InputError", "Run", "export", "load", "run", "sweep"]


class Data:
    """A network and its traffic, made by `load`. It remembers work that later runs can reuse."""

    def __init__(self, _study: Study) -> None:
        self._study = _study

    @property
    def summary(self) -> dict[str, Any]:
        """What `nmi-desktop inspect --json` prints."""
        return summarise(self._study.dataset)

    @property
    def flow(self) -> pd.DataFrame:
        """Observed veh/h over all lanes: a row per interval, a column per link."""
        return self._wide(self._study.dataset.flow)

    @property
    def density(self) -> pd.DataFrame:
        """Observed veh/km/lane."""
        return self._wide(self._study.dataset.density)

    def _wide(self, values: Floats) -> pd.DataFrame:
        dataset = self._study.dataset
        index = pd.Index(dataset.time_labels, name="time")
        return pd.DataFrame(values, index, list(dataset.network.link_ids), copy=True)

    def __repr__(self) -> str:
        dataset = self._study.dataset
        return f"<Data {dataset.name!r}: {len(dataset.network)} links × {len(dataset.times)}>"


class Run:
    """One scenario's sensors, estimates and errors, made by `run`."""

    def __init__(self, _data: Data, _study: Study, _result: Result) -> None:
        # The study has the days tested on, if any, after the data's own.
        self._data, self._study, self._result = _data, _study, _result
        self._own = slice(len(_data._study.dataset.times))

    @property
    def sensors(self) -> geopandas.GeoDataFrame:
        """A row per sensor in order of selection, as in sensors.csv, with its link's shape."""
        network, selection = self._data._study.dataset.network, self._result.selection
        shapes = network.geometry[selection.links]
        columns = sensor_columns(network, selection, regions=self._result.regions)
        return geopandas.GeoDataFrame(columns, geometry=shapes, crs=network.crs)

    @property
    def scores(self) -> pd.DataFrame:
        """Errors: a row per subset, and `test_on` if the run had other days, and `new_day`."""
        is_sample = self._result.evaluation is None and self._result.new_day is not None
        scores = {
            **({} if is_sample else self._evaluation().scores),
            NEW_DAY: self._result.scores(),
        }
        return pd.DataFrame({name: tables.published(score) for name, score in scores.items()}).T

    @property
    def new_day(self) -> dict[str, Any] | None:
        """As in metrics.json, with where the figure is `from`. None if it only selected sensors."""
        new_day = self._result.new_day
        return None if new_day is None else dict(plain(new_day_metrics(new_day)))

    @property
    def regions(self) -> pd.DataFrame:
        """Each region's size, sensors and errors on a new day."""
        return pd.DataFrame(tables.region_rows(self._study.dataset, self._result))

    @property
    def phases(self) -> pd.DataFrame:
        """As in phases.csv."""
        return pd.DataFrame(tables.phase_rows(self._result))

    @property
    def days(self) -> pd.DataFrame:
        """Errors day by day, as in days.csv, with the days tested on last."""
        self._evaluation()
        return pd.DataFrame(tables.day_rows(self._study.dataset, self._result))

    @property
    def mfd(self) -> pd.DataFrame:
        """Observed and estimated network averages per interval, as in mfd.csv."""
        self._evaluation()
        return pd.DataFrame(tables.mfd_table(self._study.dataset, self._result, self._own))

    @property
    def flow(self) -> pd.DataFrame:
        """Estimated veh/h for every link."""
        self._evaluation()
        return self._data._wide(self._study.estimate(self._result).flow[self._own])

    @property
    def density(self) -> pd.DataFrame:
        """Estimated veh/km/lane for every link."""
        self._evaluation()
        return self._data._wide(self._study.estimate(self._result).density[self._own])

    @property
    def notes(self) -> list[str]:
        dataset = self._study.dataset
        return [*dataset.test_warnings, *notes_on(dataset, self._result)]

    def _evaluation(self) -> Evaluation:
        if self._result.evaluation is None and not self._study.dataset.has_traffic:
            raise InputError("This data has no traffic to estimate. Give `run` some as test_on.")
        if self._result.evaluation is None:
            raise InputError("This run only selected sensors. Run it with a reconstructor.")
        return self._result.evaluation

    def __repr__(self) -> str:
        sensors = len(self._result.selection.links)
        return f"<Run {self._result.scenario.method_label}: {sensors} sensors>"


def load(
    source: str | Path | None = None,
    *,
    network: str | Path | None = None,
    traffic: str | Path | Sequence[str | Path] = (),
    choices: str | Path | None = None,
) -> Data:
    """Open 'demo', a folder, a project file, or a network file with its traffic files."""
    if source is not None and is_project_file(Path(source)):
        if network or traffic or choices:
            warnings.warn("A project holds its own data, so no other is read.", stacklevel=2)
        study = load_project(Path(source)).study()
        return Data(study.with_test_days(study.dataset.own))
    files = [traffic] if isinstance(traffic, str | Path) else traffic
    dataset = load_dataset(
        source,
        network=None if network is None else Path(network),
        traffic=[Path(file) for file in files],
        choices=None if choices is None else read_choices(Path(choices)),
    )
    return Data(Study(dataset))


def run(data: Data, *, test_on: Data | str | Path | None = None, **settings: Any) -> Run:
    """Choose sensors and estimate the rest. Settings are the command line's: budget='3%'."""
    study = data._study
    days = None
    if isinstance(test_on, Data):
        days = on_network_of(study.dataset, test_on._study.dataset)
    elif test_on is not None:
        days = load_days(study.dataset, [test_on])
    result = study.run(_scenario(study.dataset, settings))
    if days is None:
        return Run(data, study, result)
    if result.new_day is None:
        raise InputError("This scenario only selects sensors. Run it with a reconstructor.")
    require_truth(days, result.selection.links)
    tested = study.with_test_days(with_test_days(study.dataset, days))
    return Run(data, tested, tested.completed(unscored(result, tested.dataset), Progress()))


def sweep(
    data: Data,
    *,
    budgets: Iterable[str | int] | None = None,
    methods: Iterable[str] | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run each method, such as 'nmi+kriging', at each budget. A row per run, as in sweep.csv."""
    base = _scenario(data._study.dataset, settings)
    scenarios = sweep_around(
        base,
        [parse_method(method) for method in (() if methods is None else methods)],
        [Budget.parse(str(budget)) for budget in (() if budgets is None else budgets)],
        at_base_budget=any(settings.get(name) is not None for name in ("budget", "money")),
    )
    return pd.DataFrame(tables.sweep_table(run_many(data._study, scenarios, None, scheduler)))


def export(run: Run, path: str | Path, *, points: bool = False, units: str = "metric") -> None:
    """Write the sensors in the format that the suffix names, or the whole run as a .nmiproj."""
    dataset, result, path = run._study.dataset, run._result, Path(path)
    if units not in UNITS:
        raise InputError(f"There are no units '{units}'. Choose {' or '.join(UNITS)}.")
    if is_project_file(path):
        stops = sensors_at_stops(run._study, result.scenario, Progress())
        save_project(replace(project_of(dataset, [result]), stops=stops), path)
    else:
        export_sensors(
            path,
            dataset.network,
            result.selection,
            as_points=points,
            units=UNITS[units],
            regions=result.regions,
        )


def _scenario(dataset: Dataset, settings: dict[str, Any]) -> Scenario:
    if isinstance(regions := settings.get("regions"), str | Path):
        regions, notes = regions_named_by(regions, dataset.network)
        for note in notes:
            warnings.warn(note, stacklevel=3)
    return scenario_from({**settings, "regions": regions}, default_scenario(dataset))
