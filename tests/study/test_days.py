"""Whole days: how they are split, scored, added, and what they say of a new one."""

from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.reconstruction.ignnk import training
from nmi_desktop.selection import SELECTORS
from nmi_desktop.study.experiments.stress import without_sensors
from nmi_desktop.study.output import metrics
from nmi_desktop.study.projects.days import with_more_days, with_test_days
from nmi_desktop.study.runs.notes import notes_on
from nmi_desktop.study.runs.scoring import with_calibrated_bands
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.traffic.mfd import Mfd
from nmi_desktop.traffic.split import deal_blocks, default_split
from tests.cities import quick, scored_on, several_days, small_city, with_values

METHODS = ["kriging", "pca", "ignnk"]


@pytest.mark.parametrize("count", [5, 6, 7, 10, 23, 60])
def test_whole_days_are_held_out_and_both_extremes_are_learned_from(count):
    days = several_days(count, side=2, intervals=6)
    split = default_split(days)
    by_day = split.codes.reshape(count, -1)
    assert (by_day == by_day[:, :1]).all() and set(by_day[:, 0]) == {0, 1, 2}
    assert 0.25 <= split.held_out_days(days).mean() <= 0.45
    if count <= 10:
        loads = days.mfd.density.reshape(count, -1).mean(axis=1)
        assert by_day[[loads.argmin(), loads.argmax()], 0].tolist() == [0, 0]


@pytest.mark.parametrize("miss", [0.1, 1, 3])
def test_validation_days_widen_the_bands_but_never_narrow_them(miss):
    days = several_days(10, side=2, intervals=6)
    result = Study(days).run(quick(2))
    scored = result.evaluation
    estimated = Mfd.from_stacked(scored.observed.stacked + miss * scored.margin.stacked)
    banded, scale = with_calibrated_bands(days, result.split, replace(scored, estimated=estimated))
    # Two days count for √2, beside the model's own size, which counts for four.
    expected = np.sqrt((2**0.5 * 9 + 4) / (2**0.5 + 4)) if miss > 1 else 1
    assert scale == pytest.approx((expected, expected))
    np.testing.assert_allclose(banded.margin.stacked, expected * scored.margin.stacked)


def test_fewer_than_five_days_or_a_block_length_keep_the_papers_split():
    few, many = several_days(4), several_days(5)
    np.testing.assert_array_equal(default_split(few).codes, deal_blocks(few).codes)
    result = Study(many).run(quick(block=12))
    np.testing.assert_array_equal(result.split.codes, deal_blocks(many).codes)
    assert result.new_day.source == "disturbed"


@pytest.mark.parametrize("reconstructor", METHODS)
def test_the_error_on_a_new_day_is_the_mean_of_the_held_out_days(reconstructor):
    days = several_days(10)
    study = Study(days)
    result = study.run(quick(5, reconstructor=reconstructor))
    estimate, errors = study.estimate(result), []
    for day in (day for day in days.days if result.split.labels[day.start] != "train"):
        true, guess = days.mfd[day.intervals], estimate.mfd[day.intervals]
        flow = (guess.flow - true.flow) / true.flow.max()
        density = (guess.density - true.density) / np.sort(true.density)[-3:].mean()
        errors.append(np.mean(flow**2 + density**2) ** 0.5)
    assert (result.new_day.source, result.new_day.days) == ("days", 4)
    assert (result.error(), result.new_day.worst) == pytest.approx((np.mean(errors), max(errors)))


@pytest.mark.parametrize("reconstructor", ["pca", "scaling"])
def test_a_silent_sensor_is_not_filled_in_from_later_readings(city, reconstructor):
    study = Study(city)
    result = study.run(quick(selector="volume", reconstructor=reconstructor), links=False)
    estimator, readings = study.estimator(result), study.readings(result)
    flows = []
    for later in (1, 2):
        states = readings.states.copy()
        states[48:50, :, 0] = np.nan
        states[50:] *= later
        flows.append(estimator.estimate(replace(readings, states=states), 96).flow)
    np.testing.assert_allclose(flows[0][:50], flows[1][:50], rtol=1e-5)
    assert not np.allclose(flows[0][50], flows[1][50])


