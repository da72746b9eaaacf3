"""The names and units that the window and the report share."""

from typing import Any

from nmi_desktop.formats.export.sensors import sensor_columns
from nmi_desktop.formats.reading import counted
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.runs.notes import basis_of
from nmi_desktop.study.runs.result import NEW_DAY, Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.split import TEST_ON
from nmi_desktop.ui.text import number_text

MEASURES = {"joint": "Joint RMSE", "flow": "Flow RMSE", "density": "Density RMSE"}
MEASURE_UNITS = {"joint": "normalised", "flow": "veh/h/lane", "density": "veh/km/lane"}
SUBSETS = {
    NEW_DAY: "New day",
    TEST_ON: "Days tested on",
    "test": "Test intervals",
    "validation": "Validation intervals",
    "train": "Training intervals",
    "all": "All intervals",
}
DAY_USES = {
    "train": "Learning",
    "validation": "Held out (validation)",
    "test": "Held out (test)",
    "mixed": "Split into blocks",
    TEST_ON: "Only tested on",
}
LINK_UNITS = {"density": "veh/km/lane", "flow": "veh/h", "speed": "km/h"}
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
_UNLISTED = ("from_node", "to_node", "longitude", "latitude")
_COLUMNS = {
    "link_id": "Link",
    "name": "Road",
    "length_km": "Length (km)",
    "mfd_gain": "MFD gain (%)",
    "link_gain": "Link gain (%)",
    "veh_km_h": "veh-km/h",
}


def column_title(name: str) -> str:
    return _COLUMNS.get(name, name.replace("_", " ").capitalize())


TERM_MEANINGS = {
    column_title(name): meaning
    for selector in SELECTORS.values()
    for name, meaning in selector.terms.items()
}


def sensor_table(network: Network, selection: Selection) -> dict[str, Any]:
    """The exported columns that are worth reading, by their titles."""
    hidden = {*_UNLISTED, "kept" * (not selection.kept), "name" * (not any(network.names))}
    columns = sensor_columns(network, selection)
    return {column_title(name): values for name, values in columns.items() if name not in hidden}


def data_facts(dataset: Dataset) -> str:
    network = dataset.network
    text = f"{dataset.name}: {len(network):,} directed links, {network.lane_km.sum():,.0f} lane-km"
    if not dataset.has_traffic:
        return f"{text}, no traffic."
    own, tested = dataset.own, int(dataset.test_only.sum())
    text += (
        f", {counted(len(own.days), 'day')} in {len(own.times):,} intervals of {own.interval_s} s"
    )
    text += f" from {own.clock_labels[0]} to {own.clock_labels[-1]}"
    return f"{text}, and {counted(tested, 'day')} only tested on." if tested else f"{text}."


def new_day_sentence(result: Result) -> str:
    if (new_day := result.new_day) is None:
        return ""
    text = f"Expect a joint RMSE of {error_text(result.error())} on a new day, {basis_of(new_day)}."
    return (
        f"{text} The worst of them had {error_text(new_day.worst)}." if new_day.days > 1 else text
    )


def measure_axis(measure: str) -> str:
    return f"{MEASURES[measure]} ({MEASURE_UNITS[measure]})"


def error_text(value: float, measure: str = "joint") -> str:
    return f"{value:.4f}" if measure == "joint" and value == value else number_text(value)


def result_label(result: Result) -> str:
    label = result.scenario.method_label
    if result.interim:
        return f"{label}, training"
    return f"{label}, stopped early" if result.stopped_early else label
