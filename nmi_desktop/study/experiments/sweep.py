"""Error against budget (the paper's figures 2–6), and what to conclude from it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from nmi_desktop.reconstruction import SCALING
from nmi_desktop.selection import STRATIFIED
from nmi_desktop.study.plan.scenario import HAND_PICKED, MAX_SEED, Budget, Method, Scenario
from nmi_desktop.study.runs.result import NEW_DAY, Result
from nmi_desktop.traffic.arrays import Floats

PAPER_BUDGETS = tuple(Budget(percent) for percent in (0.5, 1, 2, 3, 5, 10, 20, 30))
PCA: Method = ("pca", "pca")
SAMPLE: Method = (STRATIFIED, SCALING)
# What every result is compared with.
BASELINES: tuple[Method, ...] = (PCA, ("volume", "kriging"), SAMPLE)
RANDOM_DRAWS = 7
_ANY_BUDGET = Budget()
# A curve's knee is the first point with this share of its whole reduction in error.
_KNEE_SHARE = 0.9


def variants(base: Scenario, method: Method, budget: Budget) -> list[Scenario]:
    """The base under another method and budget: one scenario, or several random draws."""
    selector, reconstructor = method
    scenario = replace(base, selector=selector, reconstructor=reconstructor, budget=budget)
    scenario = replace(scenario, sensors=None, phases=())
    draws = RANDOM_DRAWS if scenario.is_random and not scenario.is_slow else 1
    return [replace(scenario, seed=(base.seed + draw) % (MAX_SEED + 1)) for draw in range(draws)]


def default_methods(base: Scenario) -> list[Method]:
    """As in the paper: the scenario's own method beside the baseline."""
    baseline = SAMPLE if base.reconstructor == SCALING else PCA
    return list(dict.fromkeys([(base.selector, base.reconstructor), baseline]))


def sweep_scenarios(
    base: Scenario, methods: Iterable[Method], budgets: Sequence[Budget] = PAPER_BUDGETS
) -> list[Scenario]:
    return [s for method in methods for budget in budgets for s in variants(base, method, budget)]


def sweep_around(
    base: Scenario, methods: Sequence[Method], budgets: Sequence[Budget], at_base_budget: bool
) -> list[Scenario]:
    """With the defaults for what is empty, and the base's hand-picked set or budget among them."""
    methods = methods or default_methods(base)
    budgets = [*(budgets or PAPER_BUDGETS)]
    if at_base_budget and base.sensors is None and base.budget not in budgets:
        budgets.append(base.budget)
    by_hand = [] if base.sensors is None else [base]
    return [*sweep_scenarios(base, methods, budgets), *by_hand]


@dataclass(frozen=True, eq=False)
class BudgetCurve:
    """One method's results, by rising number of sensors."""

    # At each number of sensors, one result or several draws.
    points: tuple[tuple[Result, ...], ...]

    @property
    def scenario(self) -> Scenario:
        return self.points[0][0].scenario

    @property
    def sensors(self) -> list[int]:
        return [len(draws[0].selection.links) for draws in self.points]

    def errors(self, measure: str, subset: str) -> Floats:
        """Rows of the lowest, the median and the highest error over each point's draws."""
        table = np.full((3, len(self.points)), np.nan)
        for column, draws in enumerate(self.points):
            errors = np.array([result.error(measure, subset) for result in draws])
            if len(scored := errors[~np.isnan(errors)]):
                table[:, column] = scored.min(), np.median(scored), scored.max()
        return table

    def knee(self, measure: str = "joint") -> int | None:
        """The point of diminishing returns, by the error on a new day. None if there is none."""
        errors = self.errors(measure, NEW_DAY)[1]
        if len(errors) < 4 or np.isnan(errors).any():
            return None
        limit = errors[0] - _KNEE_SHARE * (errors[0] - errors.min())
        point = self.fewest_below(limit, measure)
        return None if point == len(errors) - 1 else point

    def fewest_below(self, limit: float, measure: str = "joint") -> int | None:
        """The first point whose error on a new day is within the limit."""
        within = np.flatnonzero(self.errors(measure, NEW_DAY)[1] <= limit)
        return int(within[0]) if len(within) else None


def budget_curves(results: Iterable[Result], base: Scenario) -> list[BudgetCurve]:
    """The results that differ from the base in nothing but method and budget."""
    by_method: dict[Method, dict[object, list[Result]]] = {}

    @cache
    def comparable(method: Method) -> set[Scenario]:
        if method[0] == HAND_PICKED:
            return {replace(base, reconstructor=method[1], phases=()).canonical}
        return {scenario.canonical for scenario in variants(base, method, _ANY_BUDGET)}

    for result in results:
        scenario = result.scenario
        if (result.evaluation or result.new_day) is None or result.interim:
            continue
        if replace(scenario.canonical, budget=_ANY_BUDGET, phases=()) in comparable(
            scenario.method
        ):
            # 3% and 145 sensors are one point; equal sums of money may buy unequal numbers.
            is_money = scenario.budget.unit == "money"
            point = scenario.budget if is_money else len(result.selection.links)
            draws = by_method.setdefault(scenario.method, {}).setdefault(point, [])
            if all(draw.scenario.canonical.seed != scenario.canonical.seed for draw in draws):
                draws.append(result)
    return [
        BudgetCurve(tuple(sorted(map(tuple, points.values()), key=_sensor_count)))
        for _, points in sorted(by_method.items())
    ]


def _sensor_count(draws: Sequence[Result]) -> int:
    return len(draws[0].selection.links)
