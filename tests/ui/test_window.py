"""From launch to an exported list, and the views that follow each other."""

from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QLabel

from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.projects.project import load_project
from nmi_desktop.study.runs.study import Study
from nmi_desktop.ui.figures import percent_of_links
from tests.cities import quick
from tests.ui.probes import column_texts, position_in, score_rows


def endless(user):
    user.document.edit(quick(reconstructor="ignnk", max_epochs=10_000, patience=10_000))
    user.settle()
    user.tool("run")
    user.wait(lambda: user.scene.result.interim)


def test_a_newcomer_runs_the_demo_and_exports_a_shapefile(launch, tmp_path):
    user = launch()
    user.window.commands.files.open_demo()
    user.wait(lambda: user.map.view.content is not None and user.markers())
    assert len(user.markers()["sensor"]) == 64
    assert user.scene.held_out_days[user.scene.day_number]
    assert "Flagged day" in [label.text() for label in user.results.scoreboard.findChildren(QLabel)]
    user.menu("next")
    user.type(user.settings.budget.number, "1")
    user.window.commands.plan.change_part("ignnk", hidden=4, layers=1, order=1, patience=1000)
    user.tool("run")
    rows = ["NMI + Kriging", "NMI + IGNNK, training"]
    user.wait(lambda: [row[0] for row in score_rows(user.results.scoreboard)] == rows)
    user.tool("keep_best")
    user.wait(
        lambda: user.scene.result.stopped_early and len(user.markers().get("sensor", ())) == 22
    )
    user.answer_files(tmp_path / "sensors.shp")
    user.tool("export")
    user.wait(lambda: "Wrote" in user.window.status.message.text())
    shapes, network = geopandas.read_file(tmp_path / "sensors.shp"), user.document.dataset.network
    links = user.scene.result.selection.links
    user.tab("sensors")
    assert shapes["link_id"].tolist() == column_texts(user.drawer.sensors.table, "Link")
    assert shapes.crs.to_epsg() == 4326 and shapes.geometry[0].equals(network.geometry[links[0]])


def test_kriging_answers_at_once_and_ignnk_joins_when_asked(baselines, user, city):
    board = user.results.scoreboard
    assert [row[0] for row in score_rows(board)] == ["NMI + Kriging", "NMI + IGNNK: press Run"]
    user.tool("run")
    user.settle()
    expected = [
        Study(city).run(s).error() for s in (user.document.scenario.instant, user.document.scenario)
    ]
    assert [row[1] for row in score_rows(board)] == [f"{error:.4f}" for error in expected]
    assert len(user.drawer.training.plot.curves[0].x) == 3
    labels = {curve.label for curve in user.results.errors.curves}
    assert labels == {
        "NMI + Kriging",
        "NMI + IGNNK",
        "PCA",
        "Volume + Kriging",
        "Stratified + Scaling",
    }


def test_a_slider_drag_ends_on_its_last_answer_and_undoes_as_one(user, city):
    before = user.document.scenario
    user.drag_slider(user.settings.budget.slider, 0.6, 0.8, 0.9, 1.0)
    user.settle()
    assert user.document.scenario.budget == Budget(30)
    assert user.markers()["sensor"] == sorted(Study(city).run(quick("30%")).selection.links)
    user.keys("Ctrl+Z")
    assert user.document.scenario == before and not user.document.can_undo


def test_an_unanswered_change_looks_stale_and_cannot_be_exported(user):
    budget = user.settings.budget
    user.choose(budget.unit, "count")
    assert budget.number.value() == 8
    user.type(budget.number, "81")
    user.settle()
    assert "only 80 links" in user.centre.problem.text()
    assert user.map.view.stale and user.results.averages.mfd.stale
    assert not user.window.menus.actions["export"].isEnabled()
    user.type(budget.number, "5")
    user.settle()
    assert not user.map.view.stale and not user.centre.problem.isVisible()


def test_training_never_holds_up_an_answer_and_stop_ends_it(user):
    endless(user)
    trained = user.document.scenario
    user.type(user.settings.budget.number, "20")
    user.wait(lambda: not user.scene.stale)
    assert user.session.runs.training.busy and len(user.scene.result.selection.links) == 16
    assert not user.scene.result.interim
    user.tool("stop")
    user.settle()
    assert user.document.result_of(trained) is None


def test_closing_in_mid_run_is_clean(user):
    endless(user)
    user.answer("Cancel")
    assert not user.window.close() and user.session.runs.training.busy
    user.when_asked(lambda box: (user.answer("Don't save"), user.press(box, "Stop it")))
    assert user.window.close()
    assert not any(runner.busy for runner in user.session.stoppable)


def test_closing_during_training_can_keep_and_save_the_best_model(user):
    endless(user)
    user.when_asked(lambda box: (user.answer("Save"), user.press(box, "Keep the best so far")))
    assert not user.window.close()
    user.wait(lambda: not user.window.isVisible())
    assert any(result.stopped_early for result in load_project(user.document.path).work.results)


