"""Which link, detector or direction each row of a traffic table is about."""

from collections.abc import Mapping

import numpy as np

from nmi_desktop.formats.text.ids import without_decimals
from nmi_desktop.formats.text.table import InputTable
from nmi_desktop.traffic.arrays import Ints


def ids_of_rows(table: InputTable, roles: Mapping[str, int]) -> tuple[list[str], Ints]:
    """The links or detectors, and each row's place among them."""
    key = next((role for role in ("detector_id", "link_id") if role in roles), None)
    if key is None and "id" in roles:
        # An 'id' that differs on every row numbers the rows.
        others = roles.keys() & {"from_node", "geometry", "x"}
        key = None if others and len(table.distinct(roles["id"])[0]) == len(table) else "id"
    ends = [table.distinct(roles[role]) for role in ("from_node", "to_node") if role in roles]
    by_ends = _paired(*ends[0], *ends[1], "_") if len(ends) == 2 else None
    if key is not None:
        ids, site = table.distinct(roles[key])
        if "" in ids and by_ends is None:
            table.refuse(site == ids.index(""), roles[key], "is no ID. Fill it in.")
        # One ID may stand for both directions of a road, or for every link.
        if by_ends is None or ("" not in ids and len(by_ends[0]) <= len(ids)):
            return ids, site
        return by_ends if "" in ids else _paired(ids, site, *by_ends, " ")
    if by_ends is not None:
        return by_ends
    columns = [roles["geometry"]] if "geometry" in roles else [roles[r] for r in "xy" if r in roles]
    site = table.groups(columns)
    return [str(number + 1) for number in range(site.max() + 1)], site


def approaches_of_rows(
    table: InputTable, roles: Mapping[str, int]
) -> tuple[list[str], list[str], Ints]:
    """Each direction of each site: its ID, its site's, and each row's place among them."""
    ids, site = ids_of_rows(table, roles)
    if "direction" in roles:
        split_ids, approach = _paired(ids, site, *_directions(table, roles["direction"]), " ")
        if len(split_ids) > len(ids):
            plain = without_decimals(ids)
            return split_ids, [plain[at] for at in site[first_rows(approach)]], approach
    return ids, [], site


def _directions(table: InputTable, column: int) -> tuple[list[str], Ints]:
    """'EB' and 'eb' are one."""
    texts, codes = table.distinct(column)
    firsts: dict[str, int] = {}
    own = [firsts.setdefault(" ".join(t.casefold().split()), at) for at, t in enumerate(texts)]
    return texts, np.array(own)[codes]


def first_rows(codes: Ints) -> Ints:
    rows = np.empty(codes.max() + 1, np.int64)
    rows[codes[::-1]] = np.arange(len(codes))[::-1]
    return rows


def _paired(
    firsts: list[str], first: Ints, seconds: list[str], second: Ints, separator: str
) -> tuple[list[str], Ints]:
    pairs, codes = np.unique(first * len(seconds) + second, return_inverse=True)
    firsts, seconds = without_decimals(firsts), without_decimals(seconds)
    places = (divmod(pair, len(seconds)) for pair in pairs.tolist())
    return [f"{firsts[a]}{separator}{seconds[b]}".strip() for a, b in places], codes
