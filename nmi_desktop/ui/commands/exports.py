"""Everything that leaves the window: sensors, link states, tables, pictures and the report."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from PySide6.QtCore import QTimer, Signal, Slot
from PySide6.QtWidgets import QWidget

from nmi_desktop.formats.export.catalogue import EXPORT_FORMATS
from nmi_desktop.formats.export.link_states import export_link_states
from nmi_desktop.formats.export.sensors import SENSOR_FORMATS, export_sensors
from nmi_desktop.formats.export.tables import write_table
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.output import files, tables
from nmi_desktop.study.output.reporting import Report, completed_for_report
from nmi_desktop.study.runs.field import estimate_field
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.ui import dialogs
from nmi_desktop.ui.commands.group import CommandGroup
from nmi_desktop.ui.job_queue import Queued
from nmi_desktop.ui.painting import images
from nmi_desktop.ui.painting.view import ThemedView
from nmi_desktop.ui.state.session import Session

_TABLES = {".csv": "CSV table", ".xlsx": "Excel workbook"}
_PICTURES = {".png": "PNG picture", ".svg": "SVG drawing"}


class ExportCommands(CommandGroup):
    # The last report has been drawn, or has failed.
    idle = Signal()

    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(session, window)
        self._reports: list[tuple[Path, Iterator[None]]] = []
        self._drawing = QTimer(self, interval=0)
        self._drawing.timeout.connect(self._draw_report)

    @property
    def busy(self) -> bool:
        return bool(self._reports)

    @Slot()
    def sensors(self) -> None:
        self._sensors(as_points=False)

    @Slot()
    def sensor_points(self) -> None:
        self._sensors(as_points=True)

    @Slot()
    def link_states(self) -> None:
        scene, study, interval = (
            self._session.scene,
            self._document.study,
            self._session.interval,
        )
        if (result := scene.finished) is None:
            return
        day, when = scene.traffic, scene.traffic.clock_labels[interval]

        def write(path: Path, progress: Progress) -> None:
            if scene.from_field:
                estimate = estimate_field(study, result, day, progress).estimate
            else:
                estimate = study.estimate(result, progress)
            export_link_states(
                path,
                day.network,
                estimate,
                interval,
                when,
                result.selection.links,
                day,
                scene.units,
            )

        kinds = {suffix: kind.label for suffix, kind in EXPORT_FORMATS.items()}
        self._export(f"Export every link's estimate at {when}", "link_states", kinds, write)

    @Slot()
    def all_tables(self) -> None:
        """What `run` writes, or what `estimate` does while field readings are open."""
        scene, study = self._session.scene, self._document.study
        if (result := scene.finished) is None:
            return
        parent = dialogs.pick_folder(self._window, "Choose where to make a folder of results")
        if parent is None:
            return
        # A new folder, so that the estimates can never overwrite the traffic they came from.
        names = (parent / ("results" + (f"-{number}" if number > 1 else "")) for number in count(1))
        folder = next(path for path in names if not path.exists())

        def write(path: Path, progress: Progress) -> None:
            if scene.from_field:
                files.write_field(
                    path, estimate_field(study, result, scene.traffic, progress), scene.units
                )
            else:
                scored = replace(study.completed(result, progress), scenario=result.scenario)
                estimate = study.estimate(scored, progress) if scored.evaluation else None
                files.write_run(path, scene.dataset, scored, estimate, scene.units)

        self._write(folder, write)

    @Slot()
    def sweep_table(self) -> None:
        curves = self._session.scene.curves
        results = [result for curve in curves for draws in curve.points for result in draws]

        def write(path: Path, _: Progress) -> None:
            write_table(path, tables.sweep_table(results))

        self._export("Export the errors against budget", "sweep", _TABLES, write)

    def save_picture(self, view: ThemedView, stem: str) -> None:
        if path := dialogs.pick_target(self._window, "Save the picture", stem, _PICTURES):
            try:
                images.save_image(view, path)
            except InputError as error:
                self._session.failed.emit(error)
            else:
                self._written(path)

    def copy_picture(self, view: ThemedView) -> None:
        images.copy_image(view)
        self._notify("The picture is on the clipboard.")

    @Slot()
    def report(self) -> None:
        if path := dialogs.pick_target(self._window, "Write a report", "report", {".pdf": "PDF"}):
            document = self._document
            job = partial(completed_for_report, document.snapshot(), document.study)
            self._session.side_jobs.add(Queued("Report", job, partial(self._start_drawing, path)))

    def shut_down(self) -> None:
        """Abandon any report that is half drawn, which ends its painter and writes no file."""
        self._drawing.stop()
        self._reports.clear()

    def _sensors(self, as_points: bool) -> None:
        scene = self._session.scene
        if (result := scene.finished) is None:
            return

        def write(path: Path, _: Progress) -> None:
            export_sensors(
                path,
                scene.dataset.network,
                result.selection,
                as_points=as_points,
                units=scene.units,
                regions=result.regions,
            )

        kinds = {suffix: kind.label for suffix, kind in SENSOR_FORMATS.items()}
        self._export("Export the sensors", "sensors", {".csv": kinds[".csv"], **kinds}, write)

    def _export(
        self,
        title: str,
        stem: str,
        kinds: Mapping[str, str],
        write: Callable[[Path, Progress], None],
    ) -> None:
        if path := dialogs.pick_target(self._window, title, stem, kinds):
            self._write(path, write)

    def _write(self, path: Path, write: Callable[[Path, Progress], None]) -> None:
        self._session.file_jobs.add(
            Queued("Exporting", partial(write, path), partial(self._written, path))
        )

    def _written(self, path: Path, _: object = None) -> None:
        self._notify(f"Wrote {path}")

    def _start_drawing(self, path: Path, report: Report) -> None:
        from nmi_desktop.ui.report import report_steps

        self._reports.append((path, report_steps(report, path, self._session.preferences.units)))
        self._drawing.start()

    @Slot()
    def _draw_report(self) -> None:
        """Widgets draw on this thread alone, so a report is drawn a piece per turn."""
        path, steps = report = self._reports.pop(0)
        try:
            next(steps)
            self._reports.insert(0, report)
        except StopIteration:
            self._written(path)
        except InputError as error:
            self._session.failed.emit(error)
        finally:
            if not self._reports:
                self._drawing.stop()
                self.idle.emit()
