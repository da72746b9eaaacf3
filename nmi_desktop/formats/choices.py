"""The user's answers to everything that the readers would otherwise guess."""

import difflib
import json
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from nmi_desktop.formats.export.atomic import replacing
from nmi_desktop.traffic.errors import InputError, name_some, require_range

FILE_FORMAT = "nmi-import-choices"
VERSION = 2
_MAX_BYTES = 1_000_000


class NeedsChoice(InputError):
    """A file can be read in more than one way. `key` names the choice that settles it."""

    def __init__(self, problem: str, key: str = "") -> None:
        allowed = ALLOWED.get(key)
        values = f" to {' or '.join(map(json.dumps, allowed))}" if allowed else ""
        remedy = f' Settle it in the import dialog, or set "{key}"{values} in a choices file.'
        super().__init__(problem + remedy if key else problem)
        self.problem = problem
        self.key = key


@dataclass(frozen=True)
class ImportChoices:
    """None leaves a choice to the files, or to the readers' judgement."""

    files: tuple[Path, ...] = ()
    # File name to format, or to 'ignore'.
    formats: Mapping[str, str] = field(default_factory=dict)
    # Role to column name, in the traffic and in the network; '' means no such column.
    columns: Mapping[str, str] = field(default_factory=dict)
    network_columns: Mapping[str, str] = field(default_factory=dict)

    encoding: str | None = None
    decimal: str | None = None

    day_first: bool | None = None
    time_unit: str | None = None
    time_zone: str | None = None
    times_mark: str | None = None
    interval_s: int | None = None
    resample_s: int | None = None
    sparse_readings: str | None = None
    separate_days: bool | None = None
    duplicates: str | None = None
    replication: str | None = None

    flow_unit: str | None = None
    flow_per: str | None = None
    density_from: str | None = None
    density_unit: str | None = None
    density_per: str | None = None
    speed_unit: str | None = None
    occupancy_unit: str | None = None
    vehicle_length_m: float | None = None

    # 'none' stands for plain coordinates.
    crs: str | None = None
    length_unit: str | None = None
    default_lanes: float | None = None
    two_way: bool | None = None
    two_way_lanes: str | None = None
    snap_m: float | None = None
    one_way_codes: str | None = None
    volume_period: str | None = None
    two_way_volumes: str | None = None

    # For OpenStreetMap: its highway values with commas between them, and the area to keep, as
    # 'west,south,east,north' or the path of a layer of polygons.
    road_classes: str | None = None
    boundary: str | None = None

    detectors: str | None = None
    match_distance_m: float | None = None
    driving_side: str | None = None
    shared_links: str | None = None
    two_way_counts: str | None = None
    unknown_ids: str | None = None
    imputed: str | None = None
    dead_detectors: str | None = None
    unlisted_edges: str | None = None

    def __post_init__(self) -> None:
        for choice in fields(self):
            if (value := getattr(self, choice.name)) is not None and choice.name != "files":
                _check(choice.name, value)

    def made(self) -> dict[str, Any]:
        """Those that are not left open, apart from the files."""
        values = {choice.name: getattr(self, choice.name) for choice in fields(self)[1:]}
        values |= {key: dict(values[key]) for key in _MAPPINGS}
        return {key: value for key, value in values.items() if value not in (None, {})}


ALLOWED: Mapping[str, tuple[str | bool, ...]] = {
    "decimal": (".", ","),
    "day_first": (True, False),
    "time_unit": ("s", "min", "h", "hhmm", "excel"),
    "times_mark": ("start", "end"),
    "sparse_readings": ("longer", "gaps"),
    "separate_days": (True, False),
    "duplicates": ("mean", "sum", "first", "last"),
    "flow_unit": ("veh/h", "count", "veh/min", "veh/s", "cumulative"),
    "flow_per": ("link", "lane"),
    "density_from": ("density", "speed", "occupancy"),
    "density_unit": ("veh/km", "veh/mi", "veh/m", "veh/100m"),
    "density_per": ("lane", "link"),
    "speed_unit": ("km/h", "mph", "m/s", "0.1km/h", "0.1mph"),
    "occupancy_unit": ("percent", "fraction", "permille", "hundredths", "scans"),
    "length_unit": ("km", "m", "mi", "ft"),
    "two_way": (True, False),
    "two_way_lanes": ("each", "both"),
    "one_way_codes": ("yes-no", "from-to"),
    "volume_period": ("day", "hour"),
    "two_way_volumes": ("each", "both"),
    "detectors": ("match", "points"),
    "driving_side": ("right", "left"),
    "shared_links": ("mean", "sum"),
    "two_way_counts": ("halve", "skip", "whole"),
    "unknown_ids": ("skip", "refuse"),
    "imputed": ("missing", "keep"),
    "dead_detectors": ("missing", "keep"),
    "unlisted_edges": ("missing", "zero"),
}
RANGES: Mapping[str, tuple[float, float]] = {
    "interval_s": (1, 86_400),
    "resample_s": (1, 86_400),
    "vehicle_length_m": (1.0, 30.0),
    "default_lanes": (1, 20),
    "snap_m": (0.0, 100.0),
    "match_distance_m": (1.0, 5_000.0),
}
_MAPPINGS = ("formats", "columns", "network_columns")


