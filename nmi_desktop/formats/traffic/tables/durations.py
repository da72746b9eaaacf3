"""How long a table says that its readings last."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from nmi_desktop.formats.networks.sites import SiteTable
from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.formats.text.timestamps import parse_timestamp
from nmi_desktop.formats.text.vocabulary import words
from nmi_desktop.formats.units import SECONDS_PER, time_unit
from nmi_desktop.traffic.dataset import DAY_S

_DURATION = {"duration", "dauer", "duree"}
# These may as well head the number or the start of an interval.
_PERHAPS_DURATION = _DURATION | {"interval", "intervall", "period", "aggregation"}


def stated_duration(table: InputTable, roles: Mapping[str, int]) -> int:
    """In seconds, from a column such as 'duration_min' that is the same in every row; else 0."""
    for column in table.other_columns(roles):
        heading = words(table.header[column])
        if _DURATION.intersection(heading) and (unit := time_unit(heading)):
            values = without_decimals(table.distinct(column)[0])
            if len(values) == 1 and values[0].isdecimal():
                return int(values[0]) * SECONDS_PER[unit]
    return 0


def possible_durations(sites: SiteTable | None, key: str) -> Iterator[int]:
    """By a station's first row: from its end time, or a column that may be in s or in minutes."""
    if sites is None or key not in sites.ids:
        return
    row = [sites.table.cell(sites.ids.index(key), at) for at in range(len(sites.table.header))]
    for heading, text in zip(sites.table.header, row, strict=True):
        if text.isdecimal() and _PERHAPS_DURATION.intersection(words(heading)):
            yield from (int(text), 60 * int(text))
    with suppress(KeyError, ValueError):
        start, end = (parse_timestamp(row[sites.roles[role]]) for role in ("time", "end_time"))
        yield ((end.seconds or 0) - (start.seconds or 0)) % DAY_S
