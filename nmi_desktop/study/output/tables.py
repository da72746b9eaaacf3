"""Results as tables, by column."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nmi_desktop.study.experiments.outcome import RunOutcome, Skipped
from nmi_desktop.study.experiments.sensitivity import Variation
from nmi_desktop.study.runs.field import FieldEstimate
from nmi_desktop.study.runs.notes import unfamiliar_days
from nmi_desktop.study.runs.result import NEW_DAY, NewDay, Phase, Result, StressTest
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.display_units import Units
from nmi_desktop.traffic.messages import in_units
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.traffic.network import Network
from nmi_desktop.traffic.regions import NO_REGION, Regions
from nmi_desktop.traffic.scores import Scores
from nmi_desktop.traffic.split import SUBSETS, TEST_ON

ColumnDict = dict[str, Any]
RowDict = dict[str, Any]
_MEASURES = ("flow", "density", "joint")


def split_table(dataset: Dataset, result: Result) -> ColumnDict:
    own = dataset.own
    subsets = result.split.labels[: len(own.times)]
    return {"time": own.time_labels, "subset": subsets}


def mfd_table(
    dataset: Dataset, result: Result, rows: slice, region: int | None = None
) -> ColumnDict:
    """`rows` are those of the dataset's own days, or of its test-only ones."""
    evaluation = (result if region is None else result.by_region[region]).evaluation
    assert evaluation is not None and evaluation.unfamiliar is not None
    is_own = rows.start is None
    days = dataset.own if is_own else dataset.test_days
    return {
        "time": days.time_labels,
        **({"subset": result.split.labels[rows]} if is_own else {}),
        "observed_flow": evaluation.observed.flow[rows],
        "observed_density": evaluation.observed.density[rows],
        **_estimated(evaluation.estimated[rows], evaluation.margin and evaluation.margin[rows]),
        "unfamiliar": evaluation.unfamiliar[rows].astype(int),
        **_day_column(days),
    }


def regional_mfd_table(dataset: Dataset, result: Result, rows: slice) -> ColumnDict:
    names = enumerate(result.regions.names if result.regions else ())
    return _by_region({name: mfd_table(dataset, result, rows, region) for region, name in names})


def field_table(field: FieldEstimate, region: str | None = None) -> ColumnDict:
    whole = field.estimate.mfd, field.estimate.mfd_margin
    return {
        "time": field.readings.time_labels,
        **_estimated(*(whole if region is None else field.by_region[region])),
        "unfamiliar": field.unfamiliar.astype(int),
        **_day_column(field.readings),
    }


def regional_field_table(field: FieldEstimate) -> ColumnDict:
    return _by_region({name: field_table(field, name) for name in field.by_region})


def membership_table(network: Network, regions: Regions) -> ColumnDict:
    links = np.flatnonzero(regions.of_link != NO_REGION)
    return {
        "link_id": [network.link_ids[link] for link in links],
        "region": [regions.names[region] for region in regions.of_link[links]],
    }


def region_rows(dataset: Dataset, result: Result) -> list[RowDict]:
    """The errors are those on a new day."""
    if (regions := result.regions) is None:
        return []
    sensors, rows = regions.counts(result.selection.links), []
    for region, name in enumerate(regions.names):
        links = regions.links(region)
        lane_km = float(dataset.network.lane_km[links].sum())
        row = {"region": name, "links": len(links), "lane_km": lane_km}
        new_day = result.by_region[region].new_day if result.by_region else None
        rows.append({**row, "sensors": int(sensors[region]), **_new_day(new_day)})
    return rows


def phase_rows(result: Result) -> list[RowDict]:
    """Sensors and cost are running totals. The errors are those on a new day."""
    before = [Phase(result.selection.kept, 0.0, None), *result.by_phase]
    return [
        {
            "phase": number + 1,
            "sensors": phase.sensors,
            "new_sensors": phase.sensors - before[number].sensors,
            "cost": phase.cost,
            "phase_cost": phase.cost - before[number].cost,
            **_new_day(phase.new_day),
        }
        for number, phase in enumerate(result.by_phase)
    ]


def published(scores: Scores) -> dict[str, float]:
    """Counts alone have no joint error. Their `flow_share` takes its place."""
    return {**vars(scores), "joint": np.nan if scores.of_counts else scores.joint}


def _measures(scores: Scores, *more: str) -> dict[str, float]:
    figures = published(scores)
    return {name: figures[name] for name in (*_MEASURES, *more)}


def _new_day(new_day: NewDay | None) -> dict[str, float]:
    return _measures(new_day.scores if new_day else Scores(), "flow_share", "density_share")


def _by_region(parts: Mapping[str, ColumnDict]) -> ColumnDict:
    tables = list(parts.values())
    names = np.repeat(np.array(list(parts), dtype=object), len(tables[0]["time"]))
    return {"region": names, **{c: np.concatenate([t[c] for t in tables]) for c in tables[0]}}


