"""Sensors as a SUMO additional file: an induction loop halfway along each lane for cars."""

import re
from pathlib import Path
from xml.etree.ElementTree import Comment, Element, SubElement

from nmi_desktop.formats.export.link_table import LinkTable
from nmi_desktop.formats.export.xml_files import write_xml
from nmi_desktop.traffic.errors import InputError, name_some
from nmi_desktop.traffic.network import Network

# The network attribute with the IDs of each edge's lanes for cars, between spaces.
LANES_ATTRIBUTE = "sumo_lanes"
_PERIOD_S = 60
_NOT_IN_SUMO_IDS = re.compile(r"""[\s|\\'";,<>&]""")
_NOT_FROM_SUMO = (
    " The network was not read from SUMO. Link IDs are taken as edge IDs, with lanes from 0. "
)


def write_sumo_detectors(path: Path, table: LinkTable) -> None:
    network = table.network
    unfit = [name for name in table.columns["link_id"] if _NOT_IN_SUMO_IDS.search(name)]
    if unfit:
        raise InputError(
            f"Cannot write {path}: {name_some(unfit)} cannot be the ID of a SUMO edge. "
            "Open the SUMO network (.net.xml) that the detectors are for, and choose sensors on it."
        )
    root = Element("additional")
    if LANES_ATTRIBUTE not in network.attributes:
        root.append(Comment(_NOT_FROM_SUMO))
    # SUMO reads a colon in a file's name as a network address, and a percent sign as an escape.
    output = re.sub(r"[^\w.-]", "_", path.stem.removesuffix(".add"), flags=re.ASCII) + ".out.xml"
    for rank, link in enumerate(table.links, start=1):
        for lane in _lanes(network, link):
            SubElement(
                root,
                "inductionLoop",
                id=f"sensor{rank}_{lane}",
                lane=lane,
                pos=f"{500 * network.length_km[link]:.2f}",
                period=str(_PERIOD_S),
                file=output,
                friendlyPos="true",
            )
    write_xml(path, root)


def _lanes(network: Network, link: int) -> list[str]:
    if LANES_ATTRIBUTE in network.attributes:
        return network.attributes[LANES_ATTRIBUTE][link].split()
    count = max(1, round(float(network.lanes[link])))
    return [f"{network.link_ids[link]}_{index}" for index in range(count)]
