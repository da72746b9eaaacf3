"""What a long table needs: a time, an ID, and one column for each quantity."""

from collections.abc import Mapping, Sequence

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.text.headers import (
    QUANTITIES,
    SITE_ROLES,
    TIME_ROLES,
    base_name,
    is_qualified,
)
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.vocabulary import is_motor_class, words
from nmi_desktop.formats.units import UNIT_WORDS, Unit, stated_unit
from nmi_desktop.traffic.errors import name_some

NO_TIME, NO_ID = "the time", "the link's or detector's ID"


def lacking_roles(roles: Mapping[str, int]) -> list[str]:
    """Which of time, ID and measurement a table is without."""
    has = {
        NO_TIME: roles.keys() & TIME_ROLES,
        NO_ID: roles.keys() & SITE_ROLES,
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
        heading = table.header[roles[quantity]]
        kind = _kind(heading, quantity)
        alike = [name for name in table.header if _kind(name, quantity) == kind]
        if len(alike) > 1 and kind[0]:
            raise NeedsChoice(
                f"{table.name} has several columns of {quantity}: {name_some(alike)}.", "columns"
            )
        if any(map(is_motor_class, set(words(heading)) - {"motor", *UNIT_WORDS})):
            context.warn(f"{table.name}: '{heading}' may cover one vehicle class only.")


def _kind(heading: str, quantity: str) -> tuple[str | None, Unit]:
    name = None if is_qualified(heading) else base_name(heading)
    return name, stated_unit(quantity, words(heading))
