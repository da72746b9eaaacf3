"""From a scenario's wish for regions to the regions themselves."""

import re

import numpy as np

from nmi_desktop.study.plan.scenario import RegionSource
from nmi_desktop.traffic.arrays import DENSITY, FLOW, Floats, Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.fitting import FittingData
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.regions import NO_REGION, Regions

# Congestion is measured over this share of the training intervals: the most loaded ones.
_PEAK_SHARE = 0.25


def regions_of(dataset: Dataset, data: FittingData, source: RegionSource) -> Regions:
    network = dataset.network
    if source.given:
        link_ids, of_link = zip(*source.given, strict=True)
        names = tuple(sorted(set(of_link), key=_natural_order))
        numbers = np.full(len(network), NO_REGION)
        numbers[network.positions(link_ids, "Regions")] = [names.index(n) for n in of_link]
        return Regions(names, numbers)
    if source.count > len(data.links):
        raise InputError(
            f"There are only {len(data.links):,} usable links for {source.count} regions. "
            "Ask for fewer regions."
        )
    from nmi_desktop.traffic.partition import partition

    congestion, sizes = np.full(len(network), np.nan), np.full(len(network), 1e-6)
    congestion[data.links] = _congestion(dataset, data)
    # Half by lane-km and half by links, so that neither a motorway nor a maze is a region alone.
    sizes[data.links] += data.weights[DENSITY] + 1 / len(data.links)
    names = tuple(str(number + 1) for number in range(source.count))
    return Regions(names, partition(network, congestion, sizes, source.count))


def region_notes(network: Network, regions: Regions, usable: Ints, sensors: Ints) -> list[str]:
    notes = []
    if len(outside := regions.links(NO_REGION)):
        notes.append(
            f"{len(outside):,} of {len(network):,} links lie in no region, and count for the whole "
            f"network only: {name_some((network.link_ids[link] for link in outside), 3)}."
        )
    names, has_data = np.array(regions.names), regions.counts(usable) > 0
    if not has_data.all():
        notes.append(f"Region {name_some(names[~has_data])} has no link with data, and no MFD.")
    if len(bare := names[has_data & (regions.counts(sensors) == 0)]):
        notes.append(
            f"Region {name_some(bare)} has no sensor, so its MFD rests on those elsewhere. "
            "Raise the budget, or use fewer regions."
        )
    return notes


def _congestion(dataset: Dataset, data: FittingData) -> Floats:
    """Density at the peak; for want of that, the flow or the volume per lane."""
    network = data.network
    lanes = np.maximum(network.lanes, 1e-9)
    if not dataset.has_traffic:
        return np.zeros(len(network)) if network.volumes is None else network.volumes / lanes
    sample = data.train.sample
    values = sample[:, DENSITY] if dataset.has_density else sample[:, FLOW] / lanes
    peak = values[np.argsort(-_means(values.T))[: max(int(_PEAK_SHARE * len(values)), 1)]]
    return np.sqrt(_means(peak))


def _means(table: Floats) -> Floats:
    counts = np.count_nonzero(~np.isnan(table), axis=0)
    return np.asarray(np.nansum(table, axis=0) / np.where(counts, counts, np.nan))


def _natural_order(name: str) -> list[int | str]:
    """'Ward 2' before 'Ward 10'."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d{1,9})", name))]
