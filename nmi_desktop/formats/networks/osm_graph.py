"""From OpenStreetMap's ways to stretches of road: split at junctions, joined between them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from nmi_desktop.formats.networks.osm_tags import Road


class Stretch(NamedTuple):
    way: int
    road: Road
    nodes: list[int]

    def reversed(self) -> "Stretch":
        return Stretch(self.way, self.road.reversed(), self.nodes[::-1])


def between_junctions(ways: Sequence[Stretch]) -> list[Stretch]:
    """Each result is drawn like the first way in it, and has that way's ID."""
    uses = Counter(chain.from_iterable(way.nodes for way in ways))
    pieces = [piece for way in ways for piece in _split(way, uses)]
    ends_at = defaultdict(list)
    for number, piece in enumerate(pieces):
        ends_at[piece.nodes[0]].append(number)
        ends_at[piece.nodes[-1]].append(number)
    is_taken = [False] * len(pieces)

    def extend(stretch: Stretch) -> Stretch:
        nodes = list(stretch.nodes)
        while len(meeting := ends_at[nodes[-1]]) == 2:
            number = next((number for number in meeting if not is_taken[number]), None)
            if number is None:
                break
            piece = pieces[number]
            piece = piece if piece.nodes[0] == nodes[-1] else piece.reversed()
            if piece.road != stretch.road:
                break
            is_taken[number] = True
            nodes += piece.nodes[1:]
        return stretch._replace(nodes=nodes)

    joined = []
    for number, piece in enumerate(pieces):
        if not is_taken[number]:
            is_taken[number] = True
            joined.append(extend(extend(piece).reversed()).reversed())
    return joined


def _split(way: Stretch, uses: Counter[int]) -> Iterator[Stretch]:
    last = len(way.nodes) - 1
    cuts = [at for at, node in enumerate(way.nodes) if at in (0, last) or uses[node] > 1]
    for start, end in pairwise(cuts):
        yield way._replace(nodes=way.nodes[start : end + 1])
