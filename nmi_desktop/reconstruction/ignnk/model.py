"""The network itself: inputs (equation 18), diffusion layers and the output layer."""

import numpy as np
import torch
from torch import Tensor

from nmi_desktop.reconstruction.ignnk.diffusion import Diffusion, DiffusionLayer
from nmi_desktop.reconstruction.ignnk.parallel import Cores
from nmi_desktop.reconstruction.ignnk.settings import IgnnkSettings
from nmi_desktop.reconstruction.task import Parameters, SensorContext
from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.traffic.fitting import Readings
from nmi_desktop.traffic.gaps import carry_forward
from nmi_desktop.traffic.split import run_start_of


def initial_parameters(settings: IgnnkSettings, rng: np.random.Generator) -> Parameters:
    """Uniform within ±1/√inputs, as torch starts a linear layer, from the run's own seed."""
    terms = 2 * settings.order + 1
    inputs = [terms * (2 * settings.window + 1)] + [terms * settings.hidden] * (settings.layers - 1)
    shapes = [*((size, settings.hidden) for size in inputs), (settings.hidden, 2)]
    parameters = {"shape": np.array([settings.window, settings.order, settings.layers])}
    for layer, shape in enumerate(shapes):
        bound = shape[0] ** -0.5
        parameters[f"weight_{layer}"] = rng.uniform(-bound, bound, shape).astype(np.float32)
        parameters[f"bias_{layer}"] = rng.uniform(-bound, bound, shape[1]).astype(np.float32)
    return parameters


class Ignnk:
    def __init__(self, context: SensorContext, parameters: Parameters) -> None:
        self._context = context
        self._shape = parameters["shape"]
        self._window, order, self._layers = self._shape.tolist()
        self.device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        network = context.data.network
        self._diffusion = Diffusion(
            network.edges, len(network), context.sensors, order, self.device
        )
        self.weights = {
            name: self.tensor(parameters[name]).requires_grad_()
            for layer in range(self._layers + 1)
            for name in (f"weight_{layer}", f"bias_{layer}")
        }

    def tensor(self, values: Floats) -> Tensor:
        return torch.tensor(values, dtype=torch.float32, device=self.device)

    def parameters(self) -> Parameters:
        weights = {name: w.detach().cpu().numpy().copy() for name, w in self.weights.items()}
        return {"shape": self._shape, **weights}

    def inputs(self, readings: Readings) -> Tensor:
        """The sensors' rows of X_t, as (intervals, sensors, 2W + 1). A silent sensor is masked."""
        data, sensors = self._context.data, self._context.sensors
        carried = carry_forward(readings.states, readings.run_starts)
        reporting = np.asarray(~np.isnan(carried).any(axis=1, keepdims=True))
        # A reading that was constant in training has no scale, and could be thousands of units off.
        varied = data.moments[1][:, sensors] > 0
        now, earliest = np.arange(len(carried)), run_start_of(readings.run_starts)
        past = []
        for age in range(self._window):
            rows = np.maximum(now - age, earliest)
            values = data.standardised(carried[rows] * readings.factors, sensors)
            past.append(np.where(reporting[rows] & varied, values, 0).astype(np.float32))
        channels = np.concatenate([*past, reporting], axis=1)
        return self.tensor(np.ascontiguousarray(channels.transpose(0, 2, 1)))

    def __call__(self, inputs: Tensor) -> Tensor:
        """Standardised density and flow, as (2, links), from one interval's inputs."""
        weights = self.weights
        stack = self._diffusion.of_sensors(inputs)
        hidden = torch.addmm(weights["bias_0"], stack, weights["weight_0"]).relu_()
        for layer in range(1, self._layers):
            weight, bias = weights[f"weight_{layer}"], weights[f"bias_{layer}"]
            hidden = DiffusionLayer.apply(hidden, weight, bias, self._diffusion).relu_()
        return torch.addmm(
            weights[f"bias_{self._layers}"][:, None], weights[f"weight_{self._layers}"].T, hidden.T
        )

    def outputs(self, inputs: Tensor, cores: Cores, wanted: Bools | None = None) -> Tensor:
        """Standardised (intervals, 2, links), without gradients."""
        outputs = torch.zeros((len(inputs), 2, self._diffusion.links), device=self.device)

        def fill(row: int) -> None:
            with torch.no_grad():
                outputs[row] = self(inputs[row])

        cores.map(fill, range(len(inputs)) if wanted is None else np.flatnonzero(wanted).tolist())
        return outputs

    def in_units(self, outputs: Tensor) -> Floats:
        mean, deviation = self._context.data.statistics
        return np.asarray((outputs * self.tensor(deviation) + self.tensor(mean)).cpu().numpy())
