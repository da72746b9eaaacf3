"""From a scenario's budget and constraints to its sensors."""

import time
from dataclasses import replace

import numpy as np

from nmi_desktop.runtime.cache import Cache
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.selection import SELECTORS
from nmi_desktop.selection.placement import Placement, Rules
from nmi_desktop.selection.request import Request
from nmi_desktop.study.plan.scenario import Constraints, Scenario
from nmi_desktop.traffic import messages
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError, Unavailable, name_some
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.fitting import FittingData
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.regions import Regions

# Often enough to watch the sensors appear, seldom enough not to flood the window.
_REPORT_EVERY_S = 0.04


def choose_sensors(
    dataset: Dataset,
    data: FittingData,
    scenario: Scenario,
    regions: Regions | None,
    cache: Cache,
    progress: Progress,
) -> Selection:
    """`regions` are over the links of `data`. Partial results are the growing Selection."""
    network, constraints = dataset.network, scenario.constraints
    keep = _usable(network, data, constraints.keep, "Sensors to keep")
    excluded = network.positions(constraints.exclude, "Links to exclude")
    if both := [network.link_ids[link] for link in np.intersect1d(keep, excluded)]:
        raise InputError(
            f"Link {name_some(both)} is both kept and excluded. Take it off one of the two lists."
        )
    costs = link_costs(network, constraints)
    if scenario.sensors is None:
        rules = _rules(dataset, data, scenario, keep, excluded, costs)
        selection = _run_selector(data, scenario, rules, regions, cache, progress)
        _check_budget_met(scenario, rules, selection)
        return selection
    return _hand_picked(network, data, scenario.sensors, keep, excluded)


def budgeted_links(dataset: Dataset) -> int:
    """What a budget in percent is a share of."""
    return int(dataset.has_data.sum()) if dataset.has_traffic else len(dataset.network)


def link_costs(network: Network, constraints: Constraints) -> Floats:
    costs = np.full(len(network), float(constraints.default_cost))
    priced = dict(constraints.costs)
    costs[network.positions(priced, "Costs")] = list(priced.values())
    return costs


def _usable(network: Network, data: FittingData, link_ids: tuple[str, ...], source: str) -> Ints:
    links = network.positions(dict.fromkeys(link_ids), source)
    if blank := [network.link_ids[link] for link in np.setdiff1d(links, data.links)]:
        raise InputError(
            f"{source}: link {name_some(blank)} has no data in the training intervals, so nothing "
            "can be learned from a sensor there. Take it off the list."
        )
    return links


def _rules(
    dataset: Dataset,
    data: FittingData,
    scenario: Scenario,
    keep: Ints,
    excluded: Ints,
    costs: Floats,
) -> Rules:
    is_excluded = np.isin(data.links, excluded)
    count = scenario.budget.sensors(budgeted_links(dataset))
    if count is not None and count > (available := np.count_nonzero(~is_excluded)):
        links = "links" if available == len(dataset.network) else "usable links"
        raise Unavailable(
            f"The budget is {count:,} sensors, but there are only {available:,} {links}. "
            "Lower the budget" + (" or exclude fewer links." if len(excluded) else ".")
        )
    if count is not None and count < len(keep):
        raise Unavailable(
            f"The budget is {count:,} sensors, but {len(keep):,} are to be kept. "
            f"Raise the budget to at least {len(keep):,}, or keep fewer."
        )
    spacing = scenario.constraints.min_spacing_m
    return Rules(
        allowance=scenario.budget.value if count is None else count - len(keep),
        costs=costs[data.links] if count is None else np.ones(len(data.links)),
        keep=np.searchsorted(data.links, keep),
        excluded=is_excluded,
        min_spacing_m=spacing,
        points=dataset.network.map_midpoints[data.links] if spacing else None,
    )


def _run_selector(
    data: FittingData,
    scenario: Scenario,
    rules: Rules,
    regions: Regions | None,
    cache: Cache,
    progress: Progress,
) -> Selection:
    reported = time.monotonic()

    def so_far(placement: Placement) -> Selection:
        selection = placement.selection()
        return replace(selection, links=data.links[selection.links])

    def on_placed(placement: Placement) -> None:
        nonlocal reported
        progress.check()
        if time.monotonic() - reported >= _REPORT_EVERY_S:
            placed = len(placement.links)
            progress.step("Choosing sensors", placed, max(placed, placement.expected_count))
            if progress.wants_partials:
                progress.partial(so_far(placement))
            reported = time.monotonic()

    placement = Placement(rules, on_placed)
    settings = scenario.settings_of(scenario.selector)
    request = Request(data, placement, settings, regions, scenario.seed, cache, progress)
    SELECTORS[scenario.selector].select(request)
    return so_far(placement)


def _check_budget_met(scenario: Scenario, rules: Rules, selection: Selection) -> None:
    placed = len(selection.links)
    if scenario.budget.unit != "money":
        if placed < (wanted := int(rules.allowance) + len(rules.keep)):
            raise Unavailable(messages.spacing_unmet(placed, wanted, rules.min_spacing_m))
    elif placed == 0:
        raise Unavailable(
            f"A budget of {scenario.budget.value:,.12g} buys no sensor on any allowed link. "
            "Raise the budget, or exclude fewer links."
        )


def _hand_picked(
    network: Network, data: FittingData, link_ids: tuple[str, ...], keep: Ints, excluded: Ints
) -> Selection:
    picked = _usable(network, data, link_ids, "Hand-picked sensors")
    if barred := [network.link_ids[link] for link in np.intersect1d(picked, excluded)]:
        raise InputError(
            f"Link {name_some(barred)} is both hand-picked and excluded. "
            "Take it off one of the two lists."
        )
    links = np.concatenate([keep, picked[~np.isin(picked, keep)]])
    if len(links) == 0:
        raise InputError("The hand-picked set is empty. Pick at least one link.")
    return Selection(links, {}, kept=len(keep))


def spacing_notes(network: Network, scenario: Scenario, selection: Selection) -> tuple[str, ...]:
    """Selectors keep the spacing, but kept and hand-picked sensors stand where they stand."""
    if not (spacing_m := scenario.constraints.min_spacing_m):
        return ()
    from scipy.spatial import KDTree

    points = network.map_midpoints[selection.links]
    gaps = KDTree(points).query(points, k=2)[0][:, 1]
    close = [network.link_ids[link] for link in selection.links[gaps < spacing_m * (1 - 1e-9)]]
    return (messages.spacing_broken(spacing_m, name_some(close)),) if close else ()
