"""Layers, the attribute table, regions and phases."""

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.study.runs.study import Study
from nmi_desktop.ui.widgets.filtering import matching_rows
from tests.cities import quick
from tests.ui.probes import capacity_labels, column_texts, map_labels


def test_the_map_has_about_half_of_a_laptops_screen(user):
    user.window.resize(1366, 768)
    user.menu("reset_layout")
    user.settle()
    assert user.map.view.width() * user.map.view.height() > 0.44 * 1366 * 768


def test_a_layer_is_hidden_from_the_list_which_has_its_legend(user):
    user.side_tab("Layers")
    tree, view = user.window.workspace.layers.tree, user.map.view
    sensors = tree.topLevelItem(0)
    assert sensors.child(0).text(0) == "Sensors (8)"
    assert {"1", "8"} <= {label.text for label in map_labels(view)}
    box = tree.visualItemRect(sensors)
    user.click(tree.viewport(), QPoint(box.left() + 9, box.center().y()))
    assert not view.content.shown.groups and "1" not in {label.text for label in map_labels(view)}


def test_the_attribute_table_filters_shares_its_selection_and_excludes(user, city):
    user.tab("links")
    panel, wide = user.drawer.links, np.flatnonzero(city.network.lanes > 2).tolist()
    user.choose(panel.column, "Lanes")
    user.type(panel.filter, "> 2")
    assert column_texts(panel.table, "Link") == [f"L{link}" for link in wide]
    user.click_row(panel.table, 1)
    assert user.map.view.selected == wide[1]
    user.type(user.map.search, f"L{wide[3]}")
    assert [index.row() for index in panel.table.selectionModel().selectedRows()] == [3]
    below = panel.table.visualRect(panel.table.model().index(4, 0)).center()
    QTest.mouseClick(panel.table.viewport(), Qt.LeftButton, Qt.ShiftModifier, below)
    QApplication.processEvents()
    assert user.map.view.content.highlighted.tolist() == wide[3:5]
    user.click(panel.all_button)
    user.click(panel.exclude_button)
    user.settle()
    assert user.map.view.content.excluded.tolist() == wide
    assert set(column_texts(panel.table, "Status")) == {"Excluded"}


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (">=2.5", [1, 2, 3]),
        ("<2", [0]),
        ("1,200", [2]),
        ("=2.5", [1]),
        ("MAIN", [0]),
        (">", []),
        ("-", [1]),
    ],
)
def test_a_filter_compares_numbers_and_searches_text(text, rows):
    columns = [np.array([1.0, 2.504, 1200, np.nan]), ("Main St", "A-road", "", "50")]
    assert np.flatnonzero(matching_rows(columns, text)).tolist() == rows


def test_found_regions_show_their_errors_and_follow_the_map(user):
    def three(dialog):
        dialog.setIntValue(3)
        dialog.accept()

    user.when_asked(three)
    user.from_menu(user.settings.regions.button, "Find")
    user.settle()
    result, panel = user.scene.result, user.drawer.regions
    of_link = result.regions.of_link
    counts = np.bincount(of_link[result.selection.links], minlength=3)
    assert column_texts(panel.table, "Sensors") == list(map(str, counts))
    errors = [f"{each.new_day.scores.joint:.4f}" for each in result.by_region]
    assert column_texts(panel.table, "Joint RMSE") == errors
    first = capacity_labels(panel.averages.mfd)
    user.click_row(panel.table, 1)
    assert user.map.view.content.regions.emphasised == 1
    assert first != capacity_labels(panel.averages.mfd) != []
    user.click_link(np.intersect1d(np.flatnonzero(of_link == 2), result.selection.links)[0])
    assert panel.table.selectionModel().selectedRows()[0].row() == 2
    user.from_menu(user.settings.regions.button, "Clear")
    user.settle()
    assert user.map.view.content.regions is None


def test_regions_come_from_an_attribute_or_a_file_and_reach_the_export(user, city, tmp_path):
    menu = user.settings.regions.attributes
    menu.popup(QPoint(20, 20))
    user.pick_from_popup("Facility type")
    user.settle()
    assert column_texts(user.drawer.regions.table, "Region") == ["arterial", "local"]
    rows = [f"L{link},{'<b>West' if link < 40 else 'East'}" for link in range(70)]
    (tmp_path / "wards.csv").write_text("\n".join(["link_id,region", *rows]))
    user.answer_files(tmp_path / "wards.csv")
    user.from_menu(user.settings.regions.button, "From polygons")
    user.settle()
    user.tab("notes")
    assert "10 of 80 links lie in no region" in user.drawer.notes.text.toPlainText()
    user.answer_files(tmp_path / "sensors.csv")
    user.tool("export")
    user.settle()
    table = pd.read_csv(tmp_path / "sensors.csv")
    assert ((table["region"] == "<b>West") == (user.scene.selection.links < 40)).all()


def test_phases_show_on_the_map_with_the_error_that_each_reaches(user, city):
    phases = user.settings.phases
    user.type(phases.count, "2")
    assert user.document.scenario.phases == (Budget(5),)
    user.choose(user.settings.budget.unit, "count")
    user.type(phases.totals[0], "3")
    user.settle()
    links, table = user.scene.selection.links, user.drawer.phases.table
    assert user.markers() == {"phase1": sorted(links[:3]), "phase2": sorted(links[3:])}
    assert column_texts(table, "New sensors") == ["3", "5"]
    first = Study(city).run(quick(None, sensors=[f"L{link}" for link in links[:3]]))
    assert column_texts(table, "Joint RMSE") == [
        f"{r.error():.4f}" for r in (first, user.scene.result)
    ]
