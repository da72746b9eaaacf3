"""Many runs, here or on a cluster. Those already finished are not done again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.experiments.cluster import run_on_cluster
from nmi_desktop.study.experiments.outcome import RunOutcome, attempt
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study


def run_many(
    study: Study,
    scenarios: Sequence[Scenario],
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> list[RunOutcome]:
    """One outcome per scenario, in order. Each is also a partial result as soon as it is known."""
    progress = progress or Progress()
    known: dict[Scenario, RunOutcome] = {}
    waiting = []
    for canonical in dict.fromkeys(scenario.canonical for scenario in scenarios):
        if (result := study.results.get(canonical)) is None or result.stopped_early:
            waiting.append(canonical)
        else:
            known[canonical] = study.completed(result, progress, links=False)
            progress.partial(known[canonical])
    if scheduler and waiting:
        outcomes = run_on_cluster(study.dataset, waiting, scheduler, progress)
    else:
        outcomes = _run_here(study, waiting, progress)
    for outcome in outcomes:
        known[outcome.scenario] = outcome
        if isinstance(outcome, Result):
            study.results.add(outcome)
        progress.partial(outcome)
    return [replace(known[scenario.canonical], scenario=scenario) for scenario in scenarios]


def stored_or_run(study: Study, scenario: Scenario, progress: Progress) -> Result:
    """Unlike `Study.run`, it accepts a training that was stopped by hand."""
    stored = study.results.get(scenario)
    result = study.completed(stored, progress) if stored else study.run(scenario, progress)
    return replace(result, scenario=scenario)


def _run_here(
    study: Study, scenarios: Sequence[Scenario], progress: Progress
) -> Iterator[RunOutcome]:
    # The quick runs go first, so that there is something to look at while the others train.
    for done, scenario in enumerate(sorted(scenarios, key=lambda scenario: scenario.is_slow)):
        run = f"Run {done + 1} of {len(scenarios)}"
        progress.step("Runs finished", done, len(scenarios))
        yield attempt(study, scenario, progress.relay(on_step=partial(_inner_step, progress, run)))


def _inner_step(progress: Progress, run: str, stage: str, done: int, total: int) -> None:
    """Only the stages that take a while get a report of their own."""
    if stage.startswith(("Training", "Comparing")):
        progress.step(f"{run}: {stage}", done, total)
