"""Running scenarios on one dataset. The window and the command line both come through here."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.reconstruction.task import LOSSES, Parameters, Setting, Task
from nmi_desktop.study.plan.choosing import choose_sensors, spacing_notes
from nmi_desktop.study.plan.scenario import NO_RECONSTRUCTOR, Scenario
from nmi_desktop.study.runs.estimator import Estimator
from nmi_desktop.study.runs.prepared import Prepared, prepare
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.scoring import Scorer, with_calibrated_bands
from nmi_desktop.study.runs.store import ResultStore
from nmi_desktop.traffic.cache import Cache
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.fitting import Readings, sensor_readings
from nmi_desktop.traffic.progress import Progress
from nmi_desktop.traffic.split import MIN_DAYS, PAPER_BLOCK

_SCRATCH_BYTES = 100 * 2**20
_SPLIT_BYTES = 200 * 2**20
_ESTIMATE_BYTES = 70 * 2**20
# Scoring a model in training takes at most one part in this many of the time.
_INTERIM_SHARE = 5


class Study:
    """A dataset, its results, and the caches that make the next one quick. Safe for threads."""

    def __init__(self, dataset: Dataset, results: Iterable[Result] = ()) -> None:
        self.dataset = dataset
        self.results = ResultStore(_key_for(dataset))
        self.cache = Cache()
        self._splits = Cache(_SPLIT_BYTES)
        self._scratch = Cache(_SCRATCH_BYTES)
        self._estimates = Cache(_ESTIMATE_BYTES)
        for result in results:
            self.results.add(result)

    def with_test_days(self, dataset: Dataset) -> "Study":
        """For the same own days, followed by other test-only ones. No model is fitted again."""
        if dataset is self.dataset:
            return self
        study = Study(dataset, (unscored(result, dataset) for result in self.results))
        study.cache, study._splits = self.cache, self._splits
        return study

    def run(
        self, scenario: Scenario, progress: Progress | None = None, links: bool = True
    ) -> Result:
        """Partial results are the growing Selection, then interim Results while training.

        Without `links`, the scores of single links may be left for later.
        """
        progress = progress or Progress()
        result = self.results.get(scenario)
        if result is None or result.stopped_early:
            return self.run_again(scenario, progress, links)
        return replace(self.completed(result, progress, links), scenario=scenario)

    def run_again(self, scenario: Scenario, progress: Progress, links: bool = True) -> Result:
        """Fit even if the result is at hand, for those who want to watch."""
        result = self.select(scenario, progress)
        if scenario.reconstructor != NO_RECONSTRUCTOR:
            progress.partial(result.selection)
            result = self._scored(self._fitted(result, progress), progress, links)
        self.results.add(result)
        return result

    def completed(self, result: Result, progress: Progress, links: bool = True) -> Result:
        """With any scores that it lacks, from the model that it has."""
        if result.is_scored(links):
            return result
        result = self._scored(result, progress, links)
        self.results.add(result)
        return result

    def select(self, scenario: Scenario, progress: Progress) -> Result:
        """The sensors alone. Those of a stored result stand, whatever version chose them."""
        relatives = (
            replace(scenario, reconstructor=r) for r in (*RECONSTRUCTORS, NO_RECONSTRUCTOR)
        )
        stored = next(filter(None, map(self.results.get, relatives)), None)
        seconds: dict[str, float] = {}
        with _timed(seconds, "split"):
            prepared = self.prepared(scenario)
        if stored is None:
            with _timed(seconds, "selection"):
                selection, cost = self._scratch.get(
                    replace(scenario, reconstructor=NO_RECONSTRUCTOR).essence,
                    lambda: choose_sensors(
                        prepared.own, prepared.data, scenario, self.cache, progress
                    ),
                    progress,
                )
        else:
            selection, cost = stored.selection, stored.cost
            seconds["selection"] = stored.seconds["selection"]
        notes = prepared.split.notes + spacing_notes(self.dataset.network, scenario, selection)
        if unlearned := int(prepared.own.has_data.sum()) - len(prepared.data.links):
            notes += (f"{unlearned:,} links have no data in training and are not estimated.",)
        split = prepared.split.over(self.dataset)
        return Result(scenario, split, selection, cost, {}, None, seconds, notes)

    def estimate(self, result: Result, progress: Progress | None = None) -> Estimate:
        """Every link in every interval of the dataset, with bands."""
        estimator = self.estimator(result, progress)

        def banded() -> Estimate:
            plain = self._plain_estimate(estimator)
            return estimator.with_bands(self.readings(result), len(self.dataset.own.times), plain)

        return self._held(result.band_scale, estimator, banded)

    def estimator(self, result: Result, progress: Progress | None = None) -> Estimator:
        if result.scenario.reconstructor == NO_RECONSTRUCTOR:
            raise InputError("This scenario only selects sensors. Run it with a reconstructor.")
        prepared = self.prepared(result.scenario)
        sensors = np.searchsorted(prepared.data.links, result.selection.links)
        readings = self.readings(result)
        setting = Setting(
            prepared.data, sensors, readings, self.cache, self._scratch, progress or Progress()
        )
        return Estimator(result, setting, prepared.refitted, len(self.dataset.network))

    def scorer(self, result: Result, progress: Progress | None, links: bool) -> Scorer:
        return Scorer(self.estimator(result, progress), self.prepared(result.scenario), links)

    def readings(self, result: Result) -> Readings:
        sensors, split = result.selection.links, result.split
        key = ("readings", sensors.tobytes(), split.codes.tobytes())
        return self._scratch.get(key, lambda: sensor_readings(self.dataset, sensors, split))

    def prepared(self, scenario: Scenario) -> Prepared:
        key = scenario.split or _key_for(self.dataset)(scenario).block
        return self._splits.get(key, lambda: prepare(self.dataset.own, scenario))

    def _fitted(self, chosen: Result, progress: Progress) -> Result:
        scenario, seconds = chosen.scenario, dict(chosen.seconds)
        watcher = self._watcher(chosen, progress) if progress.wants_partials else None
        task = Task(
            self.estimator(chosen, progress).setting, scenario.ignnk, scenario.seed, watcher
        )
        reconstructor = RECONSTRUCTORS[scenario.reconstructor]
        progress.step(f"Fitting {reconstructor.label}", 0, 0)
        with _timed(seconds, "reconstruction"):
            result = replace(chosen, parameters=reconstructor.fit(task), seconds=seconds)
        if result.stopped_early:
            note = f"Training was stopped by hand after epoch {len(result.losses)}."
            result = replace(result, notes=(*result.notes, note))
        return result

    def _scored(self, result: Result, progress: Progress, links: bool) -> Result:
        dataset, seconds, readings = self.dataset, dict(result.seconds), self.readings(result)
        with _timed(seconds, "evaluation"):
            scorer = self.scorer(replace(result, band_scale=(1.0, 1.0)), progress, links)
            estimate = None
            if scorer.needs_links(dataset):
                # With the links estimated anyway, a second visit would only repeat that.
                scorer = replace(scorer, links=True)
                estimate = self._plain_estimate(scorer.estimator)
            evaluation = scorer.evaluation(dataset, result.split, readings, estimate)
            new_day = scorer.new_day(dataset, evaluation, readings)
            evaluation, scale = with_calibrated_bands(dataset, result.split, evaluation)
        return replace(
            result, evaluation=evaluation, new_day=new_day, band_scale=scale, seconds=seconds
        )

    def _plain_estimate(self, estimator: Estimator) -> Estimate:
        readings, own = estimator.setting.readings, len(self.dataset.own.times)
        return self._held("plain", estimator, lambda: estimator.estimate(readings, own))

    def _held(self, kind: object, estimator: Estimator, make: Callable[[], Estimate]) -> Estimate:
        # A model's arrays are its identity; the entry holds them, so their id is not reused.
        parameters, progress = estimator.result.parameters, estimator.setting.progress
        key = kind, id(parameters)
        return self._estimates.get(key, lambda: _Held(make(), parameters), progress).estimate

    def _watcher(self, chosen: Result, progress: Progress) -> Callable[[Parameters], None]:
        """Report every epoch's losses, with the model scored anew as often as time allows."""
        shown, next_scoring = replace(chosen, interim=True), 0.0

        def on_epoch(parameters: Parameters) -> None:
            nonlocal shown, next_scoring
            started = time.monotonic()
            if started >= next_scoring:
                shown = self._scored(replace(shown, parameters=parameters), progress, links=False)
                next_scoring = started + _INTERIM_SHARE * (time.monotonic() - started)
            else:
                shown = replace(shown, parameters={**shown.parameters, LOSSES: parameters[LOSSES]})
            progress.partial(shown)

        return on_epoch


def unscored(result: Result, dataset: Dataset) -> Result:
    """A result of the same own days, ready to be scored on this dataset's test-only days too."""
    return replace(result, split=result.split.over(dataset), evaluation=None)


def _key_for(dataset: Dataset) -> Callable[[Scenario], Scenario]:
    """With few days, asking for the paper's blocks is asking for the default."""
    is_default = len(dataset.own.days) < MIN_DAYS

    def key(scenario: Scenario) -> Scenario:
        essence = scenario.essence
        return (
            replace(essence, block=None) if is_default and essence.block == PAPER_BLOCK else essence
        )

    return key


@dataclass(frozen=True, eq=False)
class _Held:
    estimate: Estimate
    parameters: Parameters

    @property
    def nbytes(self) -> int:
        return self.estimate.flow.nbytes * (2 if self.estimate.flow_margin is None else 4)


@contextmanager
def _timed(seconds: dict[str, float], stage: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    seconds[stage] = time.perf_counter() - started
