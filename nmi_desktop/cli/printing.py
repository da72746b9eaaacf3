"""What the commands print. Each leads with the error on a new day."""

import math
from collections.abc import Sequence

from nmi_desktop.study.experiments.sensitivity import Variation
from nmi_desktop.study.experiments.sweep import BudgetCurve
from nmi_desktop.study.output.answer import plain_answer
from nmi_desktop.study.runs.notes import basis_of
from nmi_desktop.study.runs.result import NEW_DAY, Result, StressTest
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.errors import counted
from nmi_desktop.traffic.split import TEST_ON


def headline(dataset: Dataset, result: Result) -> str:
    text = f"{result.scenario.method_label}: {counted(len(result.selection.links), 'sensor')}"
    if result.new_day is None:
        return text
    name = error_name(result)
    text += f", {name} on a new day {_error_text(result.error())} ({basis_of(result.new_day)})"
    if result.evaluation is None:
        return text
    if dataset.own.has_traffic:
        text += f", test {name} {_error_text(result.error(subset='test'))}"
    mean = _error_text(result.error(subset=TEST_ON))
    if (days := int(dataset.test_only.sum())) == 1:
        text += f", on the other day {mean}"
    elif days:
        worst = _error_text(result.evaluation.worst_of(dataset.test_only))
        text += f", on the {days} other days {mean} (worst {worst})"
    return text


def error_name(result: Result) -> str:
    return "relative flow RMSE" if result.scores().of_counts else "joint RMSE"


def print_plan(dataset: Dataset, result: Result, units: Units) -> None:
    if result.new_day is None:
        return
    print(" ".join(plain_answer(dataset, result, units=units)))
    parts = [(f"Phase {n + 1}", p.sensors, p.new_day) for n, p in enumerate(result.by_phase)]
    if (regions := result.regions) is not None:
        counts = regions.counts(result.selection.links).tolist()
        scored = zip(regions.names, counts, result.by_region, strict=True)
        parts += [(f"Region {name}", count, region.new_day) for name, count, region in scored]
    for name, sensors, new_day in parts:
        error = _error_text(new_day.scores.joint if new_day else math.nan)
        print(f"{name}: {counted(sensors, 'sensor')}, {error_name(result)} {error}")


def print_curve(curve: BudgetCurve, target: float | None) -> None:
    errors = zip(curve.sensors, curve.errors("joint", NEW_DAY)[1], strict=True)
    print(
        f"{curve.scenario.method_label}, {error_name(curve.points[0][0])} on a new day, by sensors:"
    )
    print("  " + "  ".join(f"{sensors}: {_error_text(error)}" for sensors, error in errors))
    if (knee := curve.knee()) is not None:
        print(f"  More sensors stop paying at {curve.sensors[knee]:,}.")
    if target is not None:
        fewest = curve.fewest_below(target)
        answer = "none of these budgets" if fewest is None else f"{curve.sensors[fewest]:,}"
        print(f"  Fewest sensors for {target:g} or less: {answer}.")


def print_variations(rows: Sequence[Variation]) -> None:
    print(f"setting   value   budget        Jaccard  {error_name(rows[0].result)} on a new day")
    for row in rows:
        figures = f"{row.jaccard:<9.3f}{_error_text(row.result.error())}"
        print(f"{row.setting:<10}{row.value:<8g}{row.budget!s:<14}{figures}")


def print_stress(test: StressTest, error_name: str) -> None:
    print(f"By fault, the {error_name} on a new day:")
    for fault, curve in test.curves.items():
        means = zip(curve.levels, curve.errors[NEW_DAY].mean(axis=1), strict=True)
        print(
            f"{fault:<8}"
            + "  ".join(f"{level:.0%}: {_error_text(error)}" for level, error in means)
        )


def _error_text(error: float) -> str:
    return "not scored" if math.isnan(error) else f"{error:.4f}"
