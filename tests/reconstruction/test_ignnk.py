from dataclasses import replace

import numpy as np
import pytest
import torch

from nmi_desktop.reconstruction.ignnk.adam import Adam
from nmi_desktop.reconstruction.ignnk.loss import Loss
from nmi_desktop.reconstruction.ignnk.model import Ignnk, initial_parameters
from nmi_desktop.reconstruction.ignnk.parallel import Cores
from nmi_desktop.reconstruction.ignnk.settings import IgnnkSettings
from nmi_desktop.reconstruction.ignnk.training import Trainer, fit, predict
from nmi_desktop.reconstruction.task import LOSSES, SensorContext, Task
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.fitting import sensor_readings
from tests.cities import quick, several_days, small_city

SENSORS = np.array([17, 3, 9])


@pytest.fixture(scope="module")
def context():
    city = small_city(3)
    # One-way movements, and link 0 cut off, so that forward and backward differ.
    edges = city.network.edges[::2]
    city = replace(city, network=replace(city.network, movements=edges[(edges != 0).all(axis=1)]))
    study = Study(city)
    prepared = study.prepared(quick())
    readings = sensor_readings(city, SENSORS, prepared.split)
    return SensorContext(prepared.data, SENSORS, readings, study.cache, study.cache, Progress())


@pytest.fixture
def cores():
    with Cores(Progress()) as cores:
        yield cores


def dense_network(context, weights, settings, inputs):
    """The paper's model with dense matrices, in double precision."""
    links = len(context.data.links)
    adjacency = torch.eye(links, dtype=torch.float64)
    adjacency[tuple(context.data.network.edges.T.tolist())] = 1
    hidden = torch.zeros(links, inputs.shape[1], dtype=torch.float64)
    hidden[SENSORS] = inputs.double()
    for layer in range(settings.layers):
        terms = [hidden]
        for matrix in (adjacency, adjacency.T):
            step = matrix / matrix.sum(dim=1, keepdim=True)
            before, term = hidden, step @ hidden
            for _ in range(settings.order):
                terms.append(term)
                before, term = term, 2 * step @ term - before
        stack = torch.cat(terms, dim=1)
        hidden = torch.relu(stack @ weights[f"weight_{layer}"] + weights[f"bias_{layer}"])
    return (hidden @ weights[f"weight_{settings.layers}"] + weights[f"bias_{settings.layers}"]).T


def literal_loss(context, settings, predicted, true):
    """Equations 19 to 22, for standardised (intervals, 2, links) tensors."""
    network, intervals = context.data.network, len(true)
    mean, deviation = map(torch.tensor, context.data.statistics)
    lane_km, length = torch.tensor(network.lane_km), torch.tensor(network.length_km)
    unobserved = np.delete(np.arange(len(network)), SENSORS)

    def over(links):
        squares = ((predicted - true) ** 2).sum(dim=1)[:, links]
        return (lane_km[links] * squares).sum() / (2 * intervals * lane_km[links].sum())

    train = torch.tensor(context.data.train.states).double()
    physical, error = predicted * deviation + mean, (predicted - true) * deviation
    mfd = negative = 0
    for variable, weight in enumerate((lane_km / lane_km.sum(), length / lane_km.sum())):
        scale = (train[:, variable] @ weight).std(unbiased=False)
        mfd += ((error[:, variable, unobserved] @ weight[unobserved] / scale) ** 2).mean()
        negative += ((torch.relu(-physical[:, variable]) / scale) ** 2).mean()
    return (
        over(unobserved)
        + settings.sensor_weight * over(SENSORS)
        + settings.mfd_weight * mfd
        + settings.physics_weight * negative
    )


