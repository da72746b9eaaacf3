"""The formats that hold any table of links, by suffix."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from nmi_desktop.formats.export.excel import write_excel
from nmi_desktop.formats.export.gdal import write_geojson, write_geopackage, write_shapefile
from nmi_desktop.formats.export.kml import write_kml
from nmi_desktop.formats.export.link_table import LinkTable
from nmi_desktop.formats.export.tables import write_credit, write_csv


class ExportFormat(NamedTuple):
    label: str  # for a file dialog
    writer: Callable[[Path, LinkTable], None]

    def write(self, path: Path, table: LinkTable) -> None:
        self.writer(path, table)
        write_credit(path, table.network)


def _write_csv(path: Path, table: LinkTable) -> None:
    write_csv(path, table.columns)


def _write_excel(path: Path, table: LinkTable) -> None:
    write_excel(path, table.columns, table.name)


EXPORT_FORMATS = {
    ".csv": ExportFormat("CSV table", _write_csv),
    ".shp": ExportFormat("Shapefile", write_shapefile),
    ".gpkg": ExportFormat("GeoPackage", write_geopackage),
    ".geojson": ExportFormat("GeoJSON", write_geojson),
    ".kml": ExportFormat("KML for Google Earth", write_kml),
    ".xlsx": ExportFormat("Excel workbook", _write_excel),
}
