"""The content of metrics.json."""

from dataclasses import asdict
from typing import Any

from nmi_desktop.study.output.tables import day_rows
from nmi_desktop.study.runs.notes import notes_on
from nmi_desktop.study.runs.result import NEW_DAY, Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.split import PAPER_BLOCK, TEST_ON


def metrics(dataset: Dataset, result: Result) -> dict[str, Any]:
    scores = {} if result.evaluation is None else result.evaluation.scores
    figures: dict[str, Any] = {}
    if (new_day := result.new_day) is not None:
        basis = {"from": new_day.source, "days": new_day.days, "worst_joint": new_day.worst}
        figures[NEW_DAY] = {**asdict(new_day.scores), **basis}
    figures |= {subset: asdict(score) for subset, score in scores.items()}
    if TEST_ON in figures:
        figures[TEST_ON] = test_on_metrics(dataset, result)["all"]
    return {
        **figures,
        "days": day_rows(dataset, result)[: len(dataset.own.days)],
        "dataset": dataset.name,
        "sensors": len(result.selection.links),
        "cost": result.cost,
        "epochs": len(result.losses),
        "settings": _settings(dataset, result),
        "seconds": dict(result.seconds),
        "notes": [*dataset.warnings, *dataset.test_warnings, *notes_on(dataset, result)],
    }


def test_on_metrics(dataset: Dataset, result: Result) -> dict[str, Any]:
    assert result.evaluation is not None
    tested = dataset.test_only
    over_days = {
        "mean_joint": result.evaluation.mean_of(tested).joint,
        "worst_joint": result.evaluation.worst_of(tested),
    }
    return {
        "dataset": dataset.test_days.name,
        "all": {**asdict(result.scores(TEST_ON)), **over_days},
        "days": day_rows(dataset, result)[len(dataset.own.days) :],
        "notes": [*dataset.test_warnings, *notes_on(dataset, result)],
    }


def _settings(dataset: Dataset, result: Result) -> dict[str, Any]:
    scenario = result.scenario
    by_days = scenario.block is None and result.split.held_out_days(dataset).any()
    settings = asdict(scenario)
    settings |= settings.pop("nmi")
    return settings | {
        "selector": scenario.method[0],
        "split": "given" if scenario.split else "days" if by_days else "dealt",
        "block": None if by_days and not scenario.split else scenario.block or PAPER_BLOCK,
    }
