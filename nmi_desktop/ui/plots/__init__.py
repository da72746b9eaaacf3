"""Passive plots: they take plain data, and emit what the user clicks."""

from nmi_desktop.ui.plots.calendar import CalendarDay, CalendarPlot
from nmi_desktop.ui.plots.curves import Curve, CurvePlot, Guide
from nmi_desktop.ui.plots.grid import MfdGrid
from nmi_desktop.ui.plots.loops import MfdSeries
from nmi_desktop.ui.plots.mfd import MfdPlot
from nmi_desktop.ui.plots.over_time import TimePlot, TimeSeries

__all__ = [
    "CalendarDay",
    "CalendarPlot",
    "Curve",
    "CurvePlot",
    "Guide",
    "MfdGrid",
    "MfdPlot",
    "MfdSeries",
    "TimePlot",
    "TimeSeries",
]
