"""The report's sections in order, and its opening answer."""

import datetime
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

from PySide6.QtGui import QPageSize
from PySide6.QtWidgets import QApplication

from nmi_desktop.study.output.answer import plain_answer
from nmi_desktop.study.output.reporting import Report
from nmi_desktop.traffic.display_units import METRIC, US, Units
from nmi_desktop.ui.report import accuracy, maps, method, parts, site_table
from nmi_desktop.ui.report.pages import PdfPages

_TURN_S = 0.008


def report_steps(report: Report, path: Path, units: Units = METRIC) -> Iterator[None]:
    """Draw on the GUI thread, pausing often. The file is written last."""
    with closing(_drawing(report, path, units)) as steps:
        resumed = time.perf_counter()
        for _ in steps:
            if time.perf_counter() - resumed >= _TURN_S:
                yield
                resumed = time.perf_counter()


def _drawing(report: Report, path: Path, units: Units) -> Generator[None]:
    title = f"Sensor plan: {report.dataset.name}"
    paper = QPageSize.PageSizeId.Letter if units == US else QPageSize.PageSizeId.A4
    with PdfPages(title, paper, report.dataset.network.credit) as pages:
        pages.title(title)
        pages.note(f"{report.name} · {datetime.date.today().isoformat()}")
        lead, *rest = plain_answer(report.dataset, report.result, report.busiest, units)
        pages.callout(lead, " ".join(rest))
        pages.note(" ".join(accuracy.basis_and_cautions(report)))
        yield
        sheets = yield from maps.numbered_maps(pages, report, units)
        yield from site_table.site_table(pages, report, units, sheets)
        for section in (accuracy.accuracy, parts.regions, parts.phases, method.method):
            yield from section(pages, report, units)
    pages.save(path)


def write_report(report: Report, path: Path, units: Units = METRIC) -> None:
    """In one go, with no window."""
    if QApplication.instance() is None:
        QApplication(["nmi-desktop"])
    for _ in report_steps(report, path, units):
        pass
