"""From files to a dataset."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from nmi_desktop.formats.catalogue import DETECTORS, IGNORE, NETWORK, TRAFFIC, VOLUMES
from nmi_desktop.formats.choices import ImportChoices, NeedsChoice, is_choices_file, read_choices
from nmi_desktop.formats.gathering import gather_traffic
from nmi_desktop.formats.inventory import InputFile, Inventory
from nmi_desktop.formats.leftovers import account_for_files
from nmi_desktop.formats.networks import gmns, stations
from nmi_desktop.formats.networks.sites import SiteTable, gather_sites
from nmi_desktop.formats.probe import Probe
from nmi_desktop.formats.reading import ImportContext
from nmi_desktop.formats.resources import resource_path
from nmi_desktop.formats.survey import take_inventory
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.headers import normalised_name
from nmi_desktop.formats.traffic import long_table, volume_table
from nmi_desktop.formats.traffic.assembly import assemble
from nmi_desktop.formats.traffic.placing import Unplaced
from nmi_desktop.formats.unusable import optional, report_unused
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.network import Network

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
    paths = _source_paths(source)
    if paths and is_choices_file(paths[0]):
        saved = read_choices(paths[0])
        if not saved.files and network is None and not traffic:
            raise InputError(
                f"{paths[0].name} names no files. Open the data, and pass it as choices."
            )
        choices, paths = choices or saved, list(saved.files)
    elif not paths and network is None and not traffic and choices is not None:
        paths = list(choices.files)
    context = ImportContext(choices or ImportChoices(), progress or Progress())
    if choices is None and len(paths) == 1 and network is None and not traffic:
        _adopt_saved_choices(paths[0], context)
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
    inventory = _combined_inventory(paths, network, traffic, context)
    lists, list_faults = _read_lists(inventory, context)
    roads = _read_network(inventory, lists, context)
    name = context.name or _name_of(named)
    try:
        if recordings := gather_traffic(inventory, context):
            _require_chosen_columns(context)
            dataset = assemble(name, recordings, lists, roads, context)
            roads = _with_volumes(dataset.network, inventory, [], context)
            return _with_findings(replace(dataset, network=roads), context)
    except InputError as error:
        # A lone sub-folder may hold anything, and must not keep the network from opening.
        if roads is None or len(inventory.day_folders) != 1 or traffic:
            raise _with_likely_cause(error, list_faults, context) from None
        context.warn(f"The folder '{inventory.day_folders[0].name}' was not used. {error}")
    if roads is None:
        if list_faults and not lists:
            raise list_faults[0]
        roads = _detectors_alone(named[0], inventory, lists, context)
    else:
        for listed in lists:
            if not volume_table.has_volumes(listed, context):
                context.leave_out(listed.table.name, "detectors with no traffic")
    roads = _with_volumes(roads, inventory, lists, context, is_all_there_is=True)
    context.warn(
        "This is a network with no traffic"
        + ("" if roads.volumes is None else " over time")
        + ". Sensors can be planned from the map; counts or a simulator's output for its links "
        "give a better plan and a measured error."
    )
    empty = np.empty((0, len(roads)), np.float32)
    return _with_findings(
        Dataset(name, roads, np.empty(0, "datetime64[s]"), 0, empty, empty), context
    )


def load_traffic(
    sources: Sequence[str | Path],
    network: Network,
    *,
    choices: ImportChoices | None = None,
    progress: Progress | None = None,
) -> Dataset:
    """Traffic for a network that is already open, on all of its links or only some.

    Absent links are NaN. One interval is enough; `interval_s` is 0 where it cannot be known.
    """
    paths = [path for source in sources for path in _source_paths(source)]
    if len(paths) == 1 and is_choices_file(paths[0]):
        saved = read_choices(paths[0])
        choices, paths = choices or saved, list(saved.files)
    context = ImportContext(choices or ImportChoices(), progress or Progress())
    return read_traffic_files(paths, network, context)


def read_traffic_files(paths: Sequence[Path], network: Network, context: ImportContext) -> Dataset:
    """`load_traffic` for a caller that wants to see the guesses, which `context` collects."""
    context.network = network
    inventory = take_inventory(paths, context, TRAFFIC)
    if not inventory.holding(TRAFFIC):
        for untimed in inventory.holding(VOLUMES):
            listed = untimed.read(context)
            raise long_table.lacks_columns(listed.table.name, listed.table.header, listed.roles)
        raise _nothing_found("traffic", paths, inventory, context)
    # A network beside the traffic tells which IDs were left out on purpose, and DYNASMART's order.
    beside = ImportContext(context.choices, context.progress)
    with suppress(InputError):
        if found := inventory.network(beside):
            found.read(beside)
    context.left_out_ids, context.link_order = beside.left_out_ids, beside.link_order
    context.us_units = beside.us_units
    for untimed in inventory.holding(VOLUMES):
        context.leave_out(untimed.source.name, "it has no time")
    context.opened |= beside.opened | {found.source.name for found in inventory.holding(NETWORK)}
    lists, list_faults = _read_lists(inventory, context)
    if not (recordings := gather_traffic(inventory, context)):
        raise InputError(" ".join([f"Found no traffic in {name_some(paths)}.", *context.warnings]))
    name = beside.name or _name_of(paths)
    try:
        dataset = assemble(name, recordings, lists, network, context, some_links_only=True)
    except InputError as error:
        raise _with_likely_cause(error, list_faults, context) from None
    return _with_findings(dataset, context)


def _with_volumes(
    network: Network,
    inventory: Inventory,
    lists: Sequence[SiteTable],
    context: ImportContext,
    is_all_there_is: bool = False,
) -> Network:
    """From the first table that has any. They replace those in the network's own columns."""
    tables = []
    for found in inventory.holding(VOLUMES):
        with optional(found.source.name, context):
            tables.append(found.read(context))
    result, used = network, ""
    for listed in [*tables, *lists]:
        name = listed.table.name
        if used or not volume_table.has_volumes(listed, context):
            if not listed.is_list:
                context.leave_out(name, f"the volumes are in {used}" if used else "no volumes")
            continue
        try:
            result, used = volume_table.with_volumes(network, listed, context), name
        except InputError as error:
            # Traffic whose time column has an unknown name looks like volumes at first.
            if is_all_there_is and isinstance(error, NeedsChoice) and error.key == "columns":
                raise
            report_unused(name, error, context)
    context.network = result
    return result


