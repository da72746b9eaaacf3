"""Where a sensor could go if its own link turned out not to take it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nmi_desktop.model.design import gains_after_each_loss
from nmi_desktop.model.prior import prior_of
from nmi_desktop.reconstruction import SCALING
from nmi_desktop.reconstruction.task import SensorContext
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.plan.choosing import link_costs
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.sites import directions, road_classes

# An alternative is good if it makes up for this share of what the lost sensor gave.
GOOD_SHARE = 0.8
# It is sought among this many of the nearest allowed links: a few blocks each way.
_NEARBY = 60


@dataclass(frozen=True, eq=False)
class Alternatives:
    """In the selection's order. Each assumes that all the other sensors stay where they are."""

    # Positions in the network; -1 where no link is allowed.
    links: Ints
    distances_m: Floats
    # Of what the sensor gives to the estimate. NaN where the map alone decides.
    shares: Floats


def best_replacements(study: Study, result: Result, progress: Progress) -> Ints:
    """For each sensor, the allowed link that would help the rest most if it were lost, or -1."""
    context = study.estimator(result, progress).context
    links, best = context.data.links, np.full(len(context.sensors), -1)
    options = zip(_gains(context), _allowed(study, result, links), strict=True)
    for rank, (gains, (allowed, _)) in enumerate(options):
        progress.step("Finding replacements", rank, len(best))
        if allowed.any():
            best[rank] = links[np.where(allowed, gains, -np.inf).argmax()]
    return best


def nearby_alternatives(study: Study, result: Result, progress: Progress) -> Alternatives:
    """The nearest allowed link that is good, or else the best of those nearby.

    In a sample that is scaled up, a good link is one of the same road class and direction.
    """
    network, sensors = study.dataset.network, result.selection.links
    context = study.estimator(result, progress).context
    links, is_sample = context.data.links, result.scenario.reconstructor == SCALING
    # What an alternative has in common with its sensor if it can, the most important first.
    traits = [] if result.regions is None else [result.regions.of_link[links]]
    if is_sample:
        texts = (np.array(road_classes(network))[links], directions(network, links))
        traits += [np.unique(each, return_inverse=True)[1] for each in texts]
    nearby: list[Ints] = []
    for sensor, (allowed, distances) in zip(
        context.sensors, _allowed(study, result, links), strict=True
    ):
        progress.step("Finding alternatives", len(nearby), len(sensors))
        for trait in traits:
            if (alike := allowed & (trait == trait[sensor])).any():
                allowed = alike
        nearby.append(np.r_[sensor, _nearest(allowed, distances)])
    chosen, shares = np.full(len(sensors), -1), np.full(len(sensors), np.nan)
    gains = None if is_sample else _gains(context, nearby)
    for rank, candidates in enumerate(nearby):
        progress.check()
        worth = np.full(len(candidates) - 1, np.nan) if gains is None else _shares(next(gains))
        if len(worth):
            pick = 0 if gains is None else int(np.minimum(worth, GOOD_SHARE).argmax())
            chosen[rank], shares[rank] = links[candidates[1 + pick]], worth[pick]
    apart = np.hypot(*(network.map_midpoints[chosen] - network.map_midpoints[sensors]).T)
    return Alternatives(chosen, np.where(chosen >= 0, apart, np.nan), shares)


def _gains(context: SensorContext, among: list[Ints] | None = None) -> Iterator[Floats]:
    """As the variance selector would rate them."""
    prior = prior_of(context.data, context.cache).for_design()
    return gains_after_each_loss(prior, context.sensors, among)


def _shares(gains: Floats) -> Floats:
    """Of the first one's gain. Any link makes up for a sensor that gives nothing."""
    return gains[1:] / gains[0] if gains[0] > 0 else np.ones(len(gains) - 1)


def _nearest(allowed: Bools, distances: Floats) -> Ints:
    near = np.flatnonzero(allowed)
    if len(near) > _NEARBY:
        near = near[np.argpartition(distances[near], _NEARBY)[:_NEARBY]]
    return near[np.lexsort((near, distances[near]))]


def _allowed(study: Study, result: Result, links: Ints) -> Iterator[tuple[Bools, Floats]]:
    """For each sensor in turn: which of `links` may take its place, and how far away they are."""
    network, scenario, sensors = study.dataset.network, result.scenario, result.selection.links
    constraints, (x, y) = scenario.constraints, network.map_midpoints[links].T.copy()
    excluded = network.positions(constraints.exclude, "Excluded")
    free = ~np.isin(links, np.concatenate([sensors, excluded]))
    costs = link_costs(network, constraints)
    is_capped = scenario.budget.unit == "money" and scenario.sensors is None
    spare = scenario.budget.value - result.cost if is_capped else np.inf

    def distances(sensor: int) -> Floats:
        east, north = network.map_midpoints[sensor]
        return np.asarray(np.sqrt((x - east) ** 2 + (y - north) ** 2))

    crowding = np.zeros(len(links), dtype=int)
    for sensor in sensors if constraints.min_spacing_m else ():
        crowding += distances(sensor) < constraints.min_spacing_m
    for sensor in sensors:
        away = distances(sensor)
        spaced = crowding == (away < constraints.min_spacing_m)
        yield free & spaced & (costs[links] <= costs[sensor] + spare), away
