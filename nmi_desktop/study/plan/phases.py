"""Cutting a selection into phases. Each is the start of the next, whatever the selector."""

import numpy as np

from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import Unavailable
from nmi_desktop.traffic.estimate import Selection


def running_costs(selection: Selection, costs: Floats) -> Floats:
    """After each sensor. Existing ones cost nothing."""
    is_new = np.arange(len(selection.links)) >= selection.kept
    return np.cumsum(costs[selection.links] * is_new)


def phase_ends(
    selection: Selection, phases: tuple[Budget, ...], costs: Floats, links: int
) -> tuple[tuple[int, ...], list[str]]:
    """The number of sensors after each phase, and notes on any phase that was left out."""
    if not phases:
        return (), []
    spent, total = running_costs(selection, costs), len(selection.links)
    ends: list[int] = []
    notes = []
    for phase in phases:
        end = phase.sensors(links) or int(np.searchsorted(spent, phase.value * (1 + 1e-9), "right"))
        if end < selection.kept:
            raise Unavailable(
                f"A phase ends at {end:,} sensors, but {selection.kept:,} exist already, and count "
                f"towards the first. Let it end at {selection.kept:,} or more."
            )
        if end >= total:
            notes.append(f"The phase up to {phase} reaches the whole budget, and is the last.")
            break
        if end <= max(ends, default=0):
            notes.append(f"The phase up to {phase} adds no sensor, and is joined to the next.")
        else:
            ends.append(end)
    return (*ends, total), notes
