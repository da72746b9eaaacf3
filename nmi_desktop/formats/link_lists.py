"""The user's own small tables: lists of links, their costs, and a split."""

from pathlib import Path

import numpy as np

from nmi_desktop.formats.choices import ImportChoices, NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.headers import find_roles
from nmi_desktop.formats.text.ids import IdIndex
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import parts_of, peek_table, read_table
from nmi_desktop.formats.text.times import read_times
from nmi_desktop.traffic.arrays import Ints
from nmi_desktop.traffic.dataset import UNDATED, Dataset
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.split import SUBSETS

_SUBSET_NAMES = {"training": "train", "val": "validation", "valid": "validation", "testing": "test"}


def read_link_list(path: Path, network: Network) -> tuple[str, ...]:
    """The links of a `link_id` column in their order, each once."""
    return tuple(dict.fromkeys(filter(None, link_ids_in(_table(path, "link_id"), network))))


def read_link_costs(path: Path, network: Network) -> dict[str, float]:
    table = _table(path, "link_id")
    named = [at for at, heading in enumerate(table.header) if heading.lower().startswith("cost")]
    column = named[0] if named and table.find("cost") is None else table.require("cost")
    try:
        costs = table.numbers(column, ImportContext())
    except NeedsChoice as error:
        raise InputError(f"{error.problem} Write the costs without thousands marks.") from None
    table.refuse(~(costs >= 0), column, "is no cost. Give a number of zero or more.")
    found: dict[str, float] = {}
    for row, link_id in enumerate(link_ids_in(table, network)):
        if not link_id:
            raise table.bad_cell(row, column, "is the cost of no link. Fill in its link_id.")
        if found.setdefault(link_id, float(costs[row])) != costs[row]:
            raise table.bad_cell(row, column, f"is a second cost for '{link_id}'. Keep one.")
    return found


def read_split(path: Path, dataset: Dataset) -> tuple[str, ...]:
    """One subset per interval of the dataset, matched by time."""
    table = _table(path, "time")
    column = table.require("subset")
    names = [_SUBSET_NAMES.get(text.lower(), text.lower()) for text in table.texts(column)]
    unknown = np.array([name not in SUBSETS for name in names], dtype=bool)
    table.refuse(unknown, column, "is no subset. Write train, validation or test.")
    wanted = (dataset.times - UNDATED).astype(np.int64).tolist()
    subset_at: dict[int, str] = {}
    for row, time in enumerate(_split_times(table, wanted).tolist()):
        if subset_at.setdefault(time, names[row]) != names[row]:
            raise table.bad_cell(row, column, "is a second subset for that time. Keep one.")
    labelled = zip(wanted, dataset.time_labels, strict=True)
    if lacking := [label for time, label in labelled if time not in subset_at]:
        raise InputError(f"{table.name} gives no subset for {name_some(lacking)}. Add these times.")
    return tuple(subset_at[time] for time in wanted)


def _table(path: Path, role: str) -> InputTable:
    """Of a workbook, the first sheet with a column for the role."""
    parts = parts_of(Path(path))
    for part in parts[:-1]:
        try:
            if role in find_roles(peek_table(part).header):
                return read_table(part, ImportContext())
        except InputError:  # An empty sheet.
            continue
    return read_table(parts[-1], ImportContext())


def link_ids_in(table: InputTable, network: Network) -> list[str]:
    column = find_roles(table.header).get("link_id")
    if column is None:
        raise table.lacks("link_id")
    lost = table.rows_with(column, lambda text: text in ("#NAME?", "#VALUE!"))
    fault = "is what Excel made of an ID. Store the column as text, and retype it."
    table.refuse(lost, column, fault)
    link_ids = IdIndex(network.link_ids).repair(table.texts(column), table.name, ImportContext())
    network.positions(filter(None, link_ids), table.name)
    return link_ids


def _split_times(table: InputTable, wanted: list[int]) -> Ints:
    """Where day and month could be swapped, the dataset's own times decide."""
    roles = find_roles(table.header)
    if "time" not in roles:
        raise table.lacks("time")
    if not len(table):
        return np.empty(0, np.int64)

    def read(day_first: bool | None) -> Ints:
        context = ImportContext(ImportChoices(day_first=day_first))
        times = read_times(table, roles["time"], context, roles.get("date"))
        return times.seconds + (times.utc_offset or 0)

    try:
        return read(None)
    except NeedsChoice as error:
        if error.key != "day_first":
            raise InputError(f"{error.problem} Write it like 06:30.") from None
        return max(read(True), read(False), key=lambda times: int(np.isin(times, wanted).sum()))
