"""pysensors, given the same training data and scored in the same way."""

import warnings

import numpy as np

from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.mfd import network_averages
from nmi_desktop.traffic.scores import evaluate

MODES = (5, 10, 20, 40)


def pysensors_error(study, scenario):
    """Mean joint RMSE on the test days, of the best optimiser and basis size on validation.

    It ranks single readings; a link gets a sensor, and gives both readings, when either is ranked.
    """
    from pysensors import SSPOR
    from pysensors.basis import SVD
    from pysensors.optimizers import QR, TPGR

    prepared, dataset = study.prepared(scenario), study.dataset.own
    links, (mean, deviation) = len(dataset.network), prepared.data.statistics
    count = scenario.budget.sensors(links)

    def standardised(day):
        return ((np.stack([day.density, day.flow], axis=1) - mean) / deviation).reshape(
            -1, 2 * links
        )

    def evaluation(model, sensors, day, split):
        table, columns = standardised(day), model.get_selected_sensors()
        states = model.predict(table[:, columns], noise=1.0, prior="decreasing")
        states[:, columns] = table[:, columns]
        states = np.maximum(states.reshape(-1, 2, links) * deviation + mean, 0)
        density, flow = states[:, 0], states[:, 1]
        estimate = Estimate(flow, density, network_averages(day.network, density, flow))
        return evaluate(day, estimate, sensors, split)

    candidates, train = [], standardised(dataset)[prepared.split.mask("train")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for modes in MODES:
            for optimiser in (QR(), TPGR(n_sensors=2 * count, noise=1.0)):
                model = SSPOR(SVD(n_basis_modes=modes, random_state=0), optimiser, 2 * count)
                model.fit(train, quiet=True, seed=0)
                sensors = np.array(
                    list(dict.fromkeys(np.asarray(model.ranked_sensors_) % links))[:count]
                )
                model.ranked_sensors_ = np.concatenate([sensors, sensors + links])
                scores = evaluation(model, sensors, dataset, prepared.split).scores
                candidates.append((scores["validation"].joint, model, sensors))
        _, model, sensors = min(candidates, key=lambda each: each[0])
        everything = evaluation(model, sensors, study.dataset, prepared.split.over(study.dataset))
    return everything.mean_of(study.dataset.test_only).joint
