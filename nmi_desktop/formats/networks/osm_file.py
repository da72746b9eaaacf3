"""The ways and nodes of an OpenStreetMap extract, through pyosmium."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source, byte_chunks
from nmi_desktop.formats.unusable import NothingToRead
from nmi_desktop.traffic.arrays import Floats, Ints
from nmi_desktop.traffic.errors import InputError

OSM_ENDINGS = (".osm", ".osm.bz2", ".pbf")
_OBJECTS_PER_STEP = 5_000


class OsmExtract:
    """Ways and nodes are read in a pass each, so their order in the file does not matter."""

    def __init__(self, source: Source, context: ImportContext) -> None:
        self._name, self._progress = source.name, context.progress
        # Read here and not by pyosmium, to keep to the size limit and to open any path on Windows.
        self._content = bytearray()
        for chunk in byte_chunks(source.path, context):
            self._content += chunk
        if not self._content:
            raise NothingToRead(f"{source.name} is empty. Download it again.")

    def ways(self, highways: Collection[str]) -> Iterator[tuple[int, dict[str, str], list[int]]]:
        """The ID, tags and nodes of each way that has one of these highway values."""
        with self._osmium() as osmium:
            wanted = osmium.filter.TagFilter(*(("highway", value) for value in highways))
            ways = osmium.FileProcessor(self._buffer(), osmium.osm.WAY).with_filter(wanted)
            for way in self._with_progress(ways, "roads"):
                if way.visible:
                    yield way.id, dict(way.tags), [node.ref for node in way.nodes]

    def places(self, nodes: Ints) -> Floats:
        """Longitude and latitude of these sorted nodes; NaN for those that the file lacks."""
        places = np.full((len(nodes), 2), np.nan)
        with self._osmium() as osmium:
            locate = self._index(osmium) if nodes[0] >= 0 else self._dictionary(osmium).__getitem__
            for row, node in enumerate(self._with_progress(nodes.tolist(), "nodes")):
                with suppress(KeyError, osmium.InvalidLocationError):
                    place = locate(node)
                    places[row] = place.lon, place.lat
        return places

    def _index(self, osmium: Any) -> Any:
        # Not an IdFilter, whose table of bits takes a gigabyte for a town's scattered IDs.
        index = osmium.index.create_map("flex_mem")
        handler = osmium.NodeLocationsForWays(index)
        handler.ignore_errors()
        # The handler sorts the index when it meets its first way.
        for buffer, kind in (
            (self._buffer(), "NODE"),
            (osmium.io.FileBuffer(b"w1\n", "opl"), "WAY"),
        ):
            with osmium.io.Reader(buffer, getattr(osmium.osm, kind)) as reader:
                osmium.apply(reader, handler)
        return index.get

    def _dictionary(self, osmium: Any) -> dict[int, Any]:
        """New nodes in an editor's file have negative IDs, which an index does not take."""
        nodes = self._with_progress(osmium.FileProcessor(self._buffer(), osmium.osm.NODE), "nodes")
        return {node.id: node.location for node in nodes}

    def _buffer(self) -> Any:
        from osmium.io import FileBuffer

        return FileBuffer(self._content, "pbf" if b"OSMHeader" in self._content[:20] else "osm")

    def _with_progress(self, items: Iterable[Any], what: str) -> Iterator[Any]:
        for number, item in enumerate(items):
            if number % _OBJECTS_PER_STEP == 0:
                self._progress.step(f"Reading the {what} of {self._name}", 0, 0)
            yield item

    @contextmanager
    def _osmium(self) -> Iterator[Any]:
        import osmium

        try:
            yield osmium
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise InputError(
                f"{self._name} cannot be read as OpenStreetMap data ({error}). Download it again."
            ) from None
