"""The content of metrics.json."""

from dataclasses import asdict, replace
from typing import Any

from nmi_desktop.study.output.tables import day_rows, phase_rows, published, region_rows
from nmi_desktop.study.runs.notes import notes_on
from nmi_desktop.study.runs.result import NEW_DAY, NewDay, Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.split import PAPER_BLOCK, TEST_ON


def metrics(dataset: Dataset, result: Result) -> dict[str, Any]:
    scores = {} if result.evaluation is None else result.evaluation.scores
    figures: dict[str, Any] = {}
    if result.new_day is not None:
        figures[NEW_DAY] = new_day_metrics(result.new_day)
    figures |= {subset: published(score) for subset, score in scores.items()}
    if TEST_ON in figures:
        figures[TEST_ON] = test_on_metrics(dataset, result)["all"]
    return {
        **figures,
        "days": day_rows(dataset, result)[: len(dataset.own.days)],
        "regions": region_rows(dataset, result),
        "phases": phase_rows(result),
        "dataset": dataset.name,
        "level": dataset.level,
        "sensors": len(result.selection.links),
        "cost": result.cost,
        "epochs": len(result.losses),
        "settings": _settings(dataset, result),
        "seconds": dict(result.seconds),
        "notes": [*dataset.warnings, *dataset.test_warnings, *notes_on(dataset, result)],
    }


def new_day_metrics(new_day: NewDay) -> dict[str, Any]:
    basis: dict[str, Any] = {"from": new_day.source, "days": new_day.days, "worst_joint": None}
    basis["worst_flow_share" if new_day.scores.of_counts else "worst_joint"] = new_day.worst
    if new_day.likely is not None:
        basis["joint_low"], basis["joint_high"] = new_day.likely
    return {**published(new_day.scores), **basis}


def test_on_metrics(dataset: Dataset, result: Result) -> dict[str, Any]:
    assert result.evaluation is not None
    measure = "joint" if dataset.has_density else "flow_share"
    over_days = {
        f"mean_{measure}": result.error(subset=TEST_ON),
        f"worst_{measure}": result.evaluation.worst_of(dataset.test_only),
    }
    return {
        "dataset": dataset.test_days.name,
        "all": {**published(result.pooled_scores(TEST_ON)), **over_days},
        "days": day_rows(dataset, result)[len(dataset.own.days) :],
        "notes": [*dataset.test_warnings, *notes_on(dataset, result)],
    }


def _settings(dataset: Dataset, result: Result) -> dict[str, Any]:
    scenario = result.scenario
    by_days = scenario.block is None and result.split.held_out_days(dataset).any()
    settings = asdict(replace(scenario, regions=None))
    settings |= settings.pop("nmi")
    return settings | {
        "selector": scenario.method[0],
        "regions": scenario.regions and (scenario.regions.count or "given"),
        "split": "given" if scenario.split else "days" if by_days else "dealt",
        "block": None if by_days and not scenario.split else scenario.block or PAPER_BLOCK,
    }
