"""Recognising tables that have a column for each time, direction, lane or vehicle class."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from nmi_desktop.formats.text.headers import ID_ROLES, QUANTITIES, TIME_ROLES, find_roles
from nmi_desktop.formats.text.layout import Row, TableHead
from nmi_desktop.formats.text.times import INTERVALS_IN_A_DAY
from nmi_desktop.formats.text.timestamps import time_label
from nmi_desktop.formats.text.vocabulary import TOTAL, is_motor_class, is_non_motorised, words
from nmi_desktop.formats.traffic.tables.half_days import HALF_DAY_S, is_half, with_half_day
from nmi_desktop.formats.traffic.tables.inferred_columns import from_first_row
from nmi_desktop.formats.traffic.tables.reshaping import ColumnGroups
from nmi_desktop.formats.traffic.tables.time_columns import by_date, by_interval, by_minute

_PATTERNS = {
    "direction": r"(?:r|ri|dir|direction|richtung|sens|sentido)[ _]?[12]|[nsew]b|ab|ba"
    r"|(?:north|south|east|west)(?:bound)?|(?:in|out)bound|^in$|^out$|forward|backward",
    # The turning movements of an approach add up as its lanes do.
    "lane": r"(?:[nsew]b[ _]?)?(?:lane|ln|spur|fahrstreifen|voie|carril)[ _]?\d\d?"
    r"|[nsew]b[ _]?(?:[ltru]|left|thru|through|right)",
    "half_day": "[ap]m",
}
_NO_CLASS = re.compile(rf"{TOTAL}|percent|pct|share|anteil|\b(over)?all|speed|geschw|^[vk] ")


def find_column_groups(
    head: TableHead, roles: Mapping[str, int], chosen: Mapping[str, str], named: str | None
) -> tuple[dict[str, int], ColumnGroups | None]:
    """The roles known by name with those that the first rows add, and any groups of columns."""
    if (by_halves := with_half_day(head.header, head.rows, roles, chosen)) != roles:
        found, groups = _roles_and_groups(head, by_halves, chosen, named)
        has_times = found.keys() & {"time", "end_time"}
        has_clock = has_times and is_half(head.first_row[found["half_day"]])
        # With no times to go with them, AM and PM are two periods.
        if has_clock or (groups and groups.role == "time"):
            return found, groups
    found, groups = _roles_and_groups(head, roles, chosen, named)
    # Columns that make a whole day are no halves, even where a day has two rows.
    may_be_halves = _is_within_half_a_day(groups) if groups else _has_days_only(head, roles)
    if may_be_halves and "half_day" not in chosen:
        halves = by_interval(head.header, {**found, "half_day": -1}, named or "flow")
        if halves and _fills_half_a_day(halves) and has_row_pairs(head.rows, found, halves):
            return found, halves._replace(in_pairs=True)
    return found, groups


def _has_days_only(head: TableHead, roles: Mapping[str, int]) -> bool:
    """Beside a clock time or a count, twelve numbered columns are classes."""
    times = (head.first_row[at : at + 1] for role, at in roles.items() if role in ("time", "date"))
    return roles.keys().isdisjoint(QUANTITIES) and not any(":" in "".join(t) for t in times)


def _is_within_half_a_day(groups: ColumnGroups) -> bool:
    return groups.role == "time" and len({start.split(":")[0] for start in groups.columns}) <= 12


def _fills_half_a_day(groups: ColumnGroups) -> bool:
    starts = range(0, HALF_DAY_S, HALF_DAY_S // len(groups.columns))
    return list(groups.columns) == list(map(time_label, starts))


def has_row_pairs(rows: Sequence[Row], roles: Mapping[str, int], groups: ColumnGroups) -> bool:
    """Two rows of different values for each site and day. The second may have blank labels."""
    values = set(groups.positions)
    if len(rows) < 2 or not _differ(rows[0], rows[1], values):
        return False
    # Numbers to the right of the values are their totals and peaks.
    keys = {at for at, cell in enumerate(rows[0]) if at < min(values) or cell[:1].isalpha()}
    keys = (keys | {at for role, at in roles.items() if role not in QUANTITIES}) - values
    days = {tuple(row[at] for at in keys if at < len(row)) for row in rows[::2]}
    pairs = zip(rows[::2], rows[1::2], strict=False)
    return len(days) == len(rows[::2]) and not any(_differ(*pair, keys) for pair in pairs)


def _differ(first: Row, second: Row, columns: Collection[int]) -> bool:
    cells = enumerate(zip(first, second, strict=False))
    return any(len({a.strip(), b.strip()} - {""}) > 1 for at, (a, b) in cells if at in columns)


def _roles_and_groups(
    head: TableHead, roles: Mapping[str, int], chosen: Mapping[str, str], named: str | None
) -> tuple[dict[str, int], ColumnGroups | None]:
    by_name = _column_groups(head, roles, chosen, named)
    if by_name and by_name.role == "time" and roles.keys() & {"date", "time"}:
        return dict(roles), by_name
    inferred = from_first_row(head.header, head.first_row, roles, chosen)
    groups = _column_groups(head, {**roles, **inferred}, chosen, named)
    return {**roles, **{r: at for r, at in inferred.items() if not groups or r != "flow"}}, groups


def _column_groups(
    head: TableHead, roles: Mapping[str, int], chosen: Mapping[str, str], named: str | None
) -> ColumnGroups | None:
    """`named` is the quantity in the file's name."""
    if len(header := head.header) > (len(QUANTITIES) + 1) * max(INTERVALS_IN_A_DAY):
        return None
    has_clock = ":" in dict(enumerate(head.first_row)).get(roles.get("time", -1), "")
    return (
        by_interval(header, roles, named or "flow")
        or (None if "flow" in chosen else by_minute(header, roles, named or "flow"))
        or by_date(header, roles, named or "flow")
        or _by_part(header, roles, chosen, "direction")
        or _by_part(header, roles, chosen, "lane")
        or (_by_part(header, roles, chosen, "half_day") if has_clock else None)
        or (None if named and roles.keys().isdisjoint(ID_ROLES) else _by_class(header, roles))
    )


