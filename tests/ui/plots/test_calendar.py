from datetime import date, timedelta
from functools import partial

import pytest
from PySide6.QtCore import QPoint, Qt

from nmi_desktop.ui.painting.images import view_image
from nmi_desktop.ui.painting.ramps import ramp
from nmi_desktop.ui.plots import CalendarDay, CalendarPlot
from nmi_desktop.ui.theme import LIGHT
from tests.ui.probes import position_in, readout

LEFT = Qt.MouseButton.LeftButton
# From a Wednesday, across a new year.
YEAR = [CalendarDay(f"Day {n}", date(2025, 10, 1) + timedelta(n), n) for n in range(365)]


@pytest.fixture
def plot(shown):
    plot = shown(CalendarPlot)
    plot.resize(700, 130)
    return plot


@pytest.mark.parametrize(
    "days", [YEAR, YEAR[::-40], YEAR[:1] * 3, [CalendarDay("Undated", None)] * 30]
)
def test_every_day_has_a_cell_that_can_be_clicked(qtbot, plot, days):
    plot.set_days(days, "Error")
    clicked = []
    plot.day_clicked.connect(clicked.append)
    for day in range(len(days)):
        assert plot.rect().contains(position_in(plot, day))
        qtbot.mouseClick(plot, LEFT, pos=position_in(plot, day))
    qtbot.mouseClick(plot, LEFT, pos=QPoint(3, 3))
    assert clicked == list(range(len(days)))


def test_weeks_run_across_and_weekdays_down_coloured_by_value(plot):
    plot.set_days([*YEAR[:-1], CalendarDay("Unscored", YEAR[-1].date)], "Error")
    at, image = partial(position_in, plot), plot.grab().toImage()
    assert at(0).y() == at(7).y() and at(0).x() == at(4).x() < at(5).x()
    assert at(5).y() < at(0).y() < at(4).y()
    low, *_, high = ramp("sequential", False)
    assert [image.pixelColor(at(day)) for day in (0, 363, 364)] == [low, high, LIGHT.surface]


def test_marks_and_the_choice_show_and_the_tooltip_explains_them(qtbot, plot):
    pictures = []
    for held_out, flagged in ((False, False), (True, False), (True, True)):
        day = CalendarDay("<b>Storm", date(2026, 1, 5), 4.25, held_out, flagged)
        plot.set_days([day], "Error", "%")
        pictures.append(plot.grab().toImage().copy(0, 30, 700, 100))
    assert pictures[0] != pictures[1] != pictures[2]
    plain = view_image(plot)
    plot.set_chosen(0)
    assert view_image(plot) != plain
    qtbot.mouseMove(plot, position_in(plot, 0))
    assert readout(plot) == "<b>Storm (Mon)\nError: 4.25 %\nHeld out, Flagged"
