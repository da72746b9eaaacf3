"""Telling what each file is: a network, traffic, a list of detectors, or none of these."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from nmi_desktop.formats.catalogue import COMPANION, FORMATS, IGNORE, NETWORK, TRAFFIC, is_wide
from nmi_desktop.formats.choices import ImportChoices, NeedsChoice, is_choices_file
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.folders import BACKUP, is_backup
from nmi_desktop.formats.discovery.inventory import InputFile, Inventory, RejectedFile
from nmi_desktop.formats.discovery.probe import Probe
from nmi_desktop.formats.discovery.unused_files import NO_DATA, why_unrecognised
from nmi_desktop.formats.networks import gmns
from nmi_desktop.formats.networks.osm_file import OSM_ENDINGS
from nmi_desktop.formats.text.files import Source, first_text
from nmi_desktop.formats.text.headers import ID_ROLES, QUANTITIES, quantity_named
from nmi_desktop.formats.text.numbers import MISSING
from nmi_desktop.formats.text.table_files import TABLE_SUFFIXES, hidden_parts_of, is_layer, parts_of
from nmi_desktop.formats.text.vocabulary import is_non_motorised, normalised_name, words
from nmi_desktop.formats.traffic.tables import long_table, wide_table
from nmi_desktop.formats.traffic.tables.required_columns import lacks_columns
from nmi_desktop.formats.units import stated_unit
from nmi_desktop.formats.unusable import NothingToRead, TooLarge
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.limits import check_size

DOCUMENTATION = re.compile(r"(readme|licen[cs]e|copying|notice|changelog|citation)\b|[.]|~\$", re.I)
AS_CHOSEN = "as chosen"
_NO_LAYERS = {*TABLE_SUFFIXES, ".xml", ".dat", ".tab", ""}


def add_files(
    files: Mapping[Path, bool],
    beside: Sequence[Path],
    inventory: Inventory,
    context: ImportContext,
    expect: str | None,
) -> None:
    """Each file comes with whether the user means it to be read."""
    stems = {Source(path).stem for path in beside}
    # A complete native folder needs no GIS layer, and GDAL is slow to load.
    is_complete = {"link", "flow", "density"} <= stems
    for done, (path, given) in enumerate(files.items()):
        context.progress.step("Recognising the files", done, len(files))
        chosen = _chosen_format(Source(path), context)
        is_explicit = given or bool(chosen)
        if chosen == IGNORE:
            ignore(path.name, AS_CHOSEN, context)
        elif is_choices_file(path):
            context.formats[path.name] = IGNORE
            if context.choices == ImportChoices():
                context.leave_out(path.name, "import choices, which apply when opened or passed")
        elif not is_explicit and DOCUMENTATION.match(path.name):
            ignore(path.name, NO_DATA, context)
        elif not is_explicit and is_backup(path, stems):
            ignore(path.name, BACKUP, context)
        elif not is_explicit and is_complete and is_layer(Source(path)):
            ignore(path.name, "the tables beside it are the network", context)
        else:
            try:
                _add_parts(path, given, inventory, context, expect)
            except InputError as error:
                _reject(Source(path), is_explicit, error, inventory, context)


def _add_parts(
    path: Path, given: bool, inventory: Inventory, context: ImportContext, expect: str | None
) -> None:
    for hidden in hidden_parts_of(path):
        context.leave_out(hidden.name, "a hidden sheet; unhide it to have it read")
    is_known = Source(path).suffix in _NO_LAYERS or Source(path).ends_with(*OSM_ENDINGS)
    for source in parts_of(path, as_layers=given and expect == NETWORK and not is_known):
        try:
            _add(Probe(source, context.choices, given), inventory, context, expect)
        except NothingToRead:
            if source.part is None:
                raise
            ignore(source.name, "empty", context)


def ignore(name: str, reason: str, context: ImportContext) -> None:
    context.formats[name] = IGNORE
    context.leave_out(name, reason)


def _reject(
    source: Source,
    is_explicit: bool,
    error: InputError,
    inventory: Inventory,
    context: ImportContext,
) -> None:
    context.formats[source.name] = IGNORE
    is_links = gmns.table_kind(source) == ("", "link")
    is_traffic = source.suffix in TABLE_SUFFIXES and quantity_named(source.stem) is not None
    is_empty = isinstance(error, NothingToRead)
    is_needed = is_explicit or (is_traffic and wide_table.is_native(source))
    if is_links or (is_needed and not is_empty) or isinstance(error, TooLarge):
        raise error
    if is_explicit or is_traffic or source.suffix not in (".txt", ".json", ".xml"):
        inventory.rejected.append(RejectedFile(source.name, error))
    else:
        context.leave_out(source.name, "empty" if is_empty else "it cannot be read")


def _chosen_format(source: Source, context: ImportContext) -> str | None:
    formats = context.choices.formats
    names = f"{source.path.parent.name}/{source.name}", source.name, source.path.name
    context.consulted.update(f"formats.{name}" for name in names)
    chosen = next(filter(None, map(formats.get, names)), None)
    if chosen not in (None, IGNORE, *FORMATS):
        raise InputError(
            f"\"formats\" has no format '{chosen}'. Use {', '.join([*FORMATS, IGNORE])}."
        )
    return chosen


def _add(probe: Probe, inventory: Inventory, context: ImportContext, expect: str | None) -> None:
    source = probe.source
    chosen = _chosen_format(source, context)
    if chosen is None and probe.is_companion:
        context.formats[source.name] = COMPANION
        return
    key = chosen or _format_of(probe, context)
    if probe.given and expect == NETWORK and not chosen and key == "long" and probe.has_lines:
        key = "lines"
    if key is None and probe.given and source.part is None:
        key = _fallback_format(probe, expect)
    if chosen and is_wide(chosen):
        _check_width(probe)
    has_columns = context.choices.columns and not chosen
    if has_columns and probe.lacking != Probe(source, ImportChoices(), probe.given).lacking:
        # A column that was named or declined bears on what the table is taken for.
        context.consulted.add("columns")
    context.formats[source.name] = key or IGNORE
    if key is None and probe.has_areas:
        context.offer("boundary", [str(source.path.absolute())])
    if key is None and probe.resembles_traffic:
        labels = (*probe.head.header[1:], *probe.head.first_row[:3])
        inventory.rejected.append(RejectedFile(source.name, _unrecognised(probe), labels))
    elif key is None or key == IGNORE:
        context.leave_out(source.name, AS_CHOSEN if key else why_unrecognised(probe))
    elif not (chosen or probe.given) and _counts_no_cars(source, key):
        ignore(source.name, "cyclists or pedestrians, going by its name", context)
    else:
        is_explicit = probe.given or bool(chosen)
        inventory.files.append(InputFile(source, key, is_explicit, _layout(probe, key)))


def _layout(probe: Probe, key: str) -> tuple[str, ...]:
    if is_wide(key):
        unit = stated_unit(key.removeprefix("wide-"), words(probe.source.name))
        return (f"{key} {'native' if wide_table.is_native(probe.source) else unit.scale}",)
    if FORMATS[key].read is not long_table.read:
        return (key,)
    roles = probe.roles.keys() & {"link_id", "detector_id", "time", "date", "value", *QUANTITIES}
    return ("long", *(normalised_name(probe.head.header[probe.roles[role]]) for role in roles))


def _format_of(probe: Probe, context: ImportContext) -> str | None:
    """A year's folders hold hundreds of wide tables with one name and header: one look will do."""
    source = probe.source
    top = source.name, first_text(source.path).partition("\n")[0] if source.suffix == ".csv" else ""
    if top in context.wide_tables:
        return context.wide_tables[top]
    key = next((key for key, known in FORMATS.items() if known.recognise(probe)), None)
    if key and is_wide(key):
        _check_width(probe)
        if top[1].count(",") == len(probe.head.header) - 1:
            context.wide_tables[top] = key
    return key


