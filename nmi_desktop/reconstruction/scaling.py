"""Scaling: a link without a sensor has the mean of the sensors on roads like it.

It learns nothing from traffic. Its bands are the sampling error of those means.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse, special

from nmi_desktop.model.smoothing import smoothed
from nmi_desktop.reconstruction.task import Parameters, SensorContext, Task, put_readings_back
from nmi_desktop.traffic.arrays import DENSITY, FLOW, Floats
from nmi_desktop.traffic.estimate import STANDS_FOR
from nmi_desktop.traffic.fitting import Readings
from nmi_desktop.traffic.strata import stratify

_UPPER_END = 0.95
# The bias to allow for in sensors that were not drawn at random, in deviations among links.
_SELECTION_BIAS = 0.5


def fit(task: Task[None]) -> Parameters:
    """Each sensor's weight: the lane-km without a sensor that it stands for."""
    own = task.context.data.network.lane_km[task.context.sensors]
    stands_for = task.selection.terms.get(STANDS_FOR, np.full(len(own), np.nan))
    drawn = ~np.isnan(stands_for)
    weights = np.maximum(stands_for - own, 1e-3 * own + 1e-9)
    # Sensors that were not drawn at random may share a bias: together they count as one draw.
    weights[~drawn] = (weights[drawn].mean() if drawn.any() else 1) / (1 + (~drawn).sum())
    return {"weights": weights, "drawn": drawn}


def predict(context: SensorContext, parameters: Parameters, readings: Readings) -> Floats:
    """NaN in an interval in which no sensor reports."""
    sample = _sample(context, parameters)
    states = sample.means(sample.rates(readings)).take(sample.cell_of, axis=2)
    states[:, FLOW] *= sample.relative_flow
    put_readings_back(states, context.sensors, readings)
    return states


def average_margins(
    context: SensorContext,
    parameters: Parameters,
    readings: Readings,
    averages: Floats,
    weights: Floats,
) -> Floats:
    sample = _sample(context, parameters)
    spread = sample.spread(readings)
    margins = np.empty_like(averages)
    for variable, shares in enumerate(sample.unobserved(weights)):
        loads = sample.loads(shares, variable)
        own = np.bincount(sample.cell_of, shares**2) @ sample.donors[variable]
        exposure = sample.squared(loads) + own
        reporting = ~np.isnan(spread[:, variable]) @ exposure / (exposure.sum() or 1)
        variance = np.nan_to_num(spread[:, variable]) @ exposure / np.maximum(reporting, 1e-3) ** 2
        freedom = max(loads.sum() ** 2 / ((loads**2).sum() or 1) - 1, 1)
        margins[:, variable] = special.stdtrit(freedom, _UPPER_END) * np.sqrt(variance)
    return margins


def link_margins(
    context: SensorContext, parameters: Parameters, readings: Readings, states: Floats
) -> Floats:
    sample = _sample(context, parameters)
    variances = sample.means(sample.spread(readings))
    for variable in (DENSITY, FLOW):
        variances[:, variable] *= 1 + sample.donors[variable].power(2).sum(axis=1)
    margins = (special.ndtri(_UPPER_END) * np.sqrt(variances)).astype(np.float32)
    margins = margins.take(sample.cell_of, axis=2)
    margins[:, FLOW] *= sample.relative_flow
    return margins


def effective_sensors(context: SensorContext, parameters: Parameters, weights: Floats) -> float:
    """How many sensors of equal weight, in an endless network, would be as precise."""
    sample = _sample(context, parameters)
    shares = sample.unobserved(weights)[DENSITY]
    variance = sample.squared(sample.loads(shares, DENSITY)).sum() + (shares**2).sum()
    return float(1 / max(variance, 1e-12))


def _sample(context: SensorContext, parameters: Parameters) -> "_Sample":
    arrays = (context.sensors, parameters["weights"], parameters["drawn"])
    key = ("sample", context.data, context.regions, *(array.tobytes() for array in arrays))
    return context.scratch.get(key, lambda: _Sample(context, parameters))


