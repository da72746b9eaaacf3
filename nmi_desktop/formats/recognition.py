"""Sorting files and folders into a network, its traffic, lists of detectors and the rest."""

import filecmp
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nmi_desktop.formats.catalogue import COMPANION, DETECTORS, FORMATS, IGNORE, NETWORK, TRAFFIC
from nmi_desktop.formats.choices import NeedsChoice, is_choices_file
from nmi_desktop.formats.folders import contents, is_folder, why_no_day
from nmi_desktop.formats.networks import gmns
from nmi_desktop.formats.probe import Probe
from nmi_desktop.formats.reading import Reading
from nmi_desktop.formats.text.files import Source, readable
from nmi_desktop.formats.text.headers import quantity_named
from nmi_desktop.formats.text.tables import TABLE_SUFFIXES, is_layer, parts_of
from nmi_desktop.formats.traffic import dtalite, dynasmart, wide_table
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.limits import check_size

_PAPERWORK = re.compile(r"(readme|licen[cs]e|copying|notice|changelog|citation)\b|[.]|~\$", re.I)
# Days may lie as deep as 2024/03/14.
_DEEPEST = 3
_AS_CHOSEN = "as chosen"


@dataclass(frozen=True)
class Found:
    source: Source
    format: str

    def read(self, reading: Reading) -> Any:
        return FORMATS[self.format].read(self.source, reading)


@dataclass
class Inventory:
    files: list[Found] = field(default_factory=list)
    # Files that look like data but could not be used, each with the reason.
    doubts: list[InputError] = field(default_factory=list)
    # The sub-folders that its traffic was found in.
    day_folders: list[Path] = field(default_factory=list)

    def holding(self, what: str) -> list[Found]:
        return [found for found in self.files if FORMATS[found.format].holds == what]

    def network(self, reading: Reading) -> Found | None:
        networks = self.holding(NETWORK)
        best = min((found.format for found in networks), key=list(FORMATS).index, default=None)
        rivals = [found for found in networks if found.format == best]
        # Each day's folder may hold its own copy of the network.
        if not all(_are_copies(rivals[0], other, reading) for other in rivals[1:]):
            names = [found.source.name for found in rivals]
            if len(set(names)) < len(names):
                names = [f"{found.source.path.parent.name}/{found.source.name}" for found in rivals]
            raise NeedsChoice(
                f"There are several networks: {name_some(names)}. "
                f"Keep one, and mark the others as '{IGNORE}'.",
                "formats",
            )
        return rivals[0] if rivals else None


def _are_copies(first: Found, second: Found, reading: Reading) -> bool:
    """Files that differ count too if they are in different folders and have the same links."""
    paths = first.source.path, second.source.path
    if first.source.name == second.source.name and filecmp.cmp(*paths, shallow=False):
        return True
    if paths[0].parent == paths[1].parent:
        return False
    try:
        one, other = (f.read(Reading(reading.choices, reading.progress)) for f in (first, second))
    except InputError:
        return False
    if set(one.link_ids) != set(other.link_ids):
        return False
    name = f"{paths[1].parent.name}/{second.source.name}"
    reading.leave_out(name, f"another version of {paths[0].parent.name}/{first.source.name}")
    return True


def in_folder(error: InputError, folder: Path | None) -> InputError:
    """Every day's folder has a flow.csv, so a message has to say which is meant."""
    if folder is None:
        return error
    if isinstance(error, NeedsChoice):
        return NeedsChoice(f"In '{folder.name}': {error.problem}", error.key)
    return type(error)(f"In '{folder.name}': {error}")


def take_inventory(
    paths: Sequence[Path], reading: Reading, expect: str | None = None, days: bool = True
) -> Inventory:
    """`expect` is what the files that the user named have to hold: NETWORK or TRAFFIC.

    With `days`, traffic is looked for in sub-folders if there is none beside them.
    """
    inventory, below = Inventory(), []
    # Of many files dropped together, as of a folder's, some may be unrelated.
    meant = len(paths) == 1 or expect is not None
    given = {}
    for path in paths:
        with readable(path):
            path.stat()
        if not is_folder(path):
            given[path] = len(paths) == 1 or (meant and not _PAPERWORK.match(path.name))
    for path in dict.fromkeys(paths):
        if path in given:
            _add_files({path: given[path]}, paths, inventory, reading, expect)
            continue
        files, folders = contents(path)
        below += [folder for folder in folders if folder not in paths]
        unnamed = {file: False for file in files if file not in given}
        try:
            _add_files(unnamed, files, inventory, reading, expect)
        except InputError as error:
            raise in_folder(error, path if len(paths) > 1 else None) from None
    if days and not inventory.holding(TRAFFIC):
        _add_days(below, inventory, reading)
    elif days:
        for folder in below:
            reason = (
                why_no_day(folder) or "sub-folders are read only if no traffic lies beside them"
            )
            reading.leave_out(f"{folder.name}/", reason)
    _drop_superseded(inventory, reading)
    return inventory


