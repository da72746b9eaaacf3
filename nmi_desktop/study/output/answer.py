"""What a plan buys, in an engineer's words."""

import math
from dataclasses import replace

from nmi_desktop.reconstruction import KRIGING
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.notes import basis_of
from nmi_desktop.study.runs.result import NewDay, Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.traffic.errors import counted

# Errors that differ by less than this share are called alike.
_ALIKE = 0.1


def busiest_links(scenario: Scenario) -> Scenario:
    """The same budget spent on the links that carry most. It needs traffic."""
    baseline = replace(
        scenario, selector="volume", reconstructor=KRIGING, budget=scenario.effective_budget
    )
    return replace(baseline, sensors=None, phases=(), regions=None)


def plain_answer(
    dataset: Dataset, result: Result, busiest: Result | None = None, units: Units = METRIC
) -> list[str]:
    """Sentences, the main one first. `busiest` is the result of `busiest_links`."""
    plan, new_day = _plan(result), result.new_day
    if new_day is None or math.isnan(new_day.scores.joint):
        return [f"{plan}: there is no error figure for this plan."]
    gives = "gives" if len(result.selection.links) == 1 else "give"
    sentences = [f"{plan} {gives} {_accuracy(new_day, units)} on a new day."]
    if not math.isnan(geh := new_day.scores.geh_under_5):
        sentences.append(f"{geh:.0%} of the hourly flows on the other links pass GEH 5.")
    if busiest is not None and result.scenario.method[0] != "volume":
        sentences += _comparison(result, busiest)
    of = "the peak" if dataset.has_traffic else "the peak, before any traffic is known"
    return [*sentences, f"These are typical (RMS) errors as shares of {of}, {basis_of(new_day)}."]


def _plan(result: Result) -> str:
    rules, kept = result.scenario.constraints, result.selection.kept
    details = [f"{kept:,} existing"] * bool(kept)
    if rules.costs or rules.default_cost != 1 or result.scenario.budget.unit == "money":
        details.append(f"cost {round(result.cost, 2):,.12g}")
    sensors = counted(len(result.selection.links), "sensor")
    return f"{sensors} ({', '.join(details)})" if details else sensors


def _accuracy(new_day: NewDay, units: Units) -> str:
    scores = new_day.scores

    def within(share: float, error: float, unit: str) -> str:
        if new_day.likely is None:
            return f"within {_percent(share)} ({error:,.{0 if error >= 10 else 1}f} {unit})"
        low, high = (share * end / scores.joint for end in new_day.likely)
        return f"within {_percent(low)} to {_percent(high)}"

    flow = f"the network's flow {within(scores.flow_share, scores.flow, 'veh/h/lane')}"
    if scores.of_counts:
        return flow
    density = scores.density * units.density.factor
    return f"{flow} and its density {within(scores.density_share, density, units.density.label)}"


def _comparison(result: Result, busiest: Result) -> list[str]:
    own, theirs = result.error(), busiest.error()
    if not (own > 0 and theirs > 0):
        return []
    sensors = "Sensors" if result.scenario.reconstructor == KRIGING else "With kriging, sensors"
    would = f"{sensors} on the busiest links would"
    if abs(theirs / own - 1) < _ALIKE:
        return [f"{would} do about as well."]
    if theirs > own:
        return [f"{would} have {theirs / own:.1f} times the error."]
    return [f"{would} do better, with {1 - theirs / own:.0%} less error."]


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}"