class _Sample:
    """A cell is the links of one region, class and band.

    Rates are the density, and the flow per unit of `relative_flow`.
    """

    def __init__(self, context: SensorContext, parameters: Parameters) -> None:
        network, self._sensors = context.data.network, context.sensors
        key = ("strata", context.data, context.regions)
        strata = context.cache.get(key, lambda: stratify(network, context.regions))
        self._cells, self.cell_of = strata.cells
        self.relative_flow = np.maximum(strata.relative_flow, 1e-9).astype(np.float32)
        per_lane = (self.relative_flow / np.maximum(network.lanes, 1e-9))[self._sensors]
        weights, self._drawn = parameters["weights"], parameters["drawn"]
        # By variable. The flow's mean is a ratio estimate, beside the relative flow.
        self._kin = [list(self._groups(each)) for each in (weights, weights * per_lane)]
        # (cells, sensors): the weights of each cell's mean while every sensor reports.
        self.donors = [_closest(kin) for kin in self._kin]
        self.nbytes = 16 * len(network) + 24 * self._kin[0][0].nnz
        self._along = np.argsort(np.argsort(strata.order)[self._sensors])

    def rates(self, readings: Readings) -> Floats:
        rates = smoothed(readings) * readings.factors
        rates[:, FLOW] /= self.relative_flow[self._sensors]
        return np.maximum(rates, 0)

    def means(self, values: Floats) -> Floats:
        """(intervals, 2, cells), from the closest kin among the sensors that report."""
        means = np.full((len(values), 2, len(self._cells)), np.nan, np.float32)
        for variable in (DENSITY, FLOW):
            reported = ~np.isnan(values[:, variable])
            known = np.where(reported, values[:, variable], 0)
            for kin in self._kin[variable]:
                total = reported @ kin.T
                np.divide(known @ kin.T, total, out=means[:, variable], where=total > 0)
        return means

    def spread(self, readings: Readings) -> Floats:
        """Each sensor's variance, from the differences to its neighbours in the strata's order."""
        rates = self.rates(readings)
        if len(self._along) == 1:
            return np.square(rates)
        steps = np.square(np.diff(rates[:, :, self._along], axis=2)) / 2
        padded = np.pad(steps, ((0, 0), (0, 0), (1, 1)), "edge")
        before, after = padded[:, :, :-1], padded[:, :, 1:]
        spread = np.empty_like(rates)
        spread[:, :, self._along] = (np.fmin(before, after) + np.fmax(before, after)) / 2
        return np.where(np.isnan(spread), np.square(rates), spread)

    def unobserved(self, weights: Floats) -> Floats:
        """The (2, links) weights of an average, on the rates of the links without a sensor."""
        shares = weights * np.stack([np.ones(len(self.cell_of)), self.relative_flow])
        shares[:, self._sensors] = 0
        return np.asarray(shares)

    def loads(self, shares: Floats, variable: int) -> Floats:
        """What those weights put on each sensor."""
        return np.asarray(np.bincount(self.cell_of, shares) @ self.donors[variable])

    def squared(self, loads: Floats) -> Floats:
        """Each sensor's part in the mean squared error, in variances among links."""
        chosen = loads * ~self._drawn
        return np.asarray(loads**2 + _SELECTION_BIAS**2 * chosen * chosen.sum())

    def _groups(self, weights: Floats) -> Iterator[sparse.csr_array]:
        """(cells, sensors) weights of ever closer kin, from the whole network to the cell."""
        region, kind, band = range(3)
        shape = (len(self._cells), len(self._sensors))
        for shared in ([], [region], [kind], [region, kind], [region, kind, band]):
            group = np.unique(self._cells[:, shared], axis=0, return_inverse=True)[1].ravel()
            of_sensor = group[self.cell_of[self._sensors]]
            # Sensors that were not drawn do not speak for a small group by themselves.
            speaks = np.isin(of_sensor, of_sensor[self._drawn]) | (len(shared) < 2)
            yield sparse.csr_array((weights * speaks, (of_sensor, np.arange(shape[1]))), shape)[
                group
            ]


def _closest(groups: list[sparse.csr_array]) -> sparse.csr_array:
    donors = sparse.csr_array(groups[0].shape)
    for kin in groups:
        total = kin.sum(axis=1)[:, None]
        donors = donors.multiply(total == 0) + kin.multiply(1 / np.where(total > 0, total, 1))
    return sparse.csr_array(donors)
