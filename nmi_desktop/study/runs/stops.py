"""Sensors at the slider's other stops, chosen while a slow selector's work is at hand."""

from contextlib import suppress
from dataclasses import replace

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.plan.budgets import BudgetScale
from nmi_desktop.study.plan.scenario import NO_RECONSTRUCTOR, Scenario
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError

# Up to this many sensors × links, the stops take under a second together.
_QUICK_SELECTION = 2_500_000


def sensors_at_stops(study: Study, base: Scenario, progress: Progress) -> tuple[Result, ...]:
    """With these in its project, the window's slider does not wait for the NMI matrix."""
    if not selects_slowly(base):
        return ()
    scale, results = BudgetScale.of(study.dataset, base), []
    quiet = progress.relay(on_step=lambda *_: progress.step("Preparing other budgets", 0, 0))
    for budget in dict.fromkeys(scale.stops(base.budget.unit)):
        if budget != base.budget and scale.sensors(budget) * scale.links <= _QUICK_SELECTION:
            stop = replace(base, budget=budget, reconstructor=NO_RECONSTRUCTOR, phases=())
            # A budget that cannot be met is reported when the user asks for it.
            with suppress(InputError):
                results.append(study.select(stop, quiet))
    return tuple(results)


def selects_slowly(scenario: Scenario) -> bool:
    return scenario.sensors is None and SELECTORS[scenario.selector].slow
