"""Numbers as the report formats them."""

import math
from collections.abc import Sequence

from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.scores import Scores
from nmi_desktop.ui.words import error_text, measure_name


def percent_text(share: float, decimals: int = 1) -> str:
    return "–" if math.isnan(share) else f"{share:.{decimals}%}"


def money_text(cost: float) -> str:
    return f"{cost:,.2f}".removesuffix(".00")


def distance_text(metres: float, units: Units) -> str:
    if (length := metres / 1000 * units.length.factor) >= 0.95:
        return f"{length:,.1f}\xa0{units.length.label}"
    return f"{round(metres * units.distance.factor, -1):,.0f}\xa0{units.distance.label}"


def formatted_errors(dataset: Dataset, rows: Sequence[Scores]) -> dict[str, list[str]]:
    """Without the measures that no row has."""
    return without_blanks(
        {
            "Flow error": [percent_text(scores.flow_share) for scores in rows],
            "Density error": [percent_text(scores.density_share) for scores in rows],
            measure_name("joint", dataset): [error_text(scores.joint) for scores in rows],
            "GEH under 5": [percent_text(scores.geh_under_5, 0) for scores in rows],
        }
    )


def without_blanks(columns: dict[str, list[str]]) -> dict[str, list[str]]:
    return {title: cells for title, cells in columns.items() if set(cells) - {"–", ""}}
