"""What a reconstructor is handed, and what it hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from nmi_desktop.runtime.cache import Cache
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.fitting import FittingData, Readings
from nmi_desktop.traffic.regions import Regions

if TYPE_CHECKING:
    from nmi_desktop.model.posterior import Evidence, Posterior

ReconstructorSettings = TypeVar("ReconstructorSettings")
# A fitted model is plain numeric arrays, so that it is saved and sent without pickle.
Parameters = Mapping[str, NDArray[Any]]

# Optional entries that any reconstructor that trains may set.
LOSSES = "losses"  # (epochs, 2): training and validation loss
STOPPED_EARLY = "stopped_early"


@dataclass(frozen=True, eq=False)
class SensorContext:
    """What fitting and predicting share. Sensors are positions in `data.network`."""

    data: FittingData
    sensors: Ints
    # What the sensors read in the dataset that the model is fitted on.
    readings: Readings
    # For what depends on the data alone, and a smaller one for what depends on the sensors too.
    cache: Cache
    scratch: Cache
    progress: Progress
    # Over the links of `data`.
    regions: Regions | None = None

    @property
    def posterior(self) -> "Posterior":
        # Loaded on first use, so that the window and `--help` do not wait for scipy.
        from nmi_desktop.model.posterior import Posterior
        from nmi_desktop.model.prior import prior_of

        key = ("posterior", self.data, self.sensors.tobytes())
        prior = prior_of(self.data, self.cache)
        progress = self.progress
        return self.scratch.get(key, lambda: Posterior(prior, self.sensors, progress), progress)

    def evidence(self, readings: Readings) -> "Evidence":
        self.progress.check()
        key = ("evidence", self.data, readings)
        return self.scratch.get(key, lambda: self.posterior.evidence(readings), self.progress)


@dataclass(frozen=True, eq=False)
class Task(Generic[ReconstructorSettings]):
    context: SensorContext
    selection: Selection
    # The reconstructor's own, if it has any.
    settings: ReconstructorSettings
    seed: int
    # Receives the best model so far after each epoch; None where nobody watches.
    on_epoch: Callable[[Parameters], None] | None = None


def put_readings_back(states: Floats, sensors: Ints, readings: Readings) -> None:
    values = readings.current
    if (silent := np.isnan(values)).any():
        values = np.where(silent, states.take(sensors, axis=2), values)
    states[:, :, sensors] = values
