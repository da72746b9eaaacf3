"""Turning results into what the map and the plots draw, for the window and the report alike."""

from collections.abc import Sequence

import numpy as np

from nmi_desktop.study.experiments.sweep import PAPER_BUDGETS, BudgetCurve
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.scores import Evaluation
from nmi_desktop.ui.map import SensorGroup
from nmi_desktop.ui.plots import Curve, CurvePlot, MfdSeries
from nmi_desktop.ui.theme import method_colour, method_symbol
from nmi_desktop.ui.words import measure_axis, result_label


def colour_of(scenario: Scenario) -> str:
    return method_colour(*scenario.method)


def sensor_groups(selection: Selection) -> list[SensorGroup]:
    kept, new = np.split(selection.links, [selection.kept])
    return [
        SensorGroup("Existing sensors", kept, "kept"),
        SensorGroup("New sensors" if len(kept) else "Sensors", new),
    ]


def mfd_series(result: Result, evaluation: Evaluation, label: str = "") -> MfdSeries:
    colour = colour_of(result.scenario)
    return MfdSeries(label or result_label(result), colour, evaluation.estimated, evaluation.margin)


def percent_of_links(dataset: Dataset, sensors: int) -> float:
    return 100 * sensors / max(int(dataset.own.has_data.sum()), 1)


def draw_budget_curves(
    plot: CurvePlot,
    curves: Sequence[BudgetCurve],
    dataset: Dataset,
    measure: str,
    subset: str,
) -> None:
    """A point's key is the scenario of its run."""
    ticks = [budget.value for budget in PAPER_BUDGETS]
    # Logarithmic, or the baseline's large errors would flatten every other curve.
    plot.set_axes("Sensors (% of links)", measure_axis(measure), True, ticks, log_y=True)
    drawn = []
    for curve in curves:
        low, middle, high = curve.errors(measure, subset)
        scenario, by_lot = curve.scenario, any(len(draws) > 1 for draws in curve.points)
        drawn.append(
            Curve(
                scenario.method_label,
                colour_of(scenario),
                method_symbol(*scenario.method),
                [percent_of_links(dataset, sensors) for sensors in curve.sensors],
                middle,
                low if by_lot else None,
                high if by_lot else None,
                keys=[draws[0].scenario for draws in curve.points],
                dashed=by_lot,
            )
        )
    plot.set_curves(drawn)
