"""Estimating every link from the sensors. A reconstructor is one module and one line below."""

from dataclasses import dataclass
from importlib import import_module

from nmi_desktop.reconstruction.task import Parameters, Setting, Task
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.fitting import Readings

KRIGING = "kriging"


@dataclass(frozen=True)
class Reconstructor:
    label: str
    summary: str
    # Has `fit` and `predict`. Loaded on first use: torch takes seconds.
    module: str
    # Trains for minutes, so it runs only when asked for.
    slow: bool = False

    def fit(self, task: Task) -> Parameters:
        return import_module(f"{__name__}.{self.module}").fit(task)

    def predict(self, setting: Setting, parameters: Parameters, readings: Readings) -> Floats:
        """Stacked (intervals, 2, links): non-negative, with the sensors' own readings put back."""
        module = import_module(f"{__name__}.{self.module}")
        return module.predict(setting, parameters, readings)


RECONSTRUCTORS = {
    KRIGING: Reconstructor(
        "Kriging", "The best linear estimate for a new day: answers at once.", "kriging"
    ),
    "ignnk": Reconstructor(
        "IGNNK", "The paper's graph neural network: trains for minutes.", "ignnk.entry", True
    ),
    "pca": Reconstructor("PCA", "The paper's baseline: regression on principal components.", "pca"),
}
