"""DYNASMART-P's link outputs: blocks of fixed-width values in the order of network.dat."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source, text_lines
from nmi_desktop.formats.text.times import usual_step
from nmi_desktop.formats.traffic.recording import Measure, Recording
from nmi_desktop.formats.units import Unit
from nmi_desktop.formats.unusable import NothingToRead
from nmi_desktop.traffic.errors import InputError, counted
from nmi_desktop.traffic.limits import check_size

_PER_LINE = 10


class _Output(NamedTuple):
    quantity: str
    width: int
    # The file that is read in its place where both are there.
    superseded_by: str | None = None


OUTPUTS = {
    "outaccuvol.dat": _Output("flow", 10),
    "linkvolume.dat": _Output("flow", 10, "outaccuvol.dat"),
    "outlinkdent.dat": _Output("density", 8),
    "fort.700": _Output("density", 8, "outlinkdent.dat"),
}


def output_name(source: Source) -> str | None:
    return next(filter(source.ends_with, OUTPUTS), None)


def read(source: Source, context: ImportContext) -> Recording:
    name = output_name(source)
    if name is None:
        raise InputError(f"{source.name}: give it DYNASMART's own name, such as OutAccuVol.dat.")
    ids = _link_order(source, context)
    ends, blocks = [], []
    for minutes, block in _blocks(source, OUTPUTS[name].width, len(ids), context):
        ends.append(round(60 * minutes))
        blocks.append(np.array(block, np.float32 if name != "outaccuvol.dat" else np.float64))
        check_size(source.name, len(ids), len(blocks))
    if not blocks:
        raise NothingToRead(
            f"{source.name} has no complete block of {len(ids):,} links. Check that it belongs to "
            "this network, and that the output was switched on."
        )
    times, values = np.array(ends), np.array(blocks)
    step = usual_step(times) or ends[0]
    if step <= 0 or (np.diff(times) <= 0).any():
        raise InputError(f"{source.name}: the times of its blocks do not rise. Keep one run only.")
    if name == "outaccuvol.dat":
        # The count starts from zero only if the first block is the run's first.
        before = np.full((1, len(ids)), 0.0 if times[0] == step else np.nan)
        values = np.diff(values, axis=0, prepend=before)
        values[1:][np.diff(times) != step] = np.nan
    if negative := int((values < 0).sum()):
        context.warn(f"{source.name}: {counted(negative, 'negative value')} count as missing.")
    values = np.where(values < 0, np.nan, values).astype(np.float32)[times >= step]
    if name == "fort.700":
        context.warn(f"{source.name} holds snapshots, which stand for the interval before each.")
    if OUTPUTS[name].quantity == "flow":
        measures = {"flow": Measure(values * np.float32(3600 / step), Unit("veh/h", "link"))}
    else:
        measures = {"density": Measure(values, Unit("veh/mi", "lane"))}
    starts = times[times >= step] - step
    return Recording(source.name, ids, starts, measures, interval_s=step, output=name)


def _link_order(source: Source, context: ImportContext) -> list[str]:
    if context.link_order:
        return context.link_order
    if context.network is None:
        raise InputError(f"{source.name} names no links. Add network.dat and xy.dat.")
    context.warn("DYNASMART's output names no links, so it was taken in the network's order.")
    return list(context.network.link_ids)


def _blocks(
    source: Source, width: int, links: int, context: ImportContext
) -> Iterator[tuple[float, list[float]]]:
    minutes: float | None = None
    values: list[float] = []
    started = False
    short_line = 0
    for number, line in enumerate(text_lines(source.path, context), start=1):
        line = line.rstrip(" \t\x1a")
        started = started or bool(re.fullmatch(r"\s*\d*\.?\d+\.?", line))
        if not line or not started:
            continue
        found = _fields(line, width, f"{source.name}, line {number}")
        expected = 1 if minutes is None else min(_PER_LINE, links - len(values))
        if short_line or len(found) > expected:
            raise InputError(
                f"{source.name}, line {short_line or number}: its blocks do not hold one value for "
                f"each of the network's {links:,} links. Check that both are from the same run."
            )
        if len(found) < expected:
            short_line = number
        elif minutes is None:
            minutes = found[0]
        else:
            values += found
            if len(values) == links:
                yield minutes, values
                minutes, values = None, []
    if minutes is not None:
        context.warn(f"{source.name} ends in the middle of a block, which was left out.")


def _fields(line: str, width: int, place: str) -> list[float]:
    fields = line.split()
    if any(len(field) > width for field in fields):
        # Values touch. They end flush with the line, even if its leading spaces were trimmed.
        line = line.rjust(-(-len(line) // width) * width)
        fields = [line[at : at + width] for at in range(0, len(line), width)]
    try:
        # Fortran fills a field with stars when the value is too wide for it.
        values = [np.nan if "*" in field else float(field) for field in fields]
    except ValueError:
        values = [np.inf]
    if any(abs(value) > 10**width for value in values):
        raise InputError(f"{place}: '{line.strip()[:60]}' is not a row of numbers. Correct it.")
    return values