def _check_width(probe: Probe) -> None:
    try:
        check_size(probe.source.name, len(probe.head.header) - 1)
    except InputError as error:
        raise TooLarge(str(error)) from None


def _counts_no_cars(source: Source, key: str) -> bool:
    return FORMATS[key].holds == TRAFFIC and is_non_motorised(source.part or source.stem)


def _fallback_format(probe: Probe, expect: str | None) -> str:
    """The reader whose message says best what the file lacks."""
    has_times_only = probe.roles.keys() <= {"time", "date"}
    if not probe.head.header or (has_times_only and wide_table.has_wide_shape(probe.head)):
        raise _unrecognised(probe)
    if is_layer(probe.source):
        return "lines"
    if expect == NETWORK:
        return "gmns" if "from_node" in probe.network_roles else "lines"
    return "long"


def _unrecognised(probe: Probe) -> InputError:
    name = probe.source.name
    if not probe.head.header:
        return InputError(
            f"{name} is not a network or traffic file that can be read ({why_unrecognised(probe)})."
        )
    # A wide table has its time first, and nothing but numbers after it.
    has_labels = any(
        cell[:1].isalpha() and cell.lower() not in MISSING for cell in probe.head.first_row[2:]
    )
    if has_labels or probe.roles.keys() & {*ID_ROLES, "flow"}:
        return lacks_columns(name, probe.head.header, probe.roles)
    return NeedsChoice(
        f"{name} looks like traffic, but neither its name nor its columns "
        f"({name_some(probe.head.header)}) say what it measures. If it has a row for each site "
        "and time, it is a long table.",
        "formats",
    )
