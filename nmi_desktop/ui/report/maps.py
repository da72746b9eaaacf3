"""The numbered map, its detail sheets, and the map of the regions."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from nmi_desktop.study.output.reporting import Report
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.errors import counted
from nmi_desktop.traffic.regions import Regions
from nmi_desktop.ui.figures import sensor_groups
from nmi_desktop.ui.map import LegendRow, MapView, RegionColouring
from nmi_desktop.ui.map.camera import Bounds
from nmi_desktop.ui.map.content import NAMES
from nmi_desktop.ui.report.pages import HEADING_HEIGHT, PdfPages
from nmi_desktop.ui.report.sheets import Sheet, choose_sheets, least_scales, scale_in
from nmi_desktop.ui.theme import LIGHT
from nmi_desktop.ui.words import region_title

REGION_MAP_HEIGHT = 480
_LOWEST_MAP, _NOTE = 420, 36
# What `MapView.show_area` leaves free around an area, across and down.
_INSET = (48, 88)
# Paler roads than on screen, so that the numbers stand out in grey print too.
_PAPER = replace(LIGHT, road="#bcc3cd", major_road="#9aa4b2")


def numbered_maps(
    pages: PdfPages, report: Report, units: Units
) -> Generator[None, None, list[Sheet]]:
    """Every sensor's number is on the overview, or on a sheet that the overview outlines."""
    selection = report.result.selection
    points = report.dataset.network.map_midpoints[selection.links]
    needed, numbered = least_scales(points), np.ones(len(points), dtype=bool)
    with _map(report, units) as view:
        view.set_sensors(sensor_groups(selection, numbered))
        legend = _legend(view)
        below = pages.legend_height(legend) + 10
        tallest = pages.height - HEADING_HEIGHT - below
        pages.make_room(_LOWEST_MAP + below + _NOTE)
        height = pages.room - below - _NOTE
        assert view.content is not None
        _show(view, view.content.shapes.bounds, pages.width, height)
        frame = (pages.width - _INSET[0], tallest - _INSET[1])
        sheets = choose_sheets(points, needed, needed > view.camera.scale, frame)
        for sheet in sheets:
            numbered[sheet.sensors] = False
        view.set_sensors(sensor_groups(selection, numbered))
        view.set_sheets([(sheet.letter, sheet.bounds) for sheet in sheets])
        yield
        yield from pages.map(view, height)
        pages.legend(legend)
        pages.note(
            "Sensors are numbered in order of selection, as in the site table. North is up."
            + (
                " Within a lettered rectangle, the numbers are on that detail sheet."
                if sheets
                else ""
            )
        )
        half = pages.height / 2 - HEADING_HEIGHT - below
        small = [
            scale_in((frame[0], half - _INSET[1]), sheet.bounds) >= needed[sheet.sensors].max()
            for sheet in sheets
        ]
        for sheet, shares_page in zip(sheets, _paired(small), strict=True):
            yield
            height = half if shares_page else tallest
            pages.heading(
                f"Sheet {sheet.letter}: {counted(len(sheet.sensors), 'sensor')}", height + below
            )
            _show(view, sheet.bounds, pages.width, height)
            numbered = needed <= view.camera.scale
            numbered[sheet.sensors] = True
            view.set_sensors(sensor_groups(selection, numbered))
            yield from pages.map(view, height)
            pages.legend(legend)
    return sheets


def region_map(pages: PdfPages, report: Report, units: Units, regions: Regions) -> Iterator[None]:
    with _map(report, units) as view:
        view.set_regions(RegionColouring([*map(region_title, regions.names)], regions.of_link))
        view.set_hidden_layers(frozenset([NAMES]))
        assert view.content is not None
        _show(view, view.content.shapes.bounds, pages.width, REGION_MAP_HEIGHT)
        yield
        yield from pages.map(view, REGION_MAP_HEIGHT)
        pages.legend(_legend(view))


@contextmanager
def _map(report: Report, units: Units) -> Iterator[MapView]:
    view, network = MapView(theme=_PAPER), report.dataset.network
    view.set_network(network, report.dataset.has_data)
    view.set_backdrops(report.backdrops)
    view.set_excluded(network.positions(report.result.scenario.constraints.exclude, "Excluded"))
    view.set_units(units)
    view.set_credit(network.credit)
    # The legend goes below the map, where it hides no sensor.
    view.set_legend_visible(False)
    try:
        yield view
    finally:
        view.deleteLater()


def _show(view: MapView, bounds: Bounds, width: int, height: float) -> None:
    view.resize(width, int(height))
    view.show_area(bounds)


def _paired(small: list[bool]) -> list[bool]:
    """Two small sheets in a row share a page. One alone may as well fill it."""
    paired = [False] * len(small)
    for second in range(1, len(small)):
        if small[second - 1] and small[second] and not paired[second - 1]:
            paired[second - 1] = paired[second] = True
    return paired


def _legend(view: MapView) -> list[LegendRow]:
    return [row for layer in view.layer_list() for row in layer.rows]
