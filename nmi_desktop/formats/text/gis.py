"""Vector layers through GDAL, as tables. The last column holds the shapes, if there are any."""

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text import cells as arrow
from nmi_desktop.formats.text.files import (
    Source,
    check_archive,
    check_bytes,
    code_page,
    first_text,
    readable,
    text_chunks,
)
from nmi_desktop.formats.text.layout import TableHead
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.xml import entities_refused
from nmi_desktop.formats.unusable import TooLarge
from nmi_desktop.traffic.errors import InputError

GIS_SUFFIXES = {".shp", ".zip", ".gpkg", ".geojson", ".json", ".geojsonl", ".fgb"}
GIS_SUFFIXES |= {".kml", ".kmz", ".gml", ".tab", ".mif", ".gdb", ".dxf"}
_MAX_FEATURES = 2_000_000
_BATCH = 5_000


def layer_names(path: Path) -> list[str]:
    with _gdal(path, ImportContext()) as (pyogrio, target):
        return [name for name, _ in pyogrio.list_layers(target)]


def peek_layer(source: Source) -> TableHead:
    table = read_layer(source, ImportContext(), most=20)
    rows = list(zip(*map(table.texts, range(len(table.header))), strict=True))
    return TableHead(table.header, "", 0, rows)


def read_layer(source: Source, context: ImportContext, most: int | None = None) -> InputTable:
    # A shapefile's .cpg is often wrong, so its bytes are taken as they are and decoded here.
    raw_bytes = source.suffix == ".shp" or (
        source.suffix == ".zip" and any(_is_shp(name) for name in check_archive(source.path))
    )
    with _gdal(source.path, context) as (pyogrio, target):
        encoding = "ISO-8859-1" if raw_bytes else None
        options: dict[str, Any] = {"layer": source.part, "encoding": encoding}
        info = pyogrio.read_info(target, force_feature_count=True, **options)
        total, key = info["features"], info["fid_column"] or "fid"
        if total > _MAX_FEATURES:
            raise TooLarge(
                f"{source.name} has {total:,} features; the limit is {_MAX_FEATURES:,}. "
                "Cut it to the study area."
            )
        if isinstance(target, bytes) and most is None and target.count(b'"geometry"') > total:
            _require_features(source.name, target)
        options |= {"force_2d": True, "datetime_as_string": True, "return_fids": True}
        columns: dict[str, list[str]] = {}
        # In batches, because GDAL holds the interpreter's lock while it reads.
        batch = most or max(_BATCH, total // 12)
        for start in range(0, most or max(total, 1), batch):
            context.progress.step(f"Reading {source.name}", start, total)
            meta, keys, shapes, fields = pyogrio.raw.read(
                target, skip_features=start, max_features=batch, **options
            )
            for name, values in zip(meta["fields"], fields, strict=True):
                name = f"{name} field" if name.lower() == "geometry" else name
                columns.setdefault(name, []).extend(map(arrow.value_text, values.tolist()))
            if key not in meta["fields"]:
                columns.setdefault(key, []).extend(map(str, keys.tolist()))
            if shapes is not None:
                columns.setdefault("geometry", []).extend((shape or b"").hex() for shape in shapes)
    if raw_bytes:
        columns = _decoded(columns, source, context)
    return InputTable.of(source.name, columns, meta["crs"])


def _require_features(name: str, geojson: bytes) -> None:
    """GDAL passes over a feature whose type is misspelt, without a word."""
    try:
        kinds = [feature.get("type") for feature in json.loads(geojson)["features"]]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return
    for number, kind in enumerate(kinds, start=1):
        if kind != "Feature":
            raise InputError(f"{name}, feature {number}: its type is {kind!r}. Write 'Feature'.")


def _sidecars(source: Source, suffix: str) -> list[Source]:
    return [s for s in source.siblings() if (s.stem, s.suffix) == (source.stem, suffix)]


def _is_shp(name: str) -> bool:
    return name.lower().endswith(".shp") and not name.startswith("__MACOSX")


def _decoded(
    columns: dict[str, list[str]], source: Source, context: ImportContext
) -> dict[str, list[str]]:
    def decode(encoding: str, errors: str) -> dict[str, list[str]]:
        def again(text: str) -> str:
            return text if text.isascii() else text.encode("latin-1").decode(encoding, errors)

        return {again(name): [again(text) for text in texts] for name, texts in columns.items()}

    try:
        return decode("utf-8", "strict")
    except UnicodeDecodeError:
        stated = _sidecars(source, ".cpg")
        page = first_text(stated[0].path).strip().removeprefix("ANSI ") if stated else None
        return decode(code_page(source.name, context, page), "replace")


@contextmanager
def _gdal(path: Path, context: ImportContext) -> Iterator[tuple[Any, str | bytes]]:
    target = _target(path, context)
    import pyogrio.raw
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield pyogrio, target
    except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
        reason = re.sub(r"'/vsimem/\w+' ", "", str(error).split(";")[0]).rstrip(".")
        raise InputError(
            f"{path.name} cannot be read as a GIS layer ({reason}). Export it again; a shapefile "
            "needs its .shx and .dbf files beside it."
        ) from None


def _target(path: Path, context: ImportContext) -> str | bytes:
    """What to hand to GDAL, once the file has passed the checks that GDAL does not make."""
    suffix = Source(path).suffix
    with readable(path):
        check_bytes(path, path.stat().st_size)
    if suffix in (".zip", ".kmz"):
        names = check_archive(path)
        endings = {Path(part).suffix.lower() for name in names for part in Path(name).parts}
        if not endings & GIS_SUFFIXES:
            raise InputError(f"{path.name} holds no GIS layer. Unpack it, and open the folder.")
        folders = {Path(name).parent.as_posix() for name in names if _is_shp(name)}
        if len(folders) == 1 and folders != {"."}:
            return f"/vsizip/{{{path.absolute().as_posix()}}}/{folders.pop()}"
    elif suffix in (".kml", ".gml", ".xml") and "<!ENTITY" in first_text(path):
        raise entities_refused(path)
    elif suffix in (".geojson", ".json"):
        # GDAL takes JSON in UTF-8 only.
        return b"".join(text.encode() for text in text_chunks(path, context))
    elif suffix == ".shp" and not _sidecars(Source(path), ".dbf"):
        context.warn(f"{path.name} has no .dbf file beside it, so its attributes are missing.")
    return str(path.absolute())
