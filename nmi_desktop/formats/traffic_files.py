"""Reading the traffic of many files: two at a time, in order, and within the size limit."""

from collections import Counter, defaultdict
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace

from nmi_desktop.formats.catalogue import IGNORE, TRAFFIC, VOLUMES, is_wide
from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.inventory import InputFile, Inventory, in_folder
from nmi_desktop.formats.replications import (
    OTHER_RUN,
    of_the_chosen_run,
    without_averages,
    without_partial_days,
    without_summaries,
)
from nmi_desktop.formats.text.files import Source, likely_size
from nmi_desktop.formats.text.headers import quantity_named
from nmi_desktop.formats.text.ids import IdIndex
from nmi_desktop.formats.text.table_files import is_delimited
from nmi_desktop.formats.traffic.recording import Recording, is_usable, quantities_of
from nmi_desktop.formats.traffic.tables import wide_table
from nmi_desktop.formats.unusable import NothingToRead, Unusable, VolumesOnly, report_unused
from nmi_desktop.traffic import limits
from nmi_desktop.traffic.errors import InputError

_THREADS = 2
_LARGE_BYTES = 100_000_000


@dataclass
class _Outcome:
    found: InputFile
    own_context: ImportContext
    recordings: list[Recording] = field(default_factory=list)
    error: InputError | None = None


def read_traffic(inventory: Inventory, context: ImportContext) -> list[Recording]:
    files = of_the_chosen_run(inventory.holding(TRAFFIC), context)
    _refuse_too_many_values(files, context)
    has_folders = len({found.source.path.parent for found in files}) > 1
    outcomes: list[_Outcome] = []
    try:
        _read_all(files, outcomes, has_folders, context)
    finally:
        _merge_contexts(outcomes, has_folders, context)
    recordings, failed = [], []
    for outcome in outcomes:
        source = outcome.found.source
        folder = source.path.parent if has_folders else None
        if isinstance(outcome.error, VolumesOnly):
            context.warn(str(outcome.error))
            context.formats[source.name] = VOLUMES
            inventory.files.append(replace(outcome.found, format=VOLUMES))
            continue
        if outcome.error:
            failed.append((outcome.found, in_folder(outcome.error, folder)))
            continue
        name = f"{folder.name}/{source.name}" if folder else source.name
        path = source.path.absolute()
        recordings += [replace(r, source=name, path=path) for r in outcome.recordings]
        if not outcome.recordings:
            context.leave_out(name, OTHER_RUN)
    held = quantities_of(recordings)
    formats_read = {outcome.found.format for outcome in outcomes if not outcome.error}
    for found, error in failed:
        if isinstance(error, NothingToRead):
            blocks = not is_usable(held) and (found.is_explicit or bool(recordings))
        elif isinstance(error, Unusable):
            blocks = not is_usable(held)
        else:
            # A fault in one of many like files has to be put right. A stray table can wait.
            is_needed = found.is_explicit or not _can_do_without(found.source.name, held)
            blocks = is_needed or found.format in formats_read or _is_native(found)
        if blocks:
            raise error
        report_unused(found.source.name, error, context)
        if found.format not in formats_read or not has_folders:
            context.formats[found.source.name] = IGNORE
    for name, error, labels in inventory.rejected:
        if not _is_unrelated(labels, context) and _blocks_import(name, error, held):
            raise error
        report_unused(name, error, context)
    recordings = without_averages(without_summaries(recordings, context), context)
    return without_partial_days(recordings, inventory, context)


def _can_do_without(name: str, held: frozenset[str]) -> bool:
    """Counts open alone, but not in place of a density that has a mistake in it."""
    return len(held) > 1 or (is_usable(held) and quantity_named(name) in (None, "flow"))


def _is_unrelated(labels: Sequence[str], context: ImportContext) -> bool:
    """Whether a table names no known link or detector, as one of the weather does not."""
    known = context.known_ids
    return bool(labels and known) and not IdIndex(known).count(labels)


def _blocks_import(name: str, error: InputError, held: frozenset[str]) -> bool:
    if not is_usable(held):
        is_traffic = quantity_named(name) and (held or not isinstance(error, NothingToRead))
        return isinstance(error, NeedsChoice) or bool(is_traffic)
    if isinstance(error, NothingToRead):
        return False
    # A table of values that have no name may be the densities.
    is_unnamed = isinstance(error, NeedsChoice) and error.key == "formats"
    return not _can_do_without(name, held) or (is_unnamed and len(held) == 1)


