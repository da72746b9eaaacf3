"""How the plan was made, what it cannot promise, and the settings that reproduce it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict

from nmi_desktop.reconstruction import RECONSTRUCTORS
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.output.reporting import Report
from nmi_desktop.study.plan.levels import describe_level
from nmi_desktop.study.runs.notes import notes_on
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.errors import counted
from nmi_desktop.traffic.messages import in_units
from nmi_desktop.traffic.split import SUBSETS
from nmi_desktop.ui.report.pages import PdfPages
from nmi_desktop.ui.report.wording import distance_text
from nmi_desktop.ui.words import (
    IGNNK_SETTINGS,
    NMI_SETTINGS,
    method_text,
    network_text,
    period_text,
)


def method(pages: PdfPages, report: Report, units: Units) -> Iterator[None]:
    dataset = report.dataset
    pages.heading("The method and its limits", 160)
    pages.paragraph(method_text(" ".join(filter(None, _method_and_limits(report))), units))
    settings = _settings(report, units)
    pages.heading("Settings", 20 * len(settings) + 30)
    yield from pages.table({"Setting": list(settings), "Value": list(settings.values())})
    if notes := [*dataset.warnings, *dataset.test_warnings, *notes_on(dataset, report.result)]:
        pages.heading("Notes on the data and the plan", 40)
    for note in notes:
        pages.paragraph(in_units(note, units))
        yield


def _method_and_limits(report: Report) -> Iterator[str]:
    scenario, level = report.result.scenario, describe_level(report.dataset)
    selection, estimator = "Selection: by hand.", RECONSTRUCTORS[scenario.reconstructor]
    if scenario.sensors is None:
        selector = SELECTORS[scenario.selector]
        selection = f"Selection ({selector.label}): {selector.summary}"
    yield (methods := f"{selection} Estimation ({estimator.label}): {estimator.summary}")
    if "paper" in methods:
        yield "The paper is by Zhang, Fakhrmoosavi and Zaghi."
    yield (
        "The figures assume that every sensor reports correctly, and that the roads and the "
        "demand stay much as they are; an incident, an event or gridlock gives larger errors."
    )
    if report.dataset.has_traffic:
        yield "If the traffic was simulated, they are no truer than the simulation."
    yield (
        "The network's averages are estimated far better than any one link. No site has been "
        "checked for power, access or a clear view."
    )
    yield level.unavailable
    yield level.more_data_buys


def _settings(report: Report, units: Units) -> dict[str, str]:
    dataset, result = report.dataset, report.result
    scenario, constraints = result.scenario, result.scenario.constraints
    rows = {
        "Network": network_text(dataset.network, units),
        "Data": f"{describe_level(dataset).name}: {period_text(dataset)}",
        "Method": scenario.method_label,
    }
    if scenario.sensors is None:
        rows["Budget"] = str(scenario.budget)
    if scenario.method[0] == "nmi":
        rows["NMI"] = _listing(asdict(scenario.nmi), NMI_SETTINGS)
    if len(result.losses):
        rows["Training"] = counted(len(result.losses), "epoch")
        rows["Training"] += ", stopped by hand" if result.stopped_early else ""
        rows["IGNNK"] = _listing(asdict(scenario.ignnk), IGNNK_SETTINGS)
    spacing = distance_text(constraints.min_spacing_m, units)
    rules = {
        f"{counted(len(constraints.keep), 'sensor')} kept": constraints.keep,
        f"{counted(len(constraints.exclude), 'link')} excluded": constraints.exclude,
        f"sensors at least {spacing} apart": constraints.min_spacing_m,
        f"own costs on {counted(len(constraints.costs), 'link')}": constraints.costs,
    }
    rows["Constraints"] = ", ".join(text for text, value in rules.items() if value) or "None"
    if dataset.has_traffic:
        counts = (result.split.mask(subset).sum() for subset in SUBSETS)
        rows["Split"] = "{:,} training, {:,} validation and {:,} test intervals".format(*counts)
    rows["Seed"] = str(scenario.seed)
    return rows


def _listing(settings: Mapping[str, float], labels: Mapping[str, str]) -> str:
    return ", ".join(f"{labels[name]} {value:g}" for name, value in settings.items())
