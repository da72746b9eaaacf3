"""Vissim's link segment results (.att)."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from nmi_desktop.formats.reading import Reading
from nmi_desktop.formats.text.files import Source, text_lines
from nmi_desktop.formats.text.headers import words
from nmi_desktop.formats.text.layout import Head, NothingToRead, table_from_rows
from nmi_desktop.formats.text.table import Table
from nmi_desktop.formats.traffic.long_table import measured_values
from nmi_desktop.formats.traffic.recording import (
    Measure,
    Recording,
    scatter,
    wanted_runs,
)
from nmi_desktop.formats.units import Unit, stated_unit
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.limits import MAX_VALUES, check_size

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_SPAN = re.compile(rf"{_NUMBER} ?- ?{_NUMBER}")
# link-start-end, with the lane after the link where lanes are evaluated one by one.
_SEGMENT = re.compile(rf"(\d+) ?- ?(?:(\d+) ?- ?)?{_NUMBER} ?- ?{_NUMBER}")
_WITH_UNIT = re.compile(r"(?<=\d) ?(?:veh|Fzg?)/(\w+)", re.IGNORECASE)


def is_header(line: str) -> bool:
    return line.startswith("$") and "TIMEINT" in line.upper() and "SEGMENT" in line.upper()


def read(source: Source, reading: Reading) -> list[Recording]:
    table, comments = _table(source, reading)
    return [
        replace(
            _segments(rows, comments, reading),
            run=run,
            output="vissim",
            is_average=run.upper() == "AVG",
        )
        for run, rows in _runs(table, reading)
    ]


def _segments(table: Table, comments: str, reading: Reading) -> Recording:
    spans, span = table.distinct(table.require("TIMEINT"))
    # Rows such as TOTAL and AVG sum up the intervals.
    table = table.take(np.flatnonzero(np.array([not text.isalpha() for text in spans])[span]))
    times, time = _parsed(table, table.require("TIMEINT"), _SPAN, "900-1800")
    named = [at for at, name in enumerate(table.header) if name.upper().endswith("SEGMENT")]
    column = named[0] if named else table.require("LINKEVALSEGMENT")
    segments, segment = _parsed(table, column, _SEGMENT, "12-0-100")
    links, link = np.unique(segments[:, 0].astype(np.int64), return_inverse=True)
    check_size(table.name, len(links), len(times))
    if len(times) * len(segments) > MAX_VALUES:
        raise InputError(
            f"{table.name} has more than the limit of {MAX_VALUES:,} segments × intervals. "
            "Use longer segments."
        )

    def over_segments(name: str) -> Floats:
        def describe(first: int, second: int) -> str:
            return (
                f"{table.name}, rows {table.rows[first]} and {table.rows[second]}: duplicate rows "
                f"for the segment '{table.cell(first, column)}' disagree."
            )

        values = measured_values(table, _measure_column(table, name), reading)
        shape = len(times), len(segments)
        grid = scatter(time * len(segments) + segment, values, shape, describe, reading)
        return _link_means(grid, segments, link)

    stated = re.search(r"(?:dens|dichte).*?\[(.*?)\]|unit (\S+)$", comments, re.I | re.M)
    scale = stated_unit("density", words(stated[1] or stated[2])).scale if stated else None
    if scale is None:
        unit = "veh/mi" if reading.us_units else "veh/km"
        sentence = f"{table.name} names no unit for density, so it was read as {unit}."
        scale = reading.assume("density_unit", unit, sentence)
    measures = {
        "flow": Measure(over_segments("VOLUME"), Unit("veh/h", "link")),
        "density": Measure(over_segments("DENSITY"), Unit(scale, "link")),
    }
    seconds = np.round(times).astype(np.int64)
    interval = int(
        np.median(seconds[:, 1] - seconds[:, 0]) if len(times) > 2 else np.ptp(seconds[0])
    )
    return Recording(
        table.name, list(map(str, links)), seconds[:, 0], measures, interval_s=interval
    )


def _table(source: Source, reading: Reading) -> tuple[Table, str]:
    lines = enumerate(text_lines(source.path, reading), start=1)
    comments = []
    for _, line in lines:
        if is_header(line):
            header = line.split(":", 1)[-1].strip()
            break
        comments.append(line)
    else:
        raise InputError(
            f"{source.name} holds no link segment results. In Vissim, save the list "
            "'Link Segment Results' as an attribute file."
        )
    delimiter = "\t" if "\t" in header else ";"

    def rows() -> Iterator[tuple[int, list[str]]]:
        for number, line in lines:
            if line.startswith("$"):
                return
            if line.strip(" \t;") and not line.startswith("*"):
                if "/" in line:
                    units.update(_WITH_UNIT.findall(line))
                    line = _WITH_UNIT.sub("", line)
                yield number, line.split(delimiter)

    units: set[str] = set()
    head = Head(tuple(name.strip() for name in header.split(delimiter)), "", 0, ())
    table = table_from_rows(source.name, head, rows())
    if not len(table):
        raise NothingToRead(f"{source.name} has a header but no rows. Run the simulation first.")
    return table, "\n".join(chain(comments, (f"unit {unit}" for unit in units - {"h"})))


def _runs(table: Table, reading: Reading) -> list[tuple[str, Table]]:
    if (column := table.find("SIMRUN")) is None:
        return [("", table)]
    names, codes = table.distinct(column)
    runs = sorted(filter(str.isdigit, names), key=int)
    averages = [name for name in names if name.upper() == "AVG"]
    if not runs and not averages:
        raise NothingToRead(
            f"{table.name} holds statistics but no run. Export the runs or their AVG."
        )
    return [
        (run, table.take(np.flatnonzero(codes == names.index(run))))
        for run in wanted_runs(runs, averages, reading)
    ]


def _parsed(table: Table, column: int, pattern: re.Pattern[str], like: str) -> tuple[Floats, Ints]:
    texts, codes = table.distinct(column)
    found = [pattern.fullmatch(text) for text in texts]
    if not found:
        raise InputError(f"{table.name} has no rows for single intervals. Export them too.")
    table.refuse(np.array([not match for match in found])[codes], column, f"should be like {like}.")
    numbers = [[part.replace(",", ".") for part in match.groups("0")] for match in found if match]
    return np.array(numbers, dtype=float), codes


def _measure_column(table: Table, name: str) -> int:
    plain = table.find(name)
    return table.require(f"{name}(ALL)") if plain is None else plain


def _link_means(grid: Floats, segments: Floats, link: Ints) -> Floats:
    """Weighted by the segments' lengths, and added up over lanes."""
    lanes, lane = np.unique(np.c_[link, segments[:, 1]], axis=0, return_inverse=True)
    lengths = np.maximum(segments[:, 3] - segments[:, 2], 0.5)
    means = np.empty((len(grid), int(link.max()) + 1), np.float32)
    for row, values in enumerate(grid):
        weights = np.where(np.isnan(values), 0, lengths)
        covered = np.bincount(lane, weights)
        totals = np.bincount(lane, np.nan_to_num(values) * weights)
        means[row] = np.bincount(
            lanes[:, 0].astype(int), totals / np.where(covered, covered, np.nan)
        )
    return means
