"""The slider's stops, and a budget in another unit."""

import math
from dataclasses import dataclass

from nmi_desktop.study.plan.choosing import budgeted_links
from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.traffic.dataset import Dataset

SLIDER_PERCENTS = (0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30)


@dataclass(frozen=True)
class BudgetScale:
    links: int
    # What a sensor usually costs.
    price: float

    @classmethod
    def of(cls, dataset: Dataset, scenario: Scenario) -> "BudgetScale":
        return cls(max(budgeted_links(dataset.own), 1), scenario.constraints.default_cost)

    def percent(self, budget: Budget) -> float:
        if budget.unit == "percent":
            return budget.value
        return 100 * budget.value / (self.price if budget.unit == "money" else 1) / self.links

    def sensors(self, budget: Budget) -> int:
        """About as many as it buys."""
        return math.ceil(self.percent(budget) * self.links / 100)

    def in_unit(self, budget: Budget, unit: str) -> Budget:
        """As many sensors, at the usual cost."""
        if budget.unit == unit:
            return budget
        percent = min(self.percent(budget), 100)
        if unit == "percent":
            # Rounded down, so that rounding the sensors up again gives the same number.
            return Budget(max(math.floor(round(percent * 100, 6)) / 100, 0.01))
        sensors = Budget(percent).sensors(self.links) or 1
        return Budget(round(sensors * self.price, 2) or 0.01 if unit == "money" else sensors, unit)

    def stops(self, unit: str) -> list[Budget]:
        return [self.in_unit(Budget(percent), unit) for percent in SLIDER_PERCENTS]

    def distance(self, first: Budget, second: Budget) -> float:
        """Along the slider, which is about logarithmic."""
        return abs(math.log(self.percent(first) / self.percent(second)))
