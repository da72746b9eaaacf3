"""Every import choice is used, or named with the reason why not."""

from collections.abc import Mapping
from typing import Any

from nmi_desktop.formats.context import ImportContext
from nmi_desktop.traffic.errors import name_some

_PURPOSES = {
    "formats": "the names of the files and folders that were opened",
    "columns": "traffic with a column for each role",
    "network_columns": "tables of links, detectors or volumes",
    "encoding": "text that is not Unicode",
    "decimal": "numbers like 1,200, which can be read in two ways",
    "day_first": "dates like 01/02/2024",
    "time_unit": "a table's times that are plain numbers",
    "time_zone": "times that have a date in the table",
    "times_mark interval_s resample_s": "traffic over time",
    "sparse_readings": "stations that report less often than the others",
    "separate_days": "several files that hold the same quantities",
    "duplicates": "several readings of one link and time",
    "replication": "simulator output that names its runs, or a run's file",
    "flow_unit flow_per": "traffic with flows or counts",
    "density_from": "traffic with a density, speed or occupancy",
    "density_unit density_per": "densities that are used",
    "speed_unit": "speeds that are used",
    "occupancy_unit": "occupancies that are used",
    "vehicle_length_m": 'density that comes from occupancy (see "density_from")',
    "crs": "a network or detectors being read with coordinates",
    "length_unit": "lengths in a table or layer being read",
    "default_lanes": "links and detectors that state no lanes",
    "two_way": "lines marked neither one-way nor two-way",
    "two_way_lanes": "two-way lines with one number of lanes",
    "snap_m": "lines with no node IDs",
    "one_way_codes": "a column of one-way codes",
    "volume_period": "one daily or peak volume for each link",
    "two_way_volumes": "one volume for both directions of a road",
    "road_classes boundary": "OpenStreetMap extracts",
    "detectors": "detectors beside a network",
    "match_distance_m driving_side": "detectors that are matched to links by position",
    "shared_links": "several detectors on one link",
    "two_way_counts": "counts that may cover both directions",
    "unknown_ids": "IDs that the network lacks",
    "imputed": "rows flagged as imputed or faulty",
    "dead_detectors": "detectors that count nothing for a long time",
    "unlisted_edges": "edges that SUMO's output never lists",
}
PURPOSE_OF = {key: purpose for keys, purpose in _PURPOSES.items() for key in keys.split()}


def new_choices(made: Mapping[str, Any], earlier: Mapping[str, Any]) -> dict[str, Any]:
    """Without those carried over from an earlier import, which were meant for other files."""
    return {
        key: dict(value.items() - earlier.get(key, {}).items())
        if isinstance(value, dict)
        else value
        for key, value in made.items()
        if value != earlier.get(key)
    }


def report_unused_choices(made: Mapping[str, Any], context: ImportContext) -> None:
    for key, value in made.items():
        if key in context.consulted or value == "":
            continue
        subject = f'"{key}"'
        if isinstance(value, Mapping):
            names = [name for name in sorted(value) if f"{key}.{name}" not in context.consulted]
            if not names:
                continue
            subject += f" for {name_some(names)}"
        context.warn(
            f"The choice {subject} had no effect: it applies only to {PURPOSE_OF[key]}.", key
        )
