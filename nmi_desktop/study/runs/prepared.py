"""A split of the dataset's own days, and all that follows from it before any sensor is chosen."""

from dataclasses import dataclass

import numpy as np

from nmi_desktop.model.prior import prior_of
from nmi_desktop.runtime.cache import Cache
from nmi_desktop.study.plan.regions import regions_of
from nmi_desktop.study.plan.scenario import RegionSource, Scenario
from nmi_desktop.study.runs.disturbed import DisturbedDays, disturbed_days
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.fitting import FittingData, fitting_data, with_every_interval
from nmi_desktop.traffic.regions import Regions
from nmi_desktop.traffic.split import Split, deal_blocks, default_split, split_from_labels


@dataclass(frozen=True, eq=False)
class Prepared:
    own: Dataset
    split: Split
    data: FittingData
    refitted: FittingData

    @property
    def nbytes(self) -> int:
        return self.data.nbytes

    def has_gaps(self, dataset: Dataset) -> bool:
        """Whether any interval of it is observed on other links than those fitted."""
        is_whole = np.array_equal(np.flatnonzero(dataset.has_data), self.data.links)
        return not (is_whole and dataset.is_complete)

    def regions(self, source: RegionSource | None, cache: Cache) -> Regions | None:
        if source is None:
            return None
        key = ("regions", self.data, source)
        return cache.get(key, lambda: regions_of(self.own, self.data, source))

    def usable(self, regions: Regions | None, cache: Cache) -> Regions | None:
        """Over the links that methods count. Always the same object, which caches are keyed by."""
        if regions is None:
            return None
        key = ("usable regions", self.data, regions.names, regions.of_link.tobytes())
        return cache.get(key, lambda: regions.among(self.data.links))

    def disturbed(self, cache: Cache, hourly: bool = False) -> DisturbedDays:
        prior = prior_of(self.data, cache)
        return cache.get(
            ("disturbed", self.data, hourly),
            lambda: disturbed_days(self.own, self.split, self.data, prior, hourly),
        )


def prepare(own: Dataset, scenario: Scenario) -> Prepared:
    if not own.has_traffic:
        split = default_split(own)
    elif scenario.split is not None:
        split = split_from_labels(scenario.split, len(own.times))
    else:
        split = default_split(own) if scenario.block is None else deal_blocks(own, scenario.block)
    data = fitting_data(own, split)
    return Prepared(own, split, data, with_every_interval(data, own))