def flag_table(field: FieldEstimate, units: Units) -> ColumnDict:
    return {
        "link_id": [field.readings.network.link_ids[flag.link] for flag in field.flags],
        "flag": [flag.kind for flag in field.flags],
        "detail": [in_units(flag.message, units) for flag in field.flags],
    }


def day_rows(dataset: Dataset, result: Result) -> list[RowDict]:
    """Every day's scores. A day that is spread over several subsets is 'mixed'."""
    if (evaluation := result.evaluation) is None:
        return []
    labels, flagged = result.split.labels, unfamiliar_days(dataset, evaluation)
    return [
        {
            "day": day.name,
            "subset": subsets.pop() if len(subsets := set(labels[day.intervals])) == 1 else "mixed",
            **_measures(evaluation.of_day(number), "geh_under_5", "flow_share"),
            "unfamiliar": bool(flagged[number]),
        }
        for number, day in enumerate(dataset.days)
    ]


def _day_column(days: Dataset) -> ColumnDict:
    names = np.array([day.name for day in days.days], dtype=object)
    return {"day": names[days.day_of]} if len(names) > 1 else {}


def _estimated(mfd: Mfd, margin: Mfd | None) -> ColumnDict:
    table = {"estimated_flow": mfd.flow, "estimated_density": mfd.density}
    for name in ("flow", "density") if margin is not None else ():
        middle, half = getattr(mfd, name), getattr(margin, name)
        table |= {f"{name}_low": np.maximum(middle - half, 0), f"{name}_high": middle + half}
    return table


def sweep_table(outcomes: Iterable[RunOutcome]) -> ColumnDict:
    """A row per run; a run that was not possible has its reason in place of errors."""
    return columns(
        {
            "selector": outcome.scenario.method[0],
            "reconstructor": outcome.scenario.reconstructor,
            "budget": outcome.scenario.effective_budget.value,
            "budget_unit": outcome.scenario.effective_budget.unit,
            "seed": outcome.scenario.seed,
            **({"skipped": outcome.reason} if isinstance(outcome, Skipped) else _errors(outcome)),
        }
        for outcome in outcomes
    )


def sensitivity_table(rows: Iterable[Variation]) -> ColumnDict:
    return columns(
        {
            "setting": row.setting,
            "value": row.value,
            "budget": row.budget.value,
            "budget_unit": row.budget.unit,
            "jaccard": row.jaccard,
            **_errors(row.result),
        }
        for row in rows
    )


def fault_table(stress: StressTest, measure: str = "joint") -> ColumnDict:
    """`measure` is what the errors are called: 'flow_share' for counts alone."""
    return columns(
        {
            "fault": fault,
            "level": curve.levels[row],
            "trial": trial,
            **{
                f"{name}_{measure}": curve.errors[name][row, trial]
                for name in reversed([*curve.errors])
            },
        }
        for fault, curve in stress.curves.items()
        for row, trial in np.ndindex(curve.errors[stress.subset].shape)
    )


def loss_table(
    network: Network, result: Result, stress: StressTest, measure: str = "joint"
) -> ColumnDict:
    """The sensors, the costliest to lose first."""
    order = np.argsort(-stress.error_without[stress.subset], kind="stable")
    links = result.selection.links[order]
    table = {
        "rank": np.arange(1, len(order) + 1),
        "link_id": [network.link_ids[link] for link in links],
        "name": [network.names[link] for link in links],
        f"test_{measure}_without": stress.error_without["test"][order],
        "increase": stress.increases("test")[order],
        "replacement": [network.link_ids[r] if r >= 0 else "" for r in stress.replacements[order]],
    }
    if stress.subset == NEW_DAY:
        table[f"new_day_{measure}_without"] = stress.error_without[NEW_DAY][order]
        table["new_day_increase"] = stress.increases(NEW_DAY)[order]
    return table


def _errors(result: Result) -> ColumnDict:
    # The days tested on are 'other_day' in these tables, whose columns scripts rely on.
    subsets = {subset: subset for subset in (*SUBSETS, "all")}
    subsets |= {"other_day": TEST_ON} if result.split.mask(TEST_ON).any() else {}
    subsets[NEW_DAY] = NEW_DAY
    errors = {
        f"{name}_{measure}": error
        for name, subset in subsets.items()
        for measure, error in _measures(result.pooled_scores(subset)).items()
    }
    errors[f"{NEW_DAY}_flow_share"] = result.error("flow_share")
    return {"sensors": len(result.selection.links), "cost": result.cost, **errors}


def columns(rows: Iterable[Mapping[str, object]]) -> ColumnDict:
    listed = list(rows)
    names = dict.fromkeys(name for row in listed for name in row)
    return {name: [row.get(name) for row in listed] for name in names}
