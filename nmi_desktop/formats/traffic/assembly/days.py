"""Which day each recording belongs to. Folders, runs and dates in names tell days apart."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.headers import quantity_named
from nmi_desktop.formats.text.timestamps import Date, date_in_name, short_date_in_name
from nmi_desktop.formats.text.vocabulary import words
from nmi_desktop.formats.traffic.recording import Recording, ids_of, quantities_of
from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.dataset import DAY_S, FIRST_DATE_S, Day
from nmi_desktop.traffic.errors import counted, name_some

# A longer pause is the night between two recorded days.
LONGEST_GAP_S = 4 * 3600
_DAY_WORD = re.compile(
    r"\w*(day|tag)s?|jour(nee)?|dia|run|seed|rep(lication)?|mon|tue|wed|thu|fri|sat|sun"
)

# Each day's name and start, in order. Empty where the calendar tells the days apart.
DayStarts = list[tuple[str, int]]


class _Origin(NamedTuple):
    folder: Path
    run: str
    # How many files before this one hold the same.
    repeat: int


def with_dates_from_names(
    recordings: Sequence[Recording], context: ImportContext
) -> list[Recording]:
    """Clock times get the date in their file's or folder's name, where that tells days apart."""
    undated = [r for r in recordings if r.times.min() < FIRST_DATE_S]
    named = [_date_of(recording.path) for recording in undated]
    if not any(named) and _any_shared_ids([[recording] for recording in undated]):
        named = [short_date_in_name(recording.path.name) for recording in undated]
    dates = [date for date in named if date]
    if len(dates) < len(named) or (len(undated) == len(recordings) and len(set(dates)) < 2):
        return list(recordings)
    date_of = dict(zip(undated, dates, strict=True))
    if not _are_alike([[r for r in undated if date_of[r] == date] for date in set(dates)]):
        # Flow saved on Monday and density on Tuesday are not two days.
        return list(recordings)
    # 0 reads the day first, and 1 the month.
    orders = [order for order in (0, 1) if all(date[order] is not None for date in dates)]
    unclear = [r.source for r, date in date_of.items() if date[0] != date[1]]
    if unclear and len(orders) == 2:
        if (day_first := context.chosen("day_first")) is None:
            problem = f"In the name {unclear[0]}, the day or the month may come first."
            raise NeedsChoice(problem, "day_first")
        orders = [0 if day_first else 1]
    day_of = {r: date[orders[0]] for r, date in date_of.items() if orders}
    return [replace(r, times=r.times + DAY_S * (day_of.get(r) or 0)) for r in recordings]


def _date_of(path: Path) -> Date | None:
    # Folders may be nested as 2024/03/14.
    nested = "-".join(path.parent.parts[-3:])
    names = [path.name, path.parent.name, nested if nested.replace("-", "").isdigit() else ""]
    return next(filter(None, map(date_in_name, names)), None)


def separate_days(
    recordings: Sequence[Recording], interval: int, context: ImportContext
) -> tuple[list[Recording], DayStarts]:
    """Days that have no dates, or the same one, are put 24 hours apart."""
    days = _by_origin(recordings, context)
    if len(days) == 1:
        return list(recordings), []
    names, groups = _names(days), list(days.values())
    firsts = [min(int(r.times.min()) for r in group) for group in groups]
    lasts = [max(int(r.times.max()) for r in group) for group in groups]
    if min(firsts) >= FIRST_DATE_S:
        if not _any_overlap(groups, firsts, lasts):
            spans = sorted(zip(firsts, lasts, names, strict=True))
            is_daily = (
                len({first // DAY_S for first in firsts}) == len(groups)
                and all(last - first < DAY_S for first, last, _ in spans)
                and all(earlier[1] < later[0] for earlier, later in pairwise(spans))
            )
            return list(recordings), [(name, first) for first, _, name in spans if is_daily]
        if not context.choices.separate_days and not any(origin.run for origin in days):
            are_series = max(np.subtract(lasts, firsts)) > DAY_S
            if context.chosen("duplicates") or are_series or _are_copies(groups):
                return list(recordings), []
            sentence = f"{name_some(names)} have the same dates, so they were put a day apart."
            context.assume("separate_days", True, sentence)
    elif any(origin.run or origin.repeat for origin in days) and not context.choices.separate_days:
        sentence = f"{counted(len(days), 'replication')} were read, as a day each."
        context.warn(sentence, "replication")
    moved: list[Recording] = []
    starts: DayStarts = []
    end = 0
    for number, (name, group) in enumerate(zip(names, groups, strict=True)):
        first, last = firsts[number], lasts[number]
        # The first calendar day that no earlier day starts on, and that lets the last one end.
        earliest = max(end, (starts[-1][1] // DAY_S + 1) * DAY_S) if starts else first
        shift = -((first - earliest) // DAY_S) * DAY_S
        moved += [replace(r, times=r.times + shift) for r in group]
        starts.append((name, first + shift))
        end = last + shift + max(interval, 1)
    return moved, starts


def _by_origin(
    recordings: Sequence[Recording], context: ImportContext
) -> dict[_Origin, list[Recording]]:
    choices = context.choices
    folders = defaultdict(list)
    for recording in recordings:
        folders[recording.path.parent].append(recording)
    by_folder = choices.separate_days is not False and _are_days(list(folders.values()))
    finds_runs = choices.separate_days is None and choices.duplicates is None
    if len({frozenset(r.measures) for r in recordings}) < len(recordings) or len(folders) > 1:
        context.consulted.add("separate_days")
    days: dict[_Origin, list[Recording]] = {}
    for recording in recordings:
        origin = _Origin(recording.path.parent if by_folder else Path(), recording.run, 0)
        while any(
            other.measures.keys() == recording.measures.keys()
            and (choices.separate_days or (finds_runs and _is_further_run(recording, other)))
            for other in days.get(origin, ())
        ):
            origin = origin._replace(repeat=origin.repeat + 1)
        days.setdefault(origin, []).append(recording)
    return days


def _are_days(folders: list[list[Recording]]) -> bool:
    """Folders may also hold a quantity each, or a district each."""
    if not (_are_alike(folders) or all(len(quantities_of(folder)) > 1 for folder in folders)):
        return False
    return _any_shared_ids(folders) or all(_is_named_as_a_day(f[0].path.parent) for f in folders)


def _is_named_as_a_day(folder: Path) -> bool:
    has_word = any(map(_DAY_WORD.fullmatch, words(folder.name)))
    return has_word or folder.name.isdigit() or bool(date_in_name(folder.name))


def _are_alike(groups: list[list[Recording]]) -> bool:
    return len(set(map(quantities_of, groups))) <= 1


def _any_shared_ids(groups: list[list[Recording]]) -> bool:
    ids = [key for group in groups for key in ids_of(group)]
    return len(set(ids)) < len(ids)


def _overlap(first: Recording, second: Recording) -> bool:
    return bool(np.isin(first.times, second.times).any()) and _any_shared_ids([[first], [second]])


def _any_overlap(groups: list[list[Recording]], firsts: list[int], lasts: list[int]) -> bool:
    """Daily exports often repeat midnight, which makes them no less consecutive."""
    return any(
        _overlap(groups[one][0], groups[other][0])
        for one in range(len(groups))
        for other in range(one)
        if firsts[one] == firsts[other]
        or (firsts[one] < lasts[other] and firsts[other] < lasts[one])
    )


def _is_further_run(recording: Recording, other: Recording) -> bool:
    is_same_output = recording.output != "" and recording.output == other.output
    return is_same_output and _overlap(recording, other) and not _are_copies([[recording], [other]])


def _are_copies(groups: list[list[Recording]]) -> bool:
    """Whether they agree wherever they overlap, as two exports of one archive do."""
    for first, second in product(groups[0], chain(*groups[1:])):
        _, rows, other_rows = np.intersect1d(first.times, second.times, return_indices=True)
        _, columns, other_columns = np.intersect1d(first.ids, second.ids, return_indices=True)
        for quantity in first.measures.keys() & second.measures.keys():
            values = first.measures[quantity].values[np.ix_(rows, columns)]
            others = second.measures[quantity].values[np.ix_(other_rows, other_columns)]
            if (np.abs(values - others) > 1e-4 * values + 0.05).any():
                return False
    return True


def _names(days: dict[_Origin, list[Recording]]) -> list[str]:
    """From whatever differs between them."""
    folders, runs, repeats = (set(part) for part in zip(*days, strict=True))
    depth = 1 if len({folder.name for folder in folders}) == len(folders) else 2
    names = []
    for origin, (first, *_) in days.items():
        stem = Source(first.path).cased_stem
        parts = [
            "/".join(origin.folder.parts[-depth:]) * (len(folders) > 1),
            "_".join(w for w in stem.split("_") if not quantity_named(w)) * (len(repeats) > 1),
            f"Run {origin.run}" * (len(runs) > 1 and origin.run != ""),
        ]
        names.append(" ".join(filter(None, parts)))
    if all(names) and len(set(names)) == len(names):
        return names
    return [f"Day {number + 1}" for number in range(len(names))]


def named_days(times: Ints, interval: int, starts: DayStarts) -> tuple[Day, ...]:
    """The days of the finished series, which may have been resampled."""
    starts = starts or _starts_by_hours(times, interval)
    rows = np.searchsorted(
        times + max(interval, 1), [first for _, first in starts], "right"
    ).tolist()
    days = map(Day, (name for name, _ in starts), rows, [*rows[1:], len(times)])
    return tuple(day for day in days if day.start < day.stop)


def _starts_by_hours(times: Ints, interval: int) -> DayStarts:
    """Undated days in one table, where the calendar would cut them at midnight or join them."""
    if times[0] >= FIRST_DATE_S:
        return []
    firsts = times[np.r_[True, np.diff(times) > max(LONGEST_GAP_S, interval)]]
    if len(firsts) == 1 and (times[-1] + interval - times[0]) % DAY_S == 0:
        firsts = np.arange(times[0], times[-1], DAY_S)
    firsts = firsts[np.diff(firsts // DAY_S, prepend=-1) > 0]
    if len(firsts) < 2:
        return []
    lasts = np.r_[times[np.searchsorted(times, firsts[1:]) - 1], times[-1]]
    calendar_agrees = np.ptp(times) >= DAY_S and (firsts // DAY_S == lasts // DAY_S).all()
    if calendar_agrees or (lasts - firsts >= 2 * DAY_S).any():
        return []
    return [(f"Day {first // DAY_S + 1}", first) for first in firsts.tolist()]