@pytest.mark.parametrize(("order", "layers", "hidden"), [(3, 2, 64), (1, 1, 4), (4, 3, 5)])
def test_outputs_and_gradients_equal_a_dense_version(context, cores, order, layers, hidden):
    settings = IgnnkSettings(order=order, layers=layers, hidden=hidden)
    trainer = Trainer(Task(context, Selection(SENSORS, {}), settings, seed=1), cores)
    model, train = trainer.model, context.data.train
    dense = {name: w.detach().double().requires_grad_() for name, w in model.weights.items()}
    rows = np.array([2, 20, 31])
    inputs = model.inputs(context.readings)[train.intervals[rows]]
    expected = torch.stack([dense_network(context, dense, settings, each) for each in inputs])
    np.testing.assert_allclose(model.outputs(inputs, cores), expected.detach(), atol=1e-5)

    mean, deviation = context.data.statistics
    true = torch.tensor((train.states[rows] - mean) / deviation)
    loss = literal_loss(context, settings, expected, true)
    loss.backward()
    assert trainer.backpropagate(rows) / len(rows) == pytest.approx(loss.item(), rel=1e-4)
    for name, weight in model.weights.items():
        np.testing.assert_allclose(weight.grad, dense[name].grad, atol=2e-5, err_msg=name)


def test_the_loss_has_all_four_terms(context):
    settings = IgnnkSettings(sensor_weight=0.7, mfd_weight=3, physics_weight=5)
    model = Ignnk(context, initial_parameters(settings, np.random.default_rng(0)))
    predicted, true = torch.tensor(np.random.default_rng(0).normal(0, 3, (2, 5, 2, 24)))
    loss = Loss(model, context, settings)(predicted.float(), true.float()) / 5
    expected = literal_loss(context, settings, predicted, true)
    assert loss.item() == pytest.approx(expected.item(), rel=1e-5)


def test_the_window_repeats_the_earliest_interval_of_its_own_subset(context):
    model = Ignnk(context, initial_parameters(IgnnkSettings(), np.random.default_rng(0)))
    inputs = model.inputs(context.readings).numpy()
    mean, deviation = (values[:, SENSORS] for values in context.data.statistics)
    standardised = (context.readings.states - mean) / deviation
    start = np.flatnonzero(context.readings.run_starts)[2]
    for now, window in ((0, [0, 0, 0, 0]), (2, [2, 1, 0, 0]), (5, [5, 4, 3, 2])):
        expected = np.vstack([*standardised[start + np.array(window)], np.ones(3)]).T
        np.testing.assert_allclose(inputs[start + now], expected, atol=1e-5)


def test_a_sensor_that_stays_silent_is_masked_like_a_link_without_one(context):
    model = Ignnk(context, initial_parameters(IgnnkSettings(), np.random.default_rng(0)))
    states = context.readings.states.copy()
    states[2:, :, 1] = np.nan
    inputs = model.inputs(replace(context.readings, states=states)).numpy()
    assert inputs[:5, 1, -1].all() and not inputs[8:, 1].any()
    np.testing.assert_array_equal(inputs[:, ::2], model.inputs(context.readings)[:, ::2])


def test_dropout_hides_its_share_of_the_sensors(context, cores):
    task = Task(context, Selection(SENSORS, {}), IgnnkSettings(sensor_dropout=0.2), seed=0)
    kept = Trainer(task, cores)._with_dropout(torch.ones(2000, 9))
    assert (kept == kept[:, :1]).all()
    assert kept.mean().item() == pytest.approx(0.8, abs=0.03)


def test_adam_follows_kingma_and_bas_rule():
    ours, theirs = (torch.linspace(-1, 2, 5).requires_grad_() for _ in range(2))
    optimiser, first, second = Adam([ours], 0.1), 0, 0
    for step in range(1, 6):
        ours.grad, gradient = ours.detach() ** 3, theirs.detach() ** 3
        optimiser.step()
        first, second = 0.9 * first + 0.1 * gradient, 0.999 * second + 0.001 * gradient**2
        root = (second / (1 - 0.999**step)).sqrt()
        theirs = theirs - 0.1 * first / (1 - 0.9**step) / (root + 1e-8)
    np.testing.assert_allclose(ours.detach(), theirs.detach(), rtol=1e-5)


def test_validation_scores_its_own_intervals_and_the_estimate_is_calibrated_on_them(context):
    settings, validation = IgnnkSettings(hidden=4, max_epochs=1), context.data.validation
    parameters = fit(Task(context, Selection(SENSORS, {}), settings, seed=0))
    model = Ignnk(context, parameters)
    outputs = torch.stack([model(each) for each in model.inputs(context.readings)]).detach()
    mean, deviation = context.data.statistics
    true = torch.tensor((validation.states - mean) / deviation)
    loss = literal_loss(context, settings, outputs[validation.intervals], true)
    assert parameters[LOSSES][0, 1] == pytest.approx(loss.item(), rel=1e-4)

    states = predict(context, parameters, context.readings)
    np.testing.assert_array_equal(states[:, :, SENSORS], context.readings.states)
    # A least-squares line leaves no mean error.
    estimated, observed = map(
        context.data.averages, (states[validation.intervals], validation.states)
    )
    np.testing.assert_allclose(estimated.mean(axis=0), observed.mean(axis=0), rtol=1e-3)


