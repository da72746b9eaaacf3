"""Answering the slider's other stops before they are asked for."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.experiments.sweep import PAPER_BUDGETS, sweep_scenarios
from nmi_desktop.study.output.answer import busiest_links
from nmi_desktop.study.plan.budgets import BudgetScale
from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.runs.stops import selects_slowly
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError

# Choosing costs sensors² × links. Up to this, a stop takes a few seconds, and is answered unasked.
_MAX_WORK = 2.4e10
# Those of up to this many sensors come before anything else that can wait.
_QUICK_SENSORS = 500
# Within these, and with no gaps, the quick stops take about a second together.
_FEW_VALUES, _FEW_INTERVALS = 3_000_000, 1500


def first_stops(study: Study, base: Scenario) -> list[Scenario]:
    """Those that the first answer waits for: whoever gets it reaches for the slider next."""
    stops = quick_stops(study, base)
    return [stop for stop in stops if not selects_slowly(stop) or study.with_same_sensors(stop)]


def quick_stops(study: Study, base: Scenario) -> list[Scenario]:
    """Those without a result. The largest leads: the others' sensors are chosen on its way."""
    if base.sensors is not None or not _is_quick_to_score(study.dataset):
        return []
    scale = BudgetScale.of(study.dataset, base)
    budgets = _affordable(scale.stops(base.budget.unit), scale)
    budgets = [budget for budget in budgets if scale.sensors(budget) <= _QUICK_SENSORS]
    # The smaller ones come last, as they are the quickest to answer on demand.
    others = sorted(budgets[:-1], key=lambda budget: budget.value < base.budget.value)
    stops = dict.fromkeys(replace(base, budget=b).instant for b in budgets[-1:] + others)
    return [stop for stop in stops if study.results.get(stop) is None]


def run_stops(study: Study, stops: list[Scenario], progress: Progress) -> None:
    """On two cores: one chooses sensors while the other scores those that are known."""
    quiet = progress.relay(on_step=lambda *_: None)

    def run(stop: Scenario) -> None:
        quiet.check()
        # A budget that cannot be met is reported when the user asks for it.
        with suppress(InputError):
            study.run(stop, quiet, links=False)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(run, stops))


def other_budgets(base: Scenario, scale: BudgetScale) -> tuple[list[Scenario], list[Scenario]]:
    """The answer at each stop of the slider, nearest first; and the curve to hold it against."""
    stops = _affordable(scale.stops(base.budget.unit), scale)
    stops.sort(key=partial(scale.distance, base.budget))
    own = [run for b in stops if base.sensors is None for run in replace(base, budget=b).quick_runs]
    curve = _affordable(PAPER_BUDGETS, scale)
    return own, sweep_scenarios(base, [busiest_links(base).method], curve)


def _is_quick_to_score(dataset: Dataset) -> bool:
    is_small = dataset.flow.size <= _FEW_VALUES and len(dataset.times) <= _FEW_INTERVALS
    return is_small and (not dataset.has_traffic or dataset.is_complete)


def _affordable(budgets: Sequence[Budget], scale: BudgetScale) -> list[Budget]:
    return [b for b in budgets if scale.sensors(b) ** 2 * scale.links <= _MAX_WORK]
