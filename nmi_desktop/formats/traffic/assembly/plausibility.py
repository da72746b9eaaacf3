"""What the user should know about loaded traffic: its gaps, and values that cannot be right."""

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.traffic.assembly.days import LONGEST_GAP_S
from nmi_desktop.formats.traffic.conversion.typical_values import MAX_DENSITY, TOP_SPEED
from nmi_desktop.formats.traffic.grids import divide, positive_percentile, sample_rows
from nmi_desktop.traffic import messages
from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import counted, name_some

# Per lane. A minute's count can reach far above a road's capacity; a longer one cannot.
_MAX_FLOW, _MAX_FLOW_IN_A_MINUTE = 3_600, 4_500


def missing_readings(dataset: Dataset) -> Bools:
    """Intervals × the links that have data."""
    missing = ~dataset.observed()
    return missing if dataset.has_data.all() else missing[:, dataset.has_data]


def report_gaps(dataset: Dataset, context: ImportContext, all_links_expected: bool) -> None:
    ids = np.array(dataset.network.link_ids, dtype=object)
    has_data, missing = dataset.has_data, missing_readings(dataset)
    if all_links_expected and (empty := ids[~has_data].tolist()):
        context.warn(
            f"There is no data for {len(empty):,} of {counted(len(ids), 'link')} "
            f"({name_some(empty)}). They stay on the map, and out of the averages."
        )
    if missing.any():
        gappy = ids[has_data][missing.any(axis=0)].tolist()
        context.warn(
            f"Gaps: {missing.sum():,} of {missing.size:,} readings ({missing.mean():.1%}) are "
            f"missing, on {counted(len(gappy), 'link')} ({name_some(gappy, 3)}). They are filled "
            "for fitting only, and never scored."
        )
    steps = np.diff(dataset.times).astype(np.int64)
    steps[[day.start - 1 for day in dataset.named_days[1:]]] = 0
    skips = np.flatnonzero((steps > dataset.interval_s) & (steps <= LONGEST_GAP_S))
    if len(skips):
        context.warn(
            f"The series has {counted(len(skips), 'gap')} in time, the first after "
            f"{dataset.time_labels[skips[0]]}."
        )


def report_implausible(dataset: Dataset, context: ImportContext) -> None:
    lanes = dataset.network.lanes.astype(np.float32)
    flow = divide(sample_rows(dataset.flow), lanes)
    most = _MAX_FLOW_IN_A_MINUTE if dataset.interval_s <= 120 else _MAX_FLOW
    is_checkable = not 0 < dataset.interval_s < 60 or positive_percentile(flow, 50) > most
    if is_checkable and (found := _above(dataset, dataset.flow, most, lanes)):
        readings, peak, place = found
        context.warn(
            f"Implausible flow above {most:,} veh/h per lane in {readings}, "
            f"up to {peak:,.0f} on {place}. "
            "Check the unit of flow, and the lanes."
        )
    # On a link shorter than a few cars, one car makes any density.
    divisors = np.where(dataset.network.length_km > 0.03, 1, np.inf)
    if found := _above(dataset, dataset.density, MAX_DENSITY, divisors):
        context.warn(messages.implausible_density(MAX_DENSITY, *found))
    top_speed = positive_percentile(divide(flow, sample_rows(dataset.density)), 85)
    if top_speed < TOP_SPEED[0] / 2 or top_speed > TOP_SPEED[1]:
        context.warn(messages.implausible_speed(float(f"{top_speed:.3g}")))


def _above(
    dataset: Dataset, values: Floats, most: float, divisors: Floats
) -> tuple[str, float, str] | None:
    """How often the values, over their links' divisors, pass `most`; their peak, and where."""
    peaks = np.fmax.reduce(values, axis=0, initial=0) / divisors
    if not len(links := np.flatnonzero(peaks > most)):
        return None
    link = peaks.argmax()
    label = dataset.time_labels[np.nanargmax(values[:, link])]
    times = int((values[:, links] > most * divisors[links]).sum())
    return counted(times, "reading"), peaks[link], f"'{dataset.network.link_ids[link]}' at {label}"
