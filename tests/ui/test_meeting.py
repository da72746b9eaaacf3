"""The questions that come up in a room, answered by clicks."""

import shutil
import subprocess

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QLineEdit

from nmi_desktop.cli import main
from nmi_desktop.study.experiments import sweep
from nmi_desktop.study.projects.project import load_project
from nmi_desktop.study.runs import disturbed
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.estimate import jaccard
from nmi_desktop.ui.theme import DARK, current_theme
from tests.cities import several_days, small_city, with_values, write_native
from tests.ui.probes import answer_text, column_texts, score_rows

NAME = "<b>Plan</b> & =1+1"


def rename(user, name):
    user.keys("F2")
    editor = user.settings.scenarios.list.findChild(QLineEdit)
    user.type(editor, name)


def constraint_menu(user, role, entry):
    settings = user.settings
    if not settings.constraints.isVisible():
        user.click(settings.constraints_section.button)
    user.from_menu(settings.constraints.buttons[role], entry)


@pytest.mark.parametrize("size", [(1366, 740), (1, 1)], ids=["laptop", "smallest"])
def test_the_window_and_its_panels_have_their_sizes_back_after_a_presentation(user, size):
    window = user.window

    def sizes():
        user.settle()
        user.qtbot.wait(30)
        parts = (window, user.settings, user.centre, user.results)
        return window.pos(), window.minimumSize(), [part.size() for part in parts]

    window.resize(*size)
    before = sizes()
    for is_restyled in (False, True):
        user.keys("F11")
        if is_restyled:
            sizes()
        user.keys("Esc")
        assert sizes() == before


def test_a_meeting(user, launch, tmp_path, monkeypatch):
    window, document = user.window, user.document
    centre, settings = user.centre, user.settings
    user.choose(settings.method.selector, "variance")
    user.choose(settings.method.reconstructor, "kriging")

    # How many do we need?
    monkeypatch.setattr(sweep, "RANDOM_DRAWS", 2)
    monkeypatch.setattr(disturbed, "_COPIES", 10)
    user.menu("sweep")
    user.settle()
    curve = next(c for c in user.scene.curves if c.scenario.method == ("variance", "kriging"))
    assert curve.sensors == [1, 2, 3, 4, 8, 16, 24]
    expected = curve.errors("joint", "new_day")[1]
    user.type(centre.sweep.target, f"{expected[4] + 1e-4:.4f}")
    fewest = curve.sensors[np.flatnonzero(expected <= expected[4] + 5e-5)[0]]
    assert f"{fewest} sensors" in centre.sweep.advice.text()
    user.wait(lambda: not centre.sweep.grid.empty)

    # We already have these two.
    constraint_menu(user, "keep", "Click links")
    for link in (10, 51):
        user.click_link(link)
    user.settle()
    assert user.markers()["kept"] == [10, 51] and len(user.markers()["sensor"]) == 6

    # Not on that bridge.
    bridge = int(user.scene.selection.links[2])
    where = user.map.view.position_of(bridge)
    event = QContextMenuEvent(
        QContextMenuEvent.Reason.Mouse, where, user.map.view.mapToGlobal(where)
    )
    QApplication.sendEvent(user.map.view, event)
    user.pick_from_popup("Exclude")
    user.settle()
    assert document.scenario.constraints.exclude == (f"L{bridge}",)
    assert bridge not in user.markers()["sensor"]

    # What does 5% more buy?
    rename(user, NAME)
    user.click(settings.scenarios.duplicate_button)
    user.type(settings.budget.number, "15")
    user.choose(settings.scenarios.compared, "0")
    user.settle()
    smaller, larger = (
        document.result_of(named.scenario).selection.links for named in document.scenarios
    )
    assert user.markers()["added"] == sorted(set(larger) - set(smaller))
    assert f"Jaccard {jaccard(smaller, larger):.2f}" in user.drawer.comparison.summary.text()
    assert column_texts(user.drawer.comparison.table, "Difference")[0] == "+4"
    user.choose(settings.scenarios.compared, "none")

    # Why there?
    user.choose(user.map.clicks, "identify")
    user.click_link(larger[2])
    user.settle()
    assert "no. 3 of 12, chosen by Variance" in user.drawer.link.facts.text()
    represented_by = user.map.view.content.related
    user.type(user.map.search, f"L{represented_by[0]}")
    user.settle()
    assert (
        f"Best sensor: {document.dataset.network.label(larger[2])}" in user.drawer.link.facts.text()
    )

    # Show it.
    user.keys("Ctrl+T")
    user.tool("present")
    assert window.isFullScreen() and not settings.isVisible() and current_theme() is DARK
    user.keys("Left")
    assert document.current == 0 and centre.title.text().startswith(NAME)
    user.keys("Esc")
    user.settle()
    assert settings.isVisible() and not window.isFullScreen()

    # Take it home.
    user.answer_files(tmp_path / "plan.pdf")
    user.tool("report")
    user.answer_files(tmp_path / "plan.nmiproj")
    user.menu("save_as")
    user.settle()
    assert (tmp_path / "plan.pdf").read_bytes().startswith(b"%PDF") and not document.unsaved
    figures = score_rows(user.results.scoreboard)
    assert window.close()
    monkeypatch.setattr(Study, "_fitted", lambda *_: pytest.fail("computed again"))
    at_home = launch()
    at_home.open(at_home.window.commands.files.recent[0])
    assert score_rows(at_home.results.scoreboard) == figures
    assert [named.name for named in at_home.document.scenarios] == [NAME, f"{NAME} (copy)"]


