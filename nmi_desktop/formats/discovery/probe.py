"""A look at the top of a file, to tell what it is."""

import re
from contextlib import suppress
from functools import cached_property

import shapely

from nmi_desktop.formats.choices import ImportChoices
from nmi_desktop.formats.networks import gmns
from nmi_desktop.formats.networks.osm_file import OSM_ENDINGS
from nmi_desktop.formats.text.files import Source, first_text
from nmi_desktop.formats.text.headers import (
    ID_ROLES,
    QUANTITIES,
    base_name,
    find_roles,
    quantity_named,
    quantity_of,
)
from nmi_desktop.formats.text.layout import TableHead
from nmi_desktop.formats.text.shapes import is_line, parse_shape
from nmi_desktop.formats.text.table_files import TABLE_SUFFIXES, is_layer, peek_table
from nmi_desktop.formats.text.timestamps import timestamp_in_name
from nmi_desktop.formats.text.xml import root_tag
from nmi_desktop.formats.traffic.simulators import sumo_records, vissim
from nmi_desktop.formats.traffic.tables import wide_table
from nmi_desktop.formats.traffic.tables.column_groups import find_column_groups
from nmi_desktop.formats.traffic.tables.required_columns import NO_ID, NO_TIME, lacking_roles
from nmi_desktop.traffic.errors import InputError

