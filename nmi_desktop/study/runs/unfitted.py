"""A selection as a result: cut into phases, priced and commented on, but with no model yet."""

from collections.abc import Mapping
from dataclasses import replace

from nmi_desktop.study.plan.choosing import budgeted_links, link_costs, spacing_notes
from nmi_desktop.study.plan.phases import phase_ends, running_costs
from nmi_desktop.study.plan.regions import region_notes
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.prepared import Prepared
from nmi_desktop.study.runs.repeats import repeat_notes
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.estimate import Selection
from nmi_desktop.traffic.regions import Regions


def unfitted(
    scenario: Scenario,
    selection: Selection,
    regions: Regions | None,
    prepared: Prepared,
    dataset: Dataset,
    seconds: Mapping[str, float],
) -> Result:
    network, usable, links = dataset.network, prepared.data.links, budgeted_links(prepared.own)
    costs = link_costs(network, scenario.constraints)
    ends, notes = phase_ends(selection, scenario.phases, costs, links)
    notes += [*prepared.split.notes, *spacing_notes(network, scenario, selection)]
    notes += repeat_notes(prepared.own, prepared.split)
    if unlearned := links - len(usable):
        notes.append(f"{unlearned:,} links have no data in training and are not estimated.")
    if regions is not None:
        notes += region_notes(network, regions, usable, selection.links)
    return Result(
        scenario,
        prepared.split.over(dataset),
        replace(selection, phase_ends=ends),
        cost=float(running_costs(selection, costs)[-1]),
        parameters={},
        evaluation=None,
        seconds=seconds,
        notes=tuple(notes),
        regions=regions,
    )
