"""A scenario: every choice that a result depends on, as one frozen value."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from nmi_desktop.reconstruction import KRIGING, RECONSTRUCTORS, SCALING
from nmi_desktop.reconstruction.ignnk.settings import IgnnkSettings
from nmi_desktop.selection import SELECTORS, STRATIFIED
from nmi_desktop.selection.nmi.settings import NmiSettings
from nmi_desktop.traffic.errors import InputError, name_some, require_range

# As a reconstructor: stop after the sensors.
NO_RECONSTRUCTOR = "none"
HAND_PICKED = "manual"
MAX_SEED = 2**31 - 1
MAX_REGIONS = 100
# A selector, or HAND_PICKED, and a reconstructor.
Method = tuple[str, str]


@dataclass(frozen=True)
class Budget:
    value: float = 3.0
    # 'percent' of the links with data, a 'count' of sensors, or 'money' for new sensors.
    unit: str = "percent"

    def __post_init__(self) -> None:
        if self.unit not in ("percent", "count", "money"):
            raise InputError(f"A budget is in percent, count or money, not '{self.unit}'.")
        if not 0 < self.value < math.inf:
            raise InputError(f"A budget of {self} buys no sensors. Choose one above zero.")
        if self.unit == "percent" and self.value > 100:
            raise InputError(f"A budget of {self} is more than all links. Choose at most 100%.")
        if self.unit == "count" and self.value % 1:
            raise InputError(
                f"A budget of {self.value:g} is not a whole number of sensors. "
                f"For a share of the links, write {self.value:g}%."
            )

    @classmethod
    def parse(cls, text: str, money: bool = False) -> "Budget":
        """'3%', or '145' sensors or of money."""
        number = text.strip()
        try:
            value = float(number.removesuffix("%"))
        except ValueError:
            raise InputError(
                f"The budget '{text}' is not understood. Write a share (3%) or a count (145)."
            ) from None
        return cls(value, "percent" if number.endswith("%") else "money" if money else "count")

    def sensors(self, links: int) -> int | None:
        """How many sensors this buys, rounding up. None for money, where the links decide."""
        if self.unit == "money":
            return None
        if self.unit == "count":
            return int(self.value)
        # Rounded first, or 7% of 100 would be 7.000000000000001 and so 8.
        return max(1, math.ceil(round(self.value * links / 100, 9)))

    def __str__(self) -> str:
        number = f"{self.value:,.12g}"
        if self.unit == "count":
            return f"{number} sensor" + ("" if self.value == 1 else "s")
        return f"{number}%" if self.unit == "percent" else f"cost {number}"


@dataclass(frozen=True)
class Constraints:
    # Installed already. They count towards a number of sensors, but cost no money.
    keep: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    # Between a new sensor and any other, in a straight line between link midpoints.
    min_spacing_m: float = 0.0
    # (link ID, cost) for links whose sensor does not cost the default.
    costs: tuple[tuple[str, float], ...] = ()
    default_cost: float = 1.0

    def __post_init__(self) -> None:
        require_range("The minimum spacing in metres", self.min_spacing_m, 0, 1e6)
        if not 0 < self.default_cost < math.inf:
            raise InputError(f"A sensor's cost is {self.default_cost}. Give one above zero.")
        if free := [link for link, cost in self.costs if not 0 < cost < math.inf]:
            raise InputError(
                f"The cost of link {name_some(free)} is not above zero. "
                "Give it a cost, or keep it as an existing sensor."
            )


@dataclass(frozen=True)
class RegionSource:
    """Either a number of regions to find, or the regions themselves."""

    count: int = 0
    # (link ID, region name)
    given: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if not self.given:
            require_range("The number of regions", self.count, 1, MAX_REGIONS)
        elif (count := len({name for _, name in self.given})) > MAX_REGIONS:
            raise InputError(
                f"There are {count:,} regions; the limit is {MAX_REGIONS}. Merge some of them."
            )


@dataclass(frozen=True)
class Scenario:
    """The defaults are the paper's."""

    budget: Budget = field(default_factory=Budget)
    selector: str = "nmi"
    reconstructor: str = "ignnk"
    nmi: NmiSettings = field(default_factory=NmiSettings)
    ignnk: IgnnkSettings = field(default_factory=IgnnkSettings)
    constraints: Constraints = field(default_factory=Constraints)
    # A hand-picked set, which takes the place of the budget and the selector.
    sensors: tuple[str, ...] | None = None
    seed: int = 0
    # The paper's split, in blocks of this many intervals. None holds out whole days where there
    # are enough, and else takes the paper's blocks.
    block: int | None = None
    # The user's own subset name for each interval, in place of dealing blocks.
    split: tuple[str, ...] | None = None
    regions: RegionSource | None = None
    # The running totals of the phases before the last one, which ends at `budget`.
    phases: tuple[Budget, ...] = ()

    def __post_init__(self) -> None:
        for kind, name, known in (
            ("selector", self.selector, [*SELECTORS]),
            ("reconstructor", self.reconstructor, [*RECONSTRUCTORS, NO_RECONSTRUCTOR]),
        ):
            if name not in known:
                raise InputError(f"There is no {kind} '{name}'. Choose from {', '.join(known)}.")
        require_range("The seed", self.seed, 0, MAX_SEED)
        if self.block is not None:
            require_range("The block length", self.block, 1, 100_000)

    @cached_property
    def instant(self) -> "Scenario":
        """The same sensors under a reconstructor that answers at once."""
        is_bare_sample = self.method == (STRATIFIED, NO_RECONSTRUCTOR)
        scales = self.reconstructor == SCALING or is_bare_sample
        return replace(self, reconstructor=SCALING if scales else KRIGING)

    @property
    def effective_budget(self) -> Budget:
        """A hand-picked set takes the place of the budget."""
        if self.sensors:
            return Budget(len({*self.sensors, *self.constraints.keep}), "count")
        return self.budget

    def settings_of(self, method: str) -> object:
        """A method's own settings are the field of its name."""
        return getattr(self, method, None)

    @property
    def is_random(self) -> bool:
        """Whether the seed matters."""
        return self.is_slow or (self.sensors is None and SELECTORS[self.selector].is_random)

    @property
    def quick_runs(self) -> list["Scenario"]:
        """What needs no training: `instant`, then its own method if that is quick."""
        is_quick = not self.is_slow and self.reconstructor != NO_RECONSTRUCTOR
        return list(dict.fromkeys([self.instant, *([self] if is_quick else [])]))

    @property
    def is_slow(self) -> bool:
        return self.reconstructor in RECONSTRUCTORS and RECONSTRUCTORS[self.reconstructor].slow

    @property
    def method(self) -> Method:
        return (self.selector if self.sensors is None else HAND_PICKED), self.reconstructor

    @property
    def method_label(self) -> str:
        """'NMI + IGNNK', 'PCA', 'Hand-picked + Kriging'."""
        labels = ["Hand-picked" if self.sensors is not None else SELECTORS[self.selector].label]
        if self.reconstructor in RECONSTRUCTORS:
            labels.append(RECONSTRUCTORS[self.reconstructor].label)
        return " + ".join(dict.fromkeys(labels))

    @cached_property
    def canonical(self) -> "Scenario":
        """With unused settings at their defaults, so that equal results have equal keys."""
        chosen_by = self.selector if self.sensors is None else None
        trains = self.reconstructor == "ignnk"
        return replace(
            self,
            budget=self.budget if chosen_by else Budget(),
            selector=chosen_by or "nmi",
            nmi=self.nmi if chosen_by == "nmi" else NmiSettings(),
            ignnk=self.ignnk if trains else IgnnkSettings(),
            seed=self.seed if self.is_random else 0,
            block=self.block if self.split is None else None,
        )
