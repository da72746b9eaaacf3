"""Reading the traffic of many files: two at a time, in order, and within the size limit."""

from collections import Counter, defaultdict
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from nmi_desktop.formats.catalogue import IGNORE, TRAFFIC
from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.reading import Reading
from nmi_desktop.formats.recognition import Found, Inventory, in_folder
from nmi_desktop.formats.text.files import Source, likely_size
from nmi_desktop.formats.text.layout import NothingToRead
from nmi_desktop.formats.text.tables import is_delimited
from nmi_desktop.formats.traffic import wide_table
from nmi_desktop.formats.traffic.days import quantities_of
from nmi_desktop.formats.traffic.recording import Recording
from nmi_desktop.traffic import limits
from nmi_desktop.traffic.errors import InputError, name_some

_THREADS = 2


@dataclass
class _Outcome:
    found: Found
    findings: Reading
    recordings: list[Recording] = field(default_factory=list)
    error: InputError | None = None


def gather_traffic(inventory: Inventory, reading: Reading) -> list[Recording]:
    files = _of_the_chosen_run(inventory.holding(TRAFFIC), reading)
    _refuse_too_many_values(files, reading)
    has_folders = len({found.source.path.parent for found in files}) > 1
    outcomes: list[_Outcome] = []
    try:
        _read_all(files, outcomes, reading)
    finally:
        _pass_on_findings(outcomes, has_folders, reading)
    recordings, empty = [], []
    for outcome in outcomes:
        source = outcome.found.source
        folder = source.path.parent if has_folders else None
        if isinstance(outcome.error, NothingToRead):
            empty.append(in_folder(outcome.error, folder))
            reading.formats[source.name] = IGNORE
        elif outcome.error:
            raise in_folder(outcome.error, folder)
        name = f"{folder.name}/{source.name}" if folder else source.name
        recordings += [
            replace(r, source=name, path=source.path.absolute()) for r in outcome.recordings
        ]
    recordings = _of_whole_days(_of_single_runs(recordings, reading), reading)
    doubts = [*empty, *inventory.doubts]
    if len(quantities_of(recordings)) < 2:
        for doubt in doubts:
            if isinstance(doubt, NeedsChoice) or doubt in empty:
                raise doubt
    for doubt in doubts:
        reading.warn(f"A file was not used. {getattr(doubt, 'problem', doubt)}")
    return recordings


def _of_the_chosen_run(files: list[Found], reading: Reading) -> list[Found]:
    """Where a run has a file of its own, the file's name can stand for it."""
    chosen = (reading.choices.replication or "").lower()
    named = [f for f in files if chosen in (f.source.stem, f.source.name.lower())]
    if not named:
        return files
    reading.choices = replace(reading.choices, replication=None)
    reading.offer("replication", [found.source.name for found in files])
    return named


def _refuse_too_many_values(files: Sequence[Found], reading: Reading) -> None:
    """Counting the lines of wide tables takes a fraction of the time that reading them does."""
    tables = defaultdict(list)
    for found in files:
        if found.format.startswith("wide-") and is_delimited(found.source):
            tables[found.format].append(found.source)
    sources: list[Source] = max(tables.values(), key=len, default=[])
    if sum(likely_size(source.path) for source in sources) <= limits.MAX_VALUES:
        return
    left = limits.MAX_VALUES
    for source in sources:
        left -= wide_table.count_values(source, reading, left)
        if left < 0:
            raise _too_many(sources[0], len(sources))


def _too_many(first: Source, files: int) -> InputError:
    names = f"{first.name} and the files like it hold" if files > 1 else f"{first.name} holds"
    return InputError(
        f"{names} more than the limit of {limits.MAX_VALUES:,} values (links × intervals). "
        "Use a smaller area, fewer days or a longer interval."
    )


