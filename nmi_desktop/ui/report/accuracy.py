"""How well the plan estimates: on a new day, day by day, and against other budgets."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nmi_desktop.study.output.reporting import Report
from nmi_desktop.study.runs.notes import basis_of
from nmi_desktop.study.runs.result import FROM_DAYS, FROM_DISTURBED, FROM_SAMPLING, NEW_DAY
from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.traffic.dataset import Day
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.errors import counted, name_some
from nmi_desktop.traffic.scores import Evaluation
from nmi_desktop.ui.figures import budget_curve, calendar_days, colour_of
from nmi_desktop.ui.plots import (
    CalendarPlot,
    CurvePlot,
    MfdPlot,
    MfdSeries,
    TimePlot,
    TimeSeries,
)
from nmi_desktop.ui.plots.loops import masked
from nmi_desktop.ui.report.pages import PdfPages
from nmi_desktop.ui.report.wording import formatted_errors, without_blanks
from nmi_desktop.ui.text import number_text
from nmi_desktop.ui.theme import LIGHT
from nmi_desktop.ui.words import DAY_USES, SUBSET_NAMES, error_text, measure_name

_MFD_HEIGHT, _TIME_HEIGHT, _CALENDAR_HEIGHT, _CURVE_HEIGHT = 360, 220, 170, 320
# Past this many days, a calendar shows them all and the table lists the worst.
_MAX_DAYS_LISTED, _WORST_DAYS = 31, 10
_MIN_BUDGETS = 3
# With fewer intervals than this, one day's loop shows less than all the days as points.
_MIN_IN_LOOP = 48
_MAX_DAYS_DRAWN = 40
_SOURCES = {
    FROM_DAYS: "The error on a new day is measured: it is the mean over whole days that were held "
    "out of the fit.",
    FROM_DISTURBED: "No whole day could be held out, so the error on a new day is simulated: the "
    "plan is scored on copies of the fitted traffic in which every area and direction carries "
    "more or less than it did. Real days may differ by more.",
    FROM_SAMPLING: "There is no traffic to score this plan on. The error is what samples of this "
    "size give on other networks. Once the sensors report, the spread among their readings gives "
    "each estimate a band of its own.",
}


def basis_and_cautions(report: Report) -> Iterator[str]:
    """What must be read with the answer."""
    result, dataset = report.result, report.dataset
    if report.scenario.is_slow and not result.scenario.is_slow:
        yield (
            f"{report.scenario.method_label} has not been trained, so the figures are those of "
            f"{result.scenario.method_label} on the same sensors."
        )
    if (new_day := result.new_day) is not None and np.isfinite(result.error()):
        error = error_text(result.error())
        yield f"{measure_name('joint', dataset)} on a new day: {error}, {basis_of(new_day)}."
        if new_day.days > 1:
            yield f"The worst of them had {error_text(new_day.worst)}."
    if flagged := [day["day"] for day in report.days if day["unfamiliar"]]:
        yield f"Flagged as unlike the fitted traffic: {name_some(flagged, 3)}."


def accuracy(pages: PdfPages, report: Report, units: Units) -> Iterator[None]:
    result = report.result
    pages.heading("Accuracy")
    if (new_day := result.new_day) is not None:
        text = _SOURCES[new_day.source]
        if new_day.likely is not None:
            text += " The joint RMSE is likely to lie between {:.3f} and {:.3f}.".format(
                *new_day.likely
            )
        pages.paragraph(text)
    yield from _scores(pages, report, units)
    if (evaluation := result.evaluation) is not None:
        if report.dataset.has_density:
            yield from _mfd(pages, report, evaluation, units)
        yield from _flow_over_time(pages, report, evaluation)
        if len(report.dataset.days) > 1:
            yield from _days(pages, report, evaluation)
    yield from _budget_curves(pages, report)


def _scores(pages: PdfPages, report: Report, units: Units) -> Iterator[None]:
    result, density = report.result, units.density
    subsets = [
        name for name in SUBSET_NAMES if name != "all" and np.isfinite(result.error(subset=name))
    ]
    if not subsets:
        pages.paragraph("Too little was observed to score this plan.")
        return
    rows = [result.scores(name) for name in subsets]
    absolute = {
        "Flow (veh/h/lane)": [number_text(scores.flow) for scores in rows],
        f"Density ({density.label})": [number_text(s.density * density.factor) for s in rows],
    }
    columns = formatted_errors(report.dataset, rows) | without_blanks(absolute)
    yield from pages.table({"Period": [SUBSET_NAMES[name] for name in subsets], **columns})
    text = "Errors are root mean squared errors (RMSE) of the network's average per lane. "
    text += "Percentages are of the peak"
    is_joint = "Density error" in columns
    text += ", and the joint RMSE combines the two." if is_joint else "."
    if "GEH under 5" in columns:
        text += " GEH under 5 is the share of hourly flows, on links without a sensor, that pass."
    if len(subsets) > 1:
        text += (
            " Plan by the first row: the others may flatter, as they lie close to what was fitted."
        )
    pages.note(text)


def mfd_intervals(report: Report, evaluation: Evaluation) -> tuple[Bools, str]:
    """Those that an MFD shows, and the words that say which they are."""
    dataset, result = report.dataset, report.result
    day, words = typical_day(report, evaluation)
    if day.stop - day.start >= _MIN_IN_LOOP:
        return dataset.day_of == dataset.day_of[day.start], words
    held_out = result.split.held_out_days(dataset)
    days = np.flatnonzero(held_out if held_out.any() else ~dataset.test_only)
    words = "the held-out days" if held_out.any() else "the fitted days"
    if (step := math.ceil(len(days) / _MAX_DAYS_DRAWN)) > 1:
        # A step of whole weeks would show one weekday.
        days = days[:: step + (step % 7 == 0)]
        words = f"{len(days)} of {words}"
    return np.isin(dataset.day_of, days), words


def _mfd(pages: PdfPages, report: Report, evaluation: Evaluation, units: Units) -> Iterator[None]:
    dataset, result = report.dataset, report.result
    plot, (shown, where) = MfdPlot(theme=LIGHT), mfd_intervals(report, evaluation)
    plot.set_units(units)
    series = MfdSeries(
        "Estimated", colour_of(result.scenario), evaluation.estimated, evaluation.margin
    )
    with_others = 1 < len(dataset.days) <= _MAX_DAYS_DRAWN and not shown.all()
    observed = evaluation.observed if with_others else masked(evaluation.observed, shown)
    plot.set_data(observed, [series], shown, (), dataset.after_gap, dataset.interval_s)
    pages.heading("The network's fundamental diagram (MFD)", _MFD_HEIGHT + 40)
    pages.plot(plot, _MFD_HEIGHT)
    pages.note(
        f"On {where}." + (" Faint dots are the other days, as observed." if with_others else "")
    )
    yield


def _flow_over_time(pages: PdfPages, report: Report, evaluation: Evaluation) -> Iterator[None]:
    day, kind = typical_day(report, evaluation)
    plot = flow_plot(report, evaluation, day, colour_of(report.result.scenario))
    pages.heading("The network's flow over time", _TIME_HEIGHT + 30)
    pages.plot(plot, _TIME_HEIGHT)
    pages.note(f"On {kind}.")
    yield


def flow_plot(
    report: Report, evaluation: Evaluation, day: Day, colour: str, label: str = "Estimated"
) -> TimePlot:
    dataset, rows, plot = report.dataset, day.intervals, TimePlot(theme=LIGHT)
    margin = None if evaluation.margin is None else evaluation.margin.flow[rows]
    series = [
        TimeSeries("Observed", None, evaluation.observed.flow[rows]),
        TimeSeries(label, colour, evaluation.estimated.flow[rows], margin),
    ]
    times, labels, gaps = dataset.times[rows], dataset.clock_labels[rows], dataset.after_gap[rows]
    plot.set_data(times, labels, gaps, "Flow (veh/h/lane)", series)
    return plot


def typical_day(report: Report, evaluation: Evaluation) -> tuple[Day, str]:
    """With the words that say which it is."""
    dataset = report.dataset
    held_out = report.result.split.held_out_days(dataset) & evaluation.scored_days
    days = np.flatnonzero(held_out if held_out.any() else ~dataset.test_only).tolist()
    days.sort(key=lambda day: np.nan_to_num(evaluation.of_day(day).joint, nan=np.inf))
    day = dataset.days[days[len(days) // 2]]
    if held_out.any():
        return day, f"{day.name}, the held-out day with the median error"
    name = f"{day.name}, a" if len(dataset.days) > 1 else "the"
    return day, f"{name} fitted day, where the estimate may be closer than on a new one"


def _days(pages: PdfPages, report: Report, evaluation: Evaluation) -> Iterator[None]:
    dataset, rows = report.dataset, report.days
    listed: Sequence[int] = range(len(rows))
    pages.heading("Day by day", max(_CALENDAR_HEIGHT, 20 * min(len(rows), 12) + 40))
    if len(rows) > _MAX_DAYS_LISTED:
        if dataset.is_dated:
            plot = CalendarPlot(theme=LIGHT)
            errors = np.array([evaluation.of_day(day).joint for day in listed])
            plot.set_days(
                calendar_days(dataset, report.result, errors), measure_name("joint", dataset)
            )
            pages.plot(plot, _CALENDAR_HEIGHT)
            yield
        scored = np.flatnonzero(evaluation.scored_days).tolist()
        listed = sorted(scored, key=lambda day: -evaluation.of_day(day).joint)[:_WORST_DAYS]
        pages.make_room(24 * (len(listed) + 2))
        pages.paragraph(f"The worst of {counted(len(scored), 'scored day')}:")
    columns = {
        "Day": [rows[day]["day"] for day in listed],
        "Use": [DAY_USES[rows[day]["subset"]] for day in listed],
        **formatted_errors(dataset, [evaluation.of_day(day) for day in listed]),
        "Flagged": ["Flagged" if rows[day]["unfamiliar"] else "" for day in listed],
    }
    yield from pages.table(without_blanks(columns), names=["Day"])
    if any(row["unfamiliar"] for row in rows):
        pages.note(
            "A flagged day has traffic unlike any that was fitted. The sensors' readings alone "
            "show that, so such a day can be told in the field too."
        )


def _budget_curves(pages: PdfPages, report: Report) -> Iterator[None]:
    curves = [curve for curve in report.curves if len(curve.points) >= _MIN_BUDGETS]
    if not curves:
        return
    drawn = [budget_curve(curve, "joint", NEW_DAY) for curve in curves]
    plot, text = CurvePlot(theme=LIGHT), "The ring marks this plan."
    # Logarithmic, or a baseline's large errors would flatten every other curve.
    plot.set_axes("Sensors", measure_name("joint", report.dataset), log_x=True, log_y=True)
    for curve in curves:
        is_own = curve.scenario.method == report.result.scenario.method
        if is_own and (knee := curve.knee()) is not None:
            text += f" With its method, more sensors stop paying at about {curve.sensors[knee]:,}."
    plot.set_curves(drawn)
    plot.set_current(len(report.result.selection.links), report.result.error())
    pages.heading("Error on a new day, against the budget", _CURVE_HEIGHT + 40)
    pages.plot(plot, _CURVE_HEIGHT)
    pages.note(
        text + (" A band spans several random draws." if any(c.dashed for c in drawn) else "")
    )
    yield