def _with_findings(dataset: Dataset, context: ImportContext) -> Dataset:
    for sentence in account_for_files(context):
        context.warn(sentence)
    return replace(dataset, warnings=tuple(context.warnings))


def _with_likely_cause(
    error: InputError, list_faults: Sequence[InputError], context: ImportContext
) -> InputError:
    """Traffic that finds no place may lack just the file that could not be read."""
    if not isinstance(error, Unplaced):
        return error
    unread = [w for w in context.warnings if any(name in w for name in context.explained)]
    sentences = [str(error), *unread, *account_for_files(context)]
    return next(iter(list_faults), InputError(" ".join(sentences)))


def _read_lists(
    inventory: Inventory, context: ImportContext
) -> tuple[list[SiteTable], list[InputError]]:
    lists, faults = [], []
    for found in inventory.holding(DETECTORS):
        try:
            lists.append(found.read(context))
            context.listed_ids |= lists[-1].all_ids
        except InputError as error:
            if found.is_explicit:
                raise
            faults.append(error)
            report_unused(found.source.name, error, context)
    return lists, faults


def _source_paths(source: str | Path | None) -> list[Path]:
    if source is None:
        return []
    if str(source) in DEMOS and (isinstance(source, str) or not source.exists()):
        return [resource_path("demo", DEMOS[str(source)])]
    return [Path(source)]


def _adopt_saved_choices(folder: Path, context: ImportContext) -> None:
    """Choices that were saved in a folder, for that folder, spare the user the same questions."""
    for path in filter(is_choices_file, sorted(folder.glob("*.json")) if folder.is_dir() else ()):
        with suppress(InputError):
            saved = read_choices(path)
            if [file.resolve() for file in saved.files] == [folder.resolve()]:
                context.choices = saved
                context.warn(f"The import choices saved in {path.name} were used.")
                return


