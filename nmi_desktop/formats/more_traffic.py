"""Traffic for a network that is open already: further days, and field readings."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from nmi_desktop.formats.catalogue import NETWORK, TRAFFIC, VOLUMES
from nmi_desktop.formats.choices import (
    ImportChoices,
    NeedsChoice,
    choices_saved_in,
    is_choices_file,
    read_choices,
)
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.scanning import take_inventory
from nmi_desktop.formats.discovery.unused_files import nothing_found, with_likely_cause
from nmi_desktop.formats.import_record import general_choices, layout_choices, layout_of
from nmi_desktop.formats.load import finished, name_of, require_chosen_columns, source_paths
from nmi_desktop.formats.network_files import read_lists
from nmi_desktop.formats.traffic.assembly.pipeline import assemble
from nmi_desktop.formats.traffic.tables.required_columns import lacks_columns
from nmi_desktop.formats.traffic_files import read_traffic
from nmi_desktop.formats.unused_choices import new_choices
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.dataset import Dataset, ImportRecord
from nmi_desktop.traffic.errors import InputError, name_some


def load_traffic(
    sources: Sequence[str | Path],
    first: Dataset,
    *,
    choices: ImportChoices | None = None,
    progress: Progress | None = None,
) -> Dataset:
    """On all of the first dataset's links or only some; absent ones are NaN.

    One interval is enough; `interval_s` is 0 where it cannot be known.
    """
    paths = [path for source in sources for path in source_paths(source)]
    if len(paths) == 1 and is_choices_file(paths[0]):
        saved = read_choices(paths[0])
        choices, paths = choices or saved, list(saved.files)
    context = ImportContext(choices or starting_choices(paths, first), progress or Progress())
    return read_traffic_files(paths, first, context)


def starting_choices(paths: Sequence[Path], first: Dataset) -> ImportChoices:
    """A folder's own saved choices, or else the first import's."""
    general = general_choices(first.import_record, paths)
    if (file := choices_saved_in(paths)) is None:
        return general
    own = read_choices(file)
    return replace(own, resample_s=own.resample_s or general.resample_s)


def read_traffic_files(paths: Sequence[Path], first: Dataset, context: ImportContext) -> Dataset:
    """What `context.choices` leave open is settled as it was for the first dataset.

    An earlier choice that these files refuse is dropped, and one that they ask for is taken.
    """
    record, given = first.import_record, context.choices
    earlier = {k: v for k, v in layout_choices(record).items() if getattr(given, k) is None}
    is_alike = _is_alike(paths, record, context)
    # An interval that was only observed must not be forced on other times.
    taken = earlier.keys() - (record.assumed.keys() & {"interval_s"}) if is_alike else set()
    if is_alike:
        declined = {r: "" for r, name in record.choices.get("columns", {}).items() if not name}
        given = replace(given, columns=declined | dict(given.columns))
    tried: set[str] = set()
    while True:
        inherited = {key: earlier[key] for key in sorted(taken)}
        context.start_over(replace(given, **inherited))
        context.links = dict(record.links)
        _report_inherited(inherited, first.name, context)
        try:
            return _read(paths, first, is_alike, context)
        except NeedsChoice as question:
            if question.key not in earlier.keys() - tried:
                raise
            tried.add(question.key)
            taken ^= {question.key}


def _is_alike(paths: Sequence[Path], record: ImportRecord, context: ImportContext) -> bool:
    with suppress(InputError):
        return layout_of(take_inventory(paths, context.scratch(), TRAFFIC)) <= set(record.layout)
    return False


def _report_inherited(inherited: Mapping[str, Any], name: str, context: ImportContext) -> None:
    context.guesses.update(inherited)
    if listed := [f'"{key}" {json.dumps(value)}' for key, value in inherited.items()]:
        context.warn(f"Read with the import choices of {name}: {', '.join(listed)}.")


def _read(paths: Sequence[Path], first: Dataset, is_alike: bool, context: ImportContext) -> Dataset:
    made, record = context.choices.made(), first.import_record
    context.network = first.network
    inventory = take_inventory(paths, context, TRAFFIC)
    if not inventory.holding(TRAFFIC):
        for untimed in inventory.holding(VOLUMES):
            listed = untimed.read(context)
            raise lacks_columns(listed.table.name, listed.table.header, listed.roles)
        raise nothing_found(TRAFFIC, paths, inventory, context)
    # A network beside the traffic tells which IDs were left out on purpose, and DYNASMART's order.
    beside = ImportContext(context.choices, context.progress, consulted=context.consulted)
    with suppress(InputError):
        if found := inventory.network(beside):
            found.read(beside)
    context.left_out_ids, context.link_order = beside.left_out_ids, beside.link_order
    context.us_units = beside.us_units
    for untimed in inventory.holding(VOLUMES):
        context.leave_out(untimed.source.name, "it has no time")
    context.opened |= beside.opened | {found.source.name for found in inventory.holding(NETWORK)}
    lists, list_faults = read_lists(inventory, context)
    if not (recordings := read_traffic(inventory, context)):
        raise InputError(" ".join([f"Found no traffic in {name_some(paths)}.", *context.warnings]))
    earlier = ImportChoices(**record.choices)
    require_chosen_columns(context, {*earlier.columns.values(), *earlier.network_columns.values()})
    if not (is_alike or any(recording.of_detectors for recording in recordings)):
        # Link 7 need not be where detector 7 stood.
        context.links = {}
    name = name_of(paths)
    try:
        dataset = assemble(name, recordings, lists, first.network, context, some_links_only=True)
    except InputError as error:
        raise with_likely_cause(error, list_faults, context) from None
    # The record does not keep the boundary, so an inherited one would look new.
    made.pop("boundary", None)
    return finished(dataset, inventory, new_choices(made, record.assumed | record.choices), context)