def _by_class(header: Sequence[str], roles: Mapping[str, int]) -> ColumnGroups | None:
    known = [at for at, name in enumerate(header) if is_motor_class(name)]
    if "flow" in roles or not known or not roles.keys() & TIME_ROLES:
        return None
    # In any language, what stands between two classes is a class.
    classes = {
        header[at]: {"flow": at}
        for at in range(known[0], known[-1] + 1)
        if at in known
        or (at not in roles.values() and not _NO_CLASS.search(" ".join(words(header[at]))))
        if header[at] and not is_non_motorised(header[at])
    }
    return ColumnGroups("vehicle_class", classes, {"flow": "count"})


def _by_part(
    header: Sequence[str], roles: Mapping[str, int], chosen: Mapping[str, str], role: str
) -> ColumnGroups | None:
    pattern = re.compile(rf"(?<![a-z\d])(?:{_PATTERNS[role]})(?![a-z\d])", re.I)
    families: dict[str, dict[str, int]] = defaultdict(dict)
    for at, heading in enumerate(header):
        if part := pattern.search(heading):
            rest = pattern.sub("", heading, count=1).strip(" _-")
            # In a wide table, 'ab' and 'ba' are links.
            is_count = roles.keys() & ID_ROLES or len(part[0]) > 2 or role == "half_day"
            families[rest or ("volume" if is_count else "")][part[0].upper()] = at
    rests = list(families)
    # Choosing one direction's column chooses the other direction's too.
    picked = {q: pattern.sub("", chosen[q]).strip(" _-") for q in chosen.keys() & set(QUANTITIES)}
    headings = {q: rests[at] for q, at in find_roles(rests, picked).items() if q in QUANTITIES}
    if "flow" not in headings or role in roles:
        return None
    has_own = "flow" in roles and roles["flow"] not in families[headings["flow"]].values()
    # A total over lanes will do. One over both directions will not, unless it was asked for.
    parts = families[headings["flow"]]
    if (has_own and (role != "direction" or "flow" in chosen)) or len(parts) < 1 + (role != "lane"):
        return None
    whole = {q: rest for q, rest in headings.items() if parts.keys() <= families[rest].keys()}
    return ColumnGroups(
        role, {p: {q: families[rest][p] for q, rest in whole.items()} for p in parts}, whole
    )
