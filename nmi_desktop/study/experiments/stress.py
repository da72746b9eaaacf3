"""What noise, missing readings and dead sensors cost a fitted scenario. Nothing is refitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.runs.replacements import best_replacements
from nmi_desktop.study.runs.result import FROM_DAYS, NEW_DAY, FaultCurve, Result, StressTest
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.traffic.errors import Unavailable
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.fitting import Readings

FAULT_LEVELS = {
    "noise": (0.0, 0.05, 0.1, 0.2, 0.3),
    "missing": (0.0, 0.1, 0.2, 0.3, 0.5),
    "failed": (0.0, 0.1, 0.2, 0.3, 0.5),
}
TRIALS = 10
_SUBSETS = (NEW_DAY, "test")


@dataclass(frozen=True)
class Faults:
    """Shares, from 0 to 1."""

    # The deviation of each reading's own error, relative to the reading.
    noise: float = 0.0
    # Of single readings, lost at random.
    missing: float = 0.0
    # Of the sensors, dead throughout; rounded up.
    failed: float = 0.0


def degrade(readings: Readings, faults: Faults, seed: Sequence[int]) -> Readings:
    """One seed makes the same draws at every level, so a worse fault includes a milder one."""
    rng = np.random.default_rng(seed)
    intervals, _, sensors = shape = readings.states.shape
    states = readings.states * np.maximum(1 + faults.noise * rng.standard_normal(shape), 0)
    lost = rng.random((intervals, 1, sensors)) < faults.missing
    dead = rng.permutation(sensors) < round(faults.failed * sensors, 9)
    return _with_missing(replace(readings, states=states.astype(np.float32)), lost | dead)


def errors_under(
    study: Study, result: Result, faults: Faults, trial: int, progress: Progress | None = None
) -> tuple[float, float]:
    """The joint RMSE on a new day and on the test intervals, in one seeded trial."""
    readings = degrade(_own_readings(study, result), faults, (result.scenario.seed, trial))
    return _errors(study, result, readings, progress)


def without_sensors(
    study: Study, result: Result, failed: Sequence[int], progress: Progress | None = None
) -> tuple[Estimate, Result]:
    """The estimates and the scores, with these links' sensors dead throughout."""
    dataset, scorer = study.dataset, study.scorer(result, progress, links=False)
    readings = _with_missing(study.readings(result), np.isin(result.selection.links, failed))
    own = len(dataset.own.times)
    estimate = scorer.estimator.estimate(readings, own)
    evaluation = scorer.evaluation(dataset, result.split, readings, estimate)
    new_day = scorer.new_day(dataset, evaluation, readings)
    estimate = scorer.estimator.with_bands(readings, own, estimate)
    return estimate, replace(result, evaluation=evaluation, new_day=new_day)


def stress_test(
    study: Study, result: Result, trials: int = TRIALS, progress: Progress | None = None
) -> StressTest:
    """Partial results are the curves so far."""
    if not study.dataset.own.has_traffic:
        raise Unavailable(
            f"A stress test needs traffic, and {study.dataset.name} has none. Add some."
        )
    progress = progress or Progress()
    sensors, readings = result.selection.links, _own_readings(study, result)
    baseline = _errors(study, result, readings, progress)
    curves: dict[str, FaultCurve] = {}
    steps, done = sum(len(levels) - 1 for levels in FAULT_LEVELS.values()) * trials, 0
    for fault, levels in FAULT_LEVELS.items():
        rows = [[baseline] * trials]
        for level in levels[1:]:
            rows.append([])
            for trial in range(trials):
                progress.step("Stress test", done, steps)
                faults = Faults(**{fault: level})
                rows[-1].append(errors_under(study, result, faults, trial, progress))
                done += 1
            curves[fault] = FaultCurve(np.array(levels[: len(rows)]), _by_subset(np.array(rows)))
            progress.partial(dict(curves))
    errors = []
    for rank, link in enumerate(sensors):
        progress.step("Failing each sensor", rank, len(sensors))
        errors.append(_errors(study, result, _with_missing(readings, sensors == link), progress))
    replacements = best_replacements(study, result, progress)
    return StressTest(curves, _by_subset(np.array(errors)), replacements, result.scenario.seed)


def _by_subset(errors: Floats) -> dict[str, Floats]:
    return {subset: errors[..., column].copy() for column, subset in enumerate(_SUBSETS)}


def _own_readings(study: Study, result: Result) -> Readings:
    return study.readings(result).part(slice(len(study.dataset.own.times)))


def _errors(
    study: Study, result: Result, readings: Readings, progress: Progress | None
) -> tuple[float, float]:
    scorer = study.scorer(result, progress, links=False)
    own, split = scorer.prepared.own, scorer.prepared.split
    wanted = split.mask("test") | split.held_out_days(own)[own.day_of]
    if result.new_day is not None and result.new_day.source == FROM_DAYS:
        # Faults on the days that are not scored would only cost time.
        scored = np.isin(own.day_of, own.day_of[wanted])[:, None, None]
        states = np.where(scored, readings.states, _own_readings(study, result).states)
        readings = replace(readings, states=states)
    evaluation = scorer.evaluation(own, split, replace(readings, wanted=wanted))
    return scorer.new_day(own, evaluation, readings).scores.joint, evaluation.scores["test"].joint


def _with_missing(readings: Readings, dead: Bools) -> Readings:
    return replace(readings, states=np.where(dead, np.float32("nan"), readings.states))
