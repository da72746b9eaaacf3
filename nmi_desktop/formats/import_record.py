"""Which of an import's choices hold for the traffic that is added to it later."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nmi_desktop.formats.catalogue import IGNORE, TRAFFIC
from nmi_desktop.formats.choices import ImportChoices
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.discovery.inventory import Inventory
from nmi_desktop.traffic.dataset import ImportRecord
from nmi_desktop.traffic.errors import InputError

# These say how one kind of file is written. A count's unit is no guide to a simulator's.
_GUESSED = {
    *("day_first", "time_unit", "times_mark", "interval_s", "shared_links"),
    *("flow_unit", "flow_per", "density_unit", "density_per", "speed_unit", "occupancy_unit"),
}
_OF_THE_LAYOUT = {
    *_GUESSED,
    *("density_from", "separate_days", "duplicates", "replication"),
    *("sparse_readings", "two_way_counts"),
}


def record_of(inventory: Inventory, context: ImportContext) -> ImportRecord:
    made = context.choices.made()
    made.pop("boundary", None)
    guessed = {*context.assumed, "day_first", "interval_s"} & _GUESSED & context.guesses.keys()
    assumed = {key: context.guesses[key] for key in sorted(guessed - made.keys())}
    return ImportRecord(made, assumed, tuple(sorted(layout_of(inventory))), dict(context.links))


def is_sound(record: ImportRecord) -> bool:
    try:
        ImportChoices(**record.assumed | record.choices)
    except (TypeError, InputError):
        return False
    return True


def layout_of(inventory: Inventory) -> set[str]:
    return {part for found in inventory.holding(TRAFFIC) for part in found.layout}


def general_choices(record: ImportRecord, paths: Sequence[Path]) -> ImportChoices:
    """Those that hold for files of any kind. A file that was left out can be asked for later."""
    made = {key: value for key, value in record.choices.items() if key not in _OF_THE_LAYOUT}
    named = {path.name for path in paths}
    made["formats"] = {
        name: kind
        for name, kind in made.get("formats", {}).items()
        if kind != IGNORE or Path(name).name not in named
    }
    made["columns"] = {role: name for role, name in made.get("columns", {}).items() if name}
    return ImportChoices(**made)


def layout_choices(record: ImportRecord) -> dict[str, Any]:
    """Those that hold for files of the same kind. For others, they only answer questions."""
    return record.assumed | {k: v for k, v in record.choices.items() if k in _OF_THE_LAYOUT}
