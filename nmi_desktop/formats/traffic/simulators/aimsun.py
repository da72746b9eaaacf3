"""Aimsun's SQLite output: the section statistics of a microscopic, mesoscopic or hybrid run."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks.sites import SiteTable
from nmi_desktop.formats.text.files import Source, readable
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.traffic.recording import Measure, Recording, wanted_runs
from nmi_desktop.formats.units import Unit
from nmi_desktop.formats.unusable import NothingToRead
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.limits import check_size

_TABLES = ("MISECT", "MESECT", "HYSECT")
# sid 0 is all vehicle types together; ent 0 is the whole run.
_PER_INTERVAL = "WHERE sid = 0 AND ent > 0"
_ROWS = f"{_PER_INTERVAL} AND did = ?"


def recognise(path: Path) -> bool:
    with readable(path), path.open("rb") as file:
        if file.read(15) != b"SQLite format 3":
            return False
    with _database(path, ImportContext()) as database:
        return bool({"SIM_INFO", *_TABLES} & _table_names(database))


def read(source: Source, context: ImportContext) -> list[Recording]:
    with _database(source.path, context) as database:
        tables = {
            str(did): table
            for table in _TABLES
            if table in _table_names(database)
            for (did,) in sorted(
                database.execute(f"SELECT DISTINCT did FROM {table} {_PER_INTERVAL}")
            )
        }
        if not tables:
            raise NothingToRead(
                f"{source.name} has no section statistics (MISECT) per interval. In Aimsun, have "
                "the experiment store them, and run a replication."
            )
        averages = [did for did in _averages(database) if did in tables]
        recordings: list[Recording] = []
        for did in wanted_runs([did for did in tables if did not in averages], averages, context):
            so_far = sum(len(recording.times) for recording in recordings)
            run = _replication(database, tables[did], int(did), so_far, source.name, context)
            recordings.append(replace(run, run=did, output="aimsun", is_average=did in averages))
    return recordings


def _averages(database: sqlite3.Connection) -> list[str]:
    if "type" not in _column_names(database, "SIM_INFO"):
        return []
    return [str(did) for (did,) in database.execute("SELECT did FROM SIM_INFO WHERE type = 2")]


def _replication(
    database: sqlite3.Connection,
    table: str,
    did: int,
    so_far: int,
    name: str,
    context: ImportContext,
) -> Recording:
    """`so_far` is the number of intervals in the replications before this one."""
    start, interval = _clock(database, table, did, name)
    query = f"SELECT COUNT(DISTINCT oid), MAX(ent) FROM {table} {_ROWS}"
    sections, intervals = database.execute(query, (did,)).fetchone()
    check_size(name, sections, so_far + intervals)
    cursor = database.execute(f"SELECT oid, ent, flow, density FROM {table} {_ROWS}", (did,))
    batches: list[Floats] = []
    while batch := cursor.fetchmany(20_000):
        context.progress.step(f"Reading {name}", 20_000 * len(batches), sections * intervals)
        batches.append(np.array(batch, dtype=float))
    rows = np.concatenate(batches)
    oids, section = np.unique(rows[:, 0].astype(np.int64), return_inverse=True)
    ids = [str(oid) for oid in oids]
    sites = _sites(database, table, did, ids, interval, name)
    ents, ent = np.unique(rows[:, 1].astype(np.int64), return_inverse=True)

    def grid(values: Floats) -> Floats:
        cells = np.full((len(ents), len(ids)), np.nan, np.float32)
        cells[ent, section] = np.where((values >= 0) & np.isfinite(values), values, np.nan)
        return cells

    measures = {
        "flow": Measure(grid(rows[:, 2]), Unit("veh/h", "link")),
        "density": Measure(grid(rows[:, 3]), Unit("veh/km", "lane")),
    }
    times = start + (ents - 1) * interval
    return Recording(name, ids, times, measures, None, interval, sites=sites, needs_no_network=True)


@contextmanager
def _database(path: Path, context: ImportContext) -> Iterator[sqlite3.Connection]:
    # SQLite wants a Windows share as file:////server/..., with no host in the address.
    address = re.sub("^file://(?!/)", "file:////", path.absolute().as_uri())
    try:
        with closing(sqlite3.connect(f"{address}?mode=ro", uri=True)) as database:
            database.set_progress_handler(lambda: context.progress.cancelled, 100_000)
            yield database
    except (sqlite3.Error, ValueError, TypeError) as error:
        context.progress.check()
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path.name} cannot be read as Aimsun output ({error}). Let Aimsun finish and close "
            "it, or export it again."
        ) from None


def _table_names(database: sqlite3.Connection) -> set[str]:
    rows = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    return {name.upper() for (name,) in rows}


def _column_names(database: sqlite3.Connection, table: str) -> set[str]:
    return {row[1].lower() for row in database.execute(f"PRAGMA table_info({table})")}


def _clock(database: sqlite3.Connection, table: str, did: int, name: str) -> tuple[int, int]:
    start = database.execute("SELECT from_time FROM SIM_INFO WHERE did = ?", (did,)).fetchone()
    query = "SELECT sinterval FROM META_INFO WHERE did = ? AND UPPER(tname) = ?"
    step = database.execute(query, (did, table)).fetchone()
    if not start or not step or step[0] < 1000:
        raise InputError(
            f"{name} gives no start or interval for replication {did} in SIM_INFO and META_INFO. "
            "Export it again."
        )
    return int(start[0]), round(step[0] / 1000)


def _sites(
    database: sqlite3.Connection, table: str, did: int, ids: list[str], interval: int, name: str
) -> SiteTable:
    """The output holds no network, but its totals imply each section's length and lanes."""
    held = _column_names(database, table)
    known = {
        "link_id": ("MAX(eid)", {"eid"}),
        "length_km": (f"SUM(MAX(travel, 0)) / SUM(MAX(flow, 0)) * 3600.0 / {interval}", {"travel"}),
        "lanes": (
            "ROUND(SUM((speed > 0) * flow / speed) / SUM((speed > 0) * density))",
            {"speed"},
        ),
    }
    wanted = ", ".join(sql if needs <= held else "NULL" for sql, needs in known.values())
    query = f"SELECT {wanted} FROM {table} {_ROWS} GROUP BY oid ORDER BY oid"
    rows = database.execute(query, (did,)).fetchall()
    columns = {role: [str(row[at] or "") for row in rows] for at, role in enumerate(known)}
    lane_table = table.replace("SECT", "LANE")
    if lane_table in _table_names(database):
        query = (
            f"SELECT oid, COUNT(DISTINCT lane) FROM {lane_table} {_ROWS} AND lane > 0 GROUP BY oid"
        )
        lanes = {str(oid): str(count) for oid, count in database.execute(query, (did,))}
        columns["lanes"] = [lanes.get(i, old) for i, old in zip(ids, columns["lanes"], strict=True)]
    return SiteTable(InputTable.of(name, columns), {"link_id": 0, "length": 1, "lanes": 2}, ids)
