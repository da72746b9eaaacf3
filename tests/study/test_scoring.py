"""Which intervals the error on a new day is taken from."""

import numpy as np
import pytest

from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.split import default_split
from tests.cities import quick, several_days, with_values


def test_copies_that_are_not_disturbed_have_the_error_of_the_untrained_intervals(city, monkeypatch):
    monkeypatch.setattr("nmi_desktop.study.runs.disturbed.draw_day_factors", lambda *_: 1)
    result = Study(city).run(quick(reconstructor="pca"), links=False)
    untrained, scored = ~result.split.mask("train"), result.evaluation
    errors = (scored.estimated.stacked - scored.observed.stacked)[untrained]
    scores = result.new_day.scores
    assert (scores.density, scores.flow) == pytest.approx(np.mean(errors**2, axis=0) ** 0.5, 0.02)


def test_the_error_that_settings_are_tuned_by_ignores_the_peaks_of_a_test_day():
    days = several_days(6)
    split = default_split(days)

    def triple_the_test_day(table):
        table[split.mask("test")] *= 3

    before, after = (
        Study(each).run(quick(4, selector="volume", split=split.labels), links=False).new_day
        for each in (days, with_values(days, triple_the_test_day))
    )
    assert after.on_validation == pytest.approx(before.on_validation)
    assert after.scores.flow > 1.2 * before.scores.flow
