"""The plan in its parts: region by region, and phase by phase."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nmi_desktop.study.output.reporting import Report
from nmi_desktop.study.output.tables import phase_rows
from nmi_desktop.study.runs.result import NewDay
from nmi_desktop.traffic.arrays import Bools
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.scores import Evaluation, Scores
from nmi_desktop.ui.plots import MfdGrid
from nmi_desktop.ui.plots.loops import masked
from nmi_desktop.ui.report.accuracy import flow_plot, mfd_intervals, typical_day
from nmi_desktop.ui.report.maps import REGION_MAP_HEIGHT, region_map
from nmi_desktop.ui.report.pages import PdfPages
from nmi_desktop.ui.report.wording import formatted_errors, money_text
from nmi_desktop.ui.text import number_text
from nmi_desktop.ui.theme import LIGHT, region_colour
from nmi_desktop.ui.words import region_title

_PANELS_AT_ONCE, _PANELS_ACROSS, _PANEL_HEIGHT, _FLOW_HEIGHT = 9, 3, 190, 180


def regions(pages: PdfPages, report: Report, units: Units) -> Iterator[None]:
    dataset, result = report.dataset, report.result
    if (found := result.regions) is None:
        return
    pages.heading("Regions", REGION_MAP_HEIGHT + 80)
    pages.note("Errors are those to expect on a new day, against each region's own peaks.")
    yield from region_map(pages, report, units, found)
    members = [found.links(region) for region in range(len(found.names))]
    lane_length = dataset.network.lane_km * units.length.factor
    columns = {
        "Region": list(found.names),
        "Links": [f"{len(links):,}" for links in members],
        f"Lane-{units.length.label}": [number_text(lane_length[links].sum()) for links in members],
        "Sensors": [f"{count:,}" for count in found.counts(result.selection.links)],
    }
    scores = [_scores(region.new_day) for region in result.by_region]
    pages.make_room(20 * min(len(members), 12) + 40)
    yield from pages.table(columns | formatted_errors(dataset, scores), names=["Region"])
    if result.evaluation is None:
        return
    scored = [
        (region_title(found.names[number]), region.evaluation, region_colour(number, LIGHT))
        for number, region in enumerate(result.by_region)
        if region.evaluation is not None
    ]
    if dataset.has_density:
        shown, where = mfd_intervals(report, result.evaluation)
        yield from _regional_mfds(pages, report, units, scored, shown)
    else:
        day, where = typical_day(report, result.evaluation)
        pages.heading("Each region's flow over time", _FLOW_HEIGHT + 30)
        for title, evaluation, colour in scored:
            plot = flow_plot(report, evaluation, day, colour, f"{title}, estimated")
            pages.plot(plot, _FLOW_HEIGHT)
            yield
    pages.note(f"On {where}.")


def _regional_mfds(
    pages: PdfPages,
    report: Report,
    units: Units,
    scored: list[tuple[str, Evaluation, str]],
    shown: Bools,
) -> Iterator[None]:
    panels = [
        (title, masked(each.observed, shown), each.estimated, colour)
        for title, each, colour in scored
    ]
    for start in range(0, len(panels), _PANELS_AT_ONCE):
        grid, some = MfdGrid(theme=LIGHT), panels[start : start + _PANELS_AT_ONCE]
        grid.set_units(units)
        grid.set_cells(some, shown, report.dataset.after_gap)
        height = 80 + _PANEL_HEIGHT * -(-len(some) // _PANELS_ACROSS)
        if start == 0:
            pages.heading("Each region's MFD", height + 30)
        pages.plot(grid, height)
        yield


def phases(pages: PdfPages, report: Report, units: Units) -> Iterator[None]:
    if not (rows := phase_rows(report.result)):
        return
    kept = report.result.selection.kept

    columns = {
        "Phase": [str(row["phase"]) for row in rows],
        "New sensors": [f"{row['new_sensors']:,}" for row in rows],
        "Sensors in all": [f"{row['sensors']:,}" for row in rows],
        "Cost": [money_text(row["phase_cost"]) for row in rows],
        "Cost in all": [money_text(row["cost"]) for row in rows],
    }
    # Links are scored for the whole plan only.
    scores = [
        replace(_scores(phase.new_day), geh_under_5=np.nan) for phase in report.result.by_phase
    ]
    pages.heading("Phases", 24 * len(rows) + 70)
    yield from pages.table(columns | formatted_errors(report.dataset, scores))
    pages.note(
        "Errors are those to expect on a new day, once that phase and all before it are installed."
        + (" The existing sensors count towards the first phase, and cost nothing." if kept else "")
    )


def _scores(new_day: NewDay | None) -> Scores:
    return Scores() if new_day is None else new_day.scores
