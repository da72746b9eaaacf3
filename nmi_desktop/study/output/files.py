"""A run or a field estimate as a folder of files."""

from contextlib import suppress
from pathlib import Path

from nmi_desktop.formats.export.sensors import export_sensors
from nmi_desktop.formats.export.tables import write_json, write_table, write_wide
from nmi_desktop.study.output import tables
from nmi_desktop.study.output.metrics import metrics, test_on_metrics
from nmi_desktop.study.runs.field import FieldEstimate
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.estimate import Estimate

TEST_ON_FOLDER = "test-on"
# Bands have a folder of their own, so that this one reads back as plain traffic.
_TABLES = {
    "flow": "flow.csv.gz",
    "density": "density.csv.gz",
    "flow_margin": "bands/flow_margin.csv.gz",
    "density_margin": "bands/density_margin.csv.gz",
}
_SCORED = (*_TABLES.values(), "mfd.csv", "metrics.json", "days.csv")
# What describes one set of estimates, and so goes when another is written.
ESTIMATE_FILES = (*_SCORED, "flags.csv", *(f"{TEST_ON_FOLDER}/{name}" for name in _SCORED))
SPLIT_FILE = "split.csv"
SENSOR_FILES = ("sensors.csv", "sensors.shp")


def write_run(
    folder: Path, dataset: Dataset, result: Result, estimate: Estimate | None, split: bool = True
) -> list[Path]:
    """Returns the files of estimates and scores that it wrote."""
    own = slice(len(dataset.own.times))
    for name in SENSOR_FILES:
        export_sensors(folder / name, dataset.network, result.selection)
    if split:
        write_table(folder / SPLIT_FILE, tables.split_table(dataset, result))
    if estimate is None:
        return []
    parts = [(folder, own, metrics(dataset, result))]
    if dataset.has_test_days:
        parts.append(
            (folder / TEST_ON_FOLDER, slice(own.stop, None), test_on_metrics(dataset, result))
        )
    written = []
    for (place, rows, scores), days in zip(parts, (dataset.own, dataset.test_days), strict=False):
        written += _write_estimate(place, days, estimate[rows])
        write_table(place / "mfd.csv", tables.mfd_table(dataset, result, rows))
        write_table(place / "days.csv", tables.columns(scores["days"]))
        write_json(place / "metrics.json", scores)
        written += [place / name for name in ("mfd.csv", "days.csv", "metrics.json")]
    return written


def write_field(folder: Path, field: FieldEstimate) -> list[Path]:
    written = _write_estimate(folder, field.readings, field.estimate)
    write_table(folder / "mfd.csv", tables.field_table(field))
    write_table(folder / "flags.csv", tables.flag_table(field))
    return [*written, folder / "mfd.csv", folder / "flags.csv"]


def remove_outdated(folder: Path, written: list[Path]) -> None:
    """An earlier run's figures must not pass for this one's. Files of the user's own stay."""
    for path in (folder / name for name in ESTIMATE_FILES):
        if path not in written:
            remove(path)
    for name in (f"{TEST_ON_FOLDER}/bands", TEST_ON_FOLDER, "bands"):
        with suppress(OSError):
            (folder / name).rmdir()


def remove(outdated: Path) -> None:
    try:
        outdated.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot remove the outdated {outdated}: {error.strerror}.") from error


def _write_estimate(folder: Path, days: Dataset, estimate: Estimate) -> list[Path]:
    written = []
    for table, name in _TABLES.items():
        if (values := getattr(estimate, table)) is not None:
            values = values.round(2) if table.endswith("margin") else values
            write_wide(folder / name, days.time_labels, days.network.link_ids, values)
            written.append(folder / name)
    return written
