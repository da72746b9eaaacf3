"""The answer in words, the plots under it, and the units that they are in."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtTest import QTest

from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.capacity import find_capacity
from nmi_desktop.ui.state import ahead
from nmi_desktop.ui.text import number_text
from tests.cities import quick, several_days
from tests.ui.probes import answer_text, capacity_labels, column_texts, position_in, score_rows

MILE = 1.609344


def test_the_answer_gives_the_errors_and_compares_with_the_busiest_links(user, city):
    study = Study(city)
    own, busiest = study.run(quick()), study.run(quick(selector="volume"))
    text = answer_text(user.results.answer)
    assert text.startswith("8 sensors give") and f"{own.scores().geh_under_5:.0%}" in text
    assert f"({own.error('density'):.1f} veh/km/lane)" in text and "busiest links" in text
    assert user.document.result_of(busiest.scenario).error() == pytest.approx(busiest.error())
    top = find_capacity(city.mfd)
    label = capacity_labels(user.results.averages.mfd)[0].replace("≥ ", "")
    assert label == f"{number_text(top.flow)} at {number_text(top.critical_density)}"


def test_the_budget_curve_of_the_users_own_data_fills_in_by_itself(
    launch, city_folder, monkeypatch
):
    monkeypatch.setattr(ahead, "_MAX_WORK", 8**2 * 80)
    user = launch()
    user.open(city_folder)
    sensors = {curve.scenario.method_label: curve.sensors for curve in user.scene.curves}
    assert sensors["Variance + Kriging"] == list(range(1, 9))
    assert sensors["Volume + Kriging"] == [1, 2, 3, 4, 8] and not user.document.unsaved
    QTest.keyClick(user.settings.budget.slider, Qt.Key.Key_PageUp)
    assert len(user.scene.finished.selection.links) == 4 and not user.session.runs.quick.busy


def test_us_units_reach_every_number_and_the_export(user, city, tmp_path):
    board, result = user.results.scoreboard, user.scene.result
    user.choose(board.measure, "density")
    user.choose(user.map.colour_by, "observed_speed")
    speeds = user.map.view.content.colouring.values
    user.keys("Ctrl+U")
    user.click(user.settings.constraints_section.button)
    density = result.error("density") * MILE
    assert score_rows(board)[0][1] == number_text(density)
    assert f"({density:.1f} veh/mi/lane)" in answer_text(user.results.answer)
    curve = next(c for c in user.results.errors.curves if c.label == "NMI + Kriging")
    assert curve.y[0] == pytest.approx(density)
    critical = find_capacity(city.mfd).critical_density * MILE
    assert capacity_labels(user.results.averages.mfd)[0].endswith(number_text(critical))
    np.testing.assert_allclose(user.map.view.content.colouring.values, speeds / MILE, rtol=1e-6)
    miles = city.network.length_km[result.selection.links] / MILE
    user.tab("sensors")
    assert column_texts(user.drawer.sensors.table, "Length (mi)") == list(map(number_text, miles))
    user.answer_files(tmp_path / "sensors.csv")
    user.tool("export")
    user.settle()
    np.testing.assert_allclose(pd.read_csv(tmp_path / "sensors.csv")["length_mi"], miles, 1e-4)
    user.type(user.settings.constraints.spacing, "1000")
    assert user.document.scenario.constraints.min_spacing_m == pytest.approx(304.8)


def test_units_start_from_the_locale_and_a_choice_outlasts_it(launch):
    QLocale.setDefault(QLocale("en_US"))
    first = launch()
    assert first.scene.units.length.label == "mi"
    first.keys("Ctrl+T")
    QLocale.setDefault(QLocale("de_DE"))
    second = launch()
    assert second.scene.units.length.label == "km"
    second.keys("Ctrl+U")
    assert launch().scene.units.length.label == "mi"


def test_a_day_is_picked_on_the_calendar_and_the_typical_weekday_skips_weekends(launch, tmp_path):
    days = several_days(14, side=3, intervals=12)
    monday = np.datetime64("2026-03-02") - np.datetime64("1970-01-01")
    dataset, user = replace(days, times=days.times + monday, named_days=()), launch()
    user.open_project(dataset, quick(), tmp_path / "weeks.nmiproj")
    result, period = user.scene.result, user.results.days.period
    held_out = result.split.held_out_days(dataset)
    assert held_out[user.scene.day_number] and period.currentText().endswith("(held out)")

    user.tab("days")
    calendar, observed = user.drawer.days.calendar, dataset.mfd.flow.reshape(14, 12)
    user.click(calendar, position_in(calendar, 9))
    assert period.currentText().startswith("2026-03-11")
    assert (
        column_texts(user.drawer.days.table, "Joint RMSE")[9]
        == f"{result.evaluation.of_day(9).joint:.4f}"
    )
    top = capacity_labels(user.results.averages.mfd)[0].lstrip("≥ ")
    assert top.startswith(number_text(observed[9].mean()))

    user.choose(period, "typical")
    used = held_out & (np.arange(14) % 7 < 5)
    assert 0 < used.sum() < held_out.sum()
    top = capacity_labels(user.results.averages.mfd)[0].lstrip("≥ ")
    assert top.startswith(number_text(observed[used].mean()))
