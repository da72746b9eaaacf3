"""Network averages per lane (equation 2): the points of the MFD."""

from dataclasses import dataclass

import numpy as np

from nmi_desktop.traffic.arrays import DENSITY, FLOW, Bools, Floats, Ints
from nmi_desktop.traffic.network import Network


@dataclass(frozen=True, eq=False)
class Mfd:
    """One value per interval: density in veh/km/lane, flow in veh/h/lane. NaN is no data."""

    density: Floats
    flow: Floats

    @classmethod
    def from_stacked(cls, averages: Floats) -> "Mfd":
        return cls(density=averages[:, DENSITY], flow=averages[:, FLOW])

    @property
    def stacked(self) -> Floats:
        return np.stack([self.density, self.flow], axis=1)

    def __getitem__(self, intervals: Bools | Ints | slice) -> "Mfd":
        return Mfd(self.density[intervals], self.flow[intervals])


def average_weights(network: Network, among: Bools | bool = True) -> Floats:
    """The (2, links) weights that turn complete stacked states into averages over these links."""
    weights = np.stack([network.lane_km, network.length_km]) * among
    return np.asarray(weights / (weights[DENSITY].sum() or 1))


def network_averages(network: Network, density: Floats, flow: Floats) -> Mfd:
    """Average over the links that have a value in each interval; missing never counts as zero."""
    return Mfd(
        density=average(density, network.lane_km, network.lane_km),
        flow=average(flow, network.length_km, network.lane_km),
    )


def average(values: Floats, weights: Floats, lane_km: Floats) -> Floats:
    """Per interval: the weighted total of the values that exist, over their lane-length."""
    totals = np.einsum("tp,p->t", values, weights)
    covered = np.full(len(values), lane_km.sum())
    gappy = np.isnan(totals)
    if gappy.any():
        present = ~np.isnan(values[gappy])
        totals[gappy] = np.einsum("tp,p->t", np.where(present, values[gappy], 0), weights)
        covered[gappy] = np.einsum("tp,p->t", present, lane_km)
    return np.asarray(totals / np.where(covered > 0, covered, np.nan))
