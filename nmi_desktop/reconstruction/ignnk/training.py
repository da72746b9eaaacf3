"""Training IGNNK with early stopping, and estimating with the trained network."""

import math
from functools import reduce

import numpy as np
import torch
from torch import Tensor

from nmi_desktop.reconstruction.calibration import calibrate, fit_calibration
from nmi_desktop.reconstruction.ignnk.adam import Adam
from nmi_desktop.reconstruction.ignnk.loss import Loss
from nmi_desktop.reconstruction.ignnk.model import Ignnk, initial_parameters
from nmi_desktop.reconstruction.ignnk.parallel import Cores
from nmi_desktop.reconstruction.ignnk.settings import IgnnkSettings
from nmi_desktop.reconstruction.task import (
    LOSSES,
    STOPPED_EARLY,
    Parameters,
    SensorContext,
    Task,
    put_readings_back,
)
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.fitting import Readings, Subset

# An epoch takes a fresh sample of at most this many intervals, and validation a fixed one.
EPOCH_INTERVALS, VALIDATION_INTERVALS = 512, 256


def fit(task: Task[IgnnkSettings]) -> Parameters:
    with Cores(task.context.progress) as cores:
        return _train(task, Trainer(task, cores))


def _train(task: Task[IgnnkSettings], trainer: "Trainer") -> Parameters:
    settings, progress = task.settings, task.context.progress
    losses: list[tuple[float, float]] = []
    best: Parameters = {}
    best_epoch = 0
    for epoch in range(settings.max_epochs):
        progress.step("Training IGNNK", epoch, settings.max_epochs)
        training_loss = trainer.train_epoch()
        validation_loss, predicted = trainer.validate()
        if not math.isfinite(validation_loss):
            break
        losses.append((training_loss, validation_loss))
        if not best or validation_loss < losses[best_epoch][1]:
            calibration = trainer.calibration(predicted)
            best, best_epoch = {**trainer.model.parameters(), "calibration": calibration}, epoch
        best = {**best, LOSSES: np.array(losses)}
        if epoch - best_epoch >= settings.patience or epoch + 1 == settings.max_epochs:
            break
        if task.on_epoch is not None:
            task.on_epoch(best)
        if progress.finishing_early:
            return {**best, STOPPED_EARLY: np.array(True)}
    if not best:
        raise InputError("IGNNK's training diverged at once. Choose a lower learning rate.")
    return best


def predict(context: SensorContext, parameters: Parameters, readings: Readings) -> Floats:
    model = Ignnk(context, parameters)
    with Cores(context.progress) as cores:
        states = model.in_units(model.outputs(model.inputs(readings), cores, readings.wanted))
    calibrate(context.data, context.sensors, states, parameters["calibration"])
    put_readings_back(states, context.sensors, readings)
    return states


class Trainer:
    def __init__(self, task: Task[IgnnkSettings], cores: Cores) -> None:
        self._settings, self._context, self._cores = task.settings, task.context, cores
        self._rng = np.random.default_rng(task.seed)
        self.model = Ignnk(task.context, initial_parameters(task.settings, self._rng))
        self._loss = Loss(self.model, task.context, task.settings)
        self._optimiser = Adam(list(self.model.weights.values()), task.settings.learning_rate)
        data = task.context.data
        mean, deviation = data.statistics
        inputs = self.model.inputs(task.context.readings)

        def examples(subset: Subset, rows: Ints | slice) -> tuple[Tensor, Tensor]:
            targets = self.model.tensor(subset.observed[rows])
            targets.sub_(self.model.tensor(mean)).div_(self.model.tensor(deviation))
            return inputs[subset.intervals[rows]], targets

        self._train = examples(data.train, slice(None))
        self._validation = examples(data.validation, _fixed_sample(data.validation))

    def train_epoch(self) -> float:
        order = self._rng.permutation(len(self._train[0]))[:EPOCH_INTERVALS]
        total = 0.0
        for start in range(0, len(order), self._settings.batch_size):
            total += self.backpropagate(order[start : start + self._settings.batch_size])
            self._optimiser.step()
        return total / len(order)

    def backpropagate(self, batch: Ints) -> float:
        """Set the gradients to those of the batch's mean loss; return its summed loss."""
        inputs, targets = self._train
        weights = list(self.model.weights.values())

        # One interval's activations fit the processor's cache; a whole batch's do not.
        def differentiate(example: tuple[Tensor, Tensor]) -> tuple[Tensor, ...]:
            loss = self._loss(self.model(example[0]), example[1])
            return loss.detach(), *torch.autograd.grad(loss, weights)

        examples = [(self._with_dropout(inputs[row]), targets[row]) for row in batch]
        losses, *gradients = zip(*self._cores.map(differentiate, examples), strict=True)
        for weight, parts in zip(weights, gradients, strict=True):
            weight.grad = reduce(torch.add, parts) / len(batch)
        return sum(loss.item() for loss in losses)

    def validate(self) -> tuple[float, Tensor]:
        inputs, targets = self._validation
        predicted = self.model.outputs(inputs, self._cores)
        losses = self._cores.map(
            lambda row: self._loss(predicted[row], targets[row]).item(), range(len(targets))
        )
        return sum(losses) / len(targets), predicted

    def calibration(self, validated: Tensor) -> Floats:
        """On validation. A whole day has a bias of its own, so then the fitted days count too."""
        data = self._context.data
        observed = data.validation.observed[_fixed_sample(data.validation)]
        if data.train.days.isdisjoint(data.validation.days):
            rows = _fixed_sample(data.train)
            fitted = self.model.outputs(self._train[0][rows], self._cores)
            step = max(len(data.train.days) // len(data.validation.days), 1)
            validated = torch.cat([validated[::step], fitted])
            observed = np.concatenate([observed[::step], data.train.observed[rows]])
        predicted = self.model.in_units(validated)
        return fit_calibration(data, self._context.sensors, predicted, observed)

    def _with_dropout(self, inputs: Tensor) -> Tensor:
        if not self._settings.sensor_dropout:
            return inputs
        working = self._rng.random((len(inputs), 1)) >= self._settings.sensor_dropout
        return inputs * self.model.tensor(working.astype(np.float32))


def _fixed_sample(subset: Subset) -> Ints:
    shuffled = np.random.default_rng(0).permutation(len(subset.intervals))
    return np.sort(shuffled[:VALIDATION_INTERVALS])