def _check(key: str, value: Any) -> None:
    if key in ALLOWED:
        if value not in ALLOWED[key]:
            allowed = " or ".join(map(json.dumps, ALLOWED[key]))
            raise InputError(f'"{key}" is {value!r}. Choose {allowed}.')
    elif key in RANGES:
        seconds = key.endswith("_s")
        if isinstance(value, bool) or not isinstance(value, int if seconds else int | float):
            raise InputError(f'"{key}" is {value!r}. Give a {"whole " * seconds}number.')
        require_range(f'"{key}"', value, *RANGES[key])
    elif key in _MAPPINGS:
        if not isinstance(value, Mapping) or not all(isinstance(v, str) for v in value.values()):
            raise InputError(f'"{key}" must pair names with text, as in {{"name": "text"}}.')
    elif not isinstance(value, str):
        raise InputError(f'"{key}" is {value!r}. Give it as text, in quotes.')


def read_choices(path: Path) -> ImportChoices:
    path = Path(path)
    saved = _read_object(path)
    saved.pop("format", None)
    if (version := saved.pop("version", VERSION)) not in range(1, VERSION + 1):
        raise InputError(
            f"{path.name} holds choices of version {version!r}, and this program reads "
            f"versions up to {VERSION}. Update the program."
        )
    known = [choice.name for choice in fields(ImportChoices)]
    if unknown := [key for key in saved if key not in known]:
        close = difflib.get_close_matches(unknown[0], known, n=1)
        remedy = f"Did you mean '{close[0]}'?" if close else "Remove it."
        raise InputError(f"{path.name}: there is no choice {name_some(unknown)}. {remedy}")
    names = saved.pop("files", None) or []
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f'{path.name}: "files" must be a list of paths.')
    files = tuple(Path(os.path.normpath(path.absolute().parent / name)) for name in names)
    if isinstance(area := saved.get("boundary"), str) and area and parse_box(area) is None:
        saved["boundary"] = os.path.normpath(path.absolute().parent / area)
    try:
        return ImportChoices(files, **{k: _tidied(k, v) for k, v in saved.items() if v is not None})
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def parse_box(text: str) -> list[float] | None:
    """A boundary's numbers; None if it is a path."""
    try:
        return [float(number) for number in re.split(r"[,;\s]+", text.strip(" []()"))]
    except ValueError:
        return None


def _tidied(key: str, value: Any) -> Any:
    if isinstance(value, list) and key in ("road_classes", "boundary"):
        return ",".join(map(str, value))
    if isinstance(value, str) and key in ALLOWED:
        return value.strip().lower()
    is_whole = isinstance(value, float) and value.is_integer()
    return int(value) if is_whole and key.endswith("_s") else value


def write_choices(choices: ImportChoices, path: Path) -> None:
    """Save the choices that were made. A failure leaves an older file as it was."""
    path = Path(path)
    files = [_relative(file, path.absolute().parent) for file in choices.files]
    saved = ({"files": files} if files else {}) | choices.made()
    if choices.boundary and parse_box(choices.boundary) is None:
        saved["boundary"] = _relative(Path(choices.boundary), path.absolute().parent)
    text = json.dumps(
        {"format": FILE_FORMAT, "version": VERSION, **saved}, indent=2, ensure_ascii=False
    )
    with replacing(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def is_choices_file(path: Path) -> bool:
    if path.suffix.lower() != ".json":
        return False
    try:
        with path.open("rb") as file:
            # By its text, so that a file with a slip in it is reported as such.
            start = file.read(4096).replace(b"\0", b"")
    except OSError:
        return False
    return FILE_FORMAT.encode() in start or bool(re.search(rb'"files"\s*:\s*\[\s*"', start))


def choices_saved_in(paths: Sequence[Path]) -> Path | None:
    """Choices that were saved in a folder, for that folder, spare the user the same questions."""
    if len(paths) == 1 and paths[0].is_dir():
        for path in filter(is_choices_file, sorted(paths[0].glob("*.json"))):
            with suppress(InputError):
                if [file.resolve() for file in read_choices(path).files] == [paths[0].resolve()]:
                    return path
    return None


def _read_object(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path.name} is too large to be a choices file. Choose another.")
        saved = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid JSON in UTF-8: {error}. Correct it.") from None
    if not isinstance(saved, dict):
        raise InputError(f"{path.name} is not a choices file. Save one from the import dialog.")
    return saved


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # On another Windows drive.
        return Path(file).absolute().as_posix()
