"""Opening projects of earlier format versions. Their sensors, scores and models all carry over."""

from dataclasses import replace
from typing import Any

import numpy as np

from nmi_desktop.formats.project.archive import Stored
from nmi_desktop.reconstruction import KRIGING
from nmi_desktop.study.projects.contents import Project
from nmi_desktop.study.projects.days import with_test_days
from nmi_desktop.study.runs.result import NEW_DAY, Result
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.traffic.scores import Evaluation
from nmi_desktop.traffic.split import MIN_DAYS, PAPER_BLOCK, TEST_ON


def project_from(stored: Stored) -> Project:
    return _from_version_1(stored) if stored.version == 1 else stored.decode(Project)


def stress_test_note(result: Result) -> str:
    """Empty unless its test is of version 1's kriging. No test of that version has a new day."""
    test = result.stress
    if test is None or test.subset == NEW_DAY or result.scenario.reconstructor != KRIGING:
        return ""
    return "The saved stress test is the earlier kriging model's. Run it again."


def _from_version_1(stored: Stored) -> Project:
    """It had one other day beside the dataset, always split by blocks, and another kriging."""
    content, work = stored.content, stored.content["work"]
    own = stored.decode(Dataset, content["dataset"])
    other_day = content.pop("other_day")
    on_other_day = [result.pop("other_day") for result in work["results"]]
    for holder in (*work["scenarios"], *work["results"]):
        if holder["scenario"]["block"] == PAPER_BLOCK and len(own.days) < MIN_DAYS:
            holder["scenario"]["block"] = None
    for result in work["results"]:
        if stress := result["stress"]:
            _name_the_subset(stress, result["scenario"]["seed"])
    project, dataset = stored.decode(Project), own
    if other_day is not None:
        dataset = with_test_days(own, stored.decode(Dataset, other_day))
    results = tuple(
        _result(result, dataset, other and stored.decode(Evaluation, other))
        for result, other in zip(project.work.results, on_other_day, strict=True)
    )
    return replace(project, dataset=dataset, work=replace(project.work, results=results))


def _name_the_subset(stress: dict[str, Any], seed: int) -> None:
    stress.update(error_without={"test": stress["error_without"]}, seed=seed)
    for curve in stress["curves"].values():
        curve["errors"] = {"test": curve["errors"]}


def _result(result: Result, dataset: Dataset, other: Evaluation | None) -> Result:
    result, own = replace(result, split=result.split.over(dataset)), result.evaluation
    if own is None:
        return result

    def joined(name: str) -> Any:
        if (first := getattr(own, name)) is None:
            return None
        unknown = np.full((len(dataset.times) - len(first.flow), 2), np.nan)
        second = unknown if other is None else getattr(other, name).stacked
        return Mfd.from_stacked(np.concatenate([first.stacked, second]))

    scores = {**own.scores, **({} if other is None else {TEST_ON: other.scores["all"]})}
    evaluation = Evaluation(joined("observed"), joined("estimated"), joined("margin"), scores)
    result = replace(result, evaluation=evaluation)
    if result.scenario.reconstructor != KRIGING:
        return result
    earlier = ", ".join(f"{subset} {score.joint:.4f}" for subset, score in scores.items())
    note = (
        "This result was saved with an earlier kriging model. Today's is refitted on the same "
        f"sensors, and scored anew. The earlier joint errors were: {earlier}. "
        + stress_test_note(result)
    ).rstrip()
    return replace(result, parameters={}, notes=(*result.notes, note))
