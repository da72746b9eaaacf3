"""One try at reading the files, off the GUI thread, and what there is to say about it."""

import re
from dataclasses import dataclass
from pathlib import Path

from nmi_desktop.formats.catalogue import FORMATS, TRAFFIC
from nmi_desktop.formats.choices import ImportChoices, NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.folders import contents, is_folder
from nmi_desktop.formats.load import read_files
from nmi_desktop.formats.more_traffic import read_traffic_files
from nmi_desktop.formats.summary import summarise
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.errors import InputError, counted, name_some
from nmi_desktop.traffic.messages import in_units
from nmi_desktop.ui import storage
from nmi_desktop.ui.importing.purpose import ImportPurpose
from nmi_desktop.ui.map import prepare_map
from nmi_desktop.ui.text import duration_text, number_text
from nmi_desktop.ui.words import lane_length_text

_NAMED_CHOICE = re.compile(r' \(Import choice "(\w+)"\.\)')
_NAMED_FOLDER = re.compile("In '(.+?)': ")


@dataclass(frozen=True)
class Finding:
    text: str
    # 'good', 'muted', 'warning' or 'danger', as in the theme.
    tone: str
    # The choice that bears on it.
    key: str = ""


@dataclass(frozen=True, eq=False)
class ImportAttempt:
    context: ImportContext
    dataset: Dataset | None
    headline: Finding
    findings: tuple[Finding, ...]
    # The folders that were given, each with the names of its sub-folders.
    folders: dict[Path, list[str]]

    @property
    def file_at_fault(self) -> str:
        """The first file that the headline names, if the reading failed."""
        text = self.headline.text if self.dataset is None else ""
        named = [name for name in self.context.formats if name in text]
        return min(named, key=lambda name: (text.index(name), -len(name)), default="")

    @property
    def folder_at_fault(self) -> str:
        named = _NAMED_FOLDER.match(self.headline.text)
        return named[1] if named else ""

    @property
    def main_file(self) -> str:
        formats = self.context.formats
        read = [name for name in formats if formats[name] in FORMATS]
        traffic = [name for name in read if FORMATS[formats[name]].holds == TRAFFIC]
        return next(iter([*traffic, *read, *formats]), "")


def attempt(purpose: ImportPurpose, choices: ImportChoices, progress: Progress) -> ImportAttempt:
    context, dataset = ImportContext(choices, progress), None
    units = storage.preferred_units()
    try:
        dataset = _read(purpose, context)
        headline = _headline(dataset, purpose, units)
    except NeedsChoice as question:
        headline = Finding(in_units(question.problem, units), "warning", question.key)
    except InputError as error:
        headline = Finding(in_units(str(error), units), "danger")
    if context.network is not None:
        progress.step("Drawing the map", 0, 0)
        prepare_map(context.network)
    noted = [_finding(in_units(warning, units)) for warning in context.warnings]
    noted.sort(key=lambda finding: finding.tone != "danger")
    folders = {path: _sub_folders(path) for path in choices.files if is_folder(path)}
    return ImportAttempt(
        context, dataset, headline, (*_figures(dataset, context, units), *noted), folders
    )


def _sub_folders(folder: Path) -> list[str]:
    try:
        return [path.name for path in contents(folder)[1]]
    except InputError:  # Reading the files has reported the same error.
        return []


def _read(purpose: ImportPurpose, context: ImportContext) -> Dataset:
    if purpose.first is None:
        dataset = read_files(context.choices.files, context)
    else:
        dataset = read_traffic_files(context.choices.files, purpose.first, context)
    if purpose.check is not None:
        dataset = purpose.check(dataset)
    dataset.precompute_summaries()
    return dataset


def _headline(dataset: Dataset, purpose: ImportPurpose, units: Units) -> Finding:
    network = dataset.network
    size = f"{counted(len(network), 'link')}, {lane_length_text(network, units)}"
    if not dataset.has_traffic:
        if network.volumes is None:
            return Finding(f"{size}, and no traffic yet.", "good")
        kind = "daily" if network.volume_period == "day" else "hourly"
        return Finding(f"{size}, with {kind} volumes and no traffic over time.", "good")
    if purpose.first is not None:
        size = f"Traffic on {dataset.has_data.sum():,} of {counted(len(network), 'link')}"
    length = f" of {duration_text(dataset.interval_s)}" if dataset.interval_s else ""
    days = dataset.days
    first, last = dataset.time_labels[0], dataset.time_labels[-1]
    if len(days) > 1:
        first, last = days[0].name, days[-1].name
    span = f"{counted(len(days), 'day')}, {first} to {last}"
    return Finding(f"{size}. {span}: {counted(len(dataset.times), 'interval')}{length}.", "good")


def _figures(dataset: Dataset | None, context: ImportContext, units: Units) -> list[Finding]:
    figures = []
    if unmatched := context.unmatched_ids:
        text = f"{counted(context.matched_ids, 'ID')} matched, {len(unmatched):,} unmatched: "
        text += f"{name_some(unmatched, 12)}."
        figures.append(Finding(text, "warning"))
    elif context.matched_ids:
        figures.append(
            Finding(f"{counted(context.matched_ids, 'ID')} matched, none unmatched.", "good")
        )
    if dataset is not None and dataset.has_traffic:
        summary = summarise(dataset)
        gaps = "" if summary["missing_values"] or summary["links_without_data"] else " No gaps."
        if (flow := summary["mean_flow"]) is not None:
            beside, unit = "", units.density
            if (density := summary["mean_density"]) is not None:
                beside = f" at {number_text(density * unit.factor)} {unit.label}"
            text = f"On average {number_text(flow)} veh/h/lane{beside}.{gaps}"
            figures.append(Finding(text, "muted"))
    return figures


def _finding(warning: str) -> Finding:
    named = _NAMED_CHOICE.search(warning)
    tone = "danger" if warning.startswith("Implausible") else "warning"
    return Finding(_NAMED_CHOICE.sub("", warning), tone, named[1] if named else "")
