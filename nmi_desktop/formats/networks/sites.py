"""What is known about each detector, from station lists and from the traffic's own columns."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.files import Source
from nmi_desktop.formats.text.headers import base_name, columns_for
from nmi_desktop.formats.text.ids import IdIndex
from nmi_desktop.formats.text.shapes import row_shapes
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.table_files import read_rows
from nmi_desktop.formats.text.timestamps import date_in_name
from nmi_desktop.formats.text.vocabulary import words
from nmi_desktop.formats.units import KM_PER, LENGTH_NAMES, length_unit
from nmi_desktop.traffic.arrays import Floats
from nmi_desktop.traffic.dataset import DAY_S
from nmi_desktop.traffic.errors import name_some
from nmi_desktop.traffic.projection import WGS84


@dataclass(frozen=True)
class Site:
    """None is unknown."""

    shape: Any = None
    crs: str | None = None
    station: str | None = None
    link_id: str | None = None
    from_node: str | None = None
    to_node: str | None = None
    direction: str | None = None
    name: str | None = None
    route: str | None = None
    lane_type: str | None = None
    milepost: float | None = None
    lanes: float | None = None
    length_km: float | None = None

    def completed_by(self, other: "Site") -> "Site":
        unknown = [part.name for part in fields(self) if getattr(self, part.name) is None]
        return replace(self, **{name: getattr(other, name) for name in unknown})


@dataclass(frozen=True, eq=False)
class SiteTable:
    """One row per ID. It is parsed only if the sites turn out to be needed."""

    table: InputTable
    roles: Mapping[str, int]
    ids: list[str]
    # A list of its own, as opposed to columns beside the traffic.
    is_list: bool = False
    # Per ID, the station that it is one direction of. Empty where they are the same.
    stations: Sequence[str] = ()

    @property
    def date(self) -> int | None:
        """In days since 1970, from the file's name."""
        return next(filter(None, date_in_name(self.table.name) or ()), None)

    @property
    def all_ids(self) -> set[str]:
        columns = columns_for(self.table.header, "detector_id")
        return {*self.ids, *(key for at in columns for key in self.table.texts(at))}

    @property
    def lanes(self) -> dict[str, int]:
        counts = zip(self.ids, self.table.texts(self.roles.get("lanes")), strict=True)
        return {key: int(text) for key, text in counts if text.isdecimal() and len(text) < 3}

    @property
    def has_places(self) -> bool:
        return "geometry" in self.roles or {"x", "y"} <= self.roles.keys()


def read_list(source: Source, context: ImportContext) -> SiteTable:
    table = read_rows(source, context)
    roles = table.roles("network_columns", context)
    key = next((role for role in ("detector_id", "id", "link_id") if role in roles), None)
    if key is None:
        raise NeedsChoice(
            f"{table.name}: no column was recognised as the detector's ID (detector_id). "
            f"Its columns are {name_some(table.header, 8)}.",
            "network_columns",
        )
    if key == "id" and base_name(table.header[roles[key]]) == "fid" and "link_id" in roles:
        key = "link_id"
    ids = table.ids(roles[key])
    if "lane" in roles and "lanes" not in roles and len(set(ids)) < len(ids):
        approaches = list(zip(ids, table.texts(roles.get("direction")), strict=True))
        rows = set(zip(approaches, table.texts(roles["lane"]), strict=True))
        lanes = Counter(approach for approach, _ in rows)
        table = table.with_column("lanes", [str(lanes[approach]) for approach in approaches])
        roles["lanes"] = len(table.header) - 1
        context.warn(f"{table.name} has a row per lane, which gave the numbers of lanes.")
    return SiteTable(table, roles, ids, is_list=True)


def with_matching_ids(listed: SiteTable, ids: Collection[str], context: ImportContext) -> SiteTable:
    """A list may give several kinds of ID, of which the traffic uses one."""
    if "detector_id" in context.choices.network_columns or IdIndex(listed.ids).count(ids):
        return listed
    for column in columns_for(listed.table.header, "detector_id"):
        keys = listed.table.ids(column)
        if 2 * IdIndex(keys).count(ids) > len(ids):
            return replace(listed, ids=keys, roles={**listed.roles, "detector_id": column})
    return listed


def by_validity(lists: Sequence[SiteTable], start_s: int) -> list[SiteTable]:
    """Of lists that are named by date, the last one from before the traffic comes first."""

    def staleness(listed: SiteTable) -> tuple[bool, int]:
        age = start_s // DAY_S - (listed.date or 0)
        return (age < 0, abs(age)) if listed.date else (False, 0)

    return sorted(lists, key=staleness)