_NO_HEAD = TableHead((), "", 0, ())
_GMNS_COMPANIONS = {
    *("lane", "segment", "segment_lane", "location", "zone", "use_definition", "use_group"),
    *("link_tod", "lane_tod", "segment_tod", "movement_tod", "time_set_definitions"),
}
SIDECARS = {".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".mid", ".map", ".id", ".qmd"}


class Probe:
    """Each answer is worked out when first asked for. A damaged file raises InputError."""

    def __init__(self, source: Source, choices: ImportChoices, given: bool) -> None:
        self.source = source
        self.choices = choices
        # The user named this file, so its ending need not be a usual one.
        self.given = given

    @property
    def is_companion(self) -> bool:
        kind = gmns.table_kind(self.source)
        if self.source.suffix in SIDECARS or self.source.ends_with("xy.dat"):
            return True
        if kind is not None and kind[1] != "link":
            return kind[0] == "" or gmns.companion(self.source, "link") is not None
        if self.given or self.source.stem not in _GMNS_COMPANIONS:
            return False
        # These names suit traffic and lists of detectors too.
        is_gmns = self.source.suffix in TABLE_SUFFIXES and gmns.companion(self.source, "link")
        with suppress(InputError):
            return bool(is_gmns) and not (self.is_long_table or "detector_id" in self.roles)
        return True

    @cached_property
    def xml_root(self) -> str:
        if self.source.suffix == "" and self.source.stem == "map":
            # The name under which the Overpass API sends an extract.
            with suppress(InputError):
                return root_tag(self.source.path)
        return root_tag(self.source.path) if self.source.suffix == ".xml" else ""

    @property
    def is_edge_data(self) -> bool:
        if sumo_records.has_attribute(self.head, "edge_id", "sampledSeconds"):
            return True
        if self.xml_root not in ("meandata", "data", "edgeData"):
            return False
        # Emission and noise outputs have the same root.
        return self.given or not re.search(' (CO2_abs|noise)="', first_text(self.source.path))

    @property
    def is_database(self) -> bool:
        return self.source.suffix in (".sqlite", ".sqlite3", ".db")

    @cached_property
    def vissim_list(self) -> str | None:
        if self.source.suffix not in (".att", ".txt", ".csv"):
            return None
        lines = first_text(self.source.path).split("\n", 500)[:500]
        named = vissim.SEGMENTS if self.given and self.source.suffix == ".att" else None
        return next(filter(None, map(vissim.list_of, lines)), named)

    @property
    def is_loop_data(self) -> bool:
        return self.xml_root == "detector" or sumo_records.has_attribute(self.head, "nVehEntered")

    @cached_property
    def head(self) -> TableHead:
        suffix = self.source.suffix
        is_other = suffix in (".xml", ".att") or self.is_database or self.is_osm
        if is_layer(self.source) or (not is_other and (suffix in TABLE_SUFFIXES or self.given)):
            return peek_table(self.source)
        return _NO_HEAD

    @property
    def is_map_layer(self) -> bool:
        """A GeoPackage may hold plain tables too."""
        return is_layer(self.source) and "geometry" in self.head.header

    @cached_property
    def roles(self) -> dict[str, int]:
        return find_roles(self.head.header[:200], self.choices.columns)

    @cached_property
    def network_roles(self) -> dict[str, int]:
        return find_roles(self.head.header[:200], self.choices.network_columns)

    @property
    def is_gmns(self) -> bool:
        kind = gmns.table_kind(self.source)
        if kind is None or kind[1] != "link":
            return False
        has_nodes = gmns.companion(self.source, "node") is not None
        if kind[0]:
            return has_nodes and "from_node" in self.network_roles and not self.is_long_table
        return has_nodes or not (self.has_lines or self.is_long_table)

    @cached_property
    def lacking(self) -> list[str]:
        """What it lacks to be a long table."""
        named = wide_table.named_quantity(self.source, self.head)
        roles = dict(self.roles)
        if named and "year" not in roles:
            # A wide table's link IDs may happen to be 'a', 'b', 'q' or 'x'.
            roles = {r: at for r, at in roles.items() if r == "time" or not self._is_letter(at)}
        if not named and not any(map(quantity_named, self.head.first_row[:20])):
            roles.pop("value", None)
        is_map = self.is_map_layer or self.has_lines
        if self.is_map_layer and not self._is_series(roles):
            roles = {}
        has_day_rows = "date" in roles and roles.keys() & ID_ROLES
        if not is_map and (has_day_rows or not wide_table.is_native(self.source)):
            roles, groups = find_column_groups(self.head, roles, self.choices.columns, named)
            if groups:
                roles |= dict.fromkeys([*groups.headings, groups.role], 0)
        is_counts = "flow" in roles and "lanes" not in roles
        if not is_map and is_counts and timestamp_in_name(self.source.name):
            roles.setdefault("time", 0)
        return lacking_roles(roles)

    def _is_letter(self, column: int) -> bool:
        return len(base_name(self.head.header[column]) or "") == 1

    @property
    def is_long_table(self) -> bool:
        return not self.lacking

    @property
    def is_of_one_site(self) -> bool:
        # The MFD that this program writes is a series too.
        return self.lacking == [NO_ID] and self.source.stem != "mfd"

    def _is_series(self, roles: dict[str, int]) -> bool:
        """A model's link layer often has a VOLUME, a SPEED, and a TIME that is a travel time."""
        first = dict(enumerate(self.head.first_row))
        has_clock = "time" in roles and ":" in first.get(roles["time"], "")
        return has_clock and len(roles.keys() & set(QUANTITIES)) > 1

    @cached_property
    def wide_quantity(self) -> str | None:
        if self.source.suffix not in TABLE_SUFFIXES and not self.given:
            return None
        named = wide_table.named_quantity(self.source, self.head)
        if wide_table.is_native(self.source):
            return named
        if within := self._quantities_within:
            return named or within[0]
        has_other_roles = len(self.roles.keys() & {"link_id", "detector_id", *QUANTITIES}) > 1
        is_wide = wide_table.has_wide_shape(self.head) and not has_other_roles
        # Among many links, one may be called 'count'.
        has_many = len(self.head.header) > 8 and "flow" in self.roles
        return named if named and is_wide and (has_many or not self.is_of_one_site) else None

    @property
    def _quantities_within(self) -> list[str]:
        """Those that a wide table names itself. One site's table may name lanes that way."""
        head = self.head
        if not wide_table.has_wide_shape(head) or not (found := wide_table.quantities_within(head)):
            return []
        has_times = self.roles.keys() & {"time", "date"}
        keys = [at for role, at in self.roles.items() if role in ID_ROLES and (at or has_times)]
        if any(head.header[at] not in found.headings for at in keys):
            return []
        if found.is_transposed or not self.is_of_one_site:
            return found.held
        has_parts = find_column_groups(head, self.roles, self.choices.columns, None)[1] is not None
        has_own = any(quantity_of(head.header[at]) for at in found.other_columns)
        is_one = len(found.held) == len(set(found.held))
        return [] if has_parts or has_own or is_one or "value" in self.roles else found.held

    @cached_property
    def _first_shape(self) -> object:
        with suppress(KeyError, IndexError):
            return parse_shape(self.head.first_row[self.network_roles["geometry"]])
        return None

    @property
    def has_lines(self) -> bool:
        return bool(is_line(self._first_shape))

    @property
    def has_two_ends(self) -> bool:
        return {"x", "y", "end_x", "end_y"} <= self.network_roles.keys()

    @property
    def lists_detectors(self) -> bool:
        roles = self.network_roles.keys()
        has_place = {"x", "y"} <= roles or shapely.get_dimensions(self._first_shape) == 0
        if "time" in roles and roles & set(QUANTITIES):
            return False
        if "detector_id" in roles:
            return has_place or bool(roles & {"link_id", "length", "lanes"})
        are_nodes = self.source.stem.endswith(("node", "nodes"))
        is_other = self.is_map_layer or "time" in roles or are_nodes
        # A table of places whose ID has no known name is asked about, if it turns out to be needed.
        return has_place and (bool(roles & {"id", "link_id"}) or not is_other)

    @property
    def lists_volumes(self) -> bool:
        roles = self.network_roles.keys()
        # An assignment's result repeats the shapes of the network that it came from.
        is_map = self.has_lines and not gmns.companion(self.source, "link")
        if is_map or self.is_map_layer or self.has_two_ends or self.lists_detectors:
            return False
        has_key = bool(roles & {"link_id", "detector_id", "from_node"})
        if roles & {"volume", "volume_ab"}:
            return has_key or "id" in roles
        return has_key and "flow" in roles and "time" not in roles

    @property
    def is_osm(self) -> bool:
        return self.source.ends_with(*OSM_ENDINGS) or self.xml_root == "osm"

    @property
    def has_areas(self) -> bool:
        return bool(shapely.get_dimensions(self._first_shape) == 2)

    @property
    def resembles_traffic(self) -> bool:
        """Worth a word to the user if it is not used."""
        if wide_table.has_wide_shape(self.head) and len(self.head.header) > 2:
            return True
        return len(self.lacking) == 1 and "time" in self.roles

    @property
    def has_dates(self) -> bool:
        return bool(self.head.header) and NO_TIME not in self.lacking
