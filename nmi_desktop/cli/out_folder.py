"""The output folder: no command harms an input in it, and what it holds is of one dataset."""

import os
from argparse import Namespace
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from nmi_desktop.formats.choices import is_choices_file, read_choices
from nmi_desktop.study.output.files import (
    ESTIMATE_FILES,
    PLAN_FILES,
    REGIONS_FILE,
    SENSOR_FILES,
    SPLIT_FILE,
)
from nmi_desktop.traffic.errors import InputError

PROJECT_FILE = "project.nmiproj"
# A run's own estimates and errors, once `estimate` has written others into its folder.
_BEFORE_ESTIMATE = "before-estimate"
BEFORE_ESTIMATE_FILES = tuple(f"{_BEFORE_ESTIMATE}/{name}" for name in ESTIMATE_FILES)
# What each command may write over or remove. A project is added to, or set aside.
OUTPUT_FILES = {
    "run": (
        *SENSOR_FILES,
        *(f"sensors.{part}" for part in ("dbf", "shx", "prj", "cpg")),
        *PLAN_FILES,
        *ESTIMATE_FILES,
        *BEFORE_ESTIMATE_FILES,
    ),
    "sweep": ("sweep.csv",),
    "sensitivity": ("sensitivity.csv", "tuned.json"),
    "stress": ("stress.csv", "sensor_losses.csv"),
    "estimate": ESTIMATE_FILES,
}
_INPUTS = (
    *("dataset", "network", "traffic", "choices", "test_on", "project", "readings"),
    *("keep", "exclude", "sensors", "costs", "split", "regions"),
)
_REUSABLE_FILES = {"split": SPLIT_FILE, "regions": REGIONS_FILE}


def check_out(options: Namespace) -> None:
    """Before any work is done."""
    out: Path = options.out
    existing = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"Cannot write to {out}: {existing} is a file. Give --out a folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write to {out}: no permission. Give --out another folder.")
    names = OUTPUT_FILES[options.command] + OUTPUT_FILES["stress"] * (options.command == "run")
    written = [out / name for name in names]
    at_risk = [path for path in {*written, *(path.parent for path in written)} if path.exists()]
    reused = reused_files(options)
    for flag, source in _inputs(options):
        if any(map(source.samefile, at_risk)) and _REUSABLE_FILES.get(flag) not in reused:
            raise _would_overwrite(source)
    table = out / REGIONS_FILE
    is_users_own = table in written and table.exists() and not holds_results(out)
    if is_users_own and options.regions and REGIONS_FILE not in reused:
        raise _would_overwrite(table)
    table = out / "sensors.csv"
    if table in written and table.is_file() and not holds_results(out):
        with table.open("rb") as file:
            if b"rank" not in file.readline(1000):
                raise _would_overwrite(f"{table}, which is not an earlier result")
    for table in (path for path in written if path.name == "flow.csv.gz" and path.exists()):
        if not table.with_name("mfd.csv").exists():
            raise _would_overwrite(f"{table}, which is traffic and not an earlier result")


def _would_overwrite(what: object) -> InputError:
    return InputError(f"The results would overwrite {what}. Give --out another folder.")


def _inputs(options: Namespace) -> Iterator[tuple[str, Path]]:
    for flag in _INPUTS:
        value = getattr(options, flag, None)
        for source in map(Path, filter(None, value if isinstance(value, list) else [value])):
            if source.exists():
                yield flag, source
            if source.is_file() and is_choices_file(source):
                yield from ((flag, path) for path in read_choices(source).files if path.exists())


def reused_files(options: Namespace) -> list[str]:
    """Those of `run`'s own files that --split or --regions name, and that then stay as they are."""
    return [
        _REUSABLE_FILES[flag]
        for flag, source in _inputs(options)
        if flag in _REUSABLE_FILES
        and (own := options.out / _REUSABLE_FILES[flag]).exists()
        and own.samefile(source)
    ]


def holds_results(out: Path) -> bool:
    """Whether files there with the names of results are ours, and not the user's own."""
    return (out / PROJECT_FILE).exists() or (out / "bands").is_dir()


def move_results(options: Namespace, target: Path) -> None:
    """The tables of all commands, apart from this command's inputs. Raises OSError."""
    out: Path = options.out
    inputs = {source.resolve().with_suffix("") for _, source in _inputs(options)}
    for name in dict.fromkeys(name for names in OUTPUT_FILES.values() for name in names):
        path = (out / name).resolve()
        if path.is_file() and inputs.isdisjoint([path.with_suffix(""), path.parent]):
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).rename(target / name)
    remove_empty_folders(out)


def set_run_aside(out: Path) -> Path | None:
    """Field estimates have the names of a run's, and no errors. Returns where the run's went."""
    if not (holds_results(out) and (out / "metrics.json").is_file()):
        return None
    try:
        for name, target in zip(ESTIMATE_FILES, BEFORE_ESTIMATE_FILES, strict=True):
            if (out / name).is_file():
                (out / target).parent.mkdir(parents=True, exist_ok=True)
                (out / name).replace(out / target)
    except OSError as error:
        raise InputError(f"Cannot move {error.filename}: {error.strerror}.") from error
    return out / _BEFORE_ESTIMATE


def remove_outdated(out: Path, names: Iterable[str], written: Collection[Path] = ()) -> None:
    """An earlier run's figures must not pass for this one's. Files of the user's own stay."""
    for path in (out / name for name in names if out / name not in written):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Cannot remove the outdated {path}: {error.strerror}.") from error


def remove_empty_folders(out: Path) -> None:
    for folder in sorted(
        {Path(name).parent for name in OUTPUT_FILES["run"]} - {Path()}, reverse=True
    ):
        with suppress(OSError):
            (out / folder).rmdir()