@pytest.mark.parametrize("reconstructor", [*METHODS, "scaling"])
def test_a_disturbed_interval_is_estimated_as_a_whole_day_so_scaled_would_be(
    city, reconstructor, unfiltered
):
    study = Study(city)
    result = study.run(quick(reconstructor=reconstructor))
    estimator, readings = study.estimator(result), study.readings(result)
    factors = np.random.default_rng(0).uniform(0.7, 1.4, (2, 2, 8)).astype(np.float32)
    mixed = estimator.estimate(replace(readings, factors=factors[np.arange(96) % 2]), 96)
    for copy in range(2):
        whole = estimator.estimate(replace(readings, states=readings.states * factors[copy]), 96)
        np.testing.assert_allclose(mixed.flow[copy::2], whole.flow[copy::2], rtol=1e-3, atol=0.5)
    assert result.new_day.source == "disturbed"


@pytest.mark.parametrize("reconstructor", METHODS)
def test_days_tested_on_change_no_other_figure(city, reconstructor):
    scenario = quick(reconstructor=reconstructor)
    alone = Study(city).run(scenario)
    tested = Study(with_test_days(city, small_city(seed=1))).run(scenario)
    assert tested.error() == alone.error() and tested.error(subset="test_on") > 0
    assert tested.scores("all").joint == pytest.approx(alone.scores("all").joint)


@pytest.mark.parametrize("reconstructor", METHODS)
def test_a_heavy_day_does_not_flatter_the_other_days_tested_on(city, reconstructor):
    others = several_days(3, side=5, first_seed=1)
    others.density[others.days[2].intervals] *= 3
    study = Study(with_test_days(city, others))
    result = study.run(quick(reconstructor=reconstructor))
    written = metrics.test_on_metrics(study.dataset, result)
    for measure in ("joint", "flow", "density"):
        by_day = [day[measure] for day in written["days"]]
        assert result.error(measure, "test_on") == pytest.approx(np.mean(by_day))
        assert written["all"][measure] != pytest.approx(np.mean(by_day))
    assert written["all"]["mean_joint"] == result.error(subset="test_on")


def test_days_outside_the_dataset_are_estimated_from_all_of_its_days():
    days, other = several_days(), several_days(1, first_seed=9)
    split = default_split(days)
    scenario = quick(sensors=["L3", "L20"], split=split.labels)

    def double_the_test_day(table):
        table[split.mask("test"), 30] *= 2

    before, after = (
        (study := Study(with_test_days(each, other))).estimate(study.run(scenario)).flow[:, 30]
        for each in (days, with_values(days, double_the_test_day))
    )
    np.testing.assert_array_equal(before[: len(days.times)], after[: len(days.times)])
    assert after[len(days.times) :].mean() > 1.05 * before[len(days.times) :].mean()


def test_a_day_unlike_any_fitted_is_flagged_and_a_usual_one_is_not(city):
    usual = replace(small_city(seed=1), name="usual")
    dataset = with_test_days(
        with_test_days(city, usual), replace(small_city(gridlock=True), name="jam")
    )
    notes = notes_on(dataset, Study(dataset).run(quick(selector="variance")))
    assert len(notes) == 1 and "unlike anything fitted on 'jam'." in notes[0]


def test_added_days_follow_the_datasets_own_and_repeats_are_refused(city):
    tested = with_test_days(city, small_city(seed=1))
    joined = with_more_days(tested, several_days(2, side=5, first_seed=4))
    assert [(day.name, day.test_only) for day in joined.days] == [
        ("Test city", False),
        ("day-4", False),
        ("day-5", False),
        ("Test city (2)", True),
    ]
    assert (np.diff(joined.own.seconds) > 0).all() and joined.clock_labels[96] == "day-4 06:00"
    with pytest.raises(InputError, match="has 'Test city' already"):
        with_more_days(joined, city)
    assert "same traffic" in with_test_days(city, city).test_warnings[0]


