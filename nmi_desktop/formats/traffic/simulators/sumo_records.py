"""SUMO's output as a stream of elements, whether it was written as XML, CSV or Parquet."""

from math import isnan

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.export.sumo_detectors import LANES_ATTRIBUTE
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.layout import TableHead
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import read_rows
from nmi_desktop.formats.text.vocabulary import normalised_name
from nmi_desktop.formats.text.xml import OnElement, stream_elements
from nmi_desktop.traffic.errors import InputError

# From the outside in. A table has a row for each innermost one, and headings like 'edge_speed'.
_TAGS = ("interval", "edge", "lane")
_READ = (
    *("id", "begin", "end", "sampledSeconds", "flow", "entered", "left", "speed", "occupancy"),
    *("density", "laneDensity", "overlapDensity", "traveltime", "overlapTraveltime"),
    *("nVehEntered", "harmonicMeanSpeed", "meanSpeed", "meanOccupancy"),
)
_ROWS_AT_ONCE = 20_000


def has_attribute(head: TableHead, *endings: str) -> bool:
    """Whether it is such a table, with a heading that ends in each of these."""
    header = [normalised_name(heading) for heading in head.header[:80]]
    has_all = all(
        any(name.endswith(normalised_name(ending)) for name in header) for ending in endings
    )
    return has_all and "intervalbegin" in header


def stream(source: Source, context: ImportContext, on_element: OnElement) -> None:
    if source.suffix == ".xml":
        stream_elements(source.path, context, on_element)
        return
    table = read_rows(source, context)
    column_of = {normalised_name(heading): at for at, heading in enumerate(table.header)}
    found = {
        tag: {name: column_of[key] for name in _READ if (key := tag + name.lower()) in column_of}
        for tag in _TAGS
    }
    tags = [tag for tag in _TAGS if "id" in found[tag] or tag == "interval"]
    last: dict[str, dict[str, str]] = {}
    for start in range(0, len(table), _ROWS_AT_ONCE):
        context.progress.step(f"Reading {source.name}", start, len(table))
        piece = table.take(np.arange(start, min(start + _ROWS_AT_ONCE, len(table))))
        cells = {
            tag: {name: _as_in_xml(piece, at, name, context) for name, at in found[tag].items()}
            for tag in tags
        }
        for row, number in enumerate(piece.rows.tolist()):
            is_new = False
            for tag in tags:
                attributes = {name: texts[row] for name, texts in cells[tag].items() if texts[row]}
                is_new = is_new or tag == tags[-1] or attributes != last.get(tag)
                last[tag] = attributes
                try:
                    if is_new and attributes:
                        on_element(tag, attributes)
                except InputError:
                    raise
                except (KeyError, ValueError) as error:
                    fault = f"{error} is missing" if isinstance(error, KeyError) else error
                    raise InputError(f"{source.name}, row {number}: {fault}. Correct it.") from None


def _as_in_xml(table: InputTable, column: int, name: str, context: ImportContext) -> list[str]:
    """A spreadsheet may have respelled the numbers."""
    if name == "id" or ":" in table.cell(0, column):
        return table.texts(column)
    return ["" if isnan(value) else str(value) for value in table.numbers(column, context).tolist()]


def car_lanes(context: ImportContext) -> dict[str, list[str]]:
    """Per edge, the IDs of the lanes that cars may use. Empty unless the network is SUMO's."""
    network = context.network
    if network is None or LANES_ATTRIBUTE not in network.attributes:
        return {}
    return dict(
        zip(network.link_ids, map(str.split, network.attributes[LANES_ATTRIBUTE]), strict=True)
    )
