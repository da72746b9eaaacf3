"""The names and units that the window and the report share."""

from nmi_desktop.study.runs.notes import basis_of
from nmi_desktop.study.runs.result import NEW_DAY, Result
from nmi_desktop.traffic.dataset import COUNTS_ONLY, Dataset
from nmi_desktop.traffic.display_units import METRIC, DisplayUnit, Units
from nmi_desktop.traffic.errors import counted
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.split import TEST_ON
from nmi_desktop.ui.text import duration_text, number_text

MEASURES = {"joint": "Joint RMSE", "flow": "Flow RMSE", "density": "Density RMSE"}
SUBSET_NAMES = {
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
    "physics_weight": "Non-negativity λ",
    "sensor_dropout": "Sensor dropout",
}


def method_text(text: str, units: Units) -> str:
    """A method's description of itself or of a term, which is written in metric."""
    if units == METRIC:
        return text
    return text.replace("kilometres", "miles").replace("lane-km", "lane-miles")


def lane_length_text(network: Network, units: Units) -> str:
    return f"{number_text(network.lane_km.sum() * units.length.factor)} lane-{units.length.label}"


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


def measure_unit(measure: str, units: Units) -> DisplayUnit:
    """Of a network average, or of the error in it."""
    if measure == "density":
        return units.density
    return DisplayUnit(1.0, "veh/h/lane" if measure == "flow" else "normalised")


def link_unit(quantity: str, units: Units) -> DisplayUnit:
    return DisplayUnit(1.0, "veh/h") if quantity == "flow" else getattr(units, quantity)


def volume_unit(network: Network) -> str:
    return "veh/h" if network.volume_period == "hour" else "veh/day"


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
