from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from nmi_desktop.traffic.display_units import US
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.ui.painting.images import view_image
from nmi_desktop.ui.plots import (
    Curve,
    CurvePlot,
    Guide,
    MfdGrid,
    MfdPlot,
    MfdSeries,
    TimePlot,
    TimeSeries,
)
from nmi_desktop.ui.plots.axes import linear_axis
from tests.ui.probes import axes_of, capacity_labels, position_in, readout

LEFT = Qt.MouseButton.LeftButton
RED = "#ff0000"
BUDGETS = [0.5, 1, 2, 3, 5, 10, 20, 30]
LOOP = Mfd(np.array([5.0, 20, 35, np.nan, 18]), np.array([200.0, 600, 500, np.nan, 300]))


def is_red(plot, point):
    colour = plot.grab().toImage().pixelColor(point)
    return colour.red() - colour.green() > 120


def test_an_mfd_point_is_drawn_where_it_is_clicked_and_read(qtbot, shown):
    plot = shown(MfdPlot)
    plot.set_data(LOOP, [MfdSeries("Kriging", RED, LOOP)], np.arange(5) != 4, list("abcde"))
    for interval in (0, 1, 2):
        assert is_red(plot, position_in(plot, interval))
        with qtbot.waitSignal(plot.interval_clicked) as clicked:
            qtbot.mouseClick(plot, LEFT, pos=position_in(plot, interval))
        assert clicked.args == [interval]
    assert not is_red(plot, position_in(plot, 4))
    qtbot.mouseMove(plot, position_in(plot, 1))
    assert readout(plot).splitlines()[:2] == ["b", "Observed: 20 veh/km/lane, 600 veh/h/lane"]
    with qtbot.assertNotEmitted(plot.interval_clicked):
        qtbot.mouseClick(plot, LEFT, pos=position_in(plot, 1) + QPoint(-90, 0))


def test_mfd_axes_hold_still_yet_hide_no_estimate(shown):
    plot = shown(MfdPlot)

    def axes_at(factor):
        estimate = Mfd(LOOP.density * factor, LOOP.flow * factor)
        plot.set_data(LOOP, [MfdSeries("IGNNK", RED, estimate)])
        return axes_of(plot)

    assert axes_at(0.3) == axes_at(1.0) == axes_at(1.12)
    x, y = axes_at(3.0)
    assert x.high > 105 and y.high > 1800


def test_a_single_point_sits_on_the_whole_log_axis(qtbot, shown):
    plot, key = shown(CurvePlot), object()
    plot.set_axes("Budget (%)", "RMSE", log_x=True, x_ticks=BUDGETS)
    plot.set_curves([Curve("NMI", RED, "o", [3], [0.049], keys=[key])])
    assert [text for _, text in axes_of(plot)[0].ticks] == [
        "0.5",
        "1",
        "2",
        "3",
        "5",
        "10",
        "20",
        "30",
    ]
    one, two, ten, twenty = (position_in(plot, x, 0).x() for x in (1, 2, 10, 20))
    assert two - one == pytest.approx(twenty - ten, abs=1)
    assert is_red(plot, position_in(plot, 3, 0.049))
    with qtbot.waitSignal(plot.point_clicked) as clicked:
        qtbot.mouseClick(plot, LEFT, pos=position_in(plot, 3, 0.049))
    assert clicked.args[0] is key


def test_unsorted_points_keep_their_keys(qtbot, shown):
    plot = shown(CurvePlot)
    keys = [("b", 3), ("b", 1), ("b", 2)]
    plot.set_curves(
        [
            Curve("A", RED, "s", [1, 3], [9, 9]),
            Curve("B", RED, "o", [3, 1, 2], [1, 5, 2], keys=keys),
        ]
    )
    with qtbot.waitSignal(plot.point_clicked) as clicked:
        qtbot.mouseClick(plot, LEFT, pos=position_in(plot, 1, 5))
    assert clicked.args == [("b", 1)]
    assert is_red(plot, position_in(plot, 1.5, 3.5)) and not is_red(plot, position_in(plot, 2, 3))
    with qtbot.assertNotEmitted(plot.point_clicked):
        qtbot.mouseClick(plot, LEFT, pos=position_in(plot, 1, 9))