def test_a_lone_validation_day_does_not_pass_its_own_bias_on_to_every_other_day():
    days = several_days(5, 3, 24)
    result = Study(days).run(quick(3, selector="volume", reconstructor="ignnk"))
    errors = result.evaluation.estimated.stacked - result.evaluation.observed.stacked
    seen, validation = ~result.split.mask("test"), result.split.mask("validation")
    assert (np.abs(errors[seen].mean(axis=0)) < np.abs(errors[validation].mean(axis=0)) / 3).all()


def test_training_learns_stops_when_patience_ends_and_keeps_the_best_epoch():
    scenario = quick(6, reconstructor="ignnk", learning_rate=0.2, max_epochs=60, patience=2)
    city = small_city(3, 42)
    result = Study(city).run(scenario)
    validation = result.losses[:, 1]
    best = validation.argmin()
    assert validation[best] < validation[0]
    assert len(validation) == best + 3 < 60
    at_best = replace(scenario, ignnk=replace(scenario.ignnk, max_epochs=int(best) + 1))
    assert Study(city).run(at_best).error() == result.error()


def test_a_trained_model_follows_the_mfd_and_knows_the_links_apart():
    city = small_city(4, 140)
    study = Study(city)
    result = study.run(
        quick(12, reconstructor="ignnk", hidden=16, max_epochs=25, learning_rate=0.01)
    )
    train, test = result.split.mask("train"), result.split.mask("test")
    others = np.delete(np.arange(48), result.selection.links)
    constant = np.sqrt(np.mean((city.mfd.density[test] - city.mfd.density[train].mean()) ** 2))
    assert result.error("density", "test") < 0.25 * constant
    true, guess = (d.density[test][:, others] for d in (city, study.estimate(result)))
    assert np.std(guess - true) < 0.85 * np.std(true - city.mfd.density[test, None])


def test_stopping_by_hand_keeps_the_best_so_far_but_is_not_taken_for_a_full_run(city):
    study, scenario, seen = Study(city), quick(reconstructor="ignnk", max_epochs=50), []

    def on_partial(value):
        if isinstance(value, Result):
            seen.append(value)
            if len(value.losses) == 2:
                progress.finish_early()

    progress = Progress(on_partial=on_partial)
    result = study.run(scenario, progress)
    assert [len(each.losses) for each in seen] == [1, 2]
    assert seen[0].interim and seen[0].error() > 0
    assert result.stopped_early and "epoch 2" in result.notes[-1]
    assert len(study.run(scenario).losses) > 2


def test_seed_and_sensor_dropout_change_the_model(city):
    options = ({}, {"seed": 1}, {"sensor_dropout": 0.3})
    errors = {Study(city).run(quick(reconstructor="ignnk", **each)).error() for each in options}
    assert len(errors) == 3


def test_a_second_early_stop_replaces_the_first_only_if_it_is_better(city):
    study, scenario = Study(city), quick(reconstructor="ignnk", max_epochs=50, learning_rate=0.01)

    def stop_after(epochs):
        def on_partial(value):
            if isinstance(value, Result) and len(value.losses) == epochs:
                progress.finish_early()

        progress = Progress(on_partial=on_partial)
        study.run_again(scenario, progress)
        return len(study.results.get(scenario).losses)

    assert [stop_after(epochs) for epochs in (3, 1, 5)] == [3, 3, 5]


def test_a_value_that_was_not_observed_adds_no_loss(context):
    settings = IgnnkSettings(physics_weight=0)
    model = Ignnk(context, initial_parameters(settings, np.random.default_rng(0)))
    predicted = torch.ones(2, 24)
    true = torch.where(torch.arange(24) < 9, torch.nan, predicted)
    assert Loss(model, context, settings)(predicted, true).item() == 0
