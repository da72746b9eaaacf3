"""Changing which links a scenario keeps, excludes, prices or has picked by hand."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from nmi_desktop.study.plan.scenario import Scenario

KEEP, EXCLUDE, PICK = "keep", "exclude", "pick"


def listed(scenario: Scenario, role: str) -> tuple[str, ...]:
    if role == PICK:
        return scenario.sensors or ()
    return scenario.constraints.keep if role == KEEP else scenario.constraints.exclude


def with_list(scenario: Scenario, role: str, link_ids: Iterable[str]) -> Scenario:
    """A link may end up on two lists. That is reported when the scenario runs, not resolved."""
    links = tuple(dict.fromkeys(link_ids))
    if role == PICK:
        return replace(scenario, sensors=links)
    if role == KEEP:
        return replace(scenario, constraints=replace(scenario.constraints, keep=links))
    return replace(scenario, constraints=replace(scenario.constraints, exclude=links))


def added(scenario: Scenario, role: str, link_ids: Iterable[str]) -> Scenario:
    return with_list(scenario, role, (*listed(scenario, role), *link_ids))


def removed(scenario: Scenario, role: str, link_ids: Iterable[str]) -> Scenario:
    gone = set(link_ids)
    return with_list(scenario, role, (link for link in listed(scenario, role) if link not in gone))


def priced(scenario: Scenario, costs: Mapping[str, float]) -> Scenario:
    merged = {**dict(scenario.constraints.costs), **costs}
    return replace(scenario, constraints=replace(scenario.constraints, costs=tuple(merged.items())))
