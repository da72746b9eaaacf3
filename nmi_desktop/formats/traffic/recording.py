"""What a traffic reader hands back: its file's values, in the file's own IDs and units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks.sites import SiteTable
from nmi_desktop.formats.text.timestamps import clock_text
from nmi_desktop.formats.units import Unit
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.dataset import FIRST_DATE_S, UNDATED
from nmi_desktop.traffic.errors import counted


@dataclass(frozen=True, eq=False)
class Measure:
    # Times × IDs, float32, NaN where missing.
    values: Floats
    unit: Unit
    # Once recordings are merged, the files that held this quantity.
    source: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    source: str
    ids: list[str]
    # Seconds since 1970, in any order; in UTC if there is an offset.
    times: Ints
    # By 'flow', 'density', 'speed' and 'occupancy'.
    measures: Mapping[str, Measure]
    utc_offset: int | None = None
    # 0 where the file does not state it.
    interval_s: int = 0
    times_mark: str = "start"
    sites: SiteTable | None = None
    # The IDs name detectors, which may need matching to links.
    of_detectors: bool = False
    # In the native layout an unknown ID is a mistake, not a detector outside the study area.
    is_native: bool = False
    # SUMO: IDs are never respelled, and an edge may be left out because it is empty.
    is_edge_data: bool = False
    omits_empty: bool = False
    # It may be shown with no network, as its sites give lengths and lanes.
    needs_no_network: bool = False

    # What tells its day from others: its file, its simulator's run, and its kind of output. Outputs
    # of one kind that cover the same links and times are further runs.
    path: Path = Path()
    run: str = ""
    output: str = ""
    is_average: bool = False


def time_label(seconds: int) -> str:
    if seconds < FIRST_DATE_S:
        return clock_text(seconds)
    return str(UNDATED + np.timedelta64(seconds, "s")).replace("T", " ")


def scatter(
    cells: Ints,
    values: Floats,
    shape: tuple[int, int],
    describe: Callable[[int, int], str],
    context: ImportContext,
    adds_up: bool = True,
) -> Floats:
    """Put values into the flat `cells` of a grid, dealing with any that share a cell.

    `describe` words the clash between the values at two positions. Speeds do not add up.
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


def clash_hint(seconds: int, in_two_files: bool = False) -> str:
    """Why one link may have two readings at one time."""
    if in_two_files:
        days = ' If they are from different days, set "separate_days".' * (seconds < FIRST_DATE_S)
        return f'{days} If one of them is something else, leave it out in "formats".'
    day = time_label(seconds)
    if seconds >= FIRST_DATE_S and day[5:7] in ("04", "10", "11") and day[11:13] <= "03":
        return ' If the clocks went back for daylight saving that night, set "time_zone".'
    return ""


def wanted_runs(runs: list[str], averages: list[str], context: ImportContext) -> list[str]:
    """Of one file's runs: the chosen one, or all. Averages stand in where there is no other."""
    context.offer("replication", runs + averages)
    chosen = context.choices.replication
    return (runs or averages) if chosen is None else [r for r in runs + averages if r == chosen]
