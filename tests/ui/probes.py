"""Reading off a widget what a user would see on it."""

from PySide6.QtCore import QPointF, Qt

from nmi_desktop.ui.map.labels import Labeller
from nmi_desktop.ui.plots import CalendarPlot, CurvePlot, MfdPlot


def _images(view):
    return view._canvas._detail, view._canvas._overview


def is_drawing(view):
    return view._canvas._resting.isActive() or any(image.busy for image in _images(view))


def finish_drawing(view):
    """Bring a map up to date now."""
    view._canvas._at_rest()
    for image in _images(view):
        while image.busy:
            image._take_turn()


def map_labels(view):
    labeller = Labeller(view.camera, view.content.shown, covered=view._furniture().covered)
    return list(filter(None, labeller.place()))


def position_in(plot, *where):
    """Of a day in a calendar, a point (x, y) among curves, or else an interval."""
    plot.bring_up_to_date()
    if isinstance(plot, CalendarPlot):
        return plot._cells[where[0]][0].center().toPoint()
    if isinstance(plot, CurvePlot):
        return plot._point(*where).toPoint()
    if isinstance(plot, MfdPlot):
        return plot._points(*where)[0].toPoint()
    return QPointF(plot._pixel_x(*where), plot._frame.center().y()).toPoint()


def axes_of(plot):
    plot.bring_up_to_date()
    return plot._charts[0].x, plot._charts[0].y


def readout(plot):
    return plot._hover.text if plot._hover else ""


def capacity_labels(plot):
    """The observed one first."""
    plot.bring_up_to_date()
    return [] if plot.empty else [text for text, _ in plot._capacities]


def column_texts(table, title):
    model = table.model()
    titles = [model.headerData(at, Qt.Orientation.Horizontal) for at in range(model.columnCount())]
    return [model.index(row, titles.index(title)).data() for row in range(model.rowCount())]


def score_rows(scoreboard):
    """Under the heading: the name, the figure for a new day, and the chosen one."""
    rows = [[cell.text() for cell in cells[1:]] for cells in scoreboard._rows[1:]]
    return [row for row in rows if row[0]]


def answer_text(panel):
    texts = (label.text() for label in (panel.headline, panel.detail, panel.basis))
    return " ".join(filter(None, texts)).replace("\u2060", "").replace("\xa0", " ")