def _add_days(folders: Sequence[Path], inventory: Inventory, reading: Reading) -> None:
    own = inventory.holding(NETWORK)
    has_lists = bool(inventory.holding(DETECTORS))
    spare, doubts = Inventory(), []
    for folder, inside, findings in _sub_folders(folders, reading, _DEEPEST):
        networks = [f for f in inside.holding(NETWORK) if any(f.format == o.format for o in own)]
        if not inside.holding(TRAFFIC):
            spare.files += inside.files
            doubts += [in_folder(doubt, folder) for doubt in inside.doubts[:1]]
            reading.leave_out(f"{folder.name}/", "no traffic was recognised in it")
        elif networks and not any(_are_copies(o, f, reading) for o in own for f in networks):
            reading.leave_out(f"{folder.name}/", "it has a network of its own")
        else:
            inventory.day_folders.append(folder)
            inventory.files += [
                f for f in inside.files if not own or f not in inside.holding(NETWORK)
            ]
            inventory.doubts += [in_folder(doubt, folder) for doubt in inside.doubts]
            reading.formats = findings.formats | reading.formats
            for name, reason in findings.unused.items():
                reading.leave_out(f"{folder.name}/{name}", reason)
    if inventory.day_folders and not (inventory.holding(NETWORK) or has_lists):
        inventory.files += spare.files
        for found in spare.files:
            reading.formats[found.source.name] = found.format
            reading.unused.pop(f"{found.source.path.parent.name}/", None)
    # One odd table is no reason to stop; one in each day's folder is the traffic.
    is_traffic = len(doubts) > 1 and not inventory.day_folders
    inventory.doubts += doubts if is_traffic else [InputError(str(doubt)) for doubt in doubts]


def _sub_folders(
    folders: Sequence[Path], reading: Reading, depth: int
) -> Iterator[tuple[Path, Inventory, Reading]]:
    for done, folder in enumerate(folders):
        reading.progress.step("Looking for days", done, len(folders))
        is_ignored = reading.choices.formats.get(folder.name) == IGNORE
        if reason := (_AS_CHOSEN if is_ignored else why_no_day(folder)):
            reading.leave_out(f"{folder.name}/", reason)
            continue
        try:
            files, below = contents(folder)
        except InputError:
            reading.leave_out(f"{folder.name}/", "it cannot be listed, or holds too many files")
            continue
        inside, findings = Inventory(), reading.aside()
        findings.progress = reading.progress.relay(on_step=lambda *_: None)
        try:
            _add_files(dict.fromkeys(files, False), files, inside, findings, None)
        except InputError as error:
            if not any(quantity_named(Source(file).stem) for file in files):
                inside = Inventory(doubts=[error])
            else:
                raise in_folder(error, folder) from None
        goes_on = (
            below and depth > 1 and not inside.holding(TRAFFIC) and not inside.holding(NETWORK)
        )
        if files or not goes_on:
            yield folder, inside, findings
        if goes_on:
            yield from _sub_folders(below, reading, depth - 1)


def _add_files(
    files: Mapping[Path, bool],
    beside: Sequence[Path],
    inventory: Inventory,
    reading: Reading,
    expect: str | None,
) -> None:
    """Each file comes with whether the user means it to be read."""
    # A complete native folder needs no GIS layer, and GDAL is slow to load.
    is_complete = {"link", "flow", "density"} <= {Source(path).stem for path in beside}
    for done, (path, given) in enumerate(files.items()):
        reading.progress.step("Recognising the files", done, len(files))
        chosen = _chosen_format(Source(path), reading)
        is_spare = is_complete and not given and not chosen and is_layer(Source(path))
        is_paperwork = not given and not chosen and _PAPERWORK.match(path.name)
        if chosen == IGNORE or is_spare or is_paperwork or is_choices_file(path):
            reading.formats[path.name] = IGNORE
            continue
        try:
            for source in _parts(path, given, expect):
                _add(Probe(source, reading.choices, given), inventory, reading, expect)
        except InputError as error:
            reading.formats[path.name] = IGNORE
            if given or chosen or _is_essential(Source(path), error):
                raise
            if Source(path).suffix not in (".txt", ".json", ".xml"):
                inventory.doubts.append(error)


