"""A fitted result applied to readings: those of the dataset, of other days, or from the field."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nmi_desktop.model.unfamiliar import unfamiliar_intervals
from nmi_desktop.reconstruction import KRIGING, RECONSTRUCTORS, Reconstructor
from nmi_desktop.reconstruction.task import SensorContext
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.arrays import DENSITY, FLOW, Bools, Floats
from nmi_desktop.traffic.estimate import Estimate
from nmi_desktop.traffic.fitting import FittingData, Readings
from nmi_desktop.traffic.mfd import Mfd, average_weights


@dataclass(frozen=True, eq=False)
class Estimator:
    """In every method, the first `own` intervals of the readings are the dataset's own."""

    result: Result
    context: SensorContext
    # Fitted on all of the dataset's days, for the days outside it.
    refitted: FittingData
    links: int
    # False for counts alone: whatever the method makes of density is then left out.
    has_density: bool

    @property
    def is_kriging(self) -> bool:
        return self.result.scenario.reconstructor == KRIGING

    def weights(self, region: int | None = None) -> Floats | None:
        """Of the averages over the network or a region. None where no link of it is estimated."""
        data, regions = self.context.data, self.context.regions
        if region is None or regions is None:
            return data.weights
        weights = average_weights(data.network, regions.of_link == region)
        return weights if weights.any() else None

    def estimate(self, readings: Readings, own: int) -> Estimate:
        """Without bands."""

        def predict(context: SensorContext, part: Readings, _: slice) -> Floats:
            fitted = context if self.is_kriging else self.context
            return self._method.predict(fitted, self.result.parameters, part)

        states = self._joined(readings, own, predict)
        if self.is_kriging:
            mfd = self.kriged_mfd(readings, own)
        else:
            mfd = self._mfd(self.context.data.averages(states))
        return Estimate(self._table(states, FLOW), self._table(states, DENSITY), mfd)

    def kriged_mfd(self, readings: Readings, own: int) -> Mfd:
        """Many times quicker than `estimate`."""
        return self._mfd(
            self._joined(readings, own, lambda context, part, _: context.evidence(part).averages)
        )

    def regional_mfd(self, estimate: Estimate, region: int) -> Mfd:
        if (weights := self.weights(region)) is None:
            return Mfd(*np.full((2, len(estimate.flow)), np.nan))
        inside = np.flatnonzero(weights.any(axis=0))
        links = self.context.data.links[inside]
        return Mfd(
            estimate.density.take(links, axis=1) @ weights[DENSITY, inside],
            estimate.flow.take(links, axis=1) @ weights[FLOW, inside],
        )

    def mfd_margin(self, readings: Readings, own: int, mfd: Mfd, region: int | None = None) -> Mfd:
        if (weights := self.weights(region)) is None:
            return mfd

        def margins(context: SensorContext, part: Readings, rows: slice) -> Floats:
            whole = context.data.weights if region is None else weights
            parameters = self.result.parameters
            return self._method.average_margins(context, parameters, part, mfd[rows].stacked, whole)

        by_region = self.result.by_region
        scale = (by_region[region] if region is not None and by_region else self.result).band_scale
        widths = self._joined(readings, own, margins) * scale
        return Mfd.from_stacked(np.where(np.isnan(mfd.stacked), np.nan, widths))

    def with_bands(self, readings: Readings, own: int, estimate: Estimate) -> Estimate:
        links = self.context.data.links

        def margins(context: SensorContext, part: Readings, rows: slice) -> Floats:
            tables = (estimate.density[rows], estimate.flow[rows])
            states = np.stack([t if len(links) == self.links else t[:, links] for t in tables], 1)
            widths = self._method.link_margins(context, self.result.parameters, part, states)
            widths[:, :, context.sensors] *= np.isnan(part.states)
            return widths

        widths = self._joined(readings, own, margins)
        return replace(
            estimate,
            flow_margin=self._table(widths, FLOW),
            density_margin=self._table(widths, DENSITY),
            mfd_margin=self.mfd_margin(readings, own, estimate.mfd),
        )

    def unfamiliar(self, readings: Readings, own: int) -> Bools:
        if not self.context.data.has_traffic:
            return np.zeros(len(readings.states), dtype=bool)

        def strange(context: SensorContext, part: Readings, _: slice) -> Bools:
            found = unfamiliar_intervals(context.posterior.prior, context.evidence(part).averages)
            return found & ~np.isnan(part.states).all(axis=(1, 2))

        return self._joined(readings, own, strange)

    @property
    def _method(self) -> Reconstructor:
        return RECONSTRUCTORS[self.result.scenario.reconstructor]

    def _mfd(self, averages: Floats) -> Mfd:
        return Mfd.from_stacked(averages if self.has_density else averages * (np.nan, 1))

    @cached_property
    def _outside(self) -> SensorContext:
        return replace(self.context, data=self.refitted)

    def _joined(
        self,
        readings: Readings,
        own: int,
        work: Callable[[SensorContext, Readings, slice], np.ndarray],
    ) -> np.ndarray:
        parts = [work(*part) for part in self._parts(readings, own)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _parts(
        self, readings: Readings, own: int
    ) -> Iterator[tuple[SensorContext, Readings, slice]]:
        if own in (0, len(readings.states)):
            yield self.context if own else self._outside, readings, slice(None)
            return
        for context, rows in ((self.context, slice(own)), (self._outside, slice(own, None))):
            key = ("part", readings, rows.start)
            yield context, context.scratch.get(key, lambda: readings.part(rows)), rows  # noqa: B023

    def _table(self, stacked: Floats, variable: int) -> Floats:
        if variable == DENSITY and not self.has_density:
            return np.broadcast_to(np.float32("nan"), (len(stacked), self.links))
        if stacked.shape[2] == self.links:
            return stacked[:, variable]
        values = np.full((len(stacked), self.links), np.nan, dtype=np.float32)
        values[:, self.context.data.links] = stacked[:, variable]
        return values
