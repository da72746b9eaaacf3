"""Opening files: compression, size limits and character encodings."""

import bz2
import codecs
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from isal import igzip
from isal.igzip_lib import IsalError

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.unusable import TooLarge
from nmi_desktop.traffic.errors import InputError

# Sizes once unpacked. XML and wide tables are streamed, so they may be larger than the rest.
MAX_BYTES = 1_000_000_000
MAX_STREAMED_BYTES = 4_000_000_000
# Past this size, no real file has packed this tightly.
_SUSPECT_BYTES, _SUSPECT_RATIO = 200_000_000, 200
_CHUNK = 1 << 18
_GZIP = b"\x1f\x8b"
_DAMAGED: Any = (EOFError, zlib.error, IsalError, gzip.BadGzipFile, zipfile.BadZipFile)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Source:
    """A file, or one sheet or layer of it."""

    path: Path
    part: str | None = None

    @property
    def name(self) -> str:
        return self.path.name if self.part is None else f"{self.path.name} [{self.part}]"

    @property
    def suffix(self) -> str:
        """In lower case, looking through '.gz'."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    @property
    def stem(self) -> str:
        return self.path.name.lower().removesuffix(".gz").removesuffix(self.suffix).strip()

    @property
    def cased_stem(self) -> str:
        return self.path.name[: len(self.stem)]

    def ends_with(self, *endings: str) -> bool:
        return (self.stem + self.suffix).endswith(endings)

    def siblings(self) -> list["Source"]:
        with readable(self.path.parent):
            return [Source(path) for path in sorted(self.path.parent.iterdir()) if path.is_file()]


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """Turn the ways in which a file fails to open or unpack into a message."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except _DAMAGED:
        raise InputError(f"{path.name} is damaged or cut short. Copy or export it again.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Close any program that has it open."
        ) from None


def check_bytes(path: Path, unpacked: int, limit: int = MAX_BYTES) -> None:
    if unpacked > limit:
        raise TooLarge(
            f"{path.name} is too large: it holds more than the limit of {limit / 1e6:,.0f} MB. "
            "Use a smaller area or fewer days."
        )
    if unpacked > _SUSPECT_BYTES and unpacked > _SUSPECT_RATIO * path.stat().st_size:
        raise TooLarge(
            f"{path.name} is too large: it unpacks to more than the limit of {_SUSPECT_RATIO} "
            "times its size. If it is sound, unpack it first."
        )


def check_archive(path: Path) -> list[str]:
    """Refuse a zip file that unpacks past the limit; otherwise list what it holds."""
    with readable(path), zipfile.ZipFile(path) as archive:
        check_bytes(path, sum(member.file_size for member in archive.infolist()))
        return archive.namelist()


def text_chunks(path: Path, context: ImportContext, limit: int = MAX_BYTES) -> Iterator[str]:
    """A file's text in pieces, with any kind of line end turned into '\\n'."""
    held = ""
    for text in _decode(path, byte_chunks(path, context, limit), context):
        text, held = held + text, ""
        if text.endswith("\r"):
            text, held = text[:-1], "\r"
        yield text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    if held:
        yield "\n"


def text_lines(path: Path, context: ImportContext) -> Iterator[str]:
    context.opened.add(path.name)
    started: list[str] = []
    for text in text_chunks(path, context):
        *whole, rest = text.split("\n")
        if whole:
            whole[0] = "".join([*started, whole[0]])
            started.clear()
        started.append(rest)
        yield from whole
    if last := "".join(started):
        yield last


def likely_size(path: Path) -> int:
    """Once unpacked. A gzip file ends with that size, unless it is cut short or past 4 GB."""
    with readable(path), path.open("rb") as file:
        size = path.stat().st_size
        if file.read(2) != _GZIP:
            return size
        file.seek(max(size - 4, 0))
        return int.from_bytes(file.read(4), "little")


def first_text(path: Path) -> str:
    """The start of a file, to recognise it by."""
    return next(text_chunks(path, ImportContext(), MAX_STREAMED_BYTES), "")


def code_page(name: str, context: ImportContext, declared: str | None = None) -> str:
    """The encoding for text that has turned out not to be UTF-8."""
    if declared and _is_encoding(declared) and not codecs.lookup(declared).name.startswith("utf"):
        return str(context.choose("encoding", declared))
    guess = f"{name} is not UTF-8, so it was read as Windows-1252. Check accented names."
    encoding = str(context.assume("encoding", "cp1252", guess))
    if not _is_encoding(encoding):
        raise NeedsChoice(f"There is no encoding '{encoding}'. Try one like cp1250.", "encoding")
    return encoding


def _is_encoding(name: str) -> bool:
    try:
        b"    ".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return True


def byte_chunks(path: Path, context: ImportContext, limit: int = MAX_BYTES) -> Iterator[bytes]:
    with readable(path), path.open("rb") as file:
        size = path.stat().st_size
        check_bytes(path, size, limit)
        mark, stated = file.read(2), likely_size(path)
        file.seek(0)
        # isal is three times as fast, but reads too far ahead for the estimate below.
        gunzip: Any = igzip.open if stated < _SUSPECT_BYTES else gzip.open
        bunzip: Any = bz2.open if path.suffix.lower() == ".bz2" else None
        unpack = gunzip if mark == _GZIP else bunzip
        stream = unpack(file) if unpack else file
        unpacked = 0
        while chunk := stream.read(_CHUNK):
            unpacked += len(chunk)
            # The stated size is believed only as far as the packing so far bears it out.
            likely = min(stated, 2 * unpacked * size // file.tell())
            check_bytes(path, max(unpacked, likely), limit)
            context.progress.step(f"Reading {path.name}", file.tell() >> 10, size >> 10)
            yield chunk


def _decode(path: Path, chunks: Iterator[bytes], context: ImportContext) -> Iterator[str]:
    chunk = next(chunks, b"")
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", chunk)
    decoder = codecs.getincrementaldecoder(_marked_encoding(chunk))()
    has_accents = False
    while True:
        waiting = decoder.getstate()[0]
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            if error.encoding != "utf-8":
                raise InputError(f"{path.name} is damaged. Save it again as UTF-8.") from None
            if not context.choices.encoding and (has_accents or _is_mostly_utf8(waiting + chunk)):
                context.warn(f"{path.name} has bytes that are not UTF-8, which show as '\ufffd'.")
                encoding = "utf-8"
            else:
                encoding = code_page(path.name, context, declared[1].decode() if declared else None)
            decoder = codecs.getincrementaldecoder(encoding)("replace")
            text = decoder.decode(waiting + chunk.removeprefix(codecs.BOM_UTF8), final=not chunk)
        if "\0" in text:
            raise InputError(f"{path.name} is not a text file, or is damaged. Export it again.")
        has_accents = has_accents or not text.isascii()
        yield text
        if not chunk:
            return
        chunk = next(chunks, b"")


def _is_mostly_utf8(chunk: bytes) -> bool:
    text = chunk.decode("utf-8", "replace")
    return len(re.findall("[\x80-\ufffc]", text)) >= text.count("\ufffd")


def _marked_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if re.match(rb"(?:[^\0]\0){4}", start):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[^\0]){4}", start) else "utf-8"
