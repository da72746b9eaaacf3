"""The quick methods on days that they never saw, and whether the figure they show is true."""

import importlib.util
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.sweep import BASELINES, variants
from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.runs.notes import unfamiliar_days
from nmi_desktop.study.runs.result import Result
from tests.benchmarks.common import (
    berlin_halves,
    figure,
    inside_band,
    judged_on,
    mean_on_other_days,
    part_of,
    table,
)
from tests.benchmarks.rival import pysensors_error

OURS = Scenario(selector="variance", reconstructor="kriging")
METHODS = (OURS.method, ("nmi", "kriging"), ("random", "kriging"), *BASELINES)
SHARES = tuple(Budget(percent) for percent in (1, 3, 10))
# Parts of the demo city, by their centres in metres.
TOWNS = ((1500, 0), (-1500, 0), (0, 1500), (0, -1500), (0, 0))
MOTORWAY_BUDGETS = tuple(Budget(number, "count") for number in (2, 4, 12))
TOWN_BUDGETS = tuple(Budget(number, "count") for number in (4, 10, 20))


def split(dataset, fitted, stop=None):
    return judged_on(*map(dataset.of_days, (dataset.days[:fitted], dataset.days[fitted:stop])))


def counts(*numbers):
    return [Budget(number, "count") for number in numbers]


def town(centre):
    demo = load_dataset("demo-days")
    near = np.argsort(np.hypot(*(demo.network.map_midpoints - centre).T))[:200]
    return split(demo.of_links(np.sort(near)), 7)


def cases(options):
    """Name, study, budgets."""
    chicago, days, freeway = (
        load_dataset(options.data / name) for name in ("chicago", "chicago-days", "i5-north")
    )
    yield "One morning", judged_on(chicago, days), SHARES
    yield "Seven days", split(days, 7, 9), SHARES
    yield "Berlin", judged_on(*berlin_halves(options)), counts(4, 7, 14)
    yield "Motorway", split(freeway, 2), MOTORWAY_BUDGETS
    yield "Small town", town(TOWNS[0]), TOWN_BUDGETS


def groups(options):
    """With so few sensors, one case is mostly luck. Name, studies, budgets."""
    freeway = load_dataset(options.data / "i5-north")
    turns = [
        judged_on(part_of(freeway, freeway.day_of != day), part_of(freeway, freeway.day_of == day))
        for day in range(len(freeway.days))
    ]
    yield "Motorway, each day", turns, MOTORWAY_BUDGETS
    yield "Five towns", list(map(town, TOWNS)), TOWN_BUDGETS


def median_error(study, method, budget):
    outcomes = run_many(study, variants(OURS, method, budget))
    errors = [mean_on_other_days(each) for each in outcomes if isinstance(each, Result)]
    return np.median(errors) if errors else np.nan


def honesty(study, result):
    other, estimate = study.dataset.test_days, study.estimate(result)
    rows = slice(len(study.dataset.own.times), None)
    links = np.delete(np.arange(len(other.network)), result.selection.links)
    misses = np.abs(estimate.flow[rows] - other.flow)[:, links]
    inside = (misses <= estimate.flow_margin[rows][:, links])[~np.isnan(misses)].mean()
    flagged = unfamiliar_days(study.dataset, result.evaluation)[study.dataset.test_only]
    return [
        figure(result.error()),
        figure(mean_on_other_days(result)),
        figure(result.error(subset="test")),
        *(f"{share:.0%}" for share in (*inside_band(result), inside)),
        " / ".join(f"{result.error('geh_under_5', s):.0%}" for s in ("new_day", "test_on")),
        f"{flagged.sum()} of {len(flagged)}",
    ]


def main(options):
    has_rival = importlib.util.find_spec("pysensors") is not None
    if not has_rival:
        print("pysensors is not installed, so its figures are missing: pip install '.[benchmarks]'")
    errors, shown = [], []
    for name, study, budgets in cases(options):
        for budget in budgets:
            scenario = replace(OURS, budget=budget)
            row = [median_error(study, method, budget) for method in METHODS]
            if has_rival and budget == budgets[1] and study.dataset.is_complete:
                print(f"pysensors, {name}, {budget}: {figure(pysensors_error(study, scenario))}")
            errors.append([f"{name}, {budget}", *map(figure, row)])
            shown.append([errors[-1][0], *honesty(study, study.run(scenario))])
    for name, studies, budgets in groups(options):
        for budget in budgets:
            row = [np.mean([median_error(each, m, budget) for each in studies]) for m in METHODS]
            errors.append([f"{name}, {budget}", *map(figure, row)])
    labels = [variants(OURS, method, Budget())[0].method_label for method in METHODS]
    table("Mean joint RMSE on other days", ["", *labels], errors)
    header = ["", "Shown", "Other days", "Test split", "In band: density", "Flow", "Link flow"]
    table(OURS.method_label, [*header, "GEH under 5, shown / real", "Days flagged"], shown)