def collect_sites(
    ids: Sequence[str], tables: Iterable[SiteTable], context: ImportContext, sizes: bool
) -> dict[str, Site]:
    """A station list has the last word, and other tables fill in what it leaves open.

    Lengths are read only if `sizes` is set, as a network has its own.
    """
    tables = sorted(tables, key=lambda t: (not t.is_list, not t.has_places))
    stations = {key: own for t in tables for key, own in zip(t.ids, t.stations, strict=False)}
    sites = {key: Site(station=stations.get(key, key)) for key in ids}
    for listed in tables:
        if not (found := _rows_of(sites, listed)):
            if listed.is_list:
                context.leave_out(listed.table.name, "it lists none of the traffic's detectors")
            continue
        rows = listed.table.take(np.array(list(found.values())))
        # A list of exactly these stations holds the sections of this study, whose ends and
        # neighbours differ from those in a list of the whole district.
        is_second = listed is not tables[0] and listed.is_list
        is_other_edition = listed.date and tables[0].date
        own_sections = (
            is_second and not is_other_edition and len(set(listed.ids)) == len(found) == len(ids)
        )
        for key, site in zip(found, sites_of_rows(rows, listed.roles, sizes, context), strict=True):
            if own_sections and site.length_km:
                sites[key] = replace(sites[key], length_km=site.length_km)
                context.warn(f"The detectors' lengths were taken from {rows.name}.")
            if site.lanes and sites[key].lanes not in (None, site.lanes):
                context.warn(
                    f"{rows.name} and {tables[0].table.name} disagree on lanes. "
                    f"Those in {tables[0].table.name} were used."
                )
            sites[key] = sites[key].completed_by(site)
            if not listed.is_list and key != sites[key].station:
                sites[key] = replace(sites[key], direction=site.direction)
    return sites | {
        key: replace(sites[key], direction="both") for key in _two_way_stations(sites, tables)
    }


def _two_way_stations(sites: Mapping[str, Site], tables: Sequence[SiteTable]) -> set[str]:
    """The stations that are listed once for each direction, and whose traffic names none."""
    if any("direction" in table.roles for table in tables if not table.is_list):
        return set()
    ways: Counter[str] = Counter()
    for listed in (table for table in tables if table.is_list and "direction" in table.roles):
        rows = set(zip(listed.ids, listed.table.texts(listed.roles["direction"]), strict=True))
        ways |= Counter(key for key, way in rows if way)
    return {key for key in sites if ways[key] > 1}


def _rows_of(sites: Mapping[str, Site], listed: SiteTable) -> dict[str, int]:
    """The direction of a station has its own row if there is one, and else the station's."""
    row_of = {key: row for row, key in enumerate(listed.ids)}
    if listed.is_list and "direction" in listed.roles:
        directions = zip(listed.ids, listed.table.texts(listed.roles["direction"]), strict=True)
        row_of = {f"{key} {way}": row for row, (key, way) in enumerate(directions)} | row_of
    index, name = IdIndex(row_of), listed.table.name
    own = {
        key: index.find(key, name)
        or (index.find(site.station or "", name) if listed.is_list else None)
        for key, site in sites.items()
    }
    return {key: row_of[listed_as] for key, listed_as in own.items() if listed_as}


def sites_of_rows(
    table: InputTable, roles: Mapping[str, int], sizes: bool, context: ImportContext
) -> list[Site]:
    columns: dict[str, Sequence[Any]] = {
        role: [text or None for text in table.texts(roles.get(role))]
        for role in ("link_id", "from_node", "to_node", "direction", "name", "route", "lane_type")
    }
    if "lane_type" not in roles:
        columns["lane_type"] = [text or None for text in table.texts(roles.get("vehicle_class"))]
    numbers = {role: table.numbers(roles.get(role), context) for role in ("lanes", "milepost")}
    if sizes and "length" in roles:
        numbers["length_km"] = _lengths(table, roles["length"], context)
    for name, values in numbers.items():
        known = ~np.isnan(values) if name == "milepost" else values > 0
        columns[name] = [v if ok else None for v, ok in zip(values.tolist(), known, strict=True)]
    columns["shape"] = list(row_shapes(table, roles, context))
    in_degrees = "y" in roles and (base_name(table.header[roles["y"]]) or "").startswith("lat")
    crs = table.crs or (WGS84 if in_degrees else None)
    columns["crs"] = [None if shape is None else crs for shape in columns["shape"]]
    rows = zip(*columns.values(), strict=True)
    return [Site(**dict(zip(columns, row, strict=True))) for row in rows]


def _lengths(table: InputTable, column: int, context: ImportContext) -> Floats:
    lengths = table.numbers(column, context)
    unit = length_unit(words(table.header[column])) or context.chosen("length_unit")
    if not (lengths > 0).any():
        return lengths
    if unit is None and table.find("Abs_PM") is not None:  # A PeMS station list.
        unit = context.choose("length_unit", "mi")
    if unit is None:
        usual = np.median(lengths[lengths > 0])
        if 10 < usual < 30:
            raise NeedsChoice(f"{table.name} names no unit for its lengths.", "length_unit")
        unit = "m" if usual >= 30 else "km"
        sentence = f"{table.name} names no unit for its lengths; {LENGTH_NAMES[unit]} were assumed."
        context.assume("length_unit", unit, sentence)
    return lengths * KM_PER[unit]
