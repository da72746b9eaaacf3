"""Which of the outputs, runs and folders that were found are days of traffic."""

from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.inventory import InputFile, Inventory
from nmi_desktop.formats.traffic.recording import Recording, quantities_of
from nmi_desktop.traffic.errors import name_some

OTHER_RUN = "another replication was chosen"


def of_the_chosen_run(files: list[InputFile], context: ImportContext) -> list[InputFile]:
    """Where a run has a file of its own, the file's name can stand for it."""
    chosen = (context.choices.replication or "").lower()
    named = [f for f in files if chosen in (f.source.stem, f.source.name.lower())]
    if not named:
        return files
    context.consulted.add("replication")
    context.choices = replace(context.choices, replication=None)
    context.offer("replication", [found.source.name for found in files])
    for found in files:
        if found not in named:
            context.leave_out(found.source.name, OTHER_RUN)
    return named


def without_summaries(recordings: list[Recording], context: ImportContext) -> list[Recording]:
    """Simulators write the same traffic by the minute, by the hour and for the whole run."""
    simulated = [recording for recording in recordings if recording.output]
    finest: dict[tuple[Path, frozenset[str]], Recording] = {}
    for recording in sorted(simulated, key=lambda recording: recording.interval_s):
        first = finest.setdefault((recording.path.parent, quantities_of([recording])), recording)
        start, end = recording.times.min(), recording.times.max() + recording.interval_s
        is_covered = ((first.times >= start) & (first.times < end)).any()
        is_longer = first.interval_s < recording.interval_s
        if is_longer and is_covered and {*recording.ids} <= {*first.ids}:
            context.leave_out(recording.source, f"{first.source} has shorter intervals")
            recordings = [other for other in recordings if other is not recording]
    return recordings


def without_averages(recordings: list[Recording], context: ImportContext) -> list[Recording]:
    offered = context.offers.get("replication", [])
    if offered and (chosen := context.chosen("replication")) not in (None, *offered):
        raise NeedsChoice(
            f"The files have no replication '{chosen}'; they have {name_some(offered, 20)}.",
            "replication",
        )
    runs = [recording for recording in recordings if not recording.is_average]
    for recording in recordings:
        if runs and recording.is_average:
            context.leave_out(recording.source, "an average of the runs or days beside it")
    files = Counter((r.path.parent, r.run, r.output) for r in runs if r.output)
    if max(files.values(), default=0) > 1:
        context.offer("replication", [recording.path.name for recording in runs])
    return runs or recordings


def without_partial_days(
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