@pytest.mark.parametrize("selector", [name for name in SELECTORS if not SELECTORS[name].is_random])
@pytest.mark.parametrize("gap", [12, 100])
def test_filled_gaps_earn_a_link_no_sensor(selector, gap):
    city = small_city(8, 300)
    patchy = np.arange(0, 224, 5)
    blocks = np.tile(np.c_[np.linspace(0, 1, 300 // gap)] < 0.6, len(patchy))
    missing = np.random.default_rng(0).permuted(blocks, axis=0).repeat(gap, axis=0)

    def punch(table):
        table[:, patchy] = np.where(missing, np.nan, table[:, patchy])

    whole, gappy = (
        np.isin(
            Study(each).run(quick(25, selector=selector, reconstructor="none")).selection.links,
            patchy,
        )
        for each in (city, with_values(city, punch))
    )
    assert gappy.sum() <= whole.sum() + 1


def test_a_day_seen_on_few_links_has_no_score_and_says_so(city):
    study = Study(city)
    result = study.run(quick(selector="variance"))

    def hide_most(table):
        table[:, np.delete(np.arange(80), result.selection.links)[5:]] = np.nan

    sparse = with_values(small_city(seed=1), hide_most)
    scored = scored_on(study, result, sparse)
    assert np.isnan(scored.error(subset="test_on")) and scored.error() == result.error()
    assert "Too little of the network" in notes_on(with_test_days(city, sparse), scored)[0]


@pytest.mark.parametrize("lacking", ["sensors", "others", "all"])
@pytest.mark.parametrize("spoiled", [1, 3])
def test_a_day_needs_sensors_and_other_links_for_half_its_time_whatever_the_other_days(
    lacking, spoiled
):
    study, others = Study(several_days()), several_days(4, first_seed=20)
    result = study.run(quick(4, selector="variance"))
    is_sensor = np.isin(np.arange(48), result.selection.links)
    links = {"sensors": is_sensor, "others": ~is_sensor, "all": slice(None)}[lacking]

    def hide(table):
        table.reshape(4, 36, -1)[:spoiled, 17:, links] = np.nan

    whole, gappy = (
        scored_on(study, result, days).evaluation for days in (others, with_values(others, hide))
    )
    assert gappy.scored_days[6:].tolist() == [False] * spoiled + [True] * (4 - spoiled)
    np.testing.assert_allclose(gappy.by_day[6 + spoiled :], whole.by_day[6 + spoiled :], 1e-4)
    if lacking == "others":
        np.testing.assert_allclose(gappy.estimated.flow, whole.estimated.flow, 1e-4)
        assert np.isnan(gappy.observed.flow[6 * 36 + 17 : 7 * 36]).all()


@pytest.mark.parametrize(("hours", "is_scored"), [(slice(3), False), (slice(14, 20), True)])
def test_a_short_day_is_scored_unless_it_is_only_the_quiet_hours(hours, is_scored):
    study, day = Study(several_days()), several_days(1, first_seed=20)
    tables = {name: getattr(day, name)[hours] for name in ("times", "flow", "density")}
    scored = scored_on(study, study.run(quick(4)), replace(day, named_days=(), **tables))
    assert scored.evaluation.scored_days[-1] == is_scored


def test_hours_that_no_day_has_are_not_missed_and_thin_days_are_not_held_out():
    def hide(table):
        days = table.reshape(7, 36, -1)
        days[:, :10] = days[:, 25:] = days[:4, 12:] = np.nan

    result = Study(with_values(several_days(7), hide)).run(quick(4, selector="variance"))
    assert result.evaluation.scored_days.tolist() == [False] * 4 + [True] * 3
    assert result.new_day.days == 2


def test_a_failed_sensor_is_scored_on_the_same_values_as_a_working_one():
    days = several_days(6)
    days.flow[np.random.default_rng(0).random(days.flow.shape) < 0.2] = np.nan
    study = Study(days)
    result = study.run(quick(4, selector="variance"))
    failed = without_sensors(study, result, result.selection.links)[1]
    np.testing.assert_array_equal(failed.evaluation.observed.flow, result.evaluation.observed.flow)
    assert failed.error(subset="validation") > result.error(subset="validation")


def test_an_ignnk_epoch_takes_a_bounded_sample_of_a_long_series(monkeypatch):
    seen, original = [], training.Trainer.backpropagate
    monkeypatch.setattr(training, "EPOCH_INTERVALS", 20)
    monkeypatch.setattr(
        training.Trainer, "backpropagate", lambda self, b: seen.append(set(b)) or original(self, b)
    )
    Study(several_days()).run(quick(reconstructor="ignnk"))
    assert [len(batch) for batch in seen] == [20, 20] and seen[0] != seen[1]


@pytest.mark.parametrize("kind", ["copy", "one value differs", "empty", "both fitted"])
def test_a_held_out_copy_of_a_fitted_day_is_named(kind):
    days = several_days(5)
    original, copy = days.days[0].intervals, days.days[1 if kind == "both fitted" else 4].intervals

    def change(table):
        table[original] *= kind != "empty"
        table[copy] = table[original]
        table[copy.start, 0] += kind == "one value differs"

    split = np.repeat(["train", "train", "train", "validation", "test"], 36).tolist()
    notes = Study(with_values(days, change)).run(quick(selector="volume", split=split)).notes
    assert ["'day-4'" in note for note in notes if "too low" in note] == [True] * (kind == "copy")
