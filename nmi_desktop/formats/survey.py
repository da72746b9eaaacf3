"""Going through the given files and folders, and through the folders of their days."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from nmi_desktop.formats.catalogue import DETECTORS, FORMATS, IGNORE, NETWORK, TRAFFIC
from nmi_desktop.formats.folders import contents, is_folder, why_no_day
from nmi_desktop.formats.inventory import Doubt, Inventory, are_copies, in_folder
from nmi_desktop.formats.reading import Reading
from nmi_desktop.formats.recognition import AS_CHOSEN, PAPERWORK, add_files, ignore
from nmi_desktop.formats.text.files import Source, readable
from nmi_desktop.formats.text.headers import quantity_named
from nmi_desktop.formats.traffic import dynasmart
from nmi_desktop.traffic.errors import InputError

# Days may lie as deep as 2024/03/14.
_DEEPEST = 3
_BESIDE_TRAFFIC = "sub-folders are read only if no traffic lies beside them"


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
            given[path] = len(paths) == 1 or (meant and not PAPERWORK.match(path.name))
    for path in dict.fromkeys(paths):
        if path in given:
            add_files({path: given[path]}, paths, inventory, reading, expect)
            continue
        files, folders = contents(path)
        below += [folder for folder in folders if folder not in paths]
        unnamed = {file: False for file in files if file not in given}
        try:
            add_files(unnamed, files, inventory, reading, expect)
        except InputError as error:
            raise in_folder(error, path if len(paths) > 1 else None) from None
    if days and not inventory.holding(TRAFFIC):
        _add_days(below, inventory, reading)
    elif days:
        for folder in below:
            reason = why_no_day(folder) or _BESIDE_TRAFFIC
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
            doubts += [doubt.inside(folder) for doubt in inside.doubts[:1]]
            reading.leave_out(f"{folder.name}/", "no traffic was recognised in it")
        elif networks and not any(are_copies(o, f, reading) for o in own for f in networks):
            reading.leave_out(f"{folder.name}/", "it has a network of its own")
        else:
            inventory.day_folders.append(folder)
            inventory.files += [
                f for f in inside.files if not own or f not in inside.holding(NETWORK)
            ]
            inventory.doubts += [doubt.inside(folder) for doubt in inside.doubts]
            reading.formats = findings.formats | reading.formats
            for other in inside.holding(NETWORK) if own else ():
                if other not in networks:
                    findings.leave_out(other.source.name, f"the network is {own[0].source.name}")
            for name, reason in findings.unused.items():
                reading.leave_out(f"{folder.name}/{name}", reason)
    if inventory.day_folders and not (inventory.holding(NETWORK) or has_lists):
        inventory.files += spare.files
        for found in spare.files:
            reading.formats[found.source.name] = found.format
            reading.unused.pop(f"{found.source.path.parent.name}/", None)
    # One odd table is no reason to stop; one in each day's folder is the traffic.
    is_traffic = len(doubts) > 1 and not inventory.day_folders
    inventory.doubts += [d if is_traffic else Doubt(d.name, InputError(d.error)) for d in doubts]


def _sub_folders(
    folders: Sequence[Path], reading: Reading, depth: int
) -> Iterator[tuple[Path, Inventory, Reading]]:
    for done, folder in enumerate(folders):
        reading.progress.step("Looking for days", done, len(folders))
        is_ignored = reading.choices.formats.get(folder.name) == IGNORE
        if reason := (AS_CHOSEN if is_ignored else why_no_day(folder)):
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
            add_files(dict.fromkeys(files, False), files, inside, findings, None)
        except InputError as error:
            if not any(quantity_named(Source(file).stem) for file in files):
                inside = Inventory(doubts=[Doubt(folder.name, error)])
            else:
                raise in_folder(error, folder) from None
        goes_on = (
            below and depth > 1 and not inside.holding(TRAFFIC) and not inside.holding(NETWORK)
        )
        for deeper in () if goes_on else below:
            findings.leave_out(f"{deeper.name}/", _BESIDE_TRAFFIC)
        if files or not goes_on:
            yield folder, inside, findings
        if goes_on:
            yield from _sub_folders(below, reading, depth - 1)


def _drop_superseded(inventory: Inventory, reading: Reading) -> None:
    """DYNASMART writes each quantity twice, and simulators their detectors beside their links."""
    traffic = inventory.holding(TRAFFIC)
    outputs = {
        (found.source.path.parent, dynasmart.output_name(found.source)): found
        for found in traffic
        if found.format == "dynasmart"
    }
    fuller = {
        found: outputs.get((folder, dynasmart.OUTPUTS[name].gives_way_to))
        for (folder, name), found in outputs.items()
        if name
    }
    best = next((found for found in traffic if not FORMATS[found.format].gives_way), None)
    fuller |= {f: best for f in traffic if FORMATS[f.format].gives_way and not f.meant}
    for found, other in fuller.items():
        if other is not None:
            inventory.files.remove(found)
            ignore(found.source.name, f"{other.source.name} is read instead", reading)