def test_days_apart_close_up_and_lines_break_at_gaps(qtbot, shown):
    plot = shown(TimePlot)
    starts = np.array(["2026-04-02T06:00", "2026-04-20T06:00"], "datetime64[s]")
    times = (starts[:, None] + np.arange(12) * np.timedelta64(900, "s")).ravel()
    values = np.where(np.arange(24) == 5, np.nan, 100.0)
    series = [TimeSeries("Seen", RED, values), TimeSeries("Top", None, values * 1.87)]
    plot.set_data(times, [str(t) for t in times], np.arange(24) % 12 == 0, "Flow (veh/h)", series)
    at = partial(position_in, plot)
    assert at(12).x() - at(11).x() < 40
    assert is_red(plot, (at(1) + at(2)) / 2)
    assert not is_red(plot, at(5)) and not is_red(plot, (at(11) + at(12)) / 2)
    ticks = axes_of(plot)[0].ticks
    assert [text for _, text in ticks[:2]] == ["2 Apr", "20 Apr"] and (4, "07:00") in ticks
    qtbot.mouseMove(plot, at(13))
    assert "Seen: 100 veh/h" in readout(plot)
    with qtbot.waitSignal(plot.interval_clicked) as clicked:
        qtbot.mouseClick(plot, LEFT, pos=at(13))
    assert clicked.args == [13]


def test_fewer_panels_leave_nothing_behind(qtbot, shown):
    used, fresh = shown(MfdGrid), shown(MfdGrid)
    used.set_cells([("3%", LOOP, LOOP, RED)] * 8)
    qtbot.wait(1)
    for plot in (used, fresh):
        plot.set_cells([("5%", LOOP, None, RED)] * 2)
    qtbot.wait(1)
    for grid in (used, fresh):
        grid.bring_up_to_date()
    assert used.grab().toImage() == fresh.grab().toImage()


@pytest.mark.parametrize("day", [0, 7, 20_000])
def test_the_time_axis_reads_as_a_clock_on_any_day(shown, city, day):
    plot, series = shown(TimePlot), [TimeSeries("Seen", None, city.mfd.flow)]
    times = city.times + np.timedelta64(day, "D")
    plot.set_data(times, city.time_labels, city.after_gap, "Flow", series)
    assert {"06:00", "07:00"} <= {text for _, text in axes_of(plot)[0].ticks}


def test_small_multiples_come_a_chart_per_turn_and_end_as_if_drawn_at_once(qtbot, shown):
    cells = [(str(number), LOOP, LOOP, RED) for number in range(6)]
    stepwise, at_once = shown(MfdGrid), shown(MfdGrid)
    at_once.set_cells(cells)
    at_once.bring_up_to_date()
    whole = at_once.grab().toImage()
    for some in (cells[:4], [], cells):
        stepwise.set_cells(some)
        assert all(stepwise.grab().toImage() != whole for _ in range(3))
    qtbot.waitUntil(lambda: stepwise.grab().toImage() == whole)


def test_ticks_are_round_in_range_and_say_their_value():
    rng = np.random.default_rng(0)
    for _ in range(300):
        size = 10 ** rng.uniform(-4, 6)
        low = rng.choice([0, rng.normal() * size])
        axis = linear_axis(low, low + size, rng.uniform(2, 12))
        assert 2 <= len(axis.ticks) <= 14
        for at, text in axis.ticks:
            assert low - 1e-6 * size <= at <= low + size * (1 + 1e-6)
            assert float(text.replace(",", "").replace("−", "-")) == pytest.approx(at)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[], [np.nan] * 3, [0.0] * 3, [7.0], [np.inf, 1, -2, np.nan]])
def test_odd_values_draw_or_give_the_placeholder(qtbot, shown, values):
    values = np.array(values, dtype=float)
    count, mfd = len(values), Mfd(values, values)
    margin, mask = np.ones(count), np.arange(count) % 2 == 0
    plots = scatter, curve, series = shown(MfdPlot), shown(CurvePlot), shown(TimePlot)
    scatter.set_data(None, [MfdSeries("A", RED, mfd, Mfd(margin, margin))], mask)
    scatter.set_cursor(2)
    curve.set_axes("x", "y", log_x=True)
    curve.set_curves([Curve("A", RED, None, np.arange(count) + 1, values, values, values + 1)])
    curve.set_guides(
        [Guide(x=0, label="zero"), Guide(y=np.nan, label="none"), Guide(y=1, label="a")]
    )
    curve.set_current(0, np.nan)
    times = (60 * np.arange(count)).astype("datetime64[s]")
    line = TimeSeries("A", RED, values, margin)
    series.set_data(times, ["t"] * count, np.arange(count) == 0, "y", [line], mask, "Test")
    series.set_cursor(2)
    for plot in plots:
        plot.set_stale(True)
        qtbot.mouseMove(plot, QPoint(200, 100))
        plot.grab()
        view_image(plot)
        assert plot.empty == (not np.isfinite(values).any())
        assert all(np.isfinite(axis.high) and axis.low < axis.high for axis in axes_of(plot))


