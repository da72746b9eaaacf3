"""From files to a dataset."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nmi_desktop.formats.catalogue import DETECTORS, NETWORK, TRAFFIC, VOLUMES
from nmi_desktop.formats.choices import (
    ImportChoices,
    NeedsChoice,
    choices_saved_in,
    is_choices_file,
    read_choices,
)
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.inventory import Inventory
from nmi_desktop.formats.discovery.scanning import take_inventory
from nmi_desktop.formats.discovery.unused_files import (
    nothing_found,
    unused_file_notes,
    with_likely_cause,
)
from nmi_desktop.formats.import_record import record_of
from nmi_desktop.formats.network_files import add_volumes, detectors_alone, read_lists, read_network
from nmi_desktop.formats.resources import resource_path
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.vocabulary import normalised_name
from nmi_desktop.formats.traffic.assembly.pipeline import assemble
from nmi_desktop.formats.traffic.tables import volume_table
from nmi_desktop.formats.traffic_files import read_traffic
from nmi_desktop.formats.unused_choices import report_unused_choices
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError, name_some

DEMOS = {"demo": "morning-1", "demo-2": "morning-2", "demo-days": "days"}


def load_dataset(
    source: str | Path | None = None,
    *,
    network: Path | None = None,
    traffic: Sequence[Path] = (),
    choices: ImportChoices | None = None,
    progress: Progress | None = None,
) -> Dataset:
    """Open one of the DEMOS, a folder, a file or a saved choices file.

    `network` and `traffic` take the place of the source's own. A network with no traffic gives a
    dataset of no intervals. Raises InputError, or NeedsChoice where a file is ambiguous.
    """
    paths, is_alone = source_paths(source), network is None and not traffic
    if paths and is_choices_file(paths[0]):
        saved = read_choices(paths[0])
        if not saved.files and is_alone:
            raise InputError(
                f"{paths[0].name} names no files. Open the data, and pass it as choices."
            )
        choices, paths = choices or saved, list(saved.files)
    elif not paths and is_alone and choices is not None:
        paths = list(choices.files)
    context = ImportContext(choices or ImportChoices(), progress or Progress())
    if choices is None and is_alone and (file := choices_saved_in(paths)):
        context.choices = read_choices(file)
        context.warn(f"The import choices saved in {file.name} were used.")
    return read_files(paths, context, network and Path(network), [Path(path) for path in traffic])


def read_files(
    paths: Sequence[Path],
    context: ImportContext,
    network: Path | None = None,
    traffic: Sequence[Path] = (),
) -> Dataset:
    """`load_dataset` for a caller that wants to see the guesses, which `context` collects."""
    named = [*paths, *filter(None, [network]), *traffic]
    if not named:
        raise InputError("There is nothing to open. Give a folder, or a network and its traffic.")
    made = context.choices.made()
    inventory = _combined_inventory(paths, network, traffic, context)
    lists, list_faults = read_lists(inventory, context)
    roads = read_network(inventory, lists, context)
    name = context.name or name_of(named)
    try:
        if recordings := read_traffic(inventory, context):
            require_chosen_columns(context)
            dataset = assemble(name, recordings, lists, roads, context)
            roads = add_volumes(dataset.network, inventory, [], context)
            return finished(replace(dataset, network=roads), inventory, made, context)
    except InputError as error:
        # A lone sub-folder may hold anything, and must not keep the network from opening.
        if roads is None or len(inventory.day_folders) != 1 or traffic:
            raise with_likely_cause(error, list_faults, context) from None
        context.warn(f"The folder '{inventory.day_folders[0].name}' was not used. {error}")
    if roads is None:
        if list_faults and not lists:
            raise list_faults[0]
        roads = detectors_alone(named[0], inventory, lists, context)
    else:
        for listed in lists:
            if not volume_table.has_volumes(listed, context):
                context.leave_out(listed.table.name, "detectors with no traffic")
    roads = add_volumes(roads, inventory, lists, context, is_all_there_is=True)
    context.warn(
        "This is a network with no traffic"
        + ("" if roads.volumes is None else " over time")
        + ". Sensors can be planned from the map; counts or a simulator's output for its links "
        "give a better plan and a measured error."
    )
    empty = np.empty((0, len(roads)), np.float32)
    dataset = Dataset(name, roads, np.empty(0, "datetime64[s]"), 0, empty, empty)
    return finished(dataset, inventory, made, context)


def finished(
    dataset: Dataset, inventory: Inventory, made: Mapping[str, Any], context: ImportContext
) -> Dataset:
    """With its record and warnings, once every file and choice that was `made` is accounted for."""
    report_unused_choices(made, context)
    for sentence in unused_file_notes(context):
        context.warn(sentence)
    record = record_of(inventory, context)
    return replace(dataset, import_record=record, warnings=tuple(context.warnings))


def source_paths(source: str | Path | None) -> list[Path]:
    if source is None:
        return []
    if str(source) in DEMOS and (isinstance(source, str) or not source.exists()):
        return [resource_path("demo", DEMOS[str(source)])]
    return [Path(source)]


def name_of(paths: Sequence[Path]) -> str:
    first = paths[0].resolve()
    are_days = len(paths) > 1 and all(
        p.is_dir() and p.resolve().parent == first.parent for p in paths
    )
    if first.is_dir() or len(paths) > 1:
        return (first if first.is_dir() and not are_days else first.parent).name
    return Source(first).cased_stem.removesuffix(".net").removesuffix(".osm")


def _combined_inventory(
    paths: Sequence[Path], network: Path | None, traffic: Sequence[Path], context: ImportContext
) -> Inventory:
    inventory = take_inventory(paths, context, days=not traffic)
    for what, given in ((NETWORK, [network] if network else []), (TRAFFIC, traffic)):
        if not given:
            continue
        more = take_inventory(given, context, what, days=what == TRAFFIC)
        if not any(map(more.holding, (what, DETECTORS, VOLUMES))):
            raise nothing_found(what, given, more, context)
        # A folder of traffic may bring its network along, unless another was named.
        brought = [] if network or inventory.holding(NETWORK) else more.holding(NETWORK)
        kept = [found for found in inventory.files if found not in inventory.holding(what)]
        files = [*kept, *more.holding(what), *more.holding(DETECTORS), *more.holding(VOLUMES)]
        files += brought
        taken = {found.source.name for found in files}
        for found in (*inventory.files, *more.files):
            if found.source.name not in taken:
                context.leave_out(found.source.name, "other files were named in its place")
        inventory = replace(
            more if what == TRAFFIC else inventory, files=list(dict.fromkeys(files))
        )
    return inventory


def require_chosen_columns(context: ImportContext, optional: Collection[str] = ()) -> None:
    """A misspelt choice must not fall back on a guess in silence."""
    for key in ("columns", "network_columns"):
        columns = getattr(context.choices, key)
        offered = {normalised_name(heading) for heading in context.offers.get(key, [])}
        wanted = [name for name in columns.values() if name and name not in optional]
        absent = [name for name in wanted if normalised_name(name) not in offered]
        if absent and offered:
            raise NeedsChoice(f"No file has the chosen column {name_some(absent)}.", key)