def _is_native(found: InputFile) -> bool:
    return is_wide(found.format) and wide_table.is_native(found.source)


def _refuse_too_many_values(files: Sequence[InputFile], context: ImportContext) -> None:
    """Counting the lines of wide tables takes a fraction of the time that reading them does."""
    tables = defaultdict(list)
    for found in files:
        if is_wide(found.format) and is_delimited(found.source):
            tables[found.format].append(found.source)
    for sources in tables.values():
        left = limits.MAX_VALUES
        # No value takes less than a byte.
        for source in sources if sum(likely_size(s.path) for s in sources) > left else ():
            left -= wide_table.count_values(source, context, left)
            if left < 0:
                raise _too_many(sources[0], len(sources))


def _too_many(first: Source, files: int) -> InputError:
    names = f"{first.name} and the files like it hold" if files > 1 else f"{first.name} holds"
    return InputError(
        f"{names} more than the limit of {limits.MAX_VALUES:,} values (links × intervals). "
        "Use a smaller area, fewer days or a longer interval."
    )


def _read_all(
    files: Sequence[InputFile], outcomes: list[_Outcome], has_folders: bool, context: ImportContext
) -> None:
    values: Counter[str] = Counter()
    formats = Counter(found.format for found in files)
    with closing(_outcomes(files, context)) as results:
        for outcome in results:
            outcomes.append(outcome)
            for recording in outcome.recordings:
                values.update({q: m.values.size for q, m in recording.measures.items()})
            if len(files) > 1 and max(values.values(), default=0) > limits.MAX_VALUES:
                raise _too_many(files[0].source, len(files))
            is_one_of_many = formats[outcome.found.format] > 2 and not _asks_day_first(outcome)
            if outcome.error and is_one_of_many and not isinstance(outcome.error, Unusable):
                folder = outcome.found.source.path.parent if has_folders else None
                raise in_folder(outcome.error, folder)
    # A file of one day cannot show whether 03/04 is in March, but the file of the 13th can.
    orders = {outcome.own_context.guesses.get("day_first") for outcome in outcomes} - {None}
    for at, outcome in enumerate(outcomes):
        if _asks_day_first(outcome) and len(orders) == 1:
            outcomes[at] = _read_one(outcome.found, context.with_choices(day_first=True in orders))


def _asks_day_first(outcome: _Outcome) -> bool:
    return isinstance(outcome.error, NeedsChoice) and outcome.error.key == "day_first"


def _outcomes(
    files: Sequence[InputFile], context: ImportContext
) -> Generator[_Outcome, None, None]:
    paths = [found.source.path for found in files if found.source.path.is_file()]
    if len(files) == 1 or any(likely_size(path) > _LARGE_BYTES for path in paths):
        # Each reports its own progress, and only one is in memory as text.
        yield from (_read_one(found, context) for found in files)
        return
    silent = replace(context, progress=context.progress.relay(on_step=lambda *_: None))
    pool = ThreadPoolExecutor(_THREADS)
    try:
        for done, outcome in enumerate(pool.map(lambda found: _read_one(found, silent), files)):
            context.progress.step("Reading the traffic", done + 1, len(files))
            yield outcome
    finally:
        pool.shutdown(cancel_futures=True)


def _read_one(found: InputFile, context: ImportContext) -> _Outcome:
    own_context = context.fork()
    try:
        read = found.read(own_context)
    except InputError as error:
        return _Outcome(found, own_context, error=error)
    return _Outcome(found, own_context, read if isinstance(read, list) else [read])


def _merge_contexts(
    outcomes: Sequence[_Outcome], has_folders: bool, context: ImportContext
) -> None:
    """What holds for several files is reported once."""
    sources_of: dict[tuple[str, ...], list[Source]] = defaultdict(list)
    for outcome in outcomes:
        source = outcome.found.source
        for sentence in () if outcome.error else outcome.own_context.warnings:
            sources_of[tuple(sentence.split(source.name, 1))].append(source)
        for key, values in outcome.own_context.offers.items():
            context.offer(key, values)
        context.guesses.update(outcome.own_context.guesses | context.guesses)
    for around, (first, *others) in sources_of.items():
        name = f"{first.path.parent.name}/" * has_folders + first.name
        context.warn((name + f" (and {len(others):,} more)" * bool(others)).join(around))
