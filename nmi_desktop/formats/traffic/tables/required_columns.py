"""What a long table needs: a time, an ID, and one column for each quantity."""

from collections.abc import Mapping, Sequence

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.headers import QUANTITIES, base_name, is_qualified, words
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.traffic.tables import subtotals
from nmi_desktop.formats.units import UNIT_WORDS, stated_unit
from nmi_desktop.traffic.errors import name_some

NO_TIME, NO_ID = "the time", "the link's or detector's ID"


def lacking_roles(roles: Mapping[str, int]) -> list[str]:
    """Which of time, ID and measurement a table is without."""
    has = {
        NO_TIME: roles.keys() & {"time", "date", "end_time"},
        NO_ID: roles.keys() & {"link_id", "detector_id", "id", "from_node", "geometry", "x"},
        "flow, density, speed or occupancy": roles.keys() & {*QUANTITIES, "value"},
    }
    return [what for what, found in has.items() if not found]


def lacks_columns(name: str, header: Sequence[str], roles: Mapping[str, int]) -> NeedsChoice:
    lacking = ", or as ".join(lacking_roles(roles)) or "flow, density, speed or occupancy"
    return NeedsChoice(
        f"{name}: no column was recognised as {lacking}. Its columns are {name_some(header, 8)}.",
        "columns",
    )


def require_one_column_each(
    table: InputTable, roles: Mapping[str, int], context: ImportContext
) -> None:
    """'Flow (cars)' beside 'Flow (trucks)': neither is the flow."""
    for quantity in roles.keys() & set(QUANTITIES) - context.choices.columns.keys():
        kinds = [
            (
                None if is_qualified(name) else base_name(name),
                stated_unit(quantity, words(name)),
            )
            for name in table.header
        ]
        alike = [
            table.header[at] for at, kind in enumerate(kinds) if kind == kinds[roles[quantity]]
        ]
        if len(alike) > 1 and kinds[roles[quantity]][0]:
            raise NeedsChoice(
                f"{table.name} has several columns of {quantity}: {name_some(alike)}.", "columns"
            )
        heading = table.header[roles[quantity]]
        if any(map(subtotals.is_motor_class, set(words(heading)) - {"motor", *UNIT_WORDS})):
            context.warn(f"{table.name}: '{heading}' may cover one vehicle class only.")
