"""Counts of a road's two directions together, which belong to neither of its links."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from nmi_desktop.formats.choices import NeedsChoice
from nmi_desktop.formats.context import ImportContext
from nmi_desktop.formats.networks.sites import Site
from nmi_desktop.formats.networks.topology import REVERSE_SUFFIX, opposite_links
from nmi_desktop.formats.text.vocabulary import TOTAL
from nmi_desktop.formats.traffic.recording import Recording, ids_of
from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.errors import name_some
from nmi_desktop.traffic.network import Network

_IN_WORDS = re.compile(
    r"both.?(dir|way)|(two|2).?way|bi.?direc|beide.?richt|querschnitt|(deux|2).?sens|ambos", re.I
)
_AS_DIRECTION = re.compile(
    rf"{TOTAL}|both.*|combined|all|beide|[ns]b?[/+&][ns]b?|[ew]b?[/+&][ew]b?"
)


def is_two_way(site: Site) -> bool:
    direction = (site.direction or "").lower().replace(" ", "")
    return bool(_AS_DIRECTION.fullmatch(direction) or _IN_WORDS.search(direction))


def settle_two_way_counts(
    recordings: Sequence[Recording],
    sites: Mapping[str, Site],
    link_of: Mapping[str, int],
    network: Network,
    context: ImportContext,
) -> tuple[set[str], set[str]]:
    """The IDs to leave out, and those to halve. No file tells how a total divides."""
    measured = [r for r in recordings if not (r.output or r.is_native or r.is_edge_data)]
    keys = [key for key in ids_of(measured) if key in link_of]
    headed = {key for r in measured if _is_headed_two_way(r) for key in r.ids}
    own = {key: sites.get(key, Site()) for key in keys}
    totals = [k for k in keys if is_two_way(own[k]) or (k in headed and not own[k].direction)]
    unsaid = [k for k in keys if not (own[k].direction or own[k].from_node or k in headed)]
    unsaid = _on_two_way_roads(unsaid, own, link_of, network)
    if unsaid:
        sentence = (
            f"No direction is given for {name_some(unsaid)}, on two-way roads, and each was taken "
            "to count one. If they count both, halve them."
        )
        context.assume("two_way_counts", "whole", sentence)
    if rule := context.choices.two_way_counts:
        totals += unsaid
    if not totals or context.chosen("two_way_counts") == "whole":
        return set(), set()
    if rule == "halve":
        context.warn(f"The traffic of {name_some(totals)} was halved between the directions.")
        return set(), set(totals)
    problem = f"{name_some(totals)} count both directions together, and a link has one."
    if link_of.keys() & ids_of(recordings) <= set(totals):
        raise NeedsChoice(f"{problem} They can be halved between the two.", "two_way_counts")
    context.assume("two_way_counts", "skip", f"{problem} They were left out, but can be halved.")
    return set(totals), set()


def _is_headed_two_way(recording: Recording) -> bool:
    if (sites := recording.sites) is None or "flow" not in sites.roles:
        return False
    return bool(_IN_WORDS.search(sites.table.header[sites.roles["flow"]]))


def _on_two_way_roads(
    keys: Sequence[str], sites: Mapping[str, Site], link_of: Mapping[str, int], network: Network
) -> list[str]:
    """Those put on one direction by their place, or by the ID of a line that stands for both."""
    if not keys:
        return []
    taken, back = {-1, *(link_of[key] for key in sites)}, opposite_links(network)
    names_reverses = any(key.endswith(REVERSE_SUFFIX) for key in sites)

    def may_count_both(key: str) -> bool:
        link_id = network.link_ids[link_of[key]]
        if key == link_id or sites[key].link_id:
            return link_id + REVERSE_SUFFIX in network.position_of and not names_reverses
        return True

    return [key for key in keys if back[link_of[key]] not in taken and may_count_both(key)]


def lanes_both_ways(lanes: Floats, links: Ints, covers_both: Bools, network: Network) -> Floats:
    """The lanes that each column of traffic covers. An opposite that is not drawn has as many."""
    if not covers_both.any():
        return lanes
    back = opposite_links(network)[links]
    return lanes * (
        1 + covers_both * np.where(back < 0, 1, network.lanes[back] / network.lanes[links])
    )


def halved(
    flow: Floats, density: Floats, links: Ints, covers_both: Bools, network: Network
) -> tuple[Floats, Floats, Ints]:
    """With half of each total's vehicles on its link, and a column for the half that goes back."""
    if not covers_both.any():
        return flow, density, links
    back = opposite_links(network)[links]
    columns = np.r_[np.arange(len(links)), np.flatnonzero(covers_both & (back >= 0))]
    both = lanes_both_ways(network.lanes[links], links, covers_both, network)[columns]
    links = np.r_[links, back[columns[len(links) :]]]
    share = np.where(covers_both[columns], 0.5, 1).astype(np.float32)
    crowding = (share * both / network.lanes[links]).astype(np.float32)
    return flow[:, columns] * share, density[:, columns] * crowding, links
