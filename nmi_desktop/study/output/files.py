"""A run or a field estimate as a folder of files."""

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from nmi_desktop.formats.export.sensors import export_sensors
from nmi_desktop.formats.export.tables import write_credit, write_json, write_table, write_wide
from nmi_desktop.study.output import tables
from nmi_desktop.study.output.metrics import metrics, test_on_metrics
from nmi_desktop.study.runs.field import FieldEstimate
from nmi_desktop.study.runs.result import Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.display_units import METRIC, Units
from nmi_desktop.traffic.estimate import Estimate

TEST_ON_FOLDER = "test-on"
# Bands have a folder of their own, so that this one reads back as plain traffic.
_TABLES = {
    "flow": "flow.csv.gz",
    "density": "density.csv.gz",
    "flow_margin": "bands/flow_margin.csv.gz",
    "density_margin": "bands/density_margin.csv.gz",
}
_SCORED = (*_TABLES.values(), "mfd.csv", "regions-mfd.csv", "metrics.json", "days.csv")
# What describes one set of estimates, and so goes when another is written.
ESTIMATE_FILES = (*_SCORED, "flags.csv", *(f"{TEST_ON_FOLDER}/{name}" for name in _SCORED))
SPLIT_FILE, REGIONS_FILE = "split.csv", "regions.csv"
SENSOR_FILES = ("sensors.csv", "sensors.shp")
# What describes a plan, and so goes when another is written.
PLAN_FILES = (SPLIT_FILE, REGIONS_FILE, "phases.csv")


def write_run(
    folder: Path,
    dataset: Dataset,
    result: Result,
    estimate: Estimate | None,
    units: Units = METRIC,
    inputs: Collection[str] = (),
) -> list[Path]:
    """Returns its files, but for the sensors'. Those named in `inputs` were read, and stay."""
    network, own = dataset.network, slice(len(dataset.own.times))
    for name in SENSOR_FILES:
        export_sensors(
            folder / name, network, result.selection, units=units, regions=result.regions
        )
    small = {
        SPLIT_FILE: dataset.own.has_traffic and tables.split_table(dataset, result),
        REGIONS_FILE: result.regions and tables.membership_table(network, result.regions),
        "phases.csv": tables.columns(tables.phase_rows(result)),
    }
    written = [folder / name for name in inputs]
    written += _write_tables(folder, {n: table for n, table in small.items() if n not in inputs})
    if result.new_day is None:
        return written
    parts = [(folder, own, dataset.own, metrics(dataset, result))]
    if dataset.has_test_days:
        tested = slice(own.stop, None), dataset.test_days, test_on_metrics(dataset, result)
        parts.append((folder / TEST_ON_FOLDER, *tested))
    for place, rows, days, scores in parts:
        write_json(place / "metrics.json", scores)
        written.append(place / "metrics.json")
        if estimate is not None and days.has_traffic:
            written += _write_estimate(place, days, estimate[rows])
            small = {
                "mfd.csv": tables.mfd_table(dataset, result, rows),
                "regions-mfd.csv": result.regions
                and tables.regional_mfd_table(dataset, result, rows),
                "days.csv": tables.columns(scores["days"]),
            }
            written += _write_tables(place, small)
    return written


def write_field(folder: Path, field: FieldEstimate, units: Units = METRIC) -> list[Path]:
    small = {
        "mfd.csv": tables.field_table(field),
        "regions-mfd.csv": field.by_region and tables.regional_field_table(field),
        "flags.csv": tables.flag_table(field, units),
    }
    write_credit(folder / "mfd.csv", field.readings.network)
    return _write_estimate(folder, field.readings, field.estimate) + _write_tables(folder, small)


def _write_tables(folder: Path, by_name: Mapping[str, Any]) -> list[Path]:
    """Leaves out those that the run does not have."""
    for name, table in by_name.items():
        if table:
            write_table(folder / name, table)
    return [folder / name for name, table in by_name.items() if table]


def _write_estimate(folder: Path, days: Dataset, estimate: Estimate) -> list[Path]:
    def write(table: str) -> Path:
        values, path = getattr(estimate, table), folder / _TABLES[table]
        decimals = 2 if table.endswith("margin") else None
        write_wide(path, days.time_labels, days.network.link_ids, values, decimals)
        return path

    known = (table for table in _TABLES if days.has_density or table.startswith("flow"))
    # Compressing releases the GIL and formatting numbers does not: a third thread would only wait.
    with ThreadPoolExecutor(2) as pool:
        return list(
            pool.map(write, [name for name in known if getattr(estimate, name) is not None])
        )
