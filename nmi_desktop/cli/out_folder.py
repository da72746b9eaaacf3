"""Making sure, before any work is done, that a command can write its folder and harms nothing."""

import os
from argparse import Namespace
from pathlib import Path

from nmi_desktop.cli.out_project import PROJECT_FILE
from nmi_desktop.study.output.files import (
    ESTIMATE_FILES,
    PLAN_FILES,
    REGIONS_FILE,
    SENSOR_FILES,
    SPLIT_FILE,
)
from nmi_desktop.traffic.errors import InputError

# What each command may write over or remove.
_WRITTEN = {
    "run": (*SENSOR_FILES, "sensors.dbf", *PLAN_FILES, *ESTIMATE_FILES, PROJECT_FILE),
    "sweep": ("sweep.csv", PROJECT_FILE),
    "sensitivity": ("sensitivity.csv", "tuned.json", PROJECT_FILE),
    "stress": ("stress.csv", "sensor_losses.csv", PROJECT_FILE),
    "estimate": ESTIMATE_FILES,
}
_INPUTS = (
    *("dataset", "network", "traffic", "choices", "test_on", "project", "readings"),
    *("keep", "exclude", "sensors", "costs", "split", "regions"),
)
_REREAD = {"split": SPLIT_FILE, "regions": REGIONS_FILE}


def check_out(options: Namespace) -> None:
    out: Path = options.out
    existing = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"Cannot write to {out}: {existing} is a file. Give --out a folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write to {out}: no permission. Give --out another folder.")
    written = [out / name for name in _WRITTEN[options.command]]
    at_risk = [path for path in {*written, *(path.parent for path in written)} if path.exists()]
    for name in _INPUTS:
        value = getattr(options, name, None)
        for source in map(Path, filter(None, value if isinstance(value, list) else [value])):
            is_left_alone = _REREAD.get(name) in reread_files(options)
            if source.exists() and any(map(source.samefile, at_risk)) and not is_left_alone:
                raise InputError(
                    f"The results would overwrite {source}. Give --out another folder."
                )
    table = out / REGIONS_FILE
    is_users_own = table in written and table.exists() and not holds_results(out)
    if is_users_own and options.regions and REGIONS_FILE not in reread_files(options):
        raise InputError(f"The results would overwrite {table}. Give --out another folder.")
    for table in (path for path in written if path.name == "flow.csv.gz" and path.exists()):
        if not table.with_name("mfd.csv").exists():
            raise InputError(
                f"The results would overwrite {table}, which is traffic and not an earlier "
                "result. Give --out another folder."
            )


def reread_files(options: Namespace) -> list[str]:
    """Those of `run`'s own files that --split or --regions name, and that then stay as they are."""
    given = {name: getattr(options, flag, None) for flag, name in _REREAD.items()}
    return [
        name
        for name, source in given.items()
        if source is not None
        and Path(source).exists()
        and (options.out / name).exists()
        and (options.out / name).samefile(source)
    ]


def holds_results(out: Path) -> bool:
    """Whether files there with the names of results are ours, and not the user's own."""
    return (out / PROJECT_FILE).exists() or (out / "bands").is_dir()
