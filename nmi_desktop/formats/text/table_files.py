"""Reading a table, whichever kind of file holds it."""

from collections.abc import Iterator
from pathlib import Path

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text import delimited, excel, gis, parquet
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.layout import TableHead, tidy
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.unusable import no_rows
from nmi_desktop.traffic.errors import InputError, counted

_TEXT = frozenset({".csv", ".tsv", ".txt", ".att"})
_EXCEL = frozenset({".xlsx", ".xlsm"})
_PARQUET = frozenset({".parquet", ".pq", ".geoparquet"})
_OTHER_SPREADSHEETS = frozenset({".xls", ".xlsb", ".ods", ".numbers"})
TABLE_SUFFIXES = _TEXT | _EXCEL | _PARQUET | _OTHER_SPREADSHEETS


def is_layer(source: Source) -> bool:
    if source.suffix == ".tab":  # MapInfo's, or text with tabs.
        return source.path.with_suffix(".map").exists() or source.path.with_suffix(".MAP").exists()
    return source.suffix in gis.GIS_SUFFIXES or (
        source.part is not None and source.suffix not in _EXCEL
    )


def parts_of(path: Path, as_layers: bool = False) -> list[Source]:
    """The sheets or layers of a file; just the file where it has one.

    `as_layers` hands a file to GDAL whatever its ending.
    """
    source = Source(path)
    if as_layers and not is_layer(source):
        return [Source(path, name) for name in gis.layer_names(path)]
    if source.suffix in _EXCEL:
        names = excel.sheet_names(path)
    else:
        names = gis.layer_names(path) if is_layer(source) else []
    return [Source(path, name) for name in names] if len(names) > 1 else [source]


def hidden_parts_of(path: Path) -> list[Source]:
    names = excel.sheet_names(path, visible=False) if Source(path).suffix in _EXCEL else []
    return [Source(path, name) for name in names]


def _refuse_other_spreadsheets(source: Source) -> None:
    if source.suffix in _OTHER_SPREADSHEETS:
        raise InputError(f"{source.name}: {source.suffix} is not read. Save it as .xlsx or CSV.")


def peek_table(source: Source) -> TableHead:
    """The header and first row, without reading the rest."""
    _refuse_other_spreadsheets(source)
    if is_layer(source):
        return gis.peek_layer(source)
    if source.suffix in _EXCEL:
        return excel.peek_sheet(source)
    if source.suffix in _PARQUET:
        return parquet.peek_parquet(source.path)
    return delimited.peek_delimited(source.path)[0]


def read_table(source: Source, context: ImportContext, header: tuple[str, ...] = ()) -> InputTable:
    """`header` names the first columns of a text file that has no header; the rest are dropped."""
    context.progress.step(f"Reading {source.name}", 0, 0)
    context.opened.add(source.name)
    _refuse_other_spreadsheets(source)
    if is_layer(source):
        return gis.read_layer(source, context)
    if source.suffix in _PARQUET:
        return tidy(parquet.read_parquet(source.path), context)
    if source.suffix in _EXCEL:
        return tidy(excel.read_sheet(source, context), context)
    [table] = delimited.read_delimited(source.path, context, header)
    table = tidy(table, context)
    if table.short_rows and not header:
        context.warn(
            f"{table.name} has {counted(len(table.short_rows), 'row')} with fewer cells than the "
            f"header, first row {table.short_rows[0]}. The last cells were taken as empty."
        )
    return table


def read_rows(source: Source, context: ImportContext, header: tuple[str, ...] = ()) -> InputTable:
    """A table that has to have something in it."""
    table = read_table(source, context, header)
    if not len(table):
        raise no_rows(source.name)
    return table


def read_pieces(
    source: Source, context: ImportContext, header: tuple[str, ...] = ()
) -> Iterator[InputTable]:
    """A table in pieces that each have rows, so that a long text is never in memory at once."""
    if not is_delimited(source):
        yield read_rows(source, context)
        return
    rows = 0
    context.opened.add(source.name)
    for piece in delimited.read_delimited(source.path, context, header, in_pieces=True):
        if len(table := tidy(piece, context)):
            rows += len(table)
            yield table
    if not rows:
        raise no_rows(source.name)


def is_delimited(source: Source) -> bool:
    return not is_layer(source) and source.suffix not in TABLE_SUFFIXES - _TEXT
