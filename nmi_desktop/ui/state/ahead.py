"""Answering the slider's other stops before they are asked for."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.experiments.sweep import PAPER_BUDGETS, sweep_scenarios
from nmi_desktop.study.output.answer import busiest_links
from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.ui.state.budgets import BudgetScale

# The budget curve fills in by itself up to this many sensors. A run's cost grows with their cube.
_MAX_CURVE_SENSORS = 700
# With so many sensors, a stop is too slow to wait for, and quick enough to answer at once.
_SLOW_SENSORS = range(170, 501)
# Up to this many links × intervals, the slow stops take about a second together.
_SMALL_DATASET = 3_000_000


def first_stops(study: Study, base: Scenario) -> list[Scenario]:
    """Those that the first answer waits for: whoever gets it reaches for the slider next."""
    is_quick = study.dataset.flow.size <= _SMALL_DATASET and not SELECTORS[base.selector].slow
    return slow_stops(study, base) if is_quick else []


def slow_stops(study: Study, base: Scenario) -> list[Scenario]:
    """Those without a result. The largest leads: the others' sensors are chosen on its way."""
    scale = BudgetScale.of(study.dataset, base)
    budgets = [b for b in scale.stops(base.budget.unit) if scale.sensors(b) in _SLOW_SENSORS]
    stops = [replace(base, budget=b).instant for b in budgets[-1:] + budgets[:-1]]
    return [stop for stop in stops if base.sensors is None and study.results.get(stop) is None]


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


def _affordable(budgets: Sequence[Budget], scale: BudgetScale) -> list[Budget]:
    return [b for b in budgets if scale.sensors(b) <= _MAX_CURVE_SENSORS]
