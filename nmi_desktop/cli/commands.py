"""What each command does."""

import json
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

from nmi_desktop.cli import inputs
from nmi_desktop.cli.console import console_progress, print_notes, print_to_stderr
from nmi_desktop.cli.out_folder import (
    BEFORE_ESTIMATE_FILES,
    OUTPUT_FILES,
    check_out,
    holds_results,
    remove_empty_folders,
    remove_outdated,
    reused_files,
    set_run_aside,
)
from nmi_desktop.cli.out_project import OutProject
from nmi_desktop.cli.printing import (
    error_name,
    headline,
    print_curve,
    print_plan,
    print_stress,
    print_variations,
)
from nmi_desktop.cli.unused_flags import unused_flags
from nmi_desktop.cli.window import report
from nmi_desktop.formats.export.tables import write_json, write_table
from nmi_desktop.formats.summary import summarise
from nmi_desktop.reconstruction import SCALING
from nmi_desktop.study.experiments.batch import run_many, stored_or_run
from nmi_desktop.study.experiments.outcome import RunOutcome, Skipped
from nmi_desktop.study.experiments.sensitivity import (
    SENSITIVITY_BUDGETS,
    sensitivity_scenarios,
    tune,
    variations,
)
from nmi_desktop.study.experiments.stress import stress_test
from nmi_desktop.study.experiments.sweep import budget_curves, sweep_around
from nmi_desktop.study.output import files, tables
from nmi_desktop.study.output.metrics import metrics
from nmi_desktop.study.plan.levels import describe_level
from nmi_desktop.study.plan.options import parse_method
from nmi_desktop.study.plan.scenario import NO_RECONSTRUCTOR, Budget, Scenario
from nmi_desktop.study.projects.days import load_days, with_test_days
from nmi_desktop.study.runs.field import estimate_field, require_truth
from nmi_desktop.study.runs.notes import notes_on
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import FLOW_AND_DENSITY
from nmi_desktop.traffic.display_units import UNITS
from nmi_desktop.traffic.errors import InputError, require_range


def inspect(options: Namespace) -> None:
    summary = summarise(inputs.open_project(options).dataset.own)
    print_notes(unused_flags(options))
    if options.json:
        print(json.dumps(summary, indent=2))
        return
    warnings = summary.pop("warnings")
    for name, value in summary.items():
        print(f"{name:<22}{f'{value:.6g}' if isinstance(value, float) else value}")
    for warning in warnings:
        print(f"Warning: {warning}")


def run(options: Namespace) -> None:
    study, scenario = _prepare(options, needs_estimates=options.test_on is not None)
    dataset, progress = study.dataset, console_progress()
    print_notes(unused_flags(options, [scenario], dataset.own.has_traffic))
    project, is_rerun = OutProject(options, study, scenario), holds_results(options.out)
    if dataset.has_test_days:
        require_truth(dataset.test_days, study.select(scenario, progress).selection.links)
    result = study.run(scenario, progress)
    estimate = None if result.evaluation is None else study.estimate(result, progress)
    # First what took longest to make, in case a table is locked by a spreadsheet.
    has_stress_test = project.keep(result).stress is not None
    project.add_stops(progress)
    project.save()
    units = UNITS[options.units]
    written = files.write_run(options.out, dataset, result, estimate, units, reused_files(options))
    if is_rerun:
        outdated = (*files.PLAN_FILES, *files.ESTIMATE_FILES, *BEFORE_ESTIMATE_FILES)
        of_another_plan = () if has_stress_test else OUTPUT_FILES["stress"]
        remove_outdated(options.out, (*outdated, *of_another_plan), written)
        remove_empty_folders(options.out)
    print_notes(notes_on(dataset, result), units)
    print(headline(dataset, result))
    print_plan(dataset, result, units)


def sweep(options: Namespace) -> None:
    study, base = _prepare(options)
    methods = [parse_method(method) for method in inputs.split_commas(options.methods or ())]
    has_budget = (options.budget, options.money) != (None, None)
    scenarios = sweep_around(base, methods, _budgets(options), has_budget)
    print_notes(unused_flags(options, scenarios, study.dataset.own.has_traffic))
    project = OutProject(options, study, base)
    try:
        progress = console_progress().relay(on_partial=project.add)
        outcomes = run_many(study, scenarios, progress, options.scheduler)
        project.add_stops(progress)
    finally:
        project.save()
    write_table(options.out / "sweep.csv", tables.sweep_table(outcomes))
    print_notes(_reasons(outcomes))
    for curve in budget_curves((o for o in outcomes if isinstance(o, Result)), base):
        print_curve(curve, options.target)


