"""Going through the given files and folders, and through the folders of their days."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from nmi_desktop.formats.catalogue import DETECTORS, FORMATS, IGNORE, NETWORK, TRAFFIC
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.folders import contents, is_estimate, is_folder, reason_to_skip
from nmi_desktop.formats.discovery.inventory import Inventory, RejectedFile, are_copies, in_folder
from nmi_desktop.formats.discovery.recognition import AS_CHOSEN, DOCUMENTATION, add_files, ignore
from nmi_desktop.formats.text.files import Source, readable
from nmi_desktop.formats.text.headers import quantity_named
from nmi_desktop.formats.traffic.simulators import dynasmart
from nmi_desktop.traffic.errors import InputError

# Days may lie as deep as 2024/03/14.
_MAX_DEPTH = 3
_BESIDE_TRAFFIC = "sub-folders are read only if no traffic lies beside them"


def take_inventory(
    paths: Sequence[Path], context: ImportContext, expect: str | None = None, days: bool = True
) -> Inventory:
    """`expect` is what the files that the user named have to hold: NETWORK or TRAFFIC.

    With `days`, traffic is looked for in sub-folders if there is none beside them.
    """
    inventory, below = Inventory(), []
    # Of many files dropped together, as of a folder's, some may be unrelated.
    is_explicit = len(paths) == 1 or expect is not None
    given = {}
    for path in paths:
        with readable(path):
            path.stat()
        if not is_folder(path):
            given[path] = len(paths) == 1 or (is_explicit and not DOCUMENTATION.match(path.name))
    for path in dict.fromkeys(paths):
        if path in given:
            add_files({path: given[path]}, paths, inventory, context, expect)
            continue
        files, folders = contents(path)
        below += [folder for folder in folders if folder not in paths]
        unnamed = {file: False for file in files if file not in given}
        try:
            add_files(unnamed, files, inventory, context, expect)
        except InputError as error:
            raise in_folder(error, path if len(paths) > 1 else None) from None
    if days and not inventory.holding(TRAFFIC):
        _add_days(below, inventory, context)
    elif days:
        for folder in below:
            reason = reason_to_skip(folder) or _BESIDE_TRAFFIC
            context.leave_out(f"{folder.name}/", reason)
    _drop_superseded(inventory, context)
    return inventory


def _add_days(folders: Sequence[Path], inventory: Inventory, context: ImportContext) -> None:
    """Sub-folders with traffic are days. The others may hold the network, if nothing else does."""
    own = inventory.holding(NETWORK)
    has_lists = bool(inventory.holding(DETECTORS))
    spare, rejected = Inventory(), []
    for folder, inside, own_context in _sub_folders(folders, context, _MAX_DEPTH):
        networks = [f for f in inside.holding(NETWORK) if any(f.format == o.format for o in own)]
        if not inside.holding(TRAFFIC):
            spare.files += inside.files
            rejected += [rejection.inside(folder) for rejection in inside.rejected[:1]]
            context.leave_out(f"{folder.name}/", "no traffic was recognised in it")
        elif networks and not any(are_copies(o, f, context) for o in own for f in networks):
            context.leave_out(f"{folder.name}/", "it has a network of its own")
        else:
            inventory.day_folders.append(folder)
            superseded = inside.holding(NETWORK) if own else []
            inventory.files += [found for found in inside.files if found not in superseded]
            inventory.rejected += [rejection.inside(folder) for rejection in inside.rejected]
            context.formats = own_context.formats | context.formats
            for other in superseded:
                if other not in networks:
                    own_context.leave_out(other.source.name, f"the network is {own[0].source.name}")
            for name, reason in own_context.unused.items():
                context.leave_out(f"{folder.name}/{name}", reason)
    if inventory.day_folders and not (inventory.holding(NETWORK) or has_lists):
        inventory.files += spare.files
        for found in spare.files:
            context.formats[found.source.name] = found.format
            context.unused.pop(f"{found.source.path.parent.name}/", None)
    # One odd table is no reason to stop; one in each day's folder is the traffic.
    is_traffic = len(rejected) > 1 and not inventory.day_folders
    inventory.rejected += [
        d if is_traffic else RejectedFile(d.name, InputError(d.error)) for d in rejected
    ]


def _sub_folders(
    folders: Sequence[Path], context: ImportContext, depth: int
) -> Iterator[tuple[Path, Inventory, ImportContext]]:
    for done, folder in enumerate(folders):
        context.progress.step("Looking for days", done, len(folders))
        is_ignored = context.choices.formats.get(folder.name) == IGNORE
        if is_ignored:
            context.consulted.add(f"formats.{folder.name}")
        if reason := (AS_CHOSEN if is_ignored else reason_to_skip(folder)):
            context.leave_out(f"{folder.name}/", reason)
            continue
        try:
            files, below = contents(folder)
        except InputError:
            context.leave_out(f"{folder.name}/", "it cannot be listed, or holds too many files")
            continue
        inside, own_context = Inventory(), context.fork()
        own_context.progress = context.progress.relay(on_step=lambda *_: None)
        try:
            add_files(dict.fromkeys(files, False), files, inside, own_context, None)
        except InputError as error:
            if any(quantity_named(Source(file).stem) for file in files):
                raise in_folder(error, folder) from None
            inside = Inventory(rejected=[RejectedFile(folder.name, error)])
        descends = below and depth > 1 and not (inside.holding(TRAFFIC) or inside.holding(NETWORK))
        for deeper in () if descends else below:
            own_context.leave_out(f"{deeper.name}/", _BESIDE_TRAFFIC)
        if files or not descends:
            yield folder, inside, own_context
        if descends:
            yield from _sub_folders(below, context, depth - 1)


def _drop_estimates(inventory: Inventory, context: ImportContext) -> None:
    """Results may have been written into the folder of their own data."""
    traffic = inventory.holding(TRAFFIC)
    estimates = [f for f in traffic if not f.is_explicit and is_estimate(f.source.path)]
    others = {f.source.stem for f in traffic if f not in estimates}
    has_measurements = not others <= {"mfd", "regions-mfd", "days", "phases"}
    for found in estimates:
        if has_measurements:
            inventory.files.remove(found)
            ignore(found.source.name, "estimates of this program", context)
        else:
            context.warn(f"{found.source.name} seems to hold this program's estimates.")


def _drop_superseded(inventory: Inventory, context: ImportContext) -> None:
    """DYNASMART writes each quantity twice, and simulators their detectors beside their links."""
    _drop_estimates(inventory, context)
    traffic = inventory.holding(TRAFFIC)
    outputs = {
        (found.source.path.parent, dynasmart.output_name(found.source)): found
        for found in traffic
        if found.format == "dynasmart"
    }
    fuller = {
        found: outputs.get((folder, dynasmart.OUTPUTS[name].superseded_by))
        for (folder, name), found in outputs.items()
        if name
    }
    best = next((found for found in traffic if not FORMATS[found.format].is_fallback), None)
    fuller |= {f: best for f in traffic if FORMATS[f.format].is_fallback and not f.is_explicit}
    for found, other in fuller.items():
        if other is not None:
            inventory.files.remove(found)
            ignore(found.source.name, f"{other.source.name} is read instead", context)
