"""Saying which of the flags that were given can have no effect, and why."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import fields

from nmi_desktop.cli.inputs import names_project
from nmi_desktop.reconstruction import SCALING
from nmi_desktop.reconstruction.ignnk.settings import IgnnkSettings
from nmi_desktop.selection import STRATIFIED
from nmi_desktop.selection.nmi.settings import NmiSettings
from nmi_desktop.study.plan.scenario import HAND_PICKED, NO_RECONSTRUCTOR, Scenario

_NMI = tuple(field.name for field in fields(NmiSettings))
_IGNNK = ("preset", *(field.name for field in fields(IgnnkSettings)))
_AIM_AT_REGIONS = {"variance", STRATIFIED}

# Whether it applies, the flags that it is about, and its text.
Reason = tuple[bool, Sequence[str], str]


def unused_flags(
    options: Namespace, scenarios: Sequence[Scenario] = (), has_traffic: bool = True
) -> list[str]:
    """`scenarios` are all those that the command will run."""
    notes: dict[str, str] = {}
    reasons = [*_data_reasons(options)]
    if scenarios:
        reasons += _scenario_reasons(options, scenarios, has_traffic)
    for applies, names, reason in reasons:
        for name in names if applies else ():
            if getattr(options, name, None) not in (None, []):
                notes.setdefault(name, f"--{name.replace('_', '-')} has no effect: {reason}.")
    if (
        getattr(options, "regions", None)
        and options.command != "run"
        and _only_scaling_uses_regions(scenarios)
    ):
        notes.setdefault(
            "regions",
            "--regions may have no effect: beside sensors that were not drawn at random, scaling "
            "uses regions only for a road class in which no sensor reports.",
        )
    return list(notes.values())


def _only_scaling_uses_regions(scenarios: Sequence[Scenario]) -> bool:
    """Whether regions reach nothing but scaling's stand-in for a class without sensors."""
    return not any(
        selector in _AIM_AT_REGIONS or (selector, reconstructor) == ("random", SCALING)
        for selector, reconstructor in (scenario.method for scenario in scenarios)
    )


def _data_reasons(options: Namespace) -> Iterator[Reason]:
    is_project = names_project(options)
    yield is_project, ("network", "traffic"), "a project holds its own data"
    reads_nothing = is_project and getattr(options, "test_on", None) is None
    yield reads_nothing, ("choices",), "a project's data has been read already"
    yield not is_project, ("scenario",), "only a project has scenarios"


def _scenario_reasons(
    options: Namespace, scenarios: Sequence[Scenario], has_traffic: bool
) -> Iterator[Reason]:
    selectors = {scenario.method[0] for scenario in scenarios}
    reconstructors = {scenario.reconstructor for scenario in scenarios}
    by_hand = "the sensors are given"
    yield "nmi" not in selectors, _NMI, "it belongs to the selector nmi"
    yield "ignnk" not in reconstructors, _IGNNK, "it belongs to the reconstructor ignnk"
    draws = any(scenario.is_random for scenario in scenarios) or options.command == "stress"
    yield options.command != "run", ("phases",), "only `run` plans phases"
    uses_regions = options.command == "run" or bool(
        selectors & _AIM_AT_REGIONS or SCALING in reconstructors
    )
    yield not uses_regions, ("regions",), "it changes none of these methods; `run` scores regions"
    yield not has_traffic, ("block", "split"), "there is no traffic to split"
    yield not draws, ("seed",), "nothing here is drawn at random"
    yield options.split is not None, ("block",), "--split gives the split"
    yield reconstructors == {NO_RECONSTRUCTOR}, ("target",), "nothing is estimated"
    in_money = any(scenario.budget.unit == "money" for scenario in scenarios)
    ignores_costs = options.command == "stress" and not in_money
    yield ignores_costs, ("costs", "default_cost"), "a stress test counts costs only under --money"
    only_selects = options.command == "run" and reconstructors == {NO_RECONSTRUCTOR}
    ignores_costs = only_selects and not in_money and not scenarios[0].phases
    yield (
        ignores_costs,
        ("costs", "default_cost"),
        "with no estimates, costs count only under --money",
    )
    if options.command == "sensitivity":
        about_nmi = "this study is of the selector nmi"
        yield True, ("sensors",), about_nmi
        yield options.selector != "nmi", ("selector",), about_nmi
        yield not options.tune, ("budget", "money"), "it is for --tune; the study takes --budgets"
    else:
        yield selectors == {HAND_PICKED}, ("selector",), by_hand
        yield HAND_PICKED in selectors, ("budget", "money"), by_hand
    if getattr(options, "methods", None):
        yield True, ("selector",), "--methods names the methods"
        yield HAND_PICKED not in selectors, ("reconstructor",), "--methods names the methods"