def _parts(path: Path, given: bool, expect: str | None) -> list[Source]:
    known = Source(path).suffix in {*TABLE_SUFFIXES, ".xml", ".dat", ".tab"}
    return parts_of(path, as_layers=given and expect == NETWORK and not known)


def _is_essential(source: Source, error: InputError) -> bool:
    """Whether a folder must not open without this file, though it cannot be read."""
    is_links = gmns.table_kind(source) == ("", "link")
    is_traffic = source.suffix in TABLE_SUFFIXES and quantity_named(source.stem) is not None
    return is_links or is_traffic or source.path.suffix.lower() == ".gz" or "limit" in str(error)


def _chosen_format(source: Source, reading: Reading) -> str | None:
    formats = reading.choices.formats
    names = f"{source.path.parent.name}/{source.name}", source.name, source.path.name
    chosen = next(filter(None, map(formats.get, names)), None)
    if chosen not in (None, IGNORE, *FORMATS):
        raise InputError(
            f"\"formats\" has no format '{chosen}'. Use {', '.join([*FORMATS, IGNORE])}."
        )
    return chosen


def _add(probe: Probe, inventory: Inventory, reading: Reading, expect: str | None) -> None:
    source = probe.source
    chosen = _chosen_format(source, reading)
    if chosen is None and probe.is_companion:
        reading.formats[source.name] = COMPANION
        return
    key = chosen or next((key for key, known in FORMATS.items() if known.recognise(probe)), None)
    if probe.given and expect == NETWORK and not chosen and key == "long" and probe.has_lines:
        key = "lines"
    if key is None and probe.given and source.part is None:
        key = _last_resort(probe, expect)
    if key is None and probe.resembles_traffic:
        inventory.doubts.append(_unrecognised(probe))
    if key == "dtalite" and dtalite.is_static(probe.head) and not probe.given:
        inventory.doubts.append(dtalite.static_output(source.name))
        key = None
    if key and key.startswith("wide-"):
        check_size(source.name, len(probe.head.header) - 1)
    reading.formats[source.name] = key or IGNORE
    if key not in (None, IGNORE):
        inventory.files.append(Found(source, str(key)))


def _last_resort(probe: Probe, expect: str | None) -> str:
    """The reader whose message says best what the file lacks."""
    header = probe.head.header
    if not header or (
        probe.roles.keys() <= {"time", "date"} and wide_table.has_wide_shape(probe.head)
    ):
        raise _unrecognised(probe)
    if expect == NETWORK or is_layer(probe.source):
        return (
            "gmns" if "from_node" in probe.network_roles and not is_layer(probe.source) else "lines"
        )
    return "long"


def _unrecognised(probe: Probe) -> InputError:
    name = probe.source.name
    if not probe.head.header:
        return NeedsChoice(f"{name} is not a network or traffic file that can be read.", "formats")
    if probe.roles.keys() & {"link_id", "detector_id", "id", "flow"}:
        columns = name_some(probe.head.header, 8)
        return NeedsChoice(
            f"{name}: not all of its columns ({columns}) were recognised.", "columns"
        )
    return NeedsChoice(
        f"{name} looks like traffic, but neither its name nor its columns "
        f"({name_some(probe.head.header)}) say what it measures.",
        "formats",
    )


def _drop_superseded(inventory: Inventory, reading: Reading) -> None:
    """DYNASMART writes each quantity twice, and DTALite a static result beside the dynamic one."""
    traffic = inventory.holding(TRAFFIC)
    outputs = {f: dynasmart.output_name(f.source) for f in traffic if f.format == "dynasmart"}
    for found, name in outputs.items():
        better = dynasmart.OUTPUTS[name].gives_way_to if name else None
        folder = found.source.path.parent
        if any(better == other and f.source.path.parent == folder for f, other in outputs.items()):
            inventory.files.remove(found)
            reading.formats[found.source.name] = IGNORE
    if any(found.format == "dtalite" for found in traffic):
        inventory.doubts.clear()