def _read_all(files: Sequence[Found], outcomes: list[_Outcome], reading: Reading) -> None:
    values: Counter[str] = Counter()
    with closing(_outcomes(files, reading)) as results:
        for outcome in results:
            outcomes.append(outcome)
            for recording in outcome.recordings:
                values.update({q: m.values.size for q, m in recording.measures.items()})
            if max(values.values(), default=0) > limits.MAX_VALUES:
                raise _too_many(files[0].source, len(files))
            may_pass = isinstance(outcome.error, NothingToRead) or _asks_order(outcome)
            if outcome.error and not may_pass:
                break
    # A file of one day cannot show whether 03/04 is in March, but the file of the 13th can.
    orders = {
        o.findings.guesses["day_first"] for o in outcomes if "day_first" in o.findings.guesses
    }
    for at, outcome in enumerate(outcomes):
        if _asks_order(outcome) and len(orders) == 1:
            told = replace(reading, choices=replace(reading.choices, day_first=min(orders)))
            outcomes[at] = _read_one(outcome.found, told)


def _asks_order(outcome: _Outcome) -> bool:
    return isinstance(outcome.error, NeedsChoice) and outcome.error.key == "day_first"


def _outcomes(files: Sequence[Found], reading: Reading) -> Generator[_Outcome, None, None]:
    if len(files) <= _THREADS:
        # These may be large: each reports its own progress, and only one is in memory as text.
        yield from (_read_one(found, reading) for found in files)
        return
    silent = replace(reading, progress=reading.progress.relay(on_step=lambda *_: None))
    pool = ThreadPoolExecutor(_THREADS)
    try:
        for done, outcome in enumerate(pool.map(lambda found: _read_one(found, silent), files)):
            reading.progress.step("Reading the traffic", done + 1, len(files))
            yield outcome
    finally:
        pool.shutdown(cancel_futures=True)


def _read_one(found: Found, reading: Reading) -> _Outcome:
    findings = reading.aside()
    try:
        read = found.read(findings)
    except InputError as error:
        return _Outcome(found, findings, error=error)
    return _Outcome(found, findings, read if isinstance(read, list) else [read])


def _pass_on_findings(outcomes: Sequence[_Outcome], has_folders: bool, reading: Reading) -> None:
    """What holds for several folders is said once."""
    said_of: dict[str, list[str]] = defaultdict(list)
    for outcome in outcomes:
        for sentence in outcome.findings.warnings:
            said_of[sentence].append(outcome.found.source.path.parent.name)
        for key, values in outcome.findings.offers.items():
            reading.offer(key, values)
        reading.guesses.update(outcome.findings.guesses | reading.guesses)
    for sentence, folders in said_of.items():
        reading.warn(f"In {name_some(dict.fromkeys(folders), 3)}: " * has_folders + sentence)


def _of_single_runs(recordings: list[Recording], reading: Reading) -> list[Recording]:
    chosen, offered = reading.choices.replication, reading.offers.get("replication", [])
    if chosen is not None and offered and chosen not in offered:
        raise NeedsChoice(
            f"The files have no replication '{chosen}'; they have {name_some(offered, 20)}.",
            "replication",
        )
    runs = [recording for recording in recordings if not recording.is_average]
    for recording in recordings:
        if runs and recording.is_average:
            reading.leave_out(recording.source, "an average of the runs beside it")
    files = Counter((r.path.parent, r.run, r.output) for r in runs if r.output)
    if max(files.values(), default=0) > 1:
        reading.offer("replication", [recording.path.name for recording in runs])
    return runs or recordings


def _of_whole_days(recordings: list[Recording], reading: Reading) -> list[Recording]:
    """Among folders that each hold a day, one with counts alone is something else."""
    folders: dict[Path, list[Recording]] = defaultdict(list)
    for recording in recordings:
        folders[recording.path.parent].append(recording)
    partial = {
        path: held for path, inside in folders.items() if len(held := quantities_of(inside)) < 2
    }
    if len(folders) - len(partial) < 2:
        return recordings
    for path, held in partial.items():
        reading.leave_out(f"{path.name}/", f"{min(held)} alone, which makes no day")
    return [recording for recording in recordings if recording.path.parent not in partial]