def test_an_error_while_painting_is_reported_and_does_not_crash(qtbot, shown):
    plot = shown(CurvePlot)
    plot.set_curves([Curve("A", RED, "o", [1, 2], [1, 2])])
    with qtbot.captureExceptions() as errors:
        plot.set_guides([Guide(x=1, label=12)])
        position_in(plot, 1, 1)
        plot.grab()
        plot.set_guides([])
    assert errors


def test_a_repaint_straight_after_new_data_shows_all_of_it(qtbot, shown):
    plot = shown(MfdPlot)
    plot.set_data(LOOP, [MfdSeries("Kriging", RED, LOOP)])
    at_once = plot.grab().toImage()
    qtbot.wait(5)
    assert at_once == plot.grab().toImage() and is_red(plot, position_in(plot, 1))


def test_a_loop_is_solid_while_loading_dashed_while_unloading_and_broken_at_gaps(shown):
    plot = shown(MfdPlot)
    mfd = Mfd(np.array([5.0, 40, 10, 30]), np.array([500.0, 500, 300, 650]))
    plot.set_data(None, [MfdSeries("A", RED, mfd)], after_gap=np.arange(4) % 3 == 0, interval_s=900)
    image = plot.grab().toImage()

    def inked(first, second):
        ends = [position_in(plot, interval).toTuple() for interval in (first, second)]
        pixels = np.linspace(*ends, 60)[8:-8].round().astype(int).tolist()
        greens = [min(image.pixelColor(x, y + d).green() for d in (-1, 0)) for x, y in pixels]
        return np.mean(np.array(greens) < 128)

    assert inked(0, 1) == 1 and 0.3 < inked(1, 2) < 0.9 and inked(2, 3) < 0.15


def test_us_units_reach_the_axis_the_readout_and_the_capacity(qtbot, shown):
    plot, grid = shown(MfdPlot), shown(MfdGrid)
    plot.set_data(LOOP, [MfdSeries("A", RED, LOOP)], after_gap=np.arange(5) == 0, interval_s=900)
    grid.set_cells([("3%", LOOP, LOOP, RED)])
    assert capacity_labels(plot) == ["600 at 20"] * 2
    for each in (plot, grid):
        metric = axes_of(each)[0].high
        each.set_units(US)
        assert axes_of(each)[0].high == pytest.approx(1.609344 * metric)
    assert capacity_labels(plot) == ["600 at 32.2"] * 2
    grid.close()
    qtbot.mouseMove(plot, position_in(plot, 1))
    assert "Observed: 32.2 veh/mi/lane, 600 veh/h/lane" in readout(plot)


def test_a_year_is_drawn_as_points_that_keep_the_outlier(shown):
    plot, count = shown(MfdPlot), 35_000
    density, flow = np.random.default_rng(0).uniform((0, 400), (30, 600), (count, 2)).T
    density[777], flow[777] = 50, 300
    days = np.arange(count) % 96 == 0
    plot.set_data(None, [MfdSeries("A", RED, Mfd(density, flow))], after_gap=days)
    assert is_red(plot, position_in(plot, 777))
    assert not is_red(plot, (position_in(plot, 777) * 4 + position_in(plot, 776)) / 5)


def test_a_long_series_keeps_its_spike_and_its_hole(shown):
    plot, count = shown(TimePlot), 35_000
    values = np.full(count, 10.0)
    values[9000], values[20_000:25_000] = 100, np.nan
    times = (900 * np.arange(count)).astype("datetime64[s]")
    plot.set_data(times, ["t"] * count, np.arange(count) == 0, "y", [TimeSeries("A", RED, values)])
    image = plot.grab().toImage()

    def red_rows(interval):
        x = position_in(plot, interval).x()
        rows = [[image.pixelColor(x + d, y) for d in (-1, 0, 1)] for y in range(30, 230)]
        return sum(any(c.red() - c.green() > 50 for c in row) for row in rows)

    assert red_rows(9000) > 100 and 0 < red_rows(15_000) < 5 and red_rows(22_500) == 0
