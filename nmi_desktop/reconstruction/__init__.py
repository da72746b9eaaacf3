"""Estimating every link from the sensors. A reconstructor is one module and one line below."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from nmi_desktop.reconstruction.task import Parameters, SensorContext, Task
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.dataset import MAP_ONLY, VOLUMES_ONLY
from nmi_desktop.traffic.fitting import Readings

KRIGING, SCALING = "kriging", "scaling"


@dataclass(frozen=True)
class Reconstructor:
    label: str
    summary: str
    # Has `fit` and `predict`. Loaded on first use: torch takes seconds.
    module: str
    # Trains for minutes, so it runs only when asked for.
    slow: bool = False
    # The module that has `average_margins` and `link_margins`.
    bands: str = "model_bands"
    # The levels of data without traffic over time that will do.
    works_without_traffic: tuple[str, ...] = ()

    def fit(self, task: Task[Any]) -> Parameters:
        return import_module(f"{__name__}.{self.module}").fit(task)

    def predict(self, context: SensorContext, parameters: Parameters, readings: Readings) -> Floats:
        """Stacked (intervals, 2, links): non-negative, with the sensors' own readings put back."""
        module = import_module(f"{__name__}.{self.module}")
        return module.predict(context, parameters, readings)

    def average_margins(
        self,
        context: SensorContext,
        parameters: Parameters,
        readings: Readings,
        averages: Floats,
        weights: Floats,
    ) -> Floats:
        """Half-widths of 90% bands around the (intervals, 2) averages that the weights gave."""
        module = import_module(f"{__name__}.{self.bands}")
        return module.average_margins(context, parameters, readings, averages, weights)

    def link_margins(
        self, context: SensorContext, parameters: Parameters, readings: Readings, states: Floats
    ) -> Floats:
        """The same around stacked link estimates, which it may overwrite."""
        module = import_module(f"{__name__}.{self.bands}")
        return module.link_margins(context, parameters, readings, states)


RECONSTRUCTORS = {
    KRIGING: Reconstructor(
        "Kriging", "The best linear estimate for a new day: answers at once.", "kriging"
    ),
    "ignnk": Reconstructor(
        "IGNNK", "The paper's graph neural network: trains for minutes.", "ignnk.entry", True
    ),
    "pca": Reconstructor("PCA", "The paper's baseline: regression on principal components.", "pca"),
    SCALING: Reconstructor(
        "Scaling",
        "Each link has the mean of the sensors on roads like it.",
        "scaling",
        bands="scaling",
        works_without_traffic=(MAP_ONLY, VOLUMES_ONLY),
    ),
}
