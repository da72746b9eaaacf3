"""Running scenarios on one dataset. The window and the command line both come through here."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.reconstruction.task import LOSSES, Parameters, SensorContext, Task
from nmi_desktop.runtime.cache import Cache
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.plan.choosing import (
    choose_sensors,
    link_costs,
)
from nmi_desktop.study.plan.levels import require_available
from nmi_desktop.study.plan.phases import running_costs
from nmi_desktop.study.plan.scenario import NO_RECONSTRUCTOR, Budget, Scenario
from nmi_desktop.study.runs.estimator import Estimator
from nmi_desktop.study.runs.prepared import Prepared, prepare
from nmi_desktop.study.runs.result import Phase, Result
from nmi_desktop.study.runs.scoring import Scorer
from nmi_desktop.study.runs.store import ResultStore
from nmi_desktop.study.runs.unfitted import unfitted
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.fitting import Readings, sensor_readings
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
        return self.completed(result, progress, links)

    def completed(self, result: Result, progress: Progress, links: bool = True) -> Result:
        """With any scores that it lacks, from the model that it has."""
        if result.is_scored(links):
            return result
        if not result.has_scores(links):
            result = self._scored(result, progress, links)
        result = self._with_phases(result, progress)
        self.results.add(result)
        return result

    def select(self, scenario: Scenario, progress: Progress) -> Result:
        """The sensors alone. Those of a stored result stand, whatever version chose them."""
        require_available(self.dataset, scenario)
        stored = self.with_same_sensors(scenario)
        seconds: dict[str, float] = {}
        with _timed(seconds, "split"):
            prepared = self.prepared(scenario)
            regions = stored.regions if stored else prepared.regions(scenario.regions, self.cache)
        own, data = prepared.own, prepared.data
        if stored is None:
            usable = prepared.usable(regions, self.cache)
            with _timed(seconds, "selection"):
                selection = self._scratch.get(
                    replace(scenario, reconstructor=NO_RECONSTRUCTOR, phases=()).canonical,
                    lambda: choose_sensors(own, data, scenario, usable, self.cache, progress),
                    progress,
                )
        else:
            selection, seconds["selection"] = stored.selection, stored.seconds["selection"]
        return unfitted(scenario, selection, regions, prepared, self.dataset, seconds)

    def with_same_sensors(self, scenario: Scenario) -> Result | None:
        """A stored result that differs at most in its reconstructor, or in having no phases."""
        relatives = (
            replace(scenario, reconstructor=reconstructor, phases=phases)
            for reconstructor in (*RECONSTRUCTORS, NO_RECONSTRUCTOR)
            for phases in {scenario.phases, ()}
        )
        return next(filter(None, map(self.results.get, relatives)), None)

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
        regions = prepared.usable(result.regions, self.cache)
        progress, dataset = progress or Progress(), self.dataset
        context = SensorContext(
            prepared.data, sensors, readings, self.cache, self._scratch, progress, regions
        )
        links = len(dataset.network)
        return Estimator(result, context, prepared.refitted, links, dataset.has_density)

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
        context = self.estimator(chosen, progress).context
        settings = scenario.settings_of(scenario.reconstructor)
        task = Task(context, chosen.selection, settings, scenario.seed, watcher)
        reconstructor = RECONSTRUCTORS[scenario.reconstructor]
        progress.step(f"Fitting {reconstructor.label}", 0, 0)
        with _timed(seconds, "reconstruction"):
            parameters = self.results.trained_for(chosen) or reconstructor.fit(task)
        result = replace(chosen, parameters=parameters, seconds=seconds)
        if result.stopped_early:
            note = f"Training was stopped by hand after epoch {len(result.losses)}."
            result = replace(result, notes=(*result.notes, note))
        return result

    def _scored(self, result: Result, progress: Progress, links: bool) -> Result:
        dataset, seconds, readings = self.dataset, dict(result.seconds), self.readings(result)
        uncalibrated = replace(result, band_scale=(1.0, 1.0), by_region=())
        with _timed(seconds, "evaluation"):
            scorer = self.scorer(uncalibrated, progress, links)
            estimate = None
            if dataset.has_traffic and scorer.needs_links(dataset):
                # With the links estimated anyway, a second visit would only repeat that.
                scorer = replace(scorer, links=True)
                estimate = self._plain_estimate(scorer.estimator)
            scored = scorer.scored(dataset, readings, estimate)
        return replace(scored, seconds=seconds)

    def _with_phases(self, result: Result, progress: Progress) -> Result:
        """Each earlier phase is fitted and scored as a plan of its own."""
        scenario, selection, phases = result.scenario, result.selection, list(result.by_phase[:-1])
        if not selection.phase_ends:
            return result
        spent = running_costs(selection, link_costs(self.dataset.network, scenario.constraints))
        for end in selection.phase_ends[len(phases) : -1]:
            alone = replace(scenario, budget=Budget(end, "count"), phases=())
            part = replace(result, scenario=alone, selection=selection.first(end), new_day=None)
            # Whoever has stopped the training does not want more of it.
            if scenario.reconstructor != NO_RECONSTRUCTOR and not progress.finishing_early:
                part = self._fitted(replace(part, parameters={}), progress.relay())
                if not part.stopped_early:
                    part = self._scored(part, progress, links=False)
            phases.append(Phase(end, float(spent[end - 1]), part.new_day))
        last = Phase(len(selection.links), result.cost, result.new_day)
        return replace(result, by_phase=(*phases, last))

    def _plain_estimate(self, estimator: Estimator) -> Estimate:
        readings, own = estimator.context.readings, len(self.dataset.own.times)
        return self._held("plain", estimator, lambda: estimator.estimate(readings, own))

    def _held(self, kind: object, estimator: Estimator, make: Callable[[], Estimate]) -> Estimate:
        # A model's arrays are its identity; the entry holds them, so their id is not reused.
        parameters, progress = estimator.result.parameters, estimator.context.progress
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
    return replace(result, split=result.split.over(dataset), evaluation=None, by_region=())


def _key_for(dataset: Dataset) -> Callable[[Scenario], Scenario]:
    """With few days, asking for the paper's blocks is asking for the default."""
    is_default = len(dataset.own.days) < MIN_DAYS

    def key(scenario: Scenario) -> Scenario:
        canonical = scenario.canonical
        return (
            replace(canonical, block=None)
            if is_default and canonical.block == PAPER_BLOCK
            else canonical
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
