"""The titles and values of the columns in the window's tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nmi_desktop.formats.export.sensors import sensor_columns
from nmi_desktop.formats.export.sumo_detectors import LANES_ATTRIBUTE
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.runs.result import NewDay
from nmi_desktop.traffic.dataset import COUNTS_ONLY, Dataset
from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.traffic.estimate import STANDS_FOR, Selection
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.regions import Regions
from nmi_desktop.traffic.scores import Scores
from nmi_desktop.ui.words import MEASURES, method_text

ERROR_MEANINGS = {
    "Flow ±%": "RMSE of the average flow, as a share of its peak",
    "Density ±%": "RMSE of the average density, as a share of its peak",
    MEASURES["joint"]: "Both errors together (equation 26)",
}
ERROR_DECIMALS = {"Flow ±%": 1, "Density ±%": 1, MEASURES["joint"]: 4}
# What a crew needs comes before why the selector chose it.
_LEADING = ("rank", "link_id", "name", "direction", "cross_from", "cross_to", "phase", "region")
_LENGTH_TERMS = {"veh_km_h": "veh-{}/h", STANDS_FOR: "Stands for (lane-{})"}
# As the OpenStreetMap reader names it.
_SPEED_LIMIT = "speed_limit_kmh"
_COLUMNS = {
    "link_id": "Link",
    "name": "Road",
    "rank": "No.",
    "cross_from": "From",
    "cross_to": "To",
    "mfd_gain": "MFD gain (%)",
    "link_gain": "Link gain (%)",
}


def column_title(name: str) -> str:
    return _COLUMNS.get(name, name.replace("_", " ").capitalize())


def term_title(name: str, units: Units) -> tuple[str, float]:
    """Of one of a selector's terms, with the factor that brings it into these units."""
    if name in _LENGTH_TERMS:
        return _LENGTH_TERMS[name].format(units.length.label), units.length.factor
    return column_title(name), 1


def term_meanings(units: Units) -> dict[str, str]:
    return {
        term_title(name, units)[0]: method_text(meaning, units)
        for selector in SELECTORS.values()
        for name, meaning in selector.terms.items()
    }


def link_attributes(network: Network, units: Units) -> dict[str, Sequence[str]]:
    """Those worth reading, by title. A file's own are shown as they are."""
    columns: dict[str, Sequence[str]] = {}
    for name, values in network.attributes.items():
        if name == _SPEED_LIMIT and all(value.isdecimal() for value in set(values) - {""}):
            shown = {v: v and f"{int(v) * units.speed.factor:.0f}" for v in set(values)}
            columns[f"Speed limit ({units.speed.label})"] = [shown[value] for value in values]
        elif name != LANES_ATTRIBUTE:
            title = column_title(name)
            columns[name if title in columns else title] = values
    return columns


def sensor_table(
    network: Network, selection: Selection, units: Units = METRIC, regions: Regions | None = None
) -> dict[str, Any]:
    """The exported columns that are worth reading, by their titles."""
    columns, length = sensor_columns(network, selection, regions=regions), units.length
    table = {name: columns[name] for name in _LEADING if name in columns}
    table = {column_title(name): values for name, values in table.items() if any(values)}
    table[f"Length ({length.label})"] = columns["length_km"] * length.factor
    if selection.kept:
        table["Kept"] = columns["kept"]
    table["Lanes"] = columns["lanes"]
    for name, values in selection.terms.items():
        title, factor = term_title(name, units)
        table[title] = values * factor
    return table


def new_day_columns(new_days: Sequence[NewDay | None], dataset: Dataset) -> dict[str, Any]:
    return error_columns([each.scores if each else Scores() for each in new_days], dataset)


def error_columns(scores: Sequence[Scores], dataset: Dataset) -> dict[str, Any]:
    """For a table with a row per day, region or phase."""
    columns = {"Flow ±%": np.array([100 * each.flow_share for each in scores])}
    if dataset.level != COUNTS_ONLY:
        columns["Density ±%"] = np.array([100 * each.density_share for each in scores])
        columns[MEASURES["joint"]] = np.array([each.joint for each in scores])
    return columns
