"""The import choices in an engineer's words, sorted onto tabs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nmi_desktop.formats.networks.osm_tags import PUBLIC_ROADS


@dataclass(frozen=True)
class ChoiceField:
    # A field of ImportChoices, or 'columns.<role>' or 'network_columns.<role>'.
    key: str
    label: str
    tooltip: str = ""
    # Value to its wording. Where there are none, the files offer them or the user types.
    answers: Mapping[object, str] = field(default_factory=dict)
    # For typed answers: their type, and the unit shown after them.
    typed: type | None = None
    unit: str = ""


# Where a role's own name will not do.
_ROLE_LABELS = {
    "link_id": "Link ID",
    "detector_id": "Detector ID",
    "id": "ID",
    "flow": "Flow or count",
    "lane": "Lane number",
    "geometry": "Shape",
    "x": "Longitude or x",
    "y": "Latitude or y",
    "observed": "Valid flag",
    "missing": "Fault flag",
    "lanes_ab": "Lanes as drawn",
    "lanes_ba": "Lanes against",
    "one_way": "One-way",
    "two_way": "Two-way",
    "name": "Road name",
    "volume": "Daily or peak volume",
    "volume_ab": "Volume as drawn",
    "volume_ba": "Volume against",
}
# By role: the choice of a column's unit, then that of how many lanes it covers.
UNIT_CHOICES = {
    "flow": ("flow_unit", "flow_per"),
    "density": ("density_unit", "density_per"),
    "speed": ("speed_unit",),
    "occupancy": ("occupancy_unit",),
    "length": ("length_unit",),
    "volume": ("volume_period", "two_way_volumes"),
}


def role_label(role: str) -> str:
    return _ROLE_LABELS.get(role, role.replace("_", " ").capitalize())


def _columns(key: str, roles: str) -> list[ChoiceField]:
    return [
        ChoiceField(f"{key}.{role}", role_label(role), "The column that holds this")
        for role in roles.split()
    ]


def _as_written(*values: str) -> dict[object, str]:
    return {value: value for value in values}


_INTERVALS: dict[object, str] = {
    30: "30 s",
    **{60 * m: f"{m} min" for m in (1, 2, 5, 10, 15, 30, 60)},
}

# The unit of a choice that is kept in metres, and shown in the user's own unit.
METRES = "m"

NETWORK_TAB = "Network"
TABS: Mapping[str, list[ChoiceField]] = {
    "Units": [
        ChoiceField(
            "flow_unit",
            "Flow in",
            "Whether the values are hourly rates or counts",
            {
                "veh/h": "Vehicles per hour",
                "count": "Vehicles per interval",
                "veh/min": "Vehicles per minute",
                "veh/s": "Vehicles per second",
                "cumulative": "Running totals",
            },
        ),
        ChoiceField("flow_per", "Flow covers", "", {"link": "All lanes", "lane": "One lane"}),
        ChoiceField(
            "density_from",
            "Density from",
            "What density is read or worked out from",
            {"density": "Its own values", "speed": "Flow ÷ speed", "occupancy": "Occupancy"},
        ),
        ChoiceField(
            "density_unit", "Density in", "", _as_written("veh/km", "veh/mi", "veh/m", "veh/100m")
        ),
        ChoiceField("density_per", "Density covers", "", {"lane": "One lane", "link": "All lanes"}),
        ChoiceField(
            "speed_unit",
            "Speed in",
            "",
            _as_written("km/h", "mph", "m/s")
            | {"0.1km/h": "Tenths of a km/h", "0.1mph": "Tenths of a mph"},
        ),
        ChoiceField(
            "occupancy_unit",
            "Occupancy as",
            "",
            {
                "percent": "Percent",
                "fraction": "Fraction of 1",
                "permille": "Tenths of a percent",
                "hundredths": "Hundredths of a percent",
                "scans": "Scans at 60 Hz",
            },
        ),
        ChoiceField(
            "vehicle_length_m",
            "Effective vehicle",
            "The length of a vehicle plus that of the loop, which turns occupancy into density",
            dict.fromkeys((5.0, 6.0, 6.7, 7.5), ""),
            float,
            METRES,
        ),
    ],
    "Time": [
        ChoiceField(
            "day_first",
            "Date order",
            "Settles dates like 01/02/2026",
            {True: "Day first", False: "Month first"},
        ),
        ChoiceField(
            "time_unit",
            "Plain numbers are",
            "For times that are bare numbers",
            {
                "s": "Seconds",
                "min": "Minutes",
                "h": "Hours",
                "hhmm": "HHMM",
                "excel": "Excel dates",
            },
        ),
        ChoiceField(
            "times_mark",
            "Times mark the",
            "",
            {"start": "Interval's start", "end": "Interval's end"},
        ),
        ChoiceField(
            "time_zone",
            "Time zone",
            "Needed where local times cross a change to or from daylight saving",
            _as_written("Europe/London", "Europe/Paris", "America/New_York", "America/Los_Angeles"),
            str,
        ),
        ChoiceField("interval_s", "Interval", "Pick one, or type seconds", _INTERVALS, int, "s"),
        ChoiceField(
            "resample_s",
            "Resample to",
            "A multiple of the interval; pick one, or type seconds",
            _INTERVALS,
            int,
            "s",
        ),
        ChoiceField(
            "separate_days",
            "Files cover",
            "For files that have the same clock times and no dates",
            {True: "One day each", False: "The times they state"},
        ),
        ChoiceField(
            "sparse_readings",
            "Rarer readings",
            "For a station that reports less often than the others",
            {"longer": "Cover longer intervals", "gaps": "Have gaps between"},
        ),
        ChoiceField(
            "duplicates",
            "Duplicate rows",
            "What to do with rows for one link and time that disagree",
            {
                "mean": "Average them",
                "sum": "Add them",
                "first": "Keep the first",
                "last": "Keep the last",
            },
        ),
        ChoiceField("replication", "Replication", "Which run of a simulator's output to read"),
    ],
    NETWORK_TAB: [
        ChoiceField(
            "road_classes",
            "OpenStreetMap roads",
            "Pick the classes to keep, or type highway values with commas between them",
            {
                ",".join(PUBLIC_ROADS[:2]): "Motorways and trunk roads",
                ",".join(PUBLIC_ROADS[:3]): "Primary and above",
                ",".join(PUBLIC_ROADS[:4]): "Secondary and above",
                ",".join(PUBLIC_ROADS[:5]): "Tertiary and above",
                ",".join(PUBLIC_ROADS): "All public roads",
                ",".join([*PUBLIC_ROADS, "service"]): "Service roads too",
            },
            str,
        ),
        ChoiceField(
            "boundary",
            "OpenStreetMap area",
            "Add a layer of polygons to the files and pick it here, or type degrees as "
            "west,south,east,north",
            typed=str,
        ),
        ChoiceField(
            "crs",
            "Coordinates",
            "Pick one, or type a code such as EPSG:32616",
            {"EPSG:4326": "Longitude and latitude", "none": "Plain coordinates"},
            str,
        ),
        ChoiceField(
            "length_unit",
            "Lengths in",
            "",
            {"km": "Kilometres", "m": "Metres", "mi": "Miles", "ft": "Feet"},
        ),
        ChoiceField(
            "default_lanes", "Lanes if not given", "", {n: str(n) for n in (1, 2, 3, 4)}, float
        ),
        ChoiceField(
            "two_way",
            "Unmarked lines",
            "Lines that are marked neither one-way nor two-way",
            {True: "Two-way", False: "One-way, as drawn"},
        ),
        ChoiceField(
            "two_way_lanes",
            "Two-way lanes count",
            "What the lanes column of a two-way line counts",
            {"each": "Each direction", "both": "Both together"},
        ),
        ChoiceField(
            "one_way_codes",
            "One-way codes",
            "From and to: F runs as drawn, T and 2 against the line, and N is closed. "
            "Yes and no: T is one-way, and F, N and 2 are two-way",
            {"yes-no": "Yes and no", "from-to": "From and to"},
        ),
        ChoiceField(
            "volume_period",
            "Volumes in",
            "For one volume on each link, such as an AADT or an assignment's result",
            {"day": "Vehicles per day", "hour": "Vehicles per hour"},
        ),
        ChoiceField(
            "two_way_volumes",
            "Two-way volumes count",
            "What the one volume of a two-way road counts",
            {"each": "Each direction", "both": "Both together"},
        ),
        ChoiceField(
            "snap_m",
            "Join ends within",
            "For lines with no node IDs",
            dict.fromkeys((0.1, 1.0, 5.0), ""),
            float,
            METRES,
        ),
        *_columns(
            "network_columns",
            "link_id from_node to_node lanes lanes_ab lanes_ba one_way length name volume",
        ),
    ],
    "Detectors": [
        ChoiceField(
            "detectors",
            "Detectors",
            "",
            {"match": "Go on the links", "points": "Stand alone as points"},
        ),
        ChoiceField(
            "match_distance_m",
            "Match within",
            "How far from its link a detector may be",
            dict.fromkeys((20.0, 50.0, 100.0, 250.0), ""),
            float,
            METRES,
        ),
        ChoiceField(
            "driving_side",
            "Traffic keeps",
            "Decides which direction of a two-way road a detector is on",
            {"right": "Right", "left": "Left"},
        ),
        ChoiceField(
            "shared_links",
            "Several on a link",
            "Add flows where each detector covers one lane",
            {"mean": "Average them", "sum": "Add their flows"},
        ),
        ChoiceField(
            "two_way_counts",
            "Two-way counts",
            "For counts of a road's two directions together",
            {"halve": "Half each way", "skip": "Leave them out", "whole": "All on one link"},
        ),
        ChoiceField(
            "unknown_ids", "Unmatched IDs", "", {"skip": "Leave them out", "refuse": "Stop"}
        ),
        ChoiceField(
            "imputed",
            "Imputed values",
            "Values that the file marks as not observed",
            {"missing": "Count as missing", "keep": "Use them"},
        ),
        ChoiceField(
            "dead_detectors",
            "All-zero detectors",
            "Detectors that never count a vehicle",
            {"missing": "Count as dead", "keep": "Keep the zeros"},
        ),
        ChoiceField(
            "unlisted_edges",
            "Unlisted SUMO edges",
            "Edges that SUMO's output never lists",
            {"missing": "Were not measured", "zero": "Were empty"},
        ),
        *_columns("network_columns", "detector_id x y"),
    ],
    "Columns": [
        *_columns("columns", "time date link_id detector_id flow density speed occupancy"),
        *_columns("columns", "lane direction geometry x y observed missing"),
        ChoiceField(
            "encoding",
            "Encoding",
            "For text that is not UTF-8 or UTF-16",
            _as_written("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949"),
            str,
        ),
        ChoiceField(
            "decimal", "Decimal mark", "Settles numbers like 1,200", {".": "Point", ",": "Comma"}
        ),
    ],
}


FIELDS = {asked.key: asked for tab in TABS.values() for asked in tab}