def sensitivity(options: Namespace) -> None:
    study, base = _prepare(options, needs_estimates=options.tune)
    budgets = _budgets(options) or SENSITIVITY_BUDGETS
    scenarios = sensitivity_scenarios(base, budgets)
    print_notes(unused_flags(options, scenarios))
    project = OutProject(options, study, base)
    try:
        progress = console_progress().relay(on_partial=project.add)
        outcomes = run_many(study, scenarios, progress, options.scheduler)
        tuned = tune(study, base, progress, options.scheduler) if options.tune else None
        project.add_stops(progress)
    finally:
        project.save()
    finished = {o.scenario.canonical: o for o in outcomes if isinstance(o, Result)}
    if not (rows := variations(lambda each: finished.get(each.canonical), base, budgets)):
        raise InputError(_reasons(outcomes)[0])
    print_notes(_reasons(outcomes))
    write_table(options.out / "sensitivity.csv", tables.sensitivity_table(rows))
    if tuned is None:
        remove_outdated(options.out, ["tuned.json"])
        print_variations(rows)
        return
    tuned = study.completed(tuned, progress)
    write_json(options.out / "tuned.json", metrics(study.dataset, tuned))
    print_variations(rows)
    settings = ", ".join(f"{k} {v:g}" for k, v in asdict(tuned.scenario.nmi).items())
    print(f"Tuned on validation: {settings}. {headline(study.dataset, tuned)}")


def stress(options: Namespace) -> None:
    require_range("The number of trials", options.trials, 1, 1000)
    study, scenario = _prepare(options, needs_estimates=True)
    print_notes(unused_flags(options, [scenario]))
    project, progress = OutProject(options, study, scenario), console_progress()
    result = stored_or_run(study, scenario, progress)
    test = stress_test(study, result, options.trials, progress)
    project.keep(replace(result, stress=test))
    project.add_stops(progress)
    project.save()
    measure = "joint" if study.dataset.has_density else "flow_share"
    write_table(options.out / "stress.csv", tables.fault_table(test, measure))
    losses = tables.loss_table(study.dataset.network, result, test, measure)
    write_table(options.out / "sensor_losses.csv", losses)
    print_notes(result.notes)
    print(headline(study.dataset, result))
    print_stress(test, error_name(result))


def estimate(options: Namespace) -> None:
    check_out(options)
    project = inputs.open_on_scenario(options.project, options.scenario)
    study, progress = project.study(), console_progress()
    readings = load_days(project.dataset, options.readings, inputs.choices_of(options))
    named = project.work.scenarios[project.work.current]
    result = study.results.get(named.scenario)
    if result is None or named.scenario.reconstructor == NO_RECONSTRUCTOR:
        quick = named.scenario.instant
        if not project.dataset.own.has_traffic:
            quick = replace(quick, reconstructor=SCALING)
        used = quick.reconstructor
        print_notes([f"The project holds no fitted model for '{named.name}', so {used} is used."])
        result = study.run(quick, progress, links=False)
    field, is_rerun = estimate_field(study, result, readings, progress), holds_results(options.out)
    if aside := set_run_aside(options.out):
        print_notes([f"The run's own estimates and errors were moved to {aside}."])
    written = files.write_field(options.out, field)
    if is_rerun:
        remove_outdated(options.out, files.ESTIMATE_FILES, written)
        remove_empty_folders(options.out)
    print_notes([*result.notes, *field.notes])
    for flag in field.flags:
        link_id = readings.network.link_ids[flag.link]
        print_to_stderr(f"Sensor {link_id} is {flag.kind}. {flag.message}")
    print(f"Estimated {len(readings.times):,} intervals with {result.scenario.method_label}.")


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    command.__name__: command
    for command in (inspect, run, sweep, sensitivity, stress, estimate, report)
}


def _prepare(options: Namespace, needs_estimates: bool = False) -> tuple[Study, Scenario]:
    """Read and check everything first, so that a mistake does not surface after the training."""
    check_out(options)
    project = inputs.open_project(options)
    dataset = project.dataset.own
    print_notes(dataset.warnings, UNITS[options.units])
    scenario = inputs.scenario_of(options, project)
    if dataset.level != FLOW_AND_DENSITY:
        level = describe_level(dataset)
        print_notes([f"{level.name}. {level.unavailable} {level.more_data_buys}"])
    if needs_estimates and scenario.reconstructor == NO_RECONSTRUCTOR:
        raise InputError("This needs estimates to score. Choose a reconstructor other than none.")
    if (test_on := getattr(options, "test_on", None)) is not None:
        # Beside plain data, --choices are that data's, and come with it.
        choices = inputs.choices_of(options) if inputs.names_project(options) else None
        dataset = with_test_days(dataset, load_days(dataset, [test_on], choices))
        print_notes(dataset.test_warnings, UNITS[options.units])
    return project.study().with_test_days(dataset), scenario


def _budgets(options: Namespace) -> list[Budget]:
    return [Budget.parse(budget) for budget in inputs.split_commas(options.budgets or ())]


def _reasons(outcomes: Sequence[RunOutcome]) -> list[str]:
    return list(dict.fromkeys(o.reason for o in outcomes if isinstance(o, Skipped)))
