"""Several readings of one link and time."""

from collections.abc import Callable

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.timestamps import time_label
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.dataset import FIRST_DATE_S
from nmi_desktop.traffic.errors import counted


def scatter(
    cells: Ints,
    values: Floats,
    shape: tuple[int, int],
    describe: Callable[[int, int], str],
    context: ImportContext,
    adds_up: bool = True,
) -> Floats:
    """Put values into the flat `cells` of a grid, dealing with any that share a cell.

    `describe` words the conflict between the values at two positions. Speeds do not add up.
    """
    grid = np.full(shape[0] * shape[1], np.nan, np.float32)
    present = np.flatnonzero(~np.isnan(values))
    cells, values = cells[present], values[present].astype(np.float32)
    grid[cells] = values
    repeats = len(cells) - int(np.count_nonzero(~np.isnan(grid)))
    rule = context.chosen("duplicates") if repeats else None
    rule = "mean" if rule == "sum" and not adds_up else rule
    if repeats and rule is None:
        differs = ~np.isclose(grid[cells], values, rtol=1e-5)
        if differs.any():
            first = int(differs.argmax())
            other = int(((cells == cells[first]) & (values != values[first])).argmax())
            raise NeedsChoice(describe(*sorted((present[first], present[other]))), "duplicates")
        context.warn("Some readings are duplicates that agree, and were counted once.")
    elif repeats:
        if rule in ("first", "last"):
            order = slice(None, None, 1 if rule == "first" else -1)
            taken, at = np.unique(cells[order], return_index=True)
            grid[taken] = values[order][at]
        else:
            divisor = np.bincount(cells)[cells] if rule == "mean" else 1
            grid[cells] = np.bincount(cells, values)[cells] / divisor
        context.warn(f"Took the {rule} where there are duplicates: {counted(repeats, 'value')}.")
    return grid.reshape(shape)


def duplicate_hint(seconds: int, in_two_files: bool = False) -> str:
    """Why one link may have two readings at one time."""
    if in_two_files:
        days = ' If they are from different days, set "separate_days".' * (seconds < FIRST_DATE_S)
        return f'{days} If one of them is something else, leave it out in "formats".'
    day = time_label(seconds)
    if seconds >= FIRST_DATE_S and day[5:7] in ("04", "10", "11") and day[11:13] <= "03":
        return ' If the clocks went back for daylight saving that night, set "time_zone".'
    return ""
