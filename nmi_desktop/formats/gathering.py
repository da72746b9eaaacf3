"""Reading the traffic of many files: two at a time, in order, and within the size limit."""

from collections import Counter, defaultdict
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from nmi_desktop.formats.catalogue import IGNORE, TRAFFIC, VOLUMES
from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.inventory import InputFile, Inventory, in_folder
from nmi_desktop.formats.reading import ImportContext
from nmi_desktop.formats.text.files import Source, likely_size
from nmi_desktop.formats.text.headers import quantity_named
from nmi_desktop.formats.text.ids import IdIndex
from nmi_desktop.formats.text.tables import is_delimited
from nmi_desktop.formats.traffic import wide_table
from nmi_desktop.formats.traffic.days import is_usable, quantities_of
from nmi_desktop.formats.traffic.recording import Recording
from nmi_desktop.formats.unusable import NothingToRead, Unusable, VolumesOnly, report_unused
from nmi_desktop.traffic import limits
from nmi_desktop.traffic.errors import InputError, name_some

_THREADS = 2
_LARGE_BYTES = 100_000_000
_OTHER_RUN = "another replication was chosen"


@dataclass
class _Outcome:
    found: InputFile
    findings: ImportContext
    recordings: list[Recording] = field(default_factory=list)
    error: InputError | None = None


def gather_traffic(inventory: Inventory, context: ImportContext) -> list[Recording]:
    files = _of_the_chosen_run(inventory.holding(TRAFFIC), context)
    _refuse_too_many_values(files, context)
    has_folders = len({found.source.path.parent for found in files}) > 1
    outcomes: list[_Outcome] = []
    try:
        _read_all(files, outcomes, has_folders, context)
    finally:
        _pass_on_findings(outcomes, has_folders, context)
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
            context.leave_out(name, _OTHER_RUN)
    held = quantities_of(recordings)
    sound = {outcome.found.format for outcome in outcomes if not outcome.error}
    for found, error in failed:
        is_enough = _can_do_without(found.source.name, held)
        if isinstance(error, NothingToRead):
            blocks = not is_usable(held) and (found.is_explicit or bool(recordings))
        elif isinstance(error, Unusable):
            blocks = not is_usable(held)
        else:
            # A fault in one of many like files has to be put right. A stray table can wait.
            blocks = (
                not is_enough or found.is_explicit or found.format in sound or _is_native(found)
            )
        if blocks:
            raise error
        report_unused(found.source.name, error, context)
        if found.format not in sound or not has_folders:
            context.formats[found.source.name] = IGNORE
    for name, error, labels in inventory.rejected:
        if not _is_about_something_else(labels, context) and _must_be_settled(name, error, held):
            raise error
        report_unused(name, error, context)
    recordings = _of_single_runs(_without_summaries(recordings, context), context)
    return _of_whole_days(recordings, inventory, context)


def _can_do_without(name: str, held: frozenset[str]) -> bool:
    """Counts open alone, but not in place of a density that has a slip in it."""
    return len(held) > 1 or (is_usable(held) and quantity_named(name) in (None, "flow"))


def _is_about_something_else(labels: Sequence[str], context: ImportContext) -> bool:
    """Whether a table names no known link or detector, as one of the weather does not."""
    known = {*context.listed_ids, *(context.network.link_ids if context.network else ())}
    return bool(labels and known) and not IdIndex(known).count(labels)


def _must_be_settled(name: str, error: InputError, held: frozenset[str]) -> bool:
    if not is_usable(held):
        is_traffic = quantity_named(name) and (held or not isinstance(error, NothingToRead))
        return isinstance(error, NeedsChoice) or bool(is_traffic)
    if isinstance(error, NothingToRead):
        return False
    # A table of values that have no name may be the densities.
    is_unnamed = isinstance(error, NeedsChoice) and error.key == "formats"
    return not _can_do_without(name, held) or (is_unnamed and len(held) == 1)


def _is_native(found: InputFile) -> bool:
    return found.format.startswith("wide-") and wide_table.is_native(found.source)


def _of_the_chosen_run(files: list[InputFile], context: ImportContext) -> list[InputFile]:
    """Where a run has a file of its own, the file's name can stand for it."""
    chosen = (context.choices.replication or "").lower()
    named = [f for f in files if chosen in (f.source.stem, f.source.name.lower())]
    if not named:
        return files
    context.choices = replace(context.choices, replication=None)
    context.offer("replication", [found.source.name for found in files])
    for found in files:
        if found not in named:
            context.leave_out(found.source.name, _OTHER_RUN)
    return named


