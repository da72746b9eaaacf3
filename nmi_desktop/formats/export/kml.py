"""KML, for Google Earth and for GIS programs.

Not through GDAL: pyogrio cannot give it the balloon style that keeps names from showing as HTML.
"""

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import shapely

from nmi_desktop.formats.export.columns import cell_text, plain_rows
from nmi_desktop.formats.export.link_table import DEGREE_DECIMALS, LinkTable
from nmi_desktop.formats.export.xml_files import write_xml

_FIELD_TYPES = {"b": "int", "i": "int", "f": "double"}
_VERMILION = "ff005ed5"  # alpha, blue, green, red
# To GIS programs, `name` is the placemark's label.
_FIELD_NAMES = {"name": "road_name"}


def write_kml(path: Path, table: LinkTable) -> None:
    shapes = table.shapes_in_wgs84(path)
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = table.name
    _add_style(document)
    names = [_FIELD_NAMES.get(name, name) for name in table.columns]
    schema = SubElement(document, "Schema", name=table.name, id="fields")
    for name, column in zip(names, table.columns.values(), strict=True):
        kind = _FIELD_TYPES.get(column.dtype.kind, "string")
        SubElement(schema, "SimpleField", name=name, type=kind)
    for shape, row in zip(shapes, plain_rows(table.columns), strict=True):
        # Flags are 1 and 0, because GDAL 3.6 reads "true" as 0.
        texts = (cell_text(int(cell) if isinstance(cell, bool) else cell) for cell in row)
        _add_placemark(document, shape, dict(zip(names, texts, strict=True)))
    write_xml(path, root)


def _add_style(document: Element) -> None:
    style = SubElement(document, "Style", id="link")
    line = SubElement(style, "LineStyle")
    SubElement(line, "color").text = _VERMILION
    SubElement(line, "width").text = "4"
    # The default balloon would show the fields' text as HTML.
    SubElement(SubElement(style, "BalloonStyle"), "text").text = "$[description]"


def _add_placemark(document: Element, shape: Any, fields: Mapping[str, str]) -> None:
    placemark = SubElement(document, "Placemark")
    road = fields["road_name"] or fields["link_id"]
    SubElement(placemark, "name").text = f"{fields['rank']}. {road}" if "rank" in fields else road
    filled = {name: text for name, text in fields.items() if text}
    lines = (html.escape(f"{name}: {text}") for name, text in filled.items())
    SubElement(placemark, "description").text = "<br>".join(lines)
    SubElement(placemark, "styleUrl").text = "#link"
    data = SubElement(SubElement(placemark, "ExtendedData"), "SchemaData", schemaUrl="#fields")
    for name, text in filled.items():
        SubElement(data, "SimpleData", name=name).text = text
    parts = shapely.get_parts(shape)
    parent = placemark if len(parts) == 1 else SubElement(placemark, "MultiGeometry")
    for part in parts:
        element = SubElement(parent, part.geom_type)
        if part.geom_type == "LineString":
            SubElement(element, "tessellate").text = "1"  # follow the ground
        SubElement(element, "coordinates").text = " ".join(
            f"{x:.{DEGREE_DECIMALS}f},{y:.{DEGREE_DECIMALS}f}" for x, y in part.coords
        )
