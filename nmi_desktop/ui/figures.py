"""Turning results into what the map and the plots draw."""

from collections.abc import Sequence

import numpy as np

from nmi_desktop.study.experiments.sweep import PAPER_BUDGETS, BudgetCurve
from nmi_desktop.study.plan.choosing import budgeted_links
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.notes import unfamiliar_days
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.traffic.dataset import FIRST_DATE_S, Dataset
from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.scores import Evaluation
from nmi_desktop.ui.map import SensorGroup
from nmi_desktop.ui.plots import CalendarDay, Curve, CurvePlot, MfdSeries
from nmi_desktop.ui.theme import method_colour, method_symbol
from nmi_desktop.ui.words import measure_axis, measure_unit, result_label

# As many as the map has marker styles for. With more, the styles come round again.
MAX_PHASES = 6


def colour_of(scenario: Scenario) -> str:
    return method_colour(*scenario.method)


def sensor_groups(selection: Selection, numbered: Bools | bool = True) -> list[SensorGroup]:
    """Numbered in their order of selection, as in the table and the exports."""
    places = np.arange(len(selection.links))
    numbers = np.where(numbered, (places + 1).astype(str), "")
    is_new = places >= selection.kept

    def group(label: str, members: Bools, style: str) -> SensorGroup:
        return SensorGroup(
            label, selection.links[members], style, numbers=numbers[members].tolist()
        )

    kept = group("Existing sensors", ~is_new, "kept")
    if not selection.phase_ends:
        return [kept, group("New sensors" if selection.kept else "Sensors", is_new, "sensor")]
    return [
        kept,
        *(
            group(
                f"Phase {n + 1}", is_new & (selection.phases == n + 1), f"phase{n % MAX_PHASES + 1}"
            )
            for n in range(len(selection.phase_ends))
        ),
    ]


def mfd_series(result: Result, evaluation: Evaluation, label: str = "") -> MfdSeries:
    colour = colour_of(result.scenario)
    return MfdSeries(label or result_label(result), colour, evaluation.estimated, evaluation.margin)


def candidate_links(dataset: Dataset) -> Bools:
    """The links that can take a sensor: those with data, if any has."""
    own = dataset.own
    return own.has_data if own.has_traffic else np.ones(len(own.network), dtype=bool)


def percent_of_links(dataset: Dataset, sensors: int) -> float:
    return 100 * sensors / max(budgeted_links(dataset.own), 1)


def draw_budget_curves(
    plot: CurvePlot,
    curves: Sequence[BudgetCurve],
    dataset: Dataset,
    measure: str,
    subset: str,
    units: Units = METRIC,
) -> None:
    ticks = [budget.value for budget in PAPER_BUDGETS]
    axis = measure_axis(measure, dataset, units)
    # Logarithmic, or the baseline's large errors would flatten every other curve.
    plot.set_axes("Sensors (% of links)", axis, True, ticks, log_y=True)
    factor = measure_unit(measure, units).factor
    plot.set_curves(
        [
            budget_curve(curve, measure, subset, percent_of_links(dataset, 1), factor)
            for curve in curves
        ]
    )


def budget_curve(
    curve: BudgetCurve, measure: str, subset: str, per_sensor: float = 1, factor: float = 1
) -> Curve:
    """A point's key is the scenario of its run."""
    low, middle, high = curve.errors(measure, subset) * factor
    scenario, is_random = curve.scenario, any(len(draws) > 1 for draws in curve.points)
    return Curve(
        scenario.method_label,
        colour_of(scenario),
        method_symbol(*scenario.method),
        np.multiply(curve.sensors, per_sensor),
        middle,
        low if is_random else None,
        high if is_random else None,
        keys=[draws[0].scenario for draws in curve.points],
        dashed=is_random,
    )


def calendar_days(dataset: Dataset, result: Result, errors: Floats) -> list[CalendarDay]:
    assert result.evaluation is not None
    unseen = result.split.held_out_days(dataset) | dataset.test_only
    flagged = unfamiliar_days(dataset, result.evaluation)
    starts = [day.start for day in dataset.days]
    dates = dataset.times[starts].astype("datetime64[D]").astype(object)
    dates[dataset.seconds[starts] < FIRST_DATE_S] = None
    names = (day.name for day in dataset.days)
    return list(map(CalendarDay, names, dates, errors.tolist(), unseen.tolist(), flagged.tolist()))
