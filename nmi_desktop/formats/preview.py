"""The first rows of a file, to show beside what its columns were taken for."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from nmi_desktop.formats.catalogue import COMPANION, FORMATS, IGNORE, TRAFFIC, is_wide
from nmi_desktop.formats.choices import ImportChoices
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.folders import contents, is_folder, reason_to_skip
from nmi_desktop.formats.discovery.probe import Probe
from nmi_desktop.formats.networks.volumes import volume_column
from nmi_desktop.formats.text import gis
from nmi_desktop.formats.text.delimited import peek_delimited
from nmi_desktop.formats.text.files import Source, first_text, text_lines
from nmi_desktop.formats.text.headers import ROLES, find_roles
from nmi_desktop.formats.text.paired_headings import split_headings
from nmi_desktop.formats.text.shapes import parse_shape
from nmi_desktop.formats.text.table_files import TABLE_SUFFIXES, is_delimited, is_layer, peek_table
from nmi_desktop.formats.traffic.tables import pems, pems_raw
from nmi_desktop.traffic.errors import InputError

ROWS = 12
# What was given, its files, and days as deep as 2024/03/14.
_LEVELS = 5
_CELL_LENGTH = 200
# Other formats fix the meaning of their columns.
_ROLES_CAN_BE_CHOSEN = {
    *("gmns", "lines", "detectors", "long", "site", "segments", "dtalite", "volumes", IGNORE)
}
_HEADERLESS: Mapping[str, Mapping[str, str | None]] = {
    "pems": pems.COLUMNS,
    "pems-raw": pems_raw.COLUMNS,
}
_ONLY_IN_TRAFFIC = {
    *("time", "date", "end_time", "flow", "density", "speed", "occupancy", "value"),
    *("half_day", "lane", "observed", "missing"),
}


@dataclass(frozen=True)
class FirstRows:
    """A file that is no table has no header, and its lines as rows of one cell."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


def find_source(name: str, paths: Sequence[Path], folder: str = "") -> Source | None:
    """The file, sheet or layer that `ImportContext.formats` knows by this name.

    Each day's folder has files of the same names: that in `folder` is preferred, then the first.
    """
    file_name, bracket, part = name.removesuffix("]").rpartition(" [")
    inside = ({file_name: part} if bracket else {}) | {name: None}
    level = list(paths)
    for _ in range(_LEVELS):
        if found := [path for path in level if path.name in inside and not is_folder(path)]:
            path = next((path for path in found if path.parent.name == folder), found[0])
            return Source(path, inside[path.name])
        folders = [p for p in level if is_folder(p) and (p in paths or not reason_to_skip(p))]
        level = [path for above in folders for path in chain(*contents(above))]
    return None


def first_rows(source: Source, kind: str, context: ImportContext) -> FirstRows:
    """`kind` is the format that the file was taken for. Raises InputError if it has no rows."""
    if is_layer(source):
        table = gis.read_layer(source, context, most=ROWS)
        columns = [table.texts(at) for at in range(len(table.header))]
        if table.header[-1] == "geometry":
            columns[-1] = [getattr(parse_shape(shape), "wkt", "") for shape in columns[-1]]
        return _cut(table.header, zip(*columns, strict=True))
    if Probe(source, context.choices, given=False).is_database:
        raise InputError("It is a database, whose format fixes what the values are.")
    if kind == "osm":
        raise InputError("Choose its roads and area on the Network tab.")
    if not is_delimited(source):
        head = peek_table(source)
        return _cut(head.header, head.rows)
    lines = text_lines(source.path, context)
    if not _has_columns(source, kind):
        if source.suffix == ".xml":
            # SUMO begins with all its settings in a comment.
            lines = iter(re.sub(r"(?s)<!--.*?-->", "", first_text(source.path)).split("\n"))
        return _cut((), ([line] for line in lines if line.strip()))
    head, delimiter = peek_delimited(source.path, tuple(_HEADERLESS.get(kind, ())))
    below = filter(str.strip, islice(lines, head.skip, None))
    cells = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in below)
    return _cut(head.header, cells)


def _has_columns(source: Source, kind: str) -> bool:
    if kind in (IGNORE, COMPANION):
        return source.suffix in TABLE_SUFFIXES
    return kind in (*_ROLES_CAN_BE_CHOSEN, *_HEADERLESS) or is_wide(kind)


def _cut(header: Sequence[str], rows: Iterable[Sequence[object]]) -> FirstRows:
    def text(cell: object) -> str:
        return "" if cell is None else str(cell)[:_CELL_LENGTH]

    return FirstRows(tuple(header), tuple(tuple(map(text, row)) for row in islice(rows, ROWS)))


def role_choice(kind: str) -> str:
    """The import choice that assigns the columns of such a file; empty if none does."""
    if kind not in _ROLES_CAN_BE_CHOSEN:
        return ""
    return "columns" if kind == IGNORE or FORMATS[kind].holds == TRAFFIC else "network_columns"


def can_play(role: str, choice: str) -> bool:
    return not role.startswith("volume") if choice == "columns" else role not in _ONLY_IN_TRAFFIC


def column_roles(
    shown: FirstRows, kind: str, choices: ImportChoices, guesses: Mapping[str, str]
) -> dict[int, str]:
    """Column to role. In a wide table, every column of values has the quantity as its role."""
    header = shown.header
    if kind in _HEADERLESS:
        return {at: role for at, role in enumerate(_HEADERLESS[kind].values()) if role}
    if is_wide(kind):
        values = {at: kind.removeprefix("wide-") for at, heading in enumerate(header) if heading}
        if pairs := split_headings(header):
            values = {at: pair.quantity for at, pair in pairs.items()}
        return values | _wide_keys(header, choices.columns)
    if not (choice := role_choice(kind)):
        return {}
    found = find_roles(header, getattr(choices, choice))
    # Some columns are known by their values only.
    for role in ROLES:
        heading = guesses.get(f"{choice}.{role}", "")
        if heading and heading in header and role not in (*found, *getattr(choices, choice)):
            found = {role: header.index(heading)} | found
    volume = volume_column(found, choices.network_columns)
    if choice == "network_columns" and volume is not None:
        found["volume"] = volume
    return {at: role for role, at in found.items() if can_play(role, choice)}


def _wide_keys(header: Sequence[str], chosen: Mapping[str, str]) -> dict[int, str]:
    if header[-1].count(":") and header[-1][:1].isdigit() and len(header) > 1:
        return {0: "link_id"}
    edges = [name if at < 3 or at >= len(header) - 2 else "" for at, name in enumerate(header)]
    found = find_roles(edges, {role: chosen[role] for role in chosen.keys() & {"time"}})
    return {found[r]: r for r in ("time", "date", "end_time") if r in found} or {0: "time"}


def with_role(
    chosen: Mapping[str, str], header: Sequence[str], column: int, role: str | None, choice: str
) -> dict[str, str]:
    """The chosen columns once this one has that role: '' for none, None to leave it to its name."""
    heading = header[column]
    by_name = next((own for own, at in find_roles(header).items() if at == column), None)
    if by_name == "flow" and choice == "network_columns":
        by_name = "volume"
    result = {
        own: name
        for own, name in chosen.items()
        if name != heading and not (own == by_name and name == "")
    }
    if role:
        result[role] = heading
    elif role == "" and by_name is not None:
        result.setdefault(by_name, "")
    return result
