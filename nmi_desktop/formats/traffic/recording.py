"""What a traffic reader hands back: its file's values, in the file's own IDs and units."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks.sites import SiteTable
from nmi_desktop.formats.units import Unit
from nmi_desktop.traffic.arrays import Floats, Ints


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

    def of_columns(self, columns: Sequence[int] | Ints) -> "Recording":
        measures = map_values(self.measures, lambda values: values[:, columns])
        return replace(self, ids=[self.ids[at] for at in columns], measures=measures)


def map_values(
    measures: Mapping[str, Measure], change: Callable[[Floats], Floats]
) -> dict[str, Measure]:
    return {quantity: replace(m, values=change(m.values)) for quantity, m in measures.items()}


def ids_of(recordings: Iterable[Recording]) -> list[str]:
    """Each once, in order."""
    return list(dict.fromkeys(key for recording in recordings for key in recording.ids))


def wanted_runs(runs: list[str], averages: list[str], context: ImportContext) -> list[str]:
    """Of one file's runs: the chosen one, or all. Averages stand in where there is no other."""
    context.offer("replication", runs + averages)
    chosen = context.choices.replication
    return (runs or averages) if chosen is None else [r for r in runs + averages if r == chosen]


def quantities_of(recordings: Sequence[Recording]) -> frozenset[str]:
    return frozenset(quantity for recording in recordings for quantity in recording.measures)


def is_usable(quantities: frozenset[str]) -> bool:
    """Flow will do alone, and two other quantities may give it."""
    return "flow" in quantities or len(quantities) > 1
