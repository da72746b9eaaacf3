"""Writing and reading the versioned container."""

import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from isal import isal_zlib
from shapely.errors import ShapelyError

from nmi_desktop.formats.export.atomic import replacing
from nmi_desktop.formats.project.codec import Encoder, decode
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic.errors import InputError

T = TypeVar("T")

FORMAT = "nmi-desktop-project"
VERSION = 3
_MANIFEST, _ARRAYS = "project.json", "arrays.bin"
_MAX_BYTES = {_MANIFEST: 2**29, _ARRAYS: 2**31}
_CHUNK = 2**22
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    AttributeError,
    EOFError,
    IndexError,
    KeyError,
    TypeError,
    ValueError,
    OverflowError,
    RuntimeError,
    ShapelyError,
)


@dataclass(frozen=True)
class Stored:
    """A file's content as JSON, which a migration may edit before it is decoded."""

    version: int
    content: Any
    _arrays: bytearray

    def decode(self, kind: type[T], part: Any = None) -> T:
        return decode(kind, self.content if part is None else part, self._arrays)


def write_archive(path: Path, content: object, progress: Progress) -> None:
    """Atomic: a failed or cancelled save leaves the earlier file as it was."""
    encoder = Encoder()
    manifest = {"format": FORMAT, "version": VERSION, "content": encoder.encode(content)}
    # Piece by piece: one call of the C encoder would hold up the window's thread.
    text = "".join(json.JSONEncoder(separators=(",", ":")).iterencode(manifest)).encode("ascii")
    members = {_MANIFEST: [memoryview(text)], _ARRAYS: encoder.blocks}
    with (
        replacing(path) as staged,
        zipfile.ZipFile(staged, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, blocks in members.items():
            if sum(map(len, blocks)) > _MAX_BYTES[name]:
                raise InputError(f"{path.name} would be too large. Remove layers or test days.")
            with archive.open(name, "w", force_zip64=True) as member:
                # The same deflate, several times as fast. zipfile has no public way to choose it;
                # if this attribute is ever renamed, zipfile's own compressor does the work.
                member._compressor = isal_zlib.compressobj(1, wbits=-15)  # type: ignore[attr-defined]
                for block in blocks:
                    for start in range(0, len(block), _CHUNK):
                        progress.check()
                        member.write(block[start : start + _CHUNK])


def read_archive(path: Path, build: Callable[[Stored], T], progress: Progress) -> T:
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(_member(archive, _MANIFEST, progress))
            _require_known_version(path, manifest)
            arrays = _member(archive, _ARRAYS, progress)
            return build(Stored(manifest["version"], manifest["content"], arrays))
    except _Newer as newer:
        raise InputError(str(newer)) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the name.") from error
    except (*_DAMAGE, OSError) as error:
        raise damaged(path, str(error)) from error


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path.name} is damaged or is not an NMI Desktop project ({cause[:200]}). "
        "Copy it again from where it was saved, or open a backup."
    )


class _Newer(Exception):
    pass


def _require_known_version(path: Path, manifest: Any) -> None:
    if manifest["format"] != FORMAT:
        raise ValueError("another program's file")
    if manifest["version"] > VERSION:
        raise _Newer(
            f"{path.name} was saved by a newer NMI Desktop (format {manifest['version']}; this one "
            f"reads up to {VERSION}). Update NMI Desktop to open it."
        )


def _member(archive: zipfile.ZipFile, name: str, progress: Progress) -> bytearray:
    if archive.getinfo(name).file_size > _MAX_BYTES[name]:
        raise ValueError(f"{name} is past the size limit")
    content = bytearray()
    with archive.open(name) as member:
        while chunk := member.read(_CHUNK):
            progress.check()
            content += chunk
    return content