def test_links_are_excluded_by_area_by_attribute_and_from_a_file(user, city, tmp_path):
    view = user.map.view
    constraint_menu(user, "exclude", "Draw an area")
    middle = view.position_of(40).x()
    user.lasso(
        QPoint(1, 1),
        QPoint(middle, 1),
        QPoint(middle, view.height() - 2),
        QPoint(1, view.height() - 2),
    )
    west = {f"L{link}" for link in range(80) if view.position_of(link).x() < middle - 8}
    assert west <= set(user.document.scenario.constraints.exclude) < set(city.network.link_ids)
    constraint_menu(user, "exclude", "Clear")

    def tick_arterials(dialog):
        dialog.values.item(0).setCheckState(Qt.CheckState.Checked)
        user.click(dialog.buttons.button(QDialogButtonBox.StandardButton.Ok))

    user.when_asked(tick_arterials)
    constraint_menu(user, "exclude", "By road class")
    user.settle()
    assert len(view.content.excluded) == (city.network.lanes > 2).sum()
    assert city.network.lanes[user.markers()["sensor"]].max() == 2

    excluded = user.document.scenario.constraints.exclude[0]
    (tmp_path / "have.csv").write_text(f"link_id\n{excluded}\n")
    user.answer_files(tmp_path / "have.csv")
    constraint_menu(user, "keep", "From a file")
    user.settle()
    assert "both kept and excluded" in user.centre.problem.text()


def test_a_budget_in_money_and_a_hand_picked_set(user, tmp_path):
    settings = user.settings
    first = int(user.scene.selection.links[0])
    (tmp_path / "costs.csv").write_text(f"link_id,cost\nL{first},9000\n")
    user.answer_files(tmp_path / "costs.csv")
    constraint_menu(user, "price", "From a file")
    user.settle()
    user.type(settings.constraints.cost, "1000")
    user.choose(settings.budget.unit, "money")
    user.settle()
    assert settings.budget.number.value() == 8000 and first not in user.markers()["sensor"]
    chosen = user.markers()["sensor"]
    user.choose(user.map.clicks, "pick")
    user.click_link(chosen[0])
    user.settle()
    assert user.markers()["sensor"] == chosen[1:] and settings.method.selector.key == "manual"


def test_sensitivity_then_tuning(user):
    panel = user.centre.sensitivity
    user.menu("sensitivity")
    user.settle()
    assert all([len(curve.x) for curve in plot.curves] == [4, 4] for plot in panel.plots.values())
    user.click(panel.tune_button)
    user.settle()
    assert user.document.scenarios[user.document.current].name == "Tuned for 10%"
    assert user.document.scenario.nmi != user.document.scenarios[0].scenario.nmi


def test_stress_and_failing_a_sensor(user):
    panel, board = user.drawer.stress, user.results.scoreboard
    user.menu("stress")
    user.settle()
    result = user.scene.result
    assert [curve.label for curve in panel.plot.curves] == ["Noise", "Missing", "Failed"]
    rank = result.stress.error_without["new_day"].argmax()
    costliest = int(result.selection.links[rank])
    assert column_texts(panel.table, "Link lost")[0] == f"L{costliest}"
    user.click(panel.fail_button)
    user.click_link(costliest)
    user.settle()
    assert user.markers()["failed"] == [costliest]
    assert user.markers()["replacement"] == [result.stress.replacements[rank]]
    assert score_rows(board)[-1][:2] == [
        "With 1 sensor failed",
        f"{result.stress.error_without['new_day'][rank]:.4f}",
    ]
    user.click(panel.repair_button)
    assert "failed" not in user.markers()


