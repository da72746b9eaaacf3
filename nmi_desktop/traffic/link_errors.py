"""Link estimates against observations, summed per interval. Only observed values count."""

import numpy as np

from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.mfd import Mfd, average

GEH_LIMIT = 5.0
_HOUR_S = 3600


class LinkErrors:
    def __init__(self, dataset: Dataset, estimate: Estimate, sensors: Ints) -> None:
        network, intervals = dataset.network, len(dataset.times)
        self._unobserved = ~np.isnan(estimate.flow[np.isnan(estimate.mfd.flow).argmin()])
        self._unobserved[sensors] = False
        weights = np.c_[network.lane_km * self._unobserved, network.lane_km].astype(np.float32)
        if not weights[:, 0].any():
            # With a sensor on every link, it is they that have to be observed.
            needed, total = 1, network.lane_km[sensors].sum()
        else:
            needed, total = 0, weights[:, 0].sum(dtype=float)
        # By flow and density, then interval, then the links without a sensor and all links.
        self._squares, self._weights = np.zeros((2, 2, intervals, 2))
        averages = np.zeros((2, 2, intervals))
        for variable, (name, to_average) in enumerate(
            (("flow", network.length_km), ("density", network.lane_km))
        ):
            for day in dataset.days:
                rows = day.intervals
                true, guess = getattr(dataset, name)[rows], getattr(estimate, name)[rows]
                errors = guess - true
                if (missing := np.isnan(errors)).any():
                    errors[missing] = 0
                    self._weights[variable, rows] = ~missing @ weights
                    averages[:, variable, rows] = [
                        average(np.where(missing, np.nan, values), to_average, network.lane_km)
                        for values in (true, guess)
                    ]
                else:
                    self._weights[variable, rows] = weights.sum(axis=0, dtype=float)
                    averages[:, variable, rows] = [
                        getattr(source.mfd, name)[rows] for source in (dataset, estimate)
                    ]
                self._squares[variable, rows] = np.square(errors, out=errors) @ weights
        # Over the links that are both observed and estimated in each interval.
        self.observed, self.estimated = (Mfd(density, flow) for flow, density in averages)
        # Per interval: the observed share of the lanes that the estimate has to guess.
        seen = self._weights[: 1 + dataset.has_density, :, needed].min(axis=0)
        self.coverage = (seen / (total or 1)).round(6)
        self._count_geh(dataset, estimate)

    def scores(self, rows: Ints) -> tuple[float, ...]:
        """In the order of the link fields of `Scores`."""
        squares, weights = (sums[:, rows].sum(axis=1).T for sums in (self._squares, self._weights))
        errors = np.sqrt(squares / np.where(weights > 0, weights, np.nan))
        # An hour counts only if it lies wholly among these rows.
        lengths = np.bincount(self._hour_of)
        whole = np.bincount(self._hour_of[rows], minlength=len(lengths)) == lengths
        passed, counted = self._geh[:, whole].sum(axis=1)
        return *errors.ravel().tolist(), float(passed / counted) if counted else float("nan")

    def _count_geh(self, dataset: Dataset, estimate: Estimate) -> None:
        """GEH = √(2 (m − c)² / (m + c)), of the mean flows m and c over each clock hour."""
        is_new = np.diff(dataset.seconds // _HOUR_S, prepend=-1) != 0
        is_new[[day.start for day in dataset.days]] = True
        self._hour_of = np.cumsum(is_new) - 1
        starts = np.flatnonzero(is_new).tolist()
        self._geh = np.zeros((2, len(starts)))
        for hour, (start, stop) in enumerate(zip(starts, [*starts[1:], None], strict=True)):
            true, guess = dataset.flow[start:stop], estimate.flow[start:stop]
            seen = ~np.isnan(true)
            counts = seen.sum(axis=0)
            counted = self._unobserved & (2 * counts >= len(true))
            model, count = (
                values.sum(axis=0, where=seen)[counted] / counts[counted]
                for values in (guess, true)
            )
            passed = (2 * (model - count) ** 2 < GEH_LIMIT**2 * (model + count)) | (model == count)
            self._geh[:, hour] = passed.sum(), counted.sum()