def test_every_setting_reaches_the_scenario_and_reset_brings_back_the_papers(user):
    settings = user.settings
    user.click(settings.advanced_section.button)
    for fields, attribute in ((settings.advanced.nmi, "nmi"), (settings.advanced.ignnk, "ignnk")):
        for name, field in fields.items():
            value = 0.125 if field.decimals() else 3
            user.type(field, str(value))
            assert getattr(getattr(user.document.scenario, attribute), name) == value
    user.choose(settings.advanced.preset, "fast")
    assert user.document.scenario.ignnk.batch_size == 4
    user.click(settings.advanced.reset_button)
    assert user.document.scenario == Scenario(Budget(10))


def test_a_point_of_error_against_budget_brings_up_its_run(baselines, user, city):
    plot, volume = (
        user.results.errors,
        Study(city).run(quick(selector="pca", reconstructor="pca")),
    )
    user.click(plot, position_in(plot, percent_of_links(city, 8), volume.error()))
    user.settle()
    assert user.document.scenario.method == ("pca", "pca")
    assert user.markers()["sensor"] == sorted(volume.selection.links)


def test_a_point_of_the_mfd_colours_the_map_for_its_minute(user, city):
    plot = user.results.averages.mfd
    interval = int(city.mfd.density.argmax())
    user.click(plot, position_in(plot, interval))
    user.settle()
    assert user.map.time_bar.clock.text() == city.time_labels[interval]
    estimate = user.document.study.estimate(user.scene.result)
    expected = {
        "estimated_density": estimate.density[interval],
        "observed_speed": city.flow[interval] / city.density[interval] / city.network.lanes,
        "error_flow": estimate.flow[interval] - city.flow[interval],
    }
    for key, values in expected.items():
        user.choose(user.map.colour_by, key)
        user.settle()
        np.testing.assert_allclose(user.map.view.content.colouring.values, values, rtol=1e-5)


def test_the_sorted_table_and_the_map_select_each_other(user, city):
    user.tab("sensors")
    table = user.drawer.sensors.table
    header = table.horizontalHeader()
    user.click(header.viewport(), QPoint(header.sectionViewportPosition(1) + 15, 8))
    numbers = [int(text[1:]) for text in column_texts(table, "Link")]
    assert numbers == sorted(user.scene.result.selection.links)
    user.click_row(table, 2)
    assert user.map.view.selected == numbers[2]
    user.click_link(numbers[5])
    assert table.selectionModel().selectedRows()[0].row() == numbers.index(user.session.focus.link)
    assert user.session.focus.link == numbers[5]


@pytest.mark.parametrize("subset", ["all", "validation"])
def test_measure_and_subset_apply_everywhere(user, subset):
    results = user.results
    user.choose(results.scoreboard.measure, "flow")
    user.choose(results.scoreboard.subset, subset)
    error = user.scene.result.evaluation.scores[subset].flow
    assert float(score_rows(results.scoreboard)[0][2]) == pytest.approx(error, rel=0.01)
    assert next(c for c in results.errors.curves if c.label == "NMI + Kriging").y[0] == error


def test_a_name_that_the_user_did_not_choose_follows_the_settings(user):
    user.document.edit(replace(user.document.scenario, budget=Budget(5)))
    assert user.document.scenarios[0].name == "NMI + IGNNK, 5%"
    user.document.rename(0, "Mine")
    user.document.edit(replace(user.document.scenario, budget=Budget(6)))
    assert user.document.scenarios[0].name == "Mine"


def test_other_exports(baselines, user, tmp_path):
    user.answer_files(tmp_path / "states.csv")
    user.menu("export_states")
    user.answer_files(tmp_path / "errors")
    user.menu("export_sweep")
    user.answer_files(tmp_path)
    user.menu("export_all")
    user.settle()
    assert len(pd.read_csv(tmp_path / "states.csv")) == 80
    assert set(pd.read_csv(tmp_path / "errors.csv")["selector"]) == {
        "nmi",
        "pca",
        "volume",
        "stratified",
    }
    assert (tmp_path / "results" / "flow.csv.gz").exists()


def test_it_fits_a_small_laptop_and_no_control_covers_another(user):
    assert (
        user.window.minimumSizeHint().width() <= 1366
        and user.window.minimumSizeHint().height() <= 700
    )
    settings = user.settings
    for fold in (settings.constraints_section, settings.advanced_section):
        user.click(fold.button)
    user.settle()
    controls = [
        c
        for kind in (QAbstractButton, QAbstractSpinBox, QComboBox, QLabel)
        for c in settings.findChildren(kind)
    ]
    boxes = [c.rect().translated(c.mapTo(settings, QPoint())) for c in controls if c.isVisible()]
    assert max(box.right() for box in boxes) < settings.width()
    assert not any(a.intersects(b) for at, a in enumerate(boxes) for b in boxes[:at])
