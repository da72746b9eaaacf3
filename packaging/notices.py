"""The licence notices of everything in the bundle, as one text. bundle.spec calls this."""

import os
import platform
import re
import sys
import sysconfig
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

FILE_NAME = "THIRD-PARTY-NOTICES.txt"
# Qt's wheels come without the licence's text, which a bundle has to carry. The LGPL needs both.
LGPL_TEXTS = ("LGPL-3", "GPL-3")
TEXT_FOLDERS = (Path(__file__).resolve().parent / "licences",)
_NOTICE = re.compile(r"licen[cs]e|copying|copyright|notice", re.IGNORECASE)
_CODE = {".py", ".pyc", ".pyi", ".so", ".pyd", ".dll", ".dylib", ".h"}


def notices(
    bundled: Iterable[str],
    installed: Iterable[metadata.Distribution],
    text_folders: Sequence[Path] = TEXT_FOLDERS,
) -> str:
    """`bundled` are the paths of the files that go into the bundle."""
    taken = set(map(_key, bundled))
    packages = {
        package.name.lower(): package
        for package in installed
        if any(_key(file.locate()) in taken for file in package.files or ())
    }
    sections = {f"Python {platform.python_version()}": _python_licence()}
    for _, package in sorted(packages.items()):
        texts, licence = _own_texts(package), _stated_licence(package)
        if not texts and "LGPL-3" in licence:
            sections |= {name: _shared_text(name, text_folders) for name in LGPL_TEXTS}
            licence += f"\nUsed under the LGPL; see {' and '.join(LGPL_TEXTS)} in this file."
        elif not texts and not licence:
            raise SystemExit(f"{package.name} states no licence. Leave it out of the bundle.")
        pages = package.metadata.get_all("Project-URL") or package.metadata.get_all("Home-page")
        lines = [*([f"Licence: {licence}"] if licence else []), *(pages or ()), *texts]
        sections[f"{package.name} {package.version}"] = "\n".join(lines)
    if "qtawesome" in packages:
        # Its own notice leaves its fonts out.
        sections["Material Design Icons, by Pictogrammers"] = _shared_text(
            "Apache-2.0", text_folders
        )
    rule = "=" * 79
    return "NMI Desktop includes the following software.\n" + "".join(
        f"\n{rule}\n{title}\n{rule}\n{text}\n" for title, text in sections.items()
    )


def _key(path: str | os.PathLike[str]) -> str:
    return os.path.normcase(os.path.realpath(path))


def _own_texts(package: metadata.Distribution) -> list[str]:
    """Its own licence and those of the libraries built into it."""
    texts = []
    for file in package.files or ():
        is_listed = file.parts[0].endswith(".dist-info") and file.parts[1] == "licenses"
        path = Path(file.locate())
        if (is_listed or _NOTICE.search(file.name)) and file.suffix not in _CODE and path.is_file():
            texts.append(f"\n--- {file.as_posix()} ---\n{_read(path)}")
    return texts


def _stated_licence(package: metadata.Distribution) -> str:
    fields = package.metadata
    classes = [c for c in fields.get_all("Classifier") or () if c.startswith("License ::")]
    stated = fields.get("License-Expression") or fields.get("License")
    return stated or ", ".join(name.rpartition(":: ")[2] for name in classes)


def _python_licence() -> str:
    places = [Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix)]
    return _shared_text("LICENSE", places)


def _shared_text(name: str, folders: Sequence[Path]) -> str:
    for path in (folder / f"{name}{ending}" for folder in folders for ending in (".txt", "")):
        if path.is_file():
            return _read(path)
    raise SystemExit(
        f"The bundle has to carry the text of {name}. Save it as {folders[0] / name}.txt."
    )


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        return path.read_text(encoding="latin-1")
