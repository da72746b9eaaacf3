"""Scenarios from the flat options that the command line and the Python API share."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from itertools import pairwise
from numbers import Integral
from typing import Any

from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS, IgnnkSettings
from nmi_desktop.selection.nmi.settings import NmiSettings
from nmi_desktop.study.plan.scenario import Budget, Constraints, Method, RegionSource, Scenario
from nmi_desktop.traffic.errors import InputError, name_some


def scenario_from(options: Mapping[str, Any], base: Scenario | None = None) -> Scenario:
    """An option that is absent or None takes the base's value, or else the paper's."""
    base = base or Scenario()
    given = {name: value for name, value in options.items() if value is not None}

    def take(settings: Any) -> Any:
        named = {f.name: given.pop(f.name) for f in fields(settings) if f.name in given}
        for name, value in named.items():
            is_whole = type(getattr(settings, name)) is int or name == "block"
            if is_whole and not isinstance(value, Integral):
                raise InputError(f"{name} is {value!r}. Give a whole number.")
        return replace(settings, **named)

    preset = given.pop("preset", None)
    if preset is not None and preset not in IGNNK_PRESETS:
        raise InputError(f"There is no preset '{preset}'. Choose {' or '.join(IGNNK_PRESETS)}.")
    ignnk: IgnnkSettings = take(base.ignnk if preset is None else IGNNK_PRESETS[preset])
    nmi: NmiSettings = take(base.nmi)
    rules = base.constraints
    costs = dict(given.pop("costs", rules.costs))
    constraints = Constraints(
        keep=_texts(given.pop("keep", rules.keep)),
        exclude=_texts(given.pop("exclude", rules.exclude)),
        min_spacing_m=given.pop("min_spacing", rules.min_spacing_m),
        costs=tuple((str(link), float(cost)) for link, cost in costs.items()),
        default_cost=given.pop("default_cost", rules.default_cost),
    )
    if "money" in given and "budget" in given:
        raise InputError("Give the budget in sensors or in money, not both.")
    if "money" in given:
        given["budget"] = Budget(given.pop("money"), "money")
    elif "budget" in given:
        given["budget"] = Budget.parse(str(given["budget"]))
    if "phases" in given:
        given |= _phased(given["phases"], given.get("budget"))
    if "regions" in given:
        given["regions"] = _region_source(given["regions"])
    given |= {name: _texts(given[name]) for name in ("sensors", "split") if name in given}
    if not given.keys().isdisjoint(("nmi", "ignnk", "constraints")):
        raise InputError("Give settings one by one, such as bins=4.")
    # An option that is given must not lose to the base's way of deciding the same thing.
    if "budget" in given:
        base = replace(base, phases=())
    if not given.keys().isdisjoint(("budget", "selector")):
        base = replace(base, sensors=None)
    if "block" in given:
        base = replace(base, split=None)
    scenario: Scenario = take(base)
    if given:
        raise InputError(f"There is no setting {name_some(given)}.")
    return replace(scenario, nmi=nmi, ignnk=ignnk, constraints=constraints)


def parse_method(text: str) -> Method:
    """'nmi+ignnk'; 'pca' alone is the whole baseline."""
    selector, _, reconstructor = text.strip().partition("+")
    if not reconstructor and selector != "pca":
        raise InputError(f"The method '{text}' lacks a reconstructor. Write it like nmi+kriging.")
    return Scenario(selector=selector, reconstructor=reconstructor or "pca").method


def _phased(totals: str | Iterable[object], budget: Budget | None) -> dict[str, Any]:
    """Running totals, of money if the budget is. Without a budget, the last is that."""
    words = totals.split(",") if isinstance(totals, str) else map(str, totals)
    phases = [Budget.parse(word, money=bool(budget and budget.unit == "money")) for word in words]
    if not phases:
        return {"phases": ()}
    for earlier, later in pairwise(phases):
        if earlier.unit == later.unit and earlier.value >= later.value:
            raise InputError(
                f"The phase up to {later} comes after that up to {earlier}. Give running totals, "
                "which rise: 1%,2%,3%."
            )
    if budget in (None, phases[-1]):
        budget = phases.pop() if len(phases) > 1 else phases[0]
    return {"phases": tuple(phases), "budget": budget}


def _region_source(regions: Any) -> RegionSource:
    if isinstance(regions, Integral):
        return RegionSource(count=int(regions))
    if not hasattr(regions, "items") or not len(regions):
        raise InputError(
            f"regions is {regions!r}. Give a number of regions, or each link ID's region."
        )
    return RegionSource(given=tuple((str(link), str(name)) for link, name in regions.items()))


def _texts(values: Iterable[object]) -> tuple[str, ...]:
    return (values,) if isinstance(values, str) else tuple(map(str, values))
