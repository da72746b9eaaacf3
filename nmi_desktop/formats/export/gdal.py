"""What GDAL writes. Files keep the network's own coordinate system wherever they can hold it."""

import io
import struct
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import ProjError

from nmi_desktop.formats.export.atomic import replacing
from nmi_desktop.formats.export.link_table import LinkTable
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.projection import WGS84, reproject

_NAME_LENGTH = 10
_TEXT_BYTES = 254
_SAME_PLACE_DEGREES = 2e-6  # about 20 cm
_SHORT_WORDS = {"density": "dens", "observed": "obs"}


def write_geopackage(path: Path, table: LinkTable) -> None:
    content, crs = io.BytesIO(), _storable_crs(table, "WKT1_GDAL")
    with replacing(path) as staged:
        # GDAL before 3.7, as in many installed copies of QGIS, warns about newer versions.
        _write(content, table, table.columns, crs, "GPKG", dataset_options={"VERSION": "1.2"})
        staged.write_bytes(content.getbuffer())


def write_geojson(path: Path, table: LinkTable) -> None:
    table.shapes_in_wgs84(path)  # Refuses a network that is nowhere on Earth.
    content = io.BytesIO()
    # Unless told not to, GDAL writes a text such as '[1]' as a list.
    options = {"RFC7946": "YES", "AUTODETECT_JSON_STRINGS": "NO"}
    with replacing(path) as staged:
        _write(content, table, table.columns, WGS84, "GeoJSON", layer_options=options)
        staged.write_bytes(content.getbuffer())


def write_shapefile(path: Path, table: LinkTable) -> None:
    # GDAL reads meaning into some characters of a path, so it never sees the user's.
    with replacing(path) as staged, tempfile.TemporaryDirectory() as scratch:
        fields, crs = _shapefile_fields(table.columns), _storable_crs(table, "WKT1_ESRI")
        _write(Path(scratch, "layer.shp"), table, fields, crs, "ESRI Shapefile", encoding="UTF-8")
        parts = {part.suffix: part.read_bytes() for part in Path(scratch).iterdir()}
        if not _is_whole(parts, table):
            raise InputError(
                f"Cannot write {path}: the disk that holds {tempfile.gettempdir()} seems full. "
                "Free some space there."
            )
        staged.write_bytes(parts.pop(".shp"))
        for suffix, content in parts.items():
            cased = suffix.upper() if staged.suffix.isupper() else suffix
            staged.with_suffix(cased).write_bytes(content)


def _storable_crs(table: LinkTable, dialect: str) -> str | None:
    """WGS 84 if the file's dialect of WKT would move the roads: a .prj drops a datum shift."""
    if (crs := table.network.crs) is None:
        return None
    corners = np.asarray(shapely.points(shapely.total_bounds(table.network.geometry).reshape(2, 2)))
    try:
        as_stored = CRS(crs).to_wkt(dialect)
        true, read_back = (reproject(corners, each, WGS84) for each in (crs, as_stored))
    except ProjError:
        return WGS84
    return WGS84 if (shapely.distance(true, read_back) > _SAME_PLACE_DEGREES).any() else crs


def _is_whole(parts: Mapping[str, bytes], table: LinkTable) -> bool:
    """GDAL does not report a write that fails as it closes a file, so check the stated sizes."""
    dbase = parts.get(".dbf", b"")
    rows, header_size, row_size = struct.unpack_from("<4xIHH", dbase.ljust(12))
    return (
        rows == len(table.links)
        and len(dbase) == header_size + rows * row_size + 1  # and an end mark
        and all(
            len(content) == 2 * int.from_bytes(content[24:28], "big") > 0
            for content in (parts.get(".shp", b""), parts.get(".shx", b""))
        )
        and parts.get(".cpg") == b"UTF-8"
        and (table.network.crs is None or parts.get(".prj", b"").rstrip().endswith(b"]"))
    )


def _write(
    target: Path | io.BytesIO,
    table: LinkTable,
    fields: Mapping[str, NDArray[Any]],
    crs: str | None,
    driver: str,
    **options: Any,
) -> None:
    from pyogrio import errors, raw

    shapes = table.shapes()
    kinds = {shape.geom_type for shape in shapes} or {"Point" if table.as_points else "LineString"}
    if crs is not None and table.network.crs not in (None, crs):
        shapes = reproject(shapes, str(table.network.crs), crs)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            raw.write(
                target,
                shapely.to_wkb(shapes),
                [_finite(column) for column in fields.values()],
                list(fields),
                layer=table.name,
                driver=driver,
                geometry_type="MultiLineString" if len(kinds) > 1 else next(iter(kinds)),
                promote_to_multi=len(kinds) > 1,
                crs=None if crs is None else CRS(crs).to_wkt(),
                **options,
            )
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise OSError(str(error)) from error


def _finite(column: NDArray[Any]) -> NDArray[Any]:
    if column.dtype.kind != "f":
        return column
    # Through text, so that a float32 of 0.1 does not become 0.10000000149.
    return np.where(np.isfinite(column), column.astype(str).astype(np.float64), np.nan)


def _shapefile_fields(columns: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Fit dBASE: short names, 1 and 0 for yes and no, long text continued in further fields."""
    fields: dict[str, NDArray[Any]] = {}
    for name, column in columns.items():
        if column.dtype == object:
            pieces = [_pieces(text) for text in column]
            for number in range(max(map(len, pieces), default=1)):
                texts = [cut[number] if number < len(cut) else "" for cut in pieces]
                fields[_field_name(name, fields)] = np.array(texts, dtype=object)
        else:
            is_flag = column.dtype == bool
            fields[_field_name(name, fields)] = column.astype(np.int32) if is_flag else column
    return fields


def _field_name(name: str, taken: Iterable[str]) -> str:
    if len(name) > _NAME_LENGTH:
        name = "_".join(_SHORT_WORDS.get(word, word) for word in name.split("_"))
    name = "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in name)
    used = {other.lower() for other in taken}
    short, number = name[:_NAME_LENGTH], 1
    while short.lower() in used:
        number += 1
        short = f"{name[: _NAME_LENGTH - 1 - len(str(number))]}_{number}"
    return short


def _pieces(text: str) -> list[str]:
    pieces = []
    while len(text.encode()) > _TEXT_BYTES:
        most = len(text.encode()[:_TEXT_BYTES].decode(errors="ignore"))
        # Readers trim spaces from a field's ends, so cut where there is none.
        cut = next((at for at in range(most, 0, -1) if " " not in text[at - 1 : at + 1]), most)
        pieces.append(text[:cut])
        text = text[cut:]
    return [*pieces, text]
