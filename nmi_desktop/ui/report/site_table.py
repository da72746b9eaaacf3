"""The table that a crew installs from."""

from collections.abc import Iterator, Sequence

import numpy as np

from nmi_desktop.study.output.reporting import Report
from nmi_desktop.study.runs.replacements import GOOD_SHARE
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.sites import DIRECTIONS, directions
from nmi_desktop.ui.report.pages import PdfPages
from nmi_desktop.ui.report.sheets import Sheet
from nmi_desktop.ui.report.wording import distance_text, money_text

_SHORT = {direction: f"{direction[0].upper()}B" for direction in DIRECTIONS}
_SAME_PLACE_M = 5
_NAMES = ("Link", "Street", "From", "To", "From node", "To node", "Region")


def site_table(
    pages: PdfPages, report: Report, units: Units, sheets: Sequence[Sheet]
) -> Iterator[None]:
    pages.new_page(landscape=True)
    pages.heading("Sites")
    pages.note(_how_to_read(report))
    columns = {
        title: cells for title, cells in _columns(report, units, sheets).items() if any(cells)
    }
    yield from pages.table(columns, 10, _NAMES)
    pages.new_page(landscape=False)


def _columns(report: Report, units: Units, sheets: Sequence[Sheet]) -> dict[str, list[str]]:
    sites, network = report.sites, report.dataset.network
    letters = {rank: sheet.letter for sheet in sheets for rank in sheet.sensors.tolist()}
    if any(sites["cross_from"]) or any(sites["cross_to"]):
        ends = {
            title: list(map(_shortened, sites[column], sites["name"]))
            for title, column in (("From", "cross_from"), ("To", "cross_to"))
        }
    else:
        ends = {"From node": list(sites["from_node"]), "To node": list(sites["to_node"])}
    if network.crs is None:
        x, y = report.plain_coordinates.T
        place = {"X": [f"{value:.7g}" for value in x], "Y": [f"{value:.7g}" for value in y]}
    else:
        place = {
            name.title(): [f"{v:.5f}" for v in sites[name]] for name in ("latitude", "longitude")
        }
    costs = zip(report.costs, sites["kept"], strict=True)
    return {
        "No.": [str(rank) for rank in sites["rank"]],
        "Sheet": [letters.get(rank, "") for rank in range(len(sites["rank"]))],
        "Link": list(sites["link_id"]),
        "Street": list(sites["name"]),
        "Dir.": [_SHORT.get(direction, direction) for direction in sites["direction"]],
        **ends,
        "Lanes": [f"{lanes:g}" for lanes in sites["lanes"]],
        **place,
        "Region": list(sites.get("region", ())),
        "Phase": [str(phase) for phase in sites.get("phase", ())],
        "Cost": ["–" if kept else money_text(cost) for cost, kept in costs],
        "Alternative": list(_alternatives(report, units)),
    }


def _shortened(cross_street: str, street: str) -> str:
    """On the Beltway, 'Beltway exit to Main Street' is the 'exit to Main Street'."""
    rest = cross_street.removeprefix(f"{street} ")
    return rest if rest[:1].islower() else cross_street


def _alternatives(report: Report, units: Units) -> Iterator[str]:
    network, found = report.dataset.network, report.alternatives
    headings = directions(network, found.links)
    for rank, (link, heading) in enumerate(zip(found.links.tolist(), headings, strict=True)):
        if rank < report.result.selection.kept:
            yield "Installed already"
        elif link < 0:
            yield "None allowed"
        else:
            name = f"{network.label(link)} {_SHORT.get(heading, heading)}".strip()
            share = found.shares[rank]
            weak = f", worth\xa0{int(100 * share)}%" if share < GOOD_SHARE else ""
            metres = found.distances_m[rank]
            away = distance_text(metres, units) if metres > _SAME_PLACE_M else "same place"
            yield f"{name}, {away}{weak}"


def _how_to_read(report: Report) -> str:
    text = (
        "Each sensor covers all lanes in one direction of travel (NB is northbound, by the "
        "compass), halfway along its link. The coordinates are "
    )
    text += "the network's own. " if report.dataset.network.crs is None else "in WGS 84. "
    if not report.has_costs:
        text += "No prices were given, so a sensor costs 1. "
    text += "If a site cannot be used, take its alternative: the nearest allowed link "
    if np.isnan(report.alternatives.shares).all():
        return f"{text}of the same class and direction, where there is one."
    return (
        f"{text}that is worth at least {GOOD_SHARE:.0%} as much to the estimate, or else the best "
        "one nearby, with its worth."
    )
