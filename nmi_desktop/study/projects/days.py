"""More traffic for a dataset's network: days to learn from or to test on, and field readings."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from nmi_desktop.formats.choices import ImportChoices
from nmi_desktop.formats.more_traffic import load_traffic
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.runs.repeats import repeats
from nmi_desktop.traffic.dataset import COUNTS_ONLY, DAY_S, Dataset, Day
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.limits import check_size


def load_days(
    dataset: Dataset,
    sources: Sequence[str | Path],
    choices: ImportChoices | None = None,
    progress: Progress | None = None,
) -> Dataset:
    """Read traffic for the dataset's network, at its interval, and as its own was read."""
    more = load_traffic(sources, dataset, choices=choices, progress=progress)
    return on_network_of(dataset, more)


def on_network_of(dataset: Dataset, more: Dataset) -> Dataset:
    """Line its links up with the dataset's. Links that it lacks are missing."""
    if not more.has_traffic:
        raise InputError(f"{more.name} has no traffic. Give at least the flow on its links.")
    interval_s = dataset.interval_s if dataset.has_traffic else more.interval_s
    if more.interval_s not in (0, interval_s):
        raise InputError(
            f"{more.name} has intervals of {more.interval_s} s, but the scenario was fitted on "
            f"{dataset.interval_s} s. Resample one of them to the other's interval."
        )
    if dataset.level == COUNTS_ONLY and more.has_density:
        note = f"Its density is not used: {dataset.name} has counts alone."
        no_density = np.full_like(more.density, np.nan)
        more = replace(more, density=no_density, warnings=(*more.warnings, note))
    network = dataset.network
    if more.network.link_ids == network.link_ids:
        return replace(more, network=network, interval_s=interval_s)
    columns = network.positions(more.network.link_ids, more.name)
    flow, density = np.full((2, len(more.times), len(network)), np.nan, dtype=np.float32)
    flow[:, columns], density[:, columns] = more.flow, more.density
    return replace(more, network=network, interval_s=interval_s, flow=flow, density=density)


def with_test_days(dataset: Dataset, more: Dataset) -> Dataset:
    """`more` is on the dataset's network. Its days are scored, and never learned from."""
    _require_density(dataset, more)
    more = replace(more, named_days=tuple(replace(day, test_only=True) for day in more.days))
    notes = [f"{more.name}: {warning}" for warning in more.warnings]
    if repeated := repeated_days(dataset.own, more):
        notes.append(
            f"{more.name} has the same traffic as the dataset's own {name_some(repeated)}. That is "
            "no test of another day, and its error is too low."
        )
    joined = _joined([dataset, more])
    return replace(joined, test_warnings=(*dataset.test_warnings, *notes))


def with_more_days(dataset: Dataset, more: Dataset) -> Dataset:
    """`more` is on the dataset's network. Its days come after the dataset's own, and join them."""
    _require_density(dataset, more)
    own = dataset.own
    check_size(f"With {more.name}, {own.name}", len(own.network), len(own.times) + len(more.times))
    if repeated := repeated_days(own, more):
        raise InputError(f"The project has {name_some(repeated)} already. Choose other days.")
    if not own.has_traffic:
        tested = [dataset.test_days] if dataset.has_test_days else []
        joined = _joined([replace(more, name=own.name), *tested])
        warnings = (*own.warnings, *more.warnings)
        return replace(joined, warnings=warnings, test_warnings=dataset.test_warnings)
    if own.is_dated != more.is_dated:
        dated, undated = (own, more) if own.is_dated else (more, own)
        raise InputError(
            f"The times in {dated.name} have dates, and those in {undated.name} do not. "
            "Write them alike, or only test on these days."
        )
    if not own.is_dated:
        days = -(-(int(own.seconds.max() - more.seconds.min()) + 1) // DAY_S)
        more = replace(more, times=more.times + np.timedelta64(max(days, 1) * DAY_S, "s"))
    elif (twice := np.isin(more.times, own.times)).any():
        raise InputError(
            f"{more.name} and the project both have traffic at {more.time_labels[twice.argmax()]}. "
            "Leave out the times that overlap, or only test on these days."
        )
    notes = [f"{more.name}: {warning}" for warning in more.warnings]
    joined = _joined([own, more, dataset.test_days])
    return replace(joined, warnings=(*own.warnings, *notes), test_warnings=dataset.test_warnings)


def repeated_days(dataset: Dataset, more: Dataset) -> list[str]:
    """The names of the dataset's days whose very values are in `more` too."""
    return [day.name for day in repeats(dataset, dataset.days, more, more.days)]


def same_traffic(first: Dataset, second: Dataset) -> bool:
    def arrays(dataset: Dataset) -> list[np.ndarray]:
        network = dataset.network
        sizes = [network.length_km, network.lanes, network.edges, network.map_midpoints]
        return [*sizes, dataset.times, dataset.day_of, dataset.flow, dataset.density]

    return first.network.link_ids == second.network.link_ids and all(
        np.array_equal(one, other, equal_nan=True)
        for one, other in zip(arrays(first), arrays(second), strict=True)
    )


def _require_density(dataset: Dataset, more: Dataset) -> None:
    if dataset.has_density and not more.has_density:
        raise InputError(
            f"{more.name} has counts alone, and {dataset.name} has density too. Add its density, "
            "speed or occupancy, or open it as field readings."
        )


def _joined(parts: Sequence[Dataset]) -> Dataset:
    dataset = parts[0]
    days: dict[str, Day] = {}
    start = 0
    for part in parts:
        for day in part.days:
            names = (day.name + f" ({number})" * (number > 1) for number in count(1))
            name = next(name for name in names if name not in days)
            days[name] = replace(day.moved(start), name=name)
        start += len(part.times)
    return replace(
        dataset,
        interval_s=max(part.interval_s for part in parts),
        times=np.concatenate([part.times for part in parts]),
        flow=np.concatenate([part.flow for part in parts]),
        density=np.concatenate([part.density for part in parts]),
        named_days=tuple(days.values()),
    )
