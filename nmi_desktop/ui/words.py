"""The names and units that the window and the report share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nmi_desktop.formats.export.sensors import sensor_columns
from nmi_desktop.formats.export.sumo_detectors import LANES_ATTRIBUTE
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.runs.notes import basis_of
from nmi_desktop.study.runs.result import NEW_DAY, NewDay, Result
from nmi_desktop.traffic.dataset import COUNTS_ONLY, Dataset
from nmi_desktop.traffic.display_units import METRIC, DisplayUnit, Units
from nmi_desktop.traffic.errors import counted
from nmi_desktop.traffic.estimate import STANDS_FOR, Selection
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.regions import Regions
from nmi_desktop.traffic.scores import Scores
from nmi_desktop.traffic.split import TEST_ON
from nmi_desktop.ui.text import duration_text, number_text

MEASURES = {"joint": "Joint RMSE", "flow": "Flow RMSE", "density": "Density RMSE"}
SUBSETS = {
    NEW_DAY: "New day",
    TEST_ON: "Days tested on",
    "test": "Test intervals",
    "validation": "Validation intervals",
    "train": "Training intervals",
    "all": "All intervals",
}
DAY_USES = {
    "train": "Training",
    "validation": "Validation",
    "test": "Test",
    "mixed": "Split into blocks",
    TEST_ON: "Only tested on",
}
COLOURINGS = {
    "none": "Plain roads",
    "volumes": "Volumes",
    **{
        f"{source}_{quantity}": f"{source.capitalize()} {quantity}"
        for source in ("observed", "estimated")
        for quantity in ("density", "flow", "speed")
    },
    "error_density": "Error in density",
    "error_flow": "Error in flow",
    "coverage": "Correlation with a sensor",
}
ERROR_MEANINGS = {
    "Flow ±%": "RMSE of the average flow, as a share of its peak",
    "Density ±%": "RMSE of the average density, as a share of its peak",
    MEASURES["joint"]: "Both errors together (equation 26)",
}
ERROR_DECIMALS = {"Flow ±%": 1, "Density ±%": 1, MEASURES["joint"]: 4}
NMI_SETTINGS = {
    "bins": "Bins B",
    "max_lag": "Lag τ",
    "gamma": "Importance γ",
    "alpha": "Redundancy α",
}
IGNNK_SETTINGS = {
    "window": "Input window W",
    "order": "Diffusion order",
    "layers": "Layers",
    "hidden": "Hidden size",
    "learning_rate": "Learning rate",
    "batch_size": "Batch size",
    "max_epochs": "Maximum epochs",
    "patience": "Patience",
    "sensor_weight": "Sensor loss β",
    "mfd_weight": "MFD loss λ",
    "physics_weight": "Negative loss λ",
    "sensor_dropout": "Sensor dropout",
}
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


def method_text(text: str, units: Units) -> str:
    """A method's description of itself or of a term, which is written in metric."""
    if units == METRIC:
        return text
    return text.replace("kilometres", "miles").replace("lane-km", "lane-miles")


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


def lane_length_text(network: Network, units: Units) -> str:
    return f"{number_text(network.lane_km.sum() * units.length.factor)} lane-{units.length.label}"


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


def network_text(network: Network, units: Units) -> str:
    return f"{len(network):,} directed links, {lane_length_text(network, units)}"


def period_text(dataset: Dataset) -> str:
    if not (own := dataset.own).has_traffic:
        return "no traffic over time"
    text = (
        f"{counted(len(own.days), 'day')} in {len(own.times):,} intervals of "
        f"{duration_text(own.interval_s)}, from {own.clock_labels[0]} to {own.clock_labels[-1]}"
    )
    tested = int(dataset.test_only.sum())
    return f"{text}, and {counted(tested, 'day')} only tested on" if tested else text


def data_facts(dataset: Dataset, units: Units) -> str:
    return f"{dataset.name}: {network_text(dataset.network, units)}, {period_text(dataset)}."


def new_day_sentence(result: Result, dataset: Dataset) -> str:
    if (new_day := result.new_day) is None:
        return ""
    name = measure_name("joint", dataset)
    text = f"Expect a {name[0].lower()}{name[1:]} of {error_text(result.error())} on a new day"
    text += f", {basis_of(new_day)}."
    return (
        f"{text} The worst of them had {error_text(new_day.worst)}." if new_day.days > 1 else text
    )


def region_title(name: str) -> str:
    """A bare number would be taken for a sensor's."""
    return f"Region {name}" if name.isdigit() else name


def new_day_columns(new_days: Sequence[NewDay | None], dataset: Dataset) -> dict[str, Any]:
    return error_columns([each.scores if each else Scores() for each in new_days], dataset)


def error_columns(scores: Sequence[Scores], dataset: Dataset) -> dict[str, Any]:
    """For a table with a row per day, region or phase."""
    columns = {"Flow ±%": np.array([100 * each.flow_share for each in scores])}
    if dataset.level != COUNTS_ONLY:
        columns["Density ±%"] = np.array([100 * each.density_share for each in scores])
        columns[MEASURES["joint"]] = np.array([each.joint for each in scores])
    return columns


def measure_unit(measure: str, units: Units) -> DisplayUnit:
    """Of a network average, or of the error in it."""
    if measure == "density":
        return units.density
    return DisplayUnit(1.0, "veh/h/lane" if measure == "flow" else "normalised")


def link_unit(quantity: str, units: Units) -> DisplayUnit:
    return DisplayUnit(1.0, "veh/h") if quantity == "flow" else getattr(units, quantity)


def measure_name(measure: str, dataset: Dataset) -> str:
    """With counts alone, the joint error has only its flow part."""
    is_half = measure == "joint" and dataset.level == COUNTS_ONLY
    return "Relative flow RMSE" if is_half else MEASURES[measure]


def measure_axis(measure: str, dataset: Dataset, units: Units = METRIC) -> str:
    return f"{measure_name(measure, dataset)} ({measure_unit(measure, units).label})"


def error_text(value: float, measure: str = "joint", units: Units = METRIC) -> str:
    if measure == "joint" and value == value:
        return f"{value:.4f}"
    return number_text(value * measure_unit(measure, units).factor)


def result_label(result: Result) -> str:
    label = result.scenario.method_label
    if result.interim:
        return f"{label}, training"
    return f"{label}, stopped early" if result.stopped_early else label
