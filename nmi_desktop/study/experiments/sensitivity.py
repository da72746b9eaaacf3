"""How the NMI selector's settings matter (the paper's section 6), and tuning them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.outcome import Skipped
from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.estimate import jaccard

# The paper's table 1, by field of NmiSettings.
PAPER_VALUES: dict[str, tuple[float, ...]] = {
    "bins": (2, 3, 4, 5),
    "max_lag": (0, 1, 3, 5),
    "gamma": (0.005, 0.01, 0.02, 0.04),
    "alpha": (0.0025, 0.005, 0.015, 0.025),
}
SENSITIVITY_BUDGETS = (Budget(3), Budget(10))


@dataclass(frozen=True, eq=False)
class Variation:
    setting: str
    value: float
    budget: Budget
    result: Result
    # With the baseline's sensors at the same budget; NaN until that has run.
    jaccard: float


def sensitivity_scenarios(
    base: Scenario, budgets: Sequence[Budget] = SENSITIVITY_BUDGETS
) -> list[Scenario]:
    """The baselines, then one setting changed at a time, so that neighbours share their NMI."""
    baselines = [_baseline(base, budget) for budget in budgets]
    return baselines + [
        _changed(baseline, setting, value)
        for setting in reversed(PAPER_VALUES)
        for value in _values(base, setting)
        for baseline in baselines
    ]


def variations(
    find: Callable[[Scenario], Result | None],
    base: Scenario,
    budgets: Sequence[Budget] = SENSITIVITY_BUDGETS,
) -> list[Variation]:
    """The study's rows, as far as `find` has results for them."""
    rows = []
    for setting in PAPER_VALUES:
        for budget in budgets:
            baseline = _baseline(base, budget)
            reference = find(baseline)
            for value in _values(base, setting):
                if (result := find(_changed(baseline, setting, value))) is not None:
                    overlap = float("nan")
                    if reference is not None:
                        overlap = jaccard(result.selection.links, reference.selection.links)
                    rows.append(Variation(setting, value, budget, result, overlap))
    return rows


def tune(
    study: Study, base: Scenario, progress: Progress | None = None, scheduler: str | None = None
) -> Result:
    """Try each setting's values in turn at the base's budget; keep the best on validation."""
    best = _baseline(base, base.budget)
    for setting in PAPER_VALUES:
        # The best so far goes first, so that it wins a tie.
        candidates = [best, *(_changed(best, setting, value) for value in _values(best, setting))]
        outcomes = run_many(study, candidates, progress, scheduler)
        if isinstance(outcomes[0], Skipped):
            raise InputError(outcomes[0].reason)
        results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
        winner = min(results, key=tuning_error)
        best = winner.scenario
    return winner


def tuning_error(result: Result) -> float:
    """The error on a new day, as far as it is known without the test intervals."""
    error = result.new_day.on_validation if result.new_day else math.nan
    return math.inf if math.isnan(error) else error


def _baseline(base: Scenario, budget: Budget) -> Scenario:
    return replace(base, selector="nmi", sensors=None, budget=budget, phases=())


def _values(base: Scenario, setting: str) -> list[float]:
    return sorted({*PAPER_VALUES[setting], getattr(base.nmi, setting)})


def _changed(scenario: Scenario, setting: str, value: float) -> Scenario:
    return replace(scenario, nmi=replace(scenario.nmi, **{setting: value}))  # type: ignore[arg-type]