def _name_of(paths: Sequence[Path]) -> str:
    first = paths[0].resolve()
    are_days = len(paths) > 1 and all(
        p.is_dir() and p.resolve().parent == first.parent for p in paths
    )
    if first.is_dir() or len(paths) > 1:
        return (first if first.is_dir() and not are_days else first.parent).name
    return first.name[: len(Source(first).stem)].removesuffix(".net").removesuffix(".osm")


def _combined_inventory(
    paths: Sequence[Path], network: Path | None, traffic: Sequence[Path], context: ImportContext
) -> Inventory:
    inventory = take_inventory(paths, context, days=not traffic)
    for what, given in ((NETWORK, [network] if network else []), (TRAFFIC, traffic)):
        if not given:
            continue
        more = take_inventory(given, context, what, days=what == TRAFFIC)
        if not any(map(more.holding, (what, DETECTORS, VOLUMES))):
            raise _nothing_found(what, given, more, context)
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


def _read_network(
    inventory: Inventory, lists: Sequence[SiteTable], context: ImportContext
) -> Network | None:
    has_places = any(listed.has_places for listed in lists)
    found = None if context.choices.detectors == "points" else inventory.network(context)
    if found and has_places and _cannot_be_drawn(found, context):
        context.warn(
            f"{found.source.name} has no node.csv or shapes, so the detectors stand alone."
        )
        found = None
    for other in inventory.holding(NETWORK):
        if found is None or other.source.name != found.source.name:
            context.formats[other.source.name] = IGNORE
            if found is not None:
                context.leave_out(other.source.name, f"the network is {found.source.name}")
            elif context.choices.detectors:
                context.leave_out(other.source.name, "the detectors stand alone, as chosen")
    if found is not None:
        context.network = found.read(context)
        for key in ("road_classes", "boundary") if found.format != "osm" else ():
            if getattr(context.choices, key):
                context.warn(f'"{key}" was not used: it is for OpenStreetMap extracts only.')
    return context.network


def _cannot_be_drawn(found: InputFile, context: ImportContext) -> bool:
    return (
        found.format == "gmns"
        and not any(gmns.companion(found.source, kind) for kind in ("node", "geometry"))
        and not Probe(found.source, context.choices, given=False).has_lines
    )


def _require_chosen_columns(context: ImportContext) -> None:
    """A misspelt choice must not fall back on a guess in silence."""
    chosen: Mapping[str, Mapping[str, str]] = {
        "columns": context.choices.columns,
        "network_columns": context.choices.network_columns,
    }
    for key, columns in chosen.items():
        offered = {normalised_name(heading) for heading in context.offers.get(key, [])}
        absent = [
            name for name in columns.values() if name and normalised_name(name) not in offered
        ]
        if absent and offered:
            raise NeedsChoice(f"No file has the chosen column {name_some(absent)}.", key)


def _detectors_alone(
    path: Path, inventory: Inventory, lists: Sequence[SiteTable], context: ImportContext
) -> Network:
    tables = [found.read(context) for found in inventory.holding(VOLUMES)]
    lists = [*lists, *tables]
    if not (placed := [listed for listed in lists if listed.has_places]):
        for listed in tables:
            context.leave_out(listed.table.name, "volumes, with no network to put them on")
        raise _nothing_found("network", [path], inventory, context)
    ids = list(dict.fromkeys(key for listed in placed for key in listed.ids))
    sites = stations.on_mainline(gather_sites(ids, lists, context, sizes=True), context)
    return stations.from_sites(placed[0].table.name, sites, context)


def _nothing_found(
    what: str, paths: Sequence[Path], inventory: Inventory, context: ImportContext
) -> InputError:
    if inventory.rejected:
        return inventory.rejected[0].error
    wanted = {
        NETWORK: "an OpenStreetMap extract, link.csv with node.csv, a GIS layer of lines, "
        "a SUMO .net.xml or network.dat",
        TRAFFIC: "flow.csv, a table with a time and counts, or a simulator's output",
    }
    problem = f"Found no {what} in {name_some(paths)}. Give {wanted[what]}."
    return InputError(" ".join([problem, *context.warnings, *account_for_files(context)]))