def _refuse_too_many_values(files: Sequence[InputFile], context: ImportContext) -> None:
    """Counting the lines of wide tables takes a fraction of the time that reading them does."""
    tables = defaultdict(list)
    for found in files:
        if found.format.startswith("wide-") and is_delimited(found.source):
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
            is_one_of_many = formats[outcome.found.format] > 2 and not _asks_order(outcome)
            if outcome.error and is_one_of_many and not isinstance(outcome.error, Unusable):
                raise in_folder(
                    outcome.error, outcome.found.source.path.parent if has_folders else None
                )
    # A file of one day cannot show whether 03/04 is in March, but the file of the 13th can.
    orders = {
        o.findings.guesses["day_first"] for o in outcomes if "day_first" in o.findings.guesses
    }
    for at, outcome in enumerate(outcomes):
        if _asks_order(outcome) and len(orders) == 1:
            target = replace(context, choices=replace(context.choices, day_first=min(orders)))
            outcomes[at] = _read_one(outcome.found, target)


def _asks_order(outcome: _Outcome) -> bool:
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
    findings = context.fork()
    try:
        read = found.read(findings)
    except InputError as error:
        return _Outcome(found, findings, error=error)
    return _Outcome(found, findings, read if isinstance(read, list) else [read])


def _pass_on_findings(
    outcomes: Sequence[_Outcome], has_folders: bool, context: ImportContext
) -> None:
    """What holds for several files is reported once."""
    sources_of: dict[tuple[str, ...], list[Source]] = defaultdict(list)
    for outcome in outcomes:
        source = outcome.found.source
        for sentence in () if outcome.error else outcome.findings.warnings:
            sources_of[tuple(sentence.split(source.name, 1))].append(source)
        for key, values in outcome.findings.offers.items():
            context.offer(key, values)
        context.guesses.update(outcome.findings.guesses | context.guesses)
    for around, (first, *others) in sources_of.items():
        name = f"{first.path.parent.name}/" * has_folders + first.name
        context.warn((name + f" (and {len(others):,} more)" * bool(others)).join(around))


def _without_summaries(recordings: list[Recording], context: ImportContext) -> list[Recording]:
    """Simulators write the same traffic by the minute, by the hour and for the whole run."""
    simulated = [recording for recording in recordings if recording.output]
    finest: dict[tuple[Path, frozenset[str]], Recording] = {}
    for recording in sorted(simulated, key=lambda recording: recording.interval_s):
        first = finest.setdefault((recording.path.parent, quantities_of([recording])), recording)
        start, end = recording.times.min(), recording.times.max() + recording.interval_s
        is_covered = ((first.times >= start) & (first.times < end)).any()
        if (
            first.interval_s < recording.interval_s
            and is_covered
            and {*recording.ids} <= {*first.ids}
        ):
            context.leave_out(recording.source, f"{first.source} has shorter intervals")
            recordings = [other for other in recordings if other is not recording]
    return recordings


def _of_single_runs(recordings: list[Recording], context: ImportContext) -> list[Recording]:
    chosen, offered = context.choices.replication, context.offers.get("replication", [])
    if chosen is not None and offered and chosen not in offered:
        raise NeedsChoice(
            f"The files have no replication '{chosen}'; they have {name_some(offered, 20)}.",
            "replication",
        )
    runs = [recording for recording in recordings if not recording.is_average]
    for recording in recordings:
        if runs and recording.is_average:
            context.leave_out(recording.source, "an average of the runs beside it")
    files = Counter((r.path.parent, r.run, r.output) for r in runs if r.output)
    if max(files.values(), default=0) > 1:
        context.offer("replication", [recording.path.name for recording in runs])
    return runs or recordings


def _of_whole_days(
    recordings: list[Recording], inventory: Inventory, context: ImportContext
) -> list[Recording]:
    """Among folders that each hold a day, one with counts alone is something else."""
    folders: dict[Path, list[Recording]] = defaultdict(list)
    for recording in recordings:
        folders[recording.path.parent].append(recording)
    partial = {
        path: held for path, inside in folders.items() if len(held := quantities_of(inside)) < 2
    }
    if len(folders) - len(partial) < (1 if inventory.day_folders else 2):
        return recordings
    for path, held in partial.items():
        context.leave_out(f"{path.name}/", f"{min(held)} alone, which makes no day")
    return [recording for recording in recordings if recording.path.parent not in partial]
