"""The sensors placed so far, and the rules that every selector must keep."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from nmi_desktop.traffic.arrays import Bools, Floats, Ints
from nmi_desktop.traffic.estimate import Selection

# So that 0.1 + 0.2 of money still fits a budget of 0.3.
_MONEY_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Rules:
    """A budget in sensors is a budget in money with every cost at one."""

    # What may be spent on new sensors, and each link's price.
    allowance: float
    costs: Floats
    keep: Ints
    excluded: Bools
    # New sensors stay this far from every other; `points` are the links' midpoints in metres.
    min_spacing_m: float = 0.0
    points: Floats | None = None

    @property
    def is_flat_rate(self) -> bool:
        """Whether a larger allowance only lets the selector go on for longer."""
        return bool((self.costs == self.costs[0]).all())

    def apart_from_allowance(self) -> tuple[object, ...]:
        """A key for flat-rate rules."""
        return self.keep.tobytes(), self.excluded.tobytes(), self.min_spacing_m


class Placement:
    def __init__(self, rules: Rules, on_placed: Callable[["Placement"], None] | None = None):
        self.rules = rules
        self.links: list[int] = []
        self._terms: list[dict[str, float]] = []
        self._on_placed = on_placed
        self._left = rules.allowance * (1 + _MONEY_TOLERANCE)
        # Where a new sensor may still go. It only ever shrinks.
        self.allowed = ~rules.excluded & (rules.costs <= self._left)
        self.allowed[rules.keep] = False
        # As complex numbers, whose distances numpy takes several times faster.
        self._points = None if rules.points is None else rules.points @ (1, 1j)
        self._dearest = rules.costs.max()
        typical_cost = float(np.median(rules.costs))
        # Selectors divide a link's merit by this: value for money.
        self.relative_costs = rules.costs / typical_cost
        affordable = int(min(self._left / typical_cost, 1e9))
        self.expected_count = max(1, len(rules.keep) + affordable)

    def turns(self) -> Iterator[int | None]:
        """Yield each kept link, then None while there is room; `place` one link per turn."""
        yield from self.rules.keep.tolist()
        while self.allowed.any():
            yield None

    def best(self, merit: Floats) -> int:
        """The allowed link of most merit for its cost; ties go to the earlier link."""
        return int(np.argmax(np.where(self.allowed, merit / self.relative_costs, -np.inf)))

    def place(self, link: int, **terms: float) -> None:
        rules = self.rules
        if len(self.links) >= len(rules.keep):
            if not self.allowed[link]:
                raise RuntimeError(f"A selector chose link {link}, which the rules do not allow.")
            self._left -= rules.costs[link]
            if self._left < self._dearest:
                self.allowed &= rules.costs <= self._left
        self.allowed[link] = False
        if self._points is not None:
            self.allowed &= np.abs(self._points - self._points[link]) >= rules.min_spacing_m
        self.links.append(link)
        self._terms.append(terms)
        if self._on_placed is not None:
            self._on_placed(self)

    def selection(self) -> Selection:
        names = dict.fromkeys(name for terms in self._terms for name in terms)
        return Selection(
            links=np.array(self.links, dtype=np.int64),
            terms={
                name: np.array([terms.get(name, np.nan) for terms in self._terms], dtype=float)
                for name in names
            },
            kept=min(len(self.rules.keep), len(self.links)),
        )
