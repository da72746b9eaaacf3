"""The PDF report on a project's current scenario."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from nmi_desktop.formats.reading import counted
from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.experiments.sweep import BudgetCurve, budget_curves
from nmi_desktop.study.projects.contents import Project
from nmi_desktop.study.runs.notes import notes_on, scored_intervals
from nmi_desktop.study.runs.result import NEW_DAY, Result
from nmi_desktop.traffic.split import TEST_ON
from nmi_desktop.ui import figures
from nmi_desktop.ui.map import Layer, MapView
from nmi_desktop.ui.pages import Pages
from nmi_desktop.ui.panels.table import cell_text
from nmi_desktop.ui.plots import CurvePlot, MfdPlot
from nmi_desktop.ui.text import number_text
from nmi_desktop.ui.theme import LIGHT
from nmi_desktop.ui.words import (
    IGNNK_SETTINGS,
    NMI_SETTINGS,
    SUBSETS,
    data_facts,
    error_text,
    new_day_sentence,
    result_label,
    sensor_table,
)

_HOW_TO_READ = (
    "Errors are root mean squared errors (RMSE). Flow and density are those of the network's "
    "averages; the joint error combines the two, each divided by its peak. Link errors are over "
    "the links without a sensor. Plan by the error on a new day. The others are the paper's, on "
    "intervals that may lie between those that were learned from."
)


def report_steps(project: Project, path: Path) -> Iterator[None]:
    """Draw a project from `completed_for_report`, pausing often. The file is written last."""
    named = project.work.scenarios[project.work.current]
    stored = project.study().results.get
    found = (
        replace(r, scenario=s) for s in (named.scenario, named.scenario.instant) if (r := stored(s))
    )
    result = next(each for each in found if each.evaluation is not None)
    curves = budget_curves(project.work.results, named.scenario)
    with Pages(f"Sensor plan: {project.dataset.name}") as pages:
        pages.title(f"Sensor plan: {project.dataset.name}")
        pages.paragraph(f"{named.name} · {datetime.date.today().isoformat()}", muted=True)
        pages.paragraph(_summary(project, result))
        yield
        pages.view(_map(project, result), 610)
        yield
        pages.heading("Accuracy")
        yield from pages.table(_scores(result))
        pages.paragraph(_HOW_TO_READ, muted=True)
        pages.heading("The network's fundamental diagram (MFD)", 380)
        pages.view(_mfd(project, result), 380)
        yield
        pages.heading("Error against budget, on a new day", 360)
        pages.view(_errors(project, result, curves), 360)
        pages.paragraph(_advice(result, curves))
        yield
        pages.heading("Settings", 120)
        yield from pages.table(_settings(result))
        pages.heading("Data notes", 60)
        for line in _notes(project, result):
            pages.paragraph(line)
        pages.heading("Sensors, in order of selection", 120)
        columns = sensor_table(project.dataset.network, result.selection)
        yield from pages.table({k: list(map(cell_text, v.tolist())) for k, v in columns.items()})
    pages.save(path)


def _summary(project: Project, result: Result) -> str:
    sensors, kept = len(result.selection.links), result.selection.kept
    share = figures.percent_of_links(project.dataset, sensors)
    text = f"This plan has {counted(sensors, 'sensor')}, on {share:.3g}% of the links"
    text += f", of which {kept:,} exist already." if kept else "."
    constraints = result.scenario.constraints
    if constraints.costs or constraints.default_cost != 1 or result.scenario.budget.unit == "money":
        text += f" The new ones cost {result.cost:,.12g}."
    flow, density = (number_text(result.error(measure)) for measure in ("flow", "density"))
    text += (
        f" From their readings, {result_label(result)} estimates the network's average flow with "
        f"a typical error of {flow} veh/h/lane, and its density with one of {density} veh/km/lane "
        f"on a new day. {new_day_sentence(result)}"
    )
    return text


def _map(project: Project, result: Result) -> MapView:
    view, network = MapView(theme=LIGHT), project.dataset.network
    view.set_network(network, project.dataset.has_data)
    view.set_layers([Layer(b.name, b.geometry, b.water) for b in project.backdrops])
    view.set_excluded(network.positions(result.scenario.constraints.exclude, "Excluded"))
    view.set_sensors(figures.sensor_groups(result.selection))
    return view


def _mfd(project: Project, result: Result) -> MfdPlot:
    plot, evaluation = MfdPlot(theme=LIGHT), result.evaluation
    assert evaluation is not None
    series = [figures.mfd_series(result, evaluation)]
    plot.set_data(
        evaluation.observed,
        series,
        scored_intervals(project.dataset, result, NEW_DAY),
        project.dataset.clock_labels,
    )
    return plot


def _errors(project: Project, result: Result, curves: Sequence[BudgetCurve]) -> CurvePlot:
    plot = CurvePlot(theme=LIGHT)
    figures.draw_budget_curves(plot, curves, project.dataset, "joint", NEW_DAY)
    plot.set_current(
        figures.percent_of_links(project.dataset, len(result.selection.links)), result.error()
    )
    return plot


def _advice(result: Result, curves: Sequence[BudgetCurve]) -> str:
    text = "The ring marks this plan. A band spans several random draws."
    for curve in curves:
        is_own = curve.scenario.method in (result.scenario.method, result.scenario.instant.method)
        if is_own and (enough := curve.enough()) is not None:
            text += (
                f" With {curve.scenario.method_label}, more sensors stop paying at about "
                f"{curve.sensors[enough]:,}."
            )
    return text


def _scores(result: Result) -> dict[str, list[str]]:
    subsets = [s for s in SUBSETS if s != TEST_ON or result.split.mask(TEST_ON).any()]
    measures = {
        "Joint": "joint",
        "Flow (veh/h/lane)": "flow",
        "Density (veh/km/lane)": "density",
        "Link flow (veh/h)": "unobserved_link_flow",
        "Link density": "unobserved_link_density",
    }
    errors = {
        title: [error_text(result.error(measure, subset), measure) for subset in subsets]
        for title, measure in measures.items()
    }
    return {"Intervals": [SUBSETS[subset] for subset in subsets], **errors}


def _settings(result: Result) -> dict[str, list[str]]:
    scenario, constraints = result.scenario, result.scenario.constraints
    method, counts = RECONSTRUCTORS[scenario.reconstructor], np.bincount(result.split.codes)

    def listing(settings: object, labels: dict[str, str]) -> str:
        return ", ".join(f"{labels[k]} {v:g}" for k, v in asdict(settings).items())  # type: ignore[call-overload]

    rows = {"Selection": "Picked by hand."}
    if scenario.sensors is None:
        selector = SELECTORS[scenario.selector]
        rows = {
            "Budget": str(scenario.budget),
            "Selection": f"{selector.label}. {selector.summary}",
        }
    if scenario.method[0] == "nmi":
        rows["NMI"] = listing(scenario.nmi, NMI_SETTINGS)
    rows["Estimation"] = method.label
    if len(result.losses):
        rows["Training"] = f"{len(result.losses)} epochs. {listing(scenario.ignnk, IGNNK_SETTINGS)}"
    rules = {
        f"{counted(len(constraints.keep), 'sensor')} kept": constraints.keep,
        f"{counted(len(constraints.exclude), 'link')} excluded": constraints.exclude,
        f"sensors at least {constraints.min_spacing_m:g} m apart": constraints.min_spacing_m,
        f"own costs on {counted(len(constraints.costs), 'link')}": constraints.costs,
    }
    rows["Constraints"] = ", ".join(text for text, value in rules.items() if value) or "None"
    rows["Split"] = "{} training, {} validation and {} test intervals".format(*counts)
    rows["Seed"] = str(scenario.seed)
    return {"Setting": list(rows), "Value": list(rows.values())}


def _notes(project: Project, result: Result) -> list[str]:
    notes = [data_facts(project.dataset), *project.dataset.warnings, *project.dataset.test_warnings]
    notes += notes_on(project.dataset, result)
    scenario = project.work.scenarios[project.work.current].scenario
    if scenario.is_slow and not result.scenario.is_slow:
        notes.append(f"{scenario.method_label} has not been trained, so the figures are kriging's.")
    return notes