def test_days_to_test_on_are_scored_by_the_models_that_there_are(user, tmp_path):
    user.tool("run")
    user.settle()
    trained, results = user.scene.result, user.results
    for seed in (1, 2):
        user.answer_files(write_native(small_city(seed=seed), tmp_path / str(seed)))
        user.import_through("day_folder", answer=1)
        user.settle()
    result = user.scene.result
    assert result.parameters is trained.parameters and result.error() == trained.error()
    mean = (result.evaluation.of_day(1).joint + result.evaluation.of_day(2).joint) / 2
    assert score_rows(results.scoreboard)[1][2] == f"{mean:.4f}"
    days = user.drawer.days
    user.tab("days")
    assert column_texts(days.table, "Used for") == ["Split into blocks", *["Only tested on"] * 2]
    user.click_row(days.table, 2)
    assert user.results.days.period.currentText() == "2 (only tested on)"
    user.choose(results.scoreboard.subset, "test_on")
    user.menu("remove_test_days")
    user.settle()
    assert (
        results.scoreboard.subset.key == "new_day"
        and user.scene.result.parameters is trained.parameters
    )


@pytest.mark.parametrize("trained", [False, True])
def test_days_to_learn_from_become_held_out_days_and_cost_no_trained_model(user, tmp_path, trained):
    path = user.document.path
    if trained:
        user.tool("run")
        user.settle()
    assert "disturbed" in answer_text(user.results.answer)
    user.answer_files(write_native(several_days(4, side=5, first_seed=1), tmp_path / "week"))
    if trained:
        user.answer("Save")
    user.import_through("day_folder")
    user.wait(lambda: len(user.document.dataset.days) == 5)
    user.settle()
    assert "2 held-out days" in answer_text(user.results.answer)
    assert user.document.unsaved and user.document.path == (None if trained else path)
    assert any(len(result.losses) for result in load_project(path).work.results) == trained


def test_what_was_worked_out_for_another_seed_is_not_shown_as_current(user):
    user.menu("stress")
    user.settle()
    user.click(user.settings.advanced_section.button)
    user.type(user.settings.advanced.seed, "7")
    user.settle()
    assert user.scene.result.scenario.seed == 7 and not user.drawer.stress.plot.curves
    user.keys("Ctrl+Z")
    user.settle()
    assert len(user.drawer.stress.plot.curves) == 3


def test_field_readings_play_on_the_map_with_flags_and_no_score(user, tmp_path):
    sensors = user.scene.selection.links

    def sensors_only(table):
        table[:, np.delete(np.arange(80), sensors)] = np.nan
        table[:, sensors[0]] = 7

    user.answer_files(
        write_native(with_values(small_city(intervals=40, seed=1), sensors_only), tmp_path / "f")
    )
    assert "no truth" in user.import_through("day_folder") and len(user.document.dataset.days) == 1
    assert f"on {len(sensors)} of 80 links" in user.import_through("readings_folder")
    user.settle()
    assert user.markers()["flagged"] == [sensors[0]]
    assert not user.results.scoreboard.isVisible() and not user.results.averages.mfd.empty
    assert user.map.colour_by.findData("error_flow") < 0
    start = user.session.interval
    user.click(user.map.time_bar.play_button)
    user.wait(lambda: user.session.interval >= start + 2)
    assert np.isfinite(user.map.view.content.colouring.values).all()
    user.click(user.map.leave_field_button)
    assert user.results.scoreboard.isVisible()


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler's pdftotext")
def test_the_report_command_shows_the_figures_and_keeps_text_as_text(user, tmp_path):
    rename(user, NAME)
    user.keys("Ctrl+S")
    user.settle()
    assert main(["report", str(user.document.path), "--out", str(tmp_path / "plan.pdf")]) == 0
    text = subprocess.check_output(
        ["pdftotext", "-layout", tmp_path / "plan.pdf", "-"], encoding="utf-8"
    )
    result = user.scene.result
    assert NAME in text and f"{result.error():.4f}" in text and "has not been trained" in text
    assert all(f" L{link} " in text for link in result.selection.links)


def test_a_plot_is_saved_and_copied_from_its_own_menu(user, tmp_path):
    plot = user.results.averages.mfd
    user.answer_files(tmp_path / "mfd.svg")
    for entry in ("Save", "Copy"):
        event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, QPoint(50, 50), QPoint(50, 50))
        QApplication.sendEvent(plot, event)
        user.pick_from_popup(entry)
    assert b"<svg" in (tmp_path / "mfd.svg").read_bytes()
    assert QApplication.clipboard().image().width() == 2 * plot.width()
    QApplication.clipboard().clear()
