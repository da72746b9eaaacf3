from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.runtime.progress import Cancelled, Progress
from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.outcome import Skipped
from nmi_desktop.study.experiments.sensitivity import (
    sensitivity_scenarios,
    tune,
    tuning_error,
    variations,
)
from nmi_desktop.study.experiments.sweep import (
    PCA,
    RANDOM_DRAWS,
    BudgetCurve,
    budget_curves,
    sweep_scenarios,
)
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.study.runs.coverage import coverage_of
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.scores import Scores
from tests.cities import quick, small_city, with_values

KRIGING = ("nmi", "kriging")


def test_a_cancelled_sweep_goes_on_where_it_stopped_and_pca_ends_at_its_rank(city, monkeypatch):
    study, arrived = Study(city), []
    scenarios = sweep_scenarios(quick(), [KRIGING, PCA], [Budget(5), Budget(20), Budget(70)])

    def on_partial(outcome):
        arrived.append(outcome)
        if len(arrived) == 2:
            progress.cancel()

    progress = Progress(on_partial=on_partial)
    with pytest.raises(Cancelled):
        run_many(study, scenarios, progress)
    fitted, original = [], Study._fitted
    monkeypatch.setattr(Study, "_fitted", lambda *a: fitted.append(a[1]) or original(*a))
    outcomes = run_many(study, scenarios)
    assert [result.scenario for result in fitted] == [s.canonical for s in scenarios[2:5]]
    assert [type(outcome) for outcome in outcomes] == [Result] * 5 + [Skipped]
    assert "rank" in outcomes[-1].reason


def test_curves_hold_only_runs_that_differ_in_method_and_budget(city):
    study, base = Study(city), quick()
    related = sweep_scenarios(base, [KRIGING, ("random", "kriging")], [Budget(20), Budget(5)])
    others = [quick(gamma=0.5), quick(exclude=["L0"]), quick(block=6), quick(sensors=["L0"])]
    results = run_many(study, [*related, quick(4), *others])
    nmi, random = budget_curves(results, base)
    assert nmi.sensors == random.sensors == [4, 16]
    assert [len(draws) for draws in nmi.points + random.points] == [
        1,
        1,
        RANDOM_DRAWS,
        RANDOM_DRAWS,
    ]
    errors = [result.error() for result in random.points[0]]
    assert random.errors("joint", "new_day")[:, 0].tolist() == [
        min(errors),
        np.median(errors),
        max(errors),
    ]


def test_advice_comes_from_the_error_on_a_new_day(city):
    result = Study(city).run(quick())

    def with_error(joint):
        return (replace(result, new_day=replace(result.new_day, scores=Scores(joint=joint))),)

    curve = BudgetCurve(tuple(map(with_error, [1.1, 0.6, 0.19, 0.1, 0.12])))
    assert (curve.knee(), curve.fewest_below(0.7), curve.fewest_below(0.05)) == (2, 1, None)
    assert BudgetCurve(tuple(map(with_error, [4, 3, 2, 1]))).knee() is None


def test_sensitivity_covers_the_papers_table_1(city):
    study, base = Study(city), quick()
    run_many(study, sensitivity_scenarios(base))
    rows = variations(study.results.get, base)
    assert len(rows) == 4 * 4 * 2
    for row in rows:
        baseline = set(study.run(replace(base, budget=row.budget)).selection.links)
        sensors = set(row.result.selection.links)
        assert getattr(row.result.scenario.nmi, row.setting) == row.value
        assert row.jaccard == len(sensors & baseline) / len(sensors | baseline)
    assert min(row.jaccard for row in rows) < 1


def test_tuning_improves_validation_and_never_looks_at_the_test_scores(city):
    study = Study(city)
    base = quick(split=study.prepared(quick()).split.labels)
    tried = []
    best = tune(study, base, Progress(on_partial=tried.append))
    assert tuning_error(best) == min(map(tuning_error, tried)) < tuning_error(study.run(base))
    never_chosen = np.setdiff1d(np.arange(80), np.concatenate([r.selection.links for r in tried]))

    def scramble(table):
        table[np.ix_(best.split.mask("test"), never_chosen)] *= 5

    assert tune(Study(with_values(city, scramble)), base).scenario == best.scenario


def test_a_sensor_speaks_for_a_neighbourhood():
    study = Study(small_city(14, 28))
    result = study.run(quick(30, selector="variance"))
    coverage, places = coverage_of(study, result, Progress()), study.dataset.network.map_midpoints
    sensors = result.selection.links
    assert sum(len(coverage.represented_by(sensor)) for sensor in sensors) == len(places) - 30
    to_best = np.hypot(*(places - places[coverage.best_sensor]).T)
    to_any = np.linalg.norm(places[:, None] - places[sensors], axis=2)
    assert to_best.mean() < 0.5 * to_any.mean()
