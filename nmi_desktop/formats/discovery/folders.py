"""Walking through folders: the order of their files, and which sub-folders cannot be days."""

import re
from collections.abc import Collection
from pathlib import Path

from nmi_desktop.formats.text.files import Source, readable
from nmi_desktop.traffic.errors import InputError

MAX_FILES = 5_000
BACKUP = "a backup, going by its name"
_HIDDEN = re.compile(r"[.]|~\$|__\w+$|thumbs\.db$|desktop\.ini$", re.I)
_BACKUP_WORD = re.compile(
    r"(?<![a-z])(back-?ups?|bak|bkp|old|copy|copie|kopie|copia|archived?|archiv|trash|te?mp"
    r"|obsolete|superseded|sicherung)(?![a-z])|~$",
    re.I,
)
_OWN_FOLDERS = {"bands", "test-on"}


def is_folder(path: Path) -> bool:
    """A geodatabase is a folder too, but is read as one file."""
    return path.is_dir() and path.suffix.lower() != ".gdb"


def contents(folder: Path) -> tuple[list[Path], list[Path]]:
    """Its files and its folders, with 'day2' before 'day10', and without the system's own."""
    with readable(folder):
        inside = sorted(folder.iterdir(), key=_natural_order)
    if len(inside) > MAX_FILES:
        raise InputError(
            f"{folder} holds more than {MAX_FILES:,} files. Choose the data's own folder."
        )
    inside = [path for path in inside if not _HIDDEN.match(path.name)]
    files = [path for path in inside if path.is_file() or (path.is_dir() and not is_folder(path))]
    return files, [path for path in inside if is_folder(path)]


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(12), path.name.lower())


def is_backup(path: Path, stems: Collection[str]) -> bool:
    """'flow - Copy.csv' or 'old_flow.csv', where a file beside it has the stem 'flow'."""
    stem = Source(path).stem
    original = re.sub(r"^[\W_]*(of )?|[\W_]*(\(?\d\)?)?$", "", _BACKUP_WORD.sub("", stem))
    return bool(_BACKUP_WORD.search(stem)) and original in stems


def is_estimate(path: Path) -> bool:
    """Estimates have the layout of measurements, and only the files beside them give them away."""
    is_named = path.name in ("flow.csv.gz", "density.csv.gz")
    return is_named and path.is_file() and path.with_name("mfd.csv").is_file()


def reason_to_skip(folder: Path) -> str | None:
    """The reason to pass a sub-folder over, whatever traffic it holds."""
    has_results = (folder / "sensors.csv").is_file() and (folder / "project.nmiproj").is_file()
    if folder.name in _OWN_FOLDERS or is_estimate(folder / "flow.csv.gz") or has_results:
        return "results of this program"
    return BACKUP if _BACKUP_WORD.search(folder.name) else None
