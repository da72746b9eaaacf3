"""Vissim's link segment and data collection results (.att)."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source, text_lines
from nmi_desktop.formats.text.layout import TableHead, table_from_rows
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.timestamps import elapsed_seconds, time_label
from nmi_desktop.formats.text.vocabulary import words
from nmi_desktop.formats.traffic.duplicates import scatter
from nmi_desktop.formats.traffic.grids import divide
from nmi_desktop.formats.traffic.recording import Measure, Recording, wanted_runs
from nmi_desktop.formats.traffic.tables import long_table
from nmi_desktop.formats.traffic.tables.quality_flags import measured_values
from nmi_desktop.formats.units import Unit, stated_unit
from nmi_desktop.formats.unusable import NothingToRead
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.limits import MAX_VALUES, check_size

_NUMBER = r"(\d{1,9}(?:[.,]\d+)?)"
_TIME = r"(\d{1,6}(?::\d\d){0,2}(?:[.,]\d+)?)"
# The last interval may be open.
_SPAN = re.compile(rf"{_TIME} ?- ?(?:{_TIME}|MAX)")
# link-start-end, with the lane after the link where lanes are evaluated one by one.
_SEGMENT = re.compile(rf"(\d{{1,9}}) ?- ?(?:(\d\d?) ?- ?)?{_NUMBER} ?- ?{_NUMBER}")
_WITH_UNIT = re.compile(r"(?<=\d) ?((?:veh|Fzg?e?)/\w+|km/h|mph|m/s)", re.IGNORECASE)
SEGMENTS, POINTS = "SEGMENT", "DATACOLLECTIONMEASUREMENT"
# Vissim's short names. The German ones are guessed stems, so a match on a value is reported.
_NAMES = {
    SEGMENTS: r"\w*SEGMENT|STR\w*SEG\w*",
    POINTS: r"DATACOLLECTIONMEASUREMENT|Q(UER|U)?(SCHN\w*|S)MESS\w*",
    "SIMRUN": r"SIMRUN|SIM\w*LAUF",
    "TIMEINT": r"TIMEINT|ZEITINT\w*",
    "AVG": r"AVG|DURCHSCHN.*|MITTEL.*|MW",
    "VOLUME": r"VOLUME|BELAS\w*",
    "DENSITY": r"DENSITY|DICHTE",
    "VEHS": r"VEHS|(ANZ)?(FZG?E?|FAHRZEUGE)",
    "SPEEDAVGHARM": r"SPEEDAVGHARM|GESCHW\w*HARM\w*",
    "SPEEDAVGARITH": r"SPEEDAVGARITH|GESCHW\w*ARITH\w*",
    "SPEED": r"SPEED|GESCHW(INDIGKEIT)?",
    "OCCUPRATE": r"OCCUPRATE|BELEG\w*",
}
_AT_POINTS = {
    "flow": ("VEHS",),
    "speed": ("SPEEDAVGHARM", "SPEEDAVGARITH", "SPEED"),
    "occupancy": ("OCCUPRATE",),
}


def _is_called(text: str, name: str) -> bool:
    """Apart from the vehicle class in brackets."""
    return bool(re.fullmatch(_NAMES[name], text.split("(")[0].strip(' "'), re.IGNORECASE))


def _column(table: InputTable, name: str) -> int:
    for at, heading in enumerate(table.header):
        if _is_called(heading, name):
            return at
    raise table.lacks("LINKEVAL" * (name == SEGMENTS) + name)


def list_of(line: str) -> str | None:
    """Which list of results this line is the header of."""
    text = line.upper() if line.startswith("$") else ""
    kinds = [kind for kind in (SEGMENTS, POINTS) if re.search(_NAMES[kind], text)]
    return kinds[0] if kinds and re.search(_NAMES["TIMEINT"], text) else None


def read(source: Source, context: ImportContext) -> list[Recording]:
    return _each_run(source, SEGMENTS, _segments, context)


def read_points(source: Source, context: ImportContext) -> list[Recording]:
    return _each_run(source, POINTS, _points, context)


def _each_run(
    source: Source,
    kind: str,
    read_run: Callable[[InputTable, str, ImportContext], Recording],
    context: ImportContext,
) -> list[Recording]:
    table, comments = _table(source, context)
    context.offer("columns", list(table.header))
    # Rows such as TOTAL and AVG sum up the intervals.
    table = table.where(table.rows_with(_column(table, "TIMEINT"), lambda t: not t[:1].isalpha()))
    if not len(table):
        raise NothingToRead(f"{table.name} has no rows for single intervals. Export them too.")
    return [
        replace(
            read_run(rows, comments, context),
            run=run,
            output=kind,
            is_average=_is_called(run, "AVG"),
        )
        for run, rows in _runs(table, context)
    ]


def _points(table: InputTable, comments: str, context: ImportContext) -> Recording:
    times, time = _parsed(table, _column(table, "TIMEINT"), _SPAN, "900-1800")
    roles = {"detector_id": _column(table, POINTS), "time": len(table.header)}
    for quantity, names in _AT_POINTS.items():
        if (column := _measure_column(table, quantity, names, context)) is not None:
            roles[quantity] = column
    starts, interval = _clock(times)
    table = table.with_column("start", [time_label(start) for start in starts.tolist()], time)
    units = {"flow": Unit("count", "link"), "speed": _stated("speed", "speed|geschw", comments)}
    return replace(long_table.from_table(table, roles, context, units), interval_s=interval)


def _stated(quantity: str, names: str, comments: str) -> Unit:
    """From the legend above the table, or from the cells themselves."""
    text = re.findall(rf"(?:{names}).*?\[(.*?)\]|^unit (\S+)$", comments, re.I | re.M)
    scales = (stated_unit(quantity, words("".join(texts))).scale for texts in text)
    return Unit(next(filter(None, scales), None))


def _clock(spans: Floats) -> tuple[Ints, int]:
    seconds = np.round(spans).astype(np.int64)
    lengths = np.maximum(seconds[:, 1] - seconds[:, 0], 0)
    return seconds[:, 0], int(np.median(lengths) if len(spans) > 2 else lengths[0])


def _segments(table: InputTable, comments: str, context: ImportContext) -> Recording:
    times, time = _parsed(table, _column(table, "TIMEINT"), _SPAN, "900-1800")
    column = _column(table, SEGMENTS)
    segments, segment = _parsed(table, column, _SEGMENT, "12-0-100")
    links, link = np.unique(segments[:, 0].astype(np.int64), return_inverse=True)
    check_size(table.name, len(links), len(times))
    if len(times) * len(segments) > MAX_VALUES:
        raise InputError(
            f"{table.name} has more than the limit of {MAX_VALUES:,} segments × intervals. "
            "Use longer segments."
        )

    def over_segments(quantity: str, name: str) -> Floats:
        def describe(first: int, second: int) -> str:
            return (
                f"{table.name}, rows {table.rows[first]} and {table.rows[second]}: duplicate rows "
                f"for the segment '{table.cell(first, column)}' disagree."
            )

        if (measured := _measure_column(table, quantity, [name], context)) is None:
            raise table.lacks(f"{name}(ALL)")
        values = measured_values(table, measured, context)
        shape = len(times), len(segments)
        grid = scatter(time * len(segments) + segment, values, shape, describe, context)
        return _link_means(grid, segments, link)

    measures = {"flow": Measure(over_segments("flow", "VOLUME"), Unit("veh/h", "link"))}
    if _measure_column(table, "density", ["DENSITY"], context) is not None:
        if (scale := _stated("density", "dens|dichte", comments).scale) is None:
            speed = _stated("speed", "speed|geschw", comments).scale
            unit = "veh/mi" if (speed == "mph" if speed else context.us_units) else "veh/km"
            sentence = f"{table.name} names no unit for density, so it was read as {unit}."
            scale = context.assume("density_unit", unit, sentence)
        measures["density"] = Measure(over_segments("density", "DENSITY"), Unit(scale, "link"))
    else:
        context.warn(f"{table.name} has no DENSITY column. In Vissim, add it to the list.")
    starts, interval = _clock(times)
    return Recording(table.name, list(map(str, links)), starts, measures, interval_s=interval)


def _table(source: Source, context: ImportContext) -> tuple[InputTable, str]:
    lines = enumerate(text_lines(source.path, context), start=1)
    comments = []
    for _, line in lines:
        if list_of(line):
            header = line.split(":", 1)[-1].strip()
            break
        comments.append(line)
    else:
        raise NothingToRead(
            f"{source.name} holds no results per interval. In Vissim, save the list "
            "'Link Segment Results' or 'Data Collection Results' as an attribute file."
        )
    delimiter = "\t" if "\t" in header else ";"

    def rows() -> Iterator[tuple[int, list[str]]]:
        for number, line in lines:
            if line.startswith("$"):
                return
            if line.strip(" \t;") and not line.startswith("*"):
                if "/" in line or "mph" in line:
                    units.update(_WITH_UNIT.findall(line))
                    line = _WITH_UNIT.sub("", line)
                yield number, line.split(delimiter)

    units: set[str] = set()
    head = TableHead(tuple(name.strip() for name in header.split(delimiter)), "", 0, ())
    table = table_from_rows(source.name, head, rows())
    if not len(table):
        raise NothingToRead(f"{source.name} has a header but no rows. Run the simulation first.")
    return table, "\n".join(chain(comments, (f"unit {unit}" for unit in units)))


def _runs(table: InputTable, context: ImportContext) -> list[tuple[str, InputTable]]:
    if not any(_is_called(heading, "SIMRUN") for heading in table.header):
        return [("", table)]
    names, codes = table.distinct(_column(table, "SIMRUN"))
    runs = sorted(filter(str.isdigit, names), key=int)
    averages = [name for name in names if _is_called(name, "AVG")]
    if not runs and not averages:
        raise NothingToRead(
            f"{table.name} holds statistics but no run. Export the runs or their AVG."
        )
    return [
        (run, table.where(codes == names.index(run)))
        for run in wanted_runs(runs, averages, context)
    ]


def _parsed(
    table: InputTable, column: int, pattern: re.Pattern[str], like: str
) -> tuple[Floats, Ints]:
    texts, codes = table.distinct(column)
    found = [pattern.fullmatch(text) for text in texts]
    table.refuse(np.array([not match for match in found])[codes], column, f"should be like {like}.")
    numbers = [list(map(elapsed_seconds, match.groups("0"))) for match in found if match]
    return np.array(numbers), codes


def _measure_column(
    table: InputTable, quantity: str, names: Sequence[str], context: ImportContext
) -> int | None:
    """The chosen one, else that of all vehicle classes, else that of the only class."""
    context.consulted.add(f"columns.{quantity}")
    chosen = context.choices.columns.get(quantity)
    if chosen == "" or (chosen and table.find(chosen) is not None):
        return table.find(chosen) if chosen else None
    for name in names:
        found = [at for at, h in enumerate(table.header) if _is_called(h, name)]
        together = [at for at in found if words(table.header[at])[1:] in ([], ["all"], ["alle"])]
        if len(found) > 1 and not together:
            raise NeedsChoice(
                f"{table.name} has {quantity} for several vehicle classes and not for all "
                f"together: {name_some(table.header[at] for at in found)}.",
                "columns",
            )
        if found:
            column = (together or found)[0]
            context.guesses[f"columns.{quantity}"] = table.header[column]
            if not table.header[column].upper().startswith(name):
                context.warn(
                    f"{table.name}: '{table.header[column]}' was taken for {name}, going by its "
                    "German name.",
                    "columns",
                )
            if not together:
                context.warn(
                    f"{table.name}: '{table.header[column]}' covers one vehicle class only."
                )
            return column
    return None


def _link_means(grid: Floats, segments: Floats, link: Ints) -> Floats:
    """Weighted by the segments' lengths, and added up over lanes."""
    lanes, lane = np.unique(np.c_[link, segments[:, 1]], axis=0, return_inverse=True)
    lengths = np.maximum(segments[:, 3] - segments[:, 2], 0.5)
    means = np.empty((len(grid), int(link.max()) + 1), np.float32)
    for row, values in enumerate(grid):
        weights = np.where(np.isnan(values), 0, lengths)
        covered = np.bincount(lane, weights)
        totals = np.bincount(lane, np.nan_to_num(values) * weights)
        means[row] = np.bincount(lanes[:, 0].astype(int), divide(totals, covered))
    return means
