"""Drawing MFDs into a chart: as loops in time order, or as points where those would tangle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmi_desktop.traffic.arrays import Bools, Floats
from nmi_desktop.traffic.capacity import unloading
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.ui.painting.drawing import Colour, pen
from nmi_desktop.ui.plots.base import BAND_OPACITY
from nmi_desktop.ui.plots.chart import Chart, joins_next, one_per_cell, runs
from nmi_desktop.ui.plots.legend import LegendEntry
from nmi_desktop.ui.theme import Theme, translucent

SYMBOLS = ("o", "d", "s", "t1")
# Beyond either of these, lines hide more than they show.
MAX_LOOPS, MAX_JOINED = 4, 1500
UNLOADING_DASHES = (4.0, 3.0)
# A line skips points closer than this many pixels, whose jitter would fill in its dashes.
MIN_STEP = 4
MAX_ELLIPSES = 400


@dataclass(frozen=True, eq=False)
class MfdSeries:
    """`margin` is the half-width of the 90% band, in density and in flow."""

    label: str
    colour: str
    mfd: Mfd
    margin: Mfd | None = None


def as_loops(shown: Bools | None, after_gap: Bools | None) -> bool:
    """Whether the order in time is known, and little enough is on show for lines."""
    if after_gap is None:
        return False
    shown = np.ones(len(after_gap), dtype=bool) if shown is None else shown
    return bool(shown.sum() <= MAX_JOINED and len(runs(shown, after_gap)) <= MAX_LOOPS)


def masked(mfd: Mfd, shown: Bools | None) -> Mfd:
    """NaN in the intervals that are not shown."""
    if shown is None:
        return mfd
    return Mfd(np.where(shown, mfd.density, np.nan), np.where(shown, mfd.flow, np.nan))


def mfd_legend_entries(
    observed: bool, estimates: Sequence[tuple[str, str]], loops: bool, theme: Theme
) -> list[LegendEntry]:
    """`estimates` are labels and colours."""
    entries = [LegendEntry("Observed", theme.text, "o", hollow=True)] * observed
    entries += [LegendEntry(*each, SYMBOLS[n % len(SYMBOLS)]) for n, each in enumerate(estimates)]
    if not loops:
        return entries
    return [
        *(LegendEntry(entry.label, entry.colour, line=True) for entry in entries),
        LegendEntry("Loading", theme.faint, line=True),
        LegendEntry("Unloading", theme.faint, line=True, dashed=True),
    ]


def draw_mfd(
    chart: Chart,
    observed: Mfd | None,
    estimates: Sequence[MfdSeries],
    shown: Bools | None,
    after_gap: Bools | None,
    theme: Theme,
) -> None:
    count = max((len(m.flow) for m in (observed, *(s.mfd for s in estimates)) if m), default=0)
    count = count if shown is None else int(shown.sum())
    extent = math.sqrt(chart.rect.width() * chart.rect.height())
    size = float(np.clip(0.42 * math.sqrt(extent) * (100 / max(count, 60)) ** 0.2, 4, 10))
    for series in estimates:
        if series.margin is not None:
            order = after_gap if as_loops(shown, after_gap) else None
            outlines = _band_outlines(chart, masked(series.mfd, shown), series.margin, order)
            chart.areas(outlines, translucent(series.colour, BAND_OPACITY))
    if observed is not None and shown is not None:
        rest, faint = masked(observed, ~shown), translucent(theme.faint, 0.5)
        chart.markers(rest.density, rest.flow, "o", 0.35 * size, faint, pen(faint, 0.2))
    if after_gap is not None and as_loops(shown, after_gap):
        width = float(np.clip(extent / 110, 1.6, 2.8))
        for series in estimates:
            _draw_loop(chart, masked(series.mfd, shown), after_gap, series.colour, width)
        if observed is not None:  # On top and thinner, so that a close estimate hides nothing.
            _draw_loop(chart, masked(observed, shown), after_gap, theme.text, 0.62 * width)
        return
    if observed is not None:
        points = masked(observed, shown)
        edge = pen(translucent(theme.text, 0.7), max(0.9, size / 7))
        chart.markers(points.density, points.flow, "o", size + 1.2, None, edge)
    for number, series in enumerate(estimates):
        points, symbol = masked(series.mfd, shown), SYMBOLS[number % len(SYMBOLS)]
        fill = translucent(series.colour, 0.88)
        chart.markers(points.density, points.flow, symbol, 0.74 * size, fill, pen(fill, 0.3))


def _draw_loop(chart: Chart, mfd: Mfd, after_gap: Bools, colour: Colour, width: float) -> None:
    present = np.isfinite(mfd.density + mfd.flow)
    joined, falling = joins_next(present, after_gap), unloading(mfd.density, after_gap)
    arrives = np.roll(joined, 1)
    kept = present & (~joined | ~arrives | (falling != np.roll(falling, 1)))
    last = (math.inf, math.inf)
    pixels = chart.pixels(mfd.density[present], mfd.flow[present]).tolist()
    for row, pixel in zip(np.flatnonzero(present).tolist(), pixels, strict=True):
        if kept[row] or math.dist(pixel, last) >= MIN_STEP:
            kept[row], last = True, pixel
    x, y = mfd.density[kept], mfd.flow[kept]
    for part, dashes in ((~falling, None), (falling, UNLOADING_DASHES)):
        chart.line(x, y, pen(colour, width, dashes), ~np.roll((joined & part)[kept], 1))
    alone = ~joined & ~arrives
    chart.markers(mfd.density[alone], mfd.flow[alone], "o", 2.5 * width, colour, pen(colour, 0.3))


def _band_outlines(chart: Chart, mfd: Mfd, margin: Mfd, after_gap: Bools | None) -> Floats:
    """An ellipse around each point, as wide and tall as its two bands; together, a ribbon."""
    rows = np.column_stack([mfd.density, mfd.flow, margin.density, margin.flow]).astype(float)
    if after_gap is not None:  # Along a loop, more of them between the points close the ribbon.
        steps = np.linspace(
            rows[:-1], rows[1:], 1 + MAX_ELLIPSES // max(len(rows), 1), endpoint=False
        )
        rows = np.concatenate([rows, *steps[1:, ~after_gap[1:]]])
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[one_per_cell(chart.pixels(*rows[:, :2].T), 2.5, MAX_ELLIPSES)]
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    outlines = rows[:, None, :2] + rows[:, None, 2:] * circle
    return np.asarray(outlines.clip((chart.x.low, chart.y.low), (chart.x.high, chart.y.high)))
