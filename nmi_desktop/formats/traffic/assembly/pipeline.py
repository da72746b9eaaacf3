"""From recordings to a dataset: place, merge, convert, spread over the links, resample, check."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks.sites import SiteTable
from nmi_desktop.formats.traffic.assembly.days import named_days
from nmi_desktop.formats.traffic.assembly.locating import locate
from nmi_desktop.formats.traffic.assembly.merging import coarsen, merge
from nmi_desktop.formats.traffic.assembly.plausibility import report_gaps, report_implausible
from nmi_desktop.formats.traffic.assembly.two_way import halved, lanes_both_ways
from nmi_desktop.formats.traffic.conversion.cumulative_counts import without_running_totals
from nmi_desktop.formats.traffic.conversion.mixed_intervals import converted_by_interval
from nmi_desktop.formats.traffic.conversion.outages import (
    DEAD_AFTER_S,
    without_dead_detectors,
    without_uncounted_times,
)
from nmi_desktop.formats.traffic.grids import divide
from nmi_desktop.formats.traffic.recording import Recording, map_values
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.dataset import UNDATED, Dataset
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.limits import check_size
from nmi_desktop.traffic.network import Network

# West, south, east and north of where speeds may be in mph: North America and Britain.
_MILE_COUNTRIES = np.array([(-170, 17, -60, 72), (-8.2, 49.8, 1.8, 61)])


def assemble(
    name: str,
    recordings: Sequence[Recording],
    lists: Sequence[SiteTable],
    network: Network | None,
    context: ImportContext,
    some_links_only: bool = False,
) -> Dataset:
    """`some_links_only` is for readings on an open network: absent links are expected there."""
    context.progress.step("Matching the traffic to the network", 0, 0)
    placed = locate(recordings, lists, network, context, strict=some_links_only)
    network, recordings = placed.network, placed.recordings
    # Field readings list a few edges, and say nothing of the others.
    fewest = len(network) // 2 if some_links_only and not context.choices.unlisted_edges else 0
    recordings = [
        _with_empty_edges(r, network, context) if r.is_edge_data and len(r.ids) > fewest else r
        for r in recordings
    ]
    merged, day_starts = merge(recordings, context)
    check_size(merged.source, len(network), len(merged.times))
    links = np.array([placed.link_of[key] for key in merged.ids])
    context.progress.step("Converting units", 0, 0)
    are_added = _cover_a_lane_each(links, network, lists, context)
    lanes = network.lanes[links] / (np.bincount(links)[links] if are_added else 1)
    covers_both = np.array([key in placed.two_way_ids for key in merged.ids])
    lanes = lanes_both_ways(lanes, links, covers_both, network)
    merged = without_running_totals(merged, lanes, context)
    flow, density = converted_by_interval(
        merged, recordings, lanes, _us_units(network, context), context
    )
    is_measured = any(r.of_detectors for r in recordings) or (
        "density" not in merged.measures and not (merged.output or merged.is_native)
    )
    is_brief = some_links_only and len(merged.times) * merged.interval_s < DEAD_AFTER_S
    if context.choices.dead_detectors or (is_measured and not is_brief):
        flow, density = without_dead_detectors(merged, flow, density, context)
    # These state their zeros on purpose.
    if not all(r.is_native or r.is_edge_data for r in recordings):
        flow, density = without_uncounted_times(merged, flow, density, lanes, context)
    flow, density, links = halved(flow, density, links, covers_both, network)
    flow, density = _on_links(flow, density, links, network, are_added)
    times, interval = merged.times, merged.interval_s
    if (longer := context.chosen("resample_s")) and longer != interval:
        times, flow, density = _resampled(merged, flow, density, longer, context)
        interval = longer
    context.progress.step("Checking the values", 0, 0)
    days = named_days(times, interval, day_starts)
    timestamps = UNDATED + times.astype("timedelta64[s]")
    dataset = Dataset(name, network, timestamps, interval, flow, density, named_days=days)
    # Field readings may be one interval in which every sensor failed.
    if not some_links_only and not dataset.has_data.any():
        wanted = "both a flow and a density" if dataset.has_density else "a flow"
        raise InputError(
            f"{merged.source}: no link has {wanted} at any time. "
            "Check that the columns are filled, and that the files cover the same links and times."
        )
    if not dataset.has_density and not some_links_only:
        context.warn(
            "These are counts only, with no density, speed or occupancy. Flow is estimated and "
            "scored; the MFD needs one of those too."
        )
    report_gaps(dataset, context, all_links_expected=not some_links_only)
    report_implausible(dataset, context)
    return dataset


def _us_units(network: Network, context: ImportContext) -> bool | None:
    if context.us_units is not None or network.crs is None:
        return context.us_units
    here = network.longitude_latitude(np.array([0]))
    inside = (here >= _MILE_COUNTRIES[:, :2]) & (here <= _MILE_COUNTRIES[:, 2:])
    return None if inside.all(axis=1).any() else False


def _with_empty_edges(recording: Recording, network: Network, context: ImportContext) -> Recording:
    listed = set(recording.ids)
    absent = [link_id for link_id in network.link_ids if link_id not in listed]
    if not absent:
        return recording
    check_size(recording.source, len(network), len(recording.times))
    sentence = (
        f"SUMO's output never lists {counted(len(absent), 'edge')} ({name_some(absent)}). "
        + (
            "It leaves empty edges out, so their traffic was taken to be zero."
            if recording.omits_empty
            else "It lists the same edges throughout, so the others were taken to be unmeasured."
        )
    )
    guess = "zero" if recording.omits_empty else "missing"
    if context.assume("unlisted_edges", guess, sentence) == "missing":
        return recording
    measures = map_values(recording.measures, lambda grid: np.pad(grid, ((0, 0), (0, len(absent)))))
    return replace(recording, ids=recording.ids + absent, measures=measures)


def _cover_a_lane_each(
    links: Ints, network: Network, lists: Sequence[SiteTable], context: ImportContext
) -> bool:
    """Whether the detectors that share a link stand side by side, and not one after another."""
    detectors = np.bincount(links)
    if not len(shared := np.flatnonzero(detectors > 1)):
        return False
    by_lane = any("lane" in listed.roles for listed in lists)
    by_lane &= bool((detectors[shared] == network.lanes[shared]).all())
    names = name_some(network.link_ids[link] for link in shared)
    sentence = f"There are several detectors on {counted(len(shared), 'link')} ({names}), " + (
        "one for each lane, and they were added up."
        if by_lane
        else "and they were averaged. If each covers one lane, their flows should be added."
    )
    return bool(context.assume("shared_links", "sum" if by_lane else "mean", sentence) == "sum")


def _on_links(
    flow: Floats, density: Floats, links: Ints, network: Network, are_added: bool
) -> tuple[Floats, Floats]:
    if np.array_equal(links, np.arange(len(network))):
        return flow, density
    order = np.argsort(links, kind="stable")
    used, first, sharing = np.unique(links[order], return_index=True, return_counts=True)

    def spread(values: Floats, add: bool) -> Floats:
        values = values[:, order]
        if add:
            values = np.add.reduceat(values, first, axis=1)
        elif sharing.max() > 1:
            seen = np.add.reduceat(~np.isnan(values), first, axis=1, dtype=np.float32)
            totals = np.add.reduceat(np.nan_to_num(values), first, axis=1)
            values = divide(totals, seen)
        grid = np.full((len(values), len(network)), np.nan, np.float32)
        grid[:, used] = values
        return grid

    return spread(flow, are_added), spread(density, False)


def _resampled(
    merged: Recording, flow: Floats, density: Floats, longer: int, context: ImportContext
) -> tuple[Ints, Floats, Floats]:
    step = merged.interval_s
    if not step:
        raise NeedsChoice(f"{merged.source} has one interval of unknown length.", "interval_s")
    if longer % step:
        raise NeedsChoice(
            f"Intervals of {step} s cannot be joined into ones of {longer} s. Choose a multiple.",
            "resample_s",
        )
    times, flow = coarsen(merged.times, flow, step, longer)
    density = coarsen(merged.times, density, step, longer)[1]
    kept = ~np.isnan(flow).all(axis=1)
    if not kept.any():
        raise NeedsChoice(
            f"{merged.source} is too short for intervals of {longer} s.", "resample_s"
        )
    dropped = f" Left out {counted((~kept).sum(), 'interval')} less than half covered."
    context.warn(f"Resampled from {step} s to {longer} s." + dropped * (not kept.all()))
    return times[kept], flow[kept], density[kept]
