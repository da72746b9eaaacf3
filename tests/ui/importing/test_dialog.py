import json
import threading
from dataclasses import fields, replace
from functools import partial

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QFileDialog

from nmi_desktop.formats.choices import ALLOWED, ImportChoices, write_choices
from nmi_desktop.formats.load import load_dataset
from nmi_desktop.traffic.errors import InputError
from nmi_desktop.ui import dialogs, storage
from nmi_desktop.ui.importing import EitherOr, ImportDialog, ImportPurpose, attempt
from nmi_desktop.ui.importing.fields import TABS, UNIT_CHOICES
from tests.formats import samples as s
from tests.formats.networks.test_osm import SQUARE, TOWN, ends

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def opened(qtbot):
    # qtbot's references are weak, and a dialog that is gone cannot stop its jobs.
    dialogs_open = []

    def open_dialog(paths=(), **purpose):
        dialogs_open.append(dialog := ImportDialog(paths, None, ImportPurpose(**purpose)))
        qtbot.addWidget(dialog, before_close_func=ImportDialog.reject)
        dialog.show()
        return settled(qtbot, dialog)

    return open_dialog


def settled(qtbot, dialog):
    qtbot.waitUntil(lambda: not (dialog.runner.busy or dialog.rows.runner.busy), timeout=60_000)
    return dialog


def pick(qtbot, box, text):
    dialog = box.window()
    if box.isEditable():
        box.showPopup()
    else:
        qtbot.mouseClick(box, LEFT)
    box.view().setCurrentIndex(box.model().index(box.findText(text), 0))
    qtbot.keyClick(box.view(), Qt.Key.Key_Return)
    assert box.currentText() == text
    settled(qtbot, dialog)


def click_file(qtbot, dialog, name):
    (item,) = dialog.files.findItems(name, Qt.MatchFlag.MatchExactly)
    place = dialog.files.visualItemRect(item).topLeft() + QPoint(9, 5)
    qtbot.mouseClick(dialog.files.viewport(), LEFT, pos=place)
    settled(qtbot, dialog)


def box_over(dialog, heading, caption="Holds"):
    table = dialog.rows.table
    columns = [table.horizontalHeaderItem(at).text() for at in range(table.columnCount())]
    captions = [table.verticalHeaderItem(at).text() for at in range(table.rowCount())]
    return table.cellWidget(captions.index(caption), columns.index(heading))


def first_row(dialog):
    table = dialog.rows.table
    return [table.item(3, column).text() for column in range(table.columnCount())]


def type_into(qtbot, box, text):
    box.lineEdit().selectAll()
    qtbot.keyClicks(box, text)
    qtbot.keyClick(box, Qt.Key.Key_Return)
    settled(qtbot, box.window())


def findings(dialog):
    listed = dialog.preview.findings
    return "\n".join(listed.item(row).text() for row in range(listed.count()))


def test_dropped_files_are_recognised_previewed_and_opened(qtbot, opened, tmp_path):
    dialog = opened()
    assert not dialog.open_button.isEnabled()
    table = s.long({"Flow": s.FLOW, "Speed (km/h)": s.SPEED}, ids=["007", "12", "<b>far</b>"])
    s.roads(tmp_path, {"data.csv": table, "photo.png": b"\x89PNG\0"})
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in tmp_path.iterdir()])
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(
            QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier
        )
        QApplication.sendEvent(dialog, event)
    settled(qtbot, dialog)
    shown = {name: picker.currentText() for name, picker in dialog.files.pickers.items()}
    assert [shown[name] for name in ("link.csv", "data.csv", "photo.png")] == [
        "GMNS network",
        "Long table",
        "Not used",
    ]
    assert dialog.form.answers["columns.speed"].currentText() == "Speed (km/h) (automatic)"
    assert "2 IDs matched, 1 unmatched: '<b>far</b>'" in findings(dialog)
    assert dialog.preview.map.content.has_data.tolist() == [True, True, False]
    assert not dialog.preview.mfd.empty and dialog.dataset is None
    qtbot.mouseClick(dialog.open_button, LEFT)
    assert dialog.result() == ImportDialog.DialogCode.Accepted
    np.testing.assert_array_equal(dialog.dataset.flow[:, :2], s.FLOW[:, :2])


def test_a_question_is_answered_and_the_answer_saved(qtbot, opened, tmp_path, monkeypatch):
    times = [f"01/02/2024 06:{minute}" for minute in ("00", "05", "10")]
    dialog = opened([s.roads(tmp_path / "data", {"data.csv": s.long(times=times)})])
    answer = dialog.form.answers["day_first"]
    assert "the day or the month may come first" in dialog.preview.headline.text()
    assert answer.isVisible() and dialog.preview.map.content and not dialog.open_button.isEnabled()
    pick(qtbot, answer, "Day first")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "mine"), ""))
    qtbot.mouseClick(dialog.save_button, LEFT)
    assert load_dataset(tmp_path / "mine.json").time_labels[0] == "2024-02-01 06:00"
    again = opened([tmp_path / "mine.json"])
    assert again.choices() == dialog.choices() and again.open_button.isEnabled()


def test_unknown_columns_are_assigned_by_hand(qtbot, opened, tmp_path):
    table = s.long({"n1": s.FLOW, "n2": s.DENSITY}, key="where").replace("time", "when")
    dialog = opened([s.roads(tmp_path, {"export.csv": table})])
    assert "export.csv" in dialog.preview.headline.text()
    pick(qtbot, dialog.files.pickers["export.csv"], "Long table")
    for role, column in {"time": "when", "link_id": "where", "flow": "n1", "density": "n2"}.items():
        # Counts will do without a density, and are previewed over time.
        assert dialog.open_button.isEnabled() == (role == "density")
        assert dialog.preview.flow_plot.isVisibleTo(dialog) == (role == "density")
        pick(qtbot, dialog.form.answers[f"columns.{role}"], column)
    qtbot.mouseClick(dialog.open_button, LEFT)
    s.assert_traffic(dialog.dataset)


def test_roles_and_units_are_corrected_above_the_first_rows(qtbot, opened, tmp_path):
    columns = {"flow": s.FLOW * 0 + 900, "<i>n</i>": s.FLOW / 12, "density": s.DENSITY * s.LANES}
    dialog = opened([s.roads(tmp_path, {"data.csv": s.long(columns)})])
    box = partial(box_over, dialog)
    assert first_row(dialog) == ["2024-03-14 06:00", "007", "900", "100", "25"]
    assert [box(name).shown for name in columns] == ["Flow or count", "Not used", "Density"]
    assert box("flow", "Unit").shown == "Vehicles per hour"
    assert box("density", "Covers").shown == "One lane"
    pick(qtbot, box("<i>n</i>"), "Flow or count")
    assert box("flow").shown == "Not used" and box("flow", "Unit") is None
    pick(qtbot, box("<i>n</i>", "Unit"), "Vehicles per interval")
    pick(qtbot, box("density", "Covers"), "All lanes")
    assert dialog.form.answers["density_per"].currentText() == "All lanes"
    assert dialog.choices() == ImportChoices(
        (tmp_path,), columns={"flow": "<i>n</i>"}, flow_unit="count", density_per="link"
    )
    qtbot.mouseClick(dialog.open_button, LEFT)
    s.assert_traffic(dialog.dataset)


def test_a_network_s_column_is_dropped_and_taken_back(qtbot, opened, tmp_path):
    dialog = opened([s.native(tmp_path)])
    click_file(qtbot, dialog, "link.csv")
    assert box_over(dialog, "length", "Unit").shown == "Kilometres"
    pick(qtbot, box_over(dialog, "name"), "Not used")
    assert dialog.choices().network_columns == {"name": ""}
    assert dialog.form.answers["network_columns.name"].currentText() == "No such column"
    pick(qtbot, box_over(dialog, "name"), "Automatic")
    qtbot.mouseClick(dialog.open_button, LEFT)
    assert dialog.dataset.network.names[0] == "Königstraße"


def test_the_values_of_a_wide_table_are_given_another_meaning(qtbot, opened, tmp_path):
    files = {"flow.csv": s.wide(s.FLOW), "occupancy.csv": s.wide(s.SPEED)}
    dialog = opened([s.roads(tmp_path, files)])
    click_file(qtbot, dialog, "occupancy.csv")
    pick(qtbot, box_over(dialog, "007"), "Speed")
    pick(qtbot, box_over(dialog, "007", "Unit"), "km/h")
    assert dialog.files.pickers["occupancy.csv"].currentText() == "Wide table of speed"
    qtbot.mouseClick(dialog.open_button, LEFT)
    s.assert_traffic(dialog.dataset)


def test_a_finding_leads_to_its_choice_and_typed_values_are_checked(qtbot, opened, tmp_path):
    table = s.long({"flow_vph": s.FLOW, "occupancy_pct": s.DENSITY / 2})
    dialog = opened([s.roads(tmp_path, {"data.csv": table})])
    listed, answer = dialog.preview.findings, dialog.form.answers["vehicle_length_m"]
    (item,) = listed.findItems("vehicle length", Qt.MatchFlag.MatchContains)
    qtbot.mouseClick(listed.viewport(), LEFT, pos=listed.visualItemRect(item).center())
    assert answer.isVisible()
    for wrong in ("long", "500"):
        type_into(qtbot, answer, wrong)
        assert dialog.preview.headline.text().startswith("Effective vehicle is")
        assert not dialog.open_button.isEnabled()
    type_into(qtbot, answer, "5,0 m")
    assert dialog.isVisible()
    qtbot.mouseClick(dialog.open_button, LEFT)
    s.assert_traffic(dialog.dataset)


def test_a_bad_file_is_named_and_can_be_removed(qtbot, opened, tmp_path, monkeypatch):
    s.roads(tmp_path, {"data.csv": s.long().replace("1200", "many")})
    dialog = opened([tmp_path / "link.csv"])
    monkeypatch.setattr(
        QFileDialog, "getOpenFileNames", lambda *_: ([str(tmp_path / "data.csv")], "")
    )
    qtbot.mouseClick(dialog.add_button, LEFT)
    assert "data.csv, row 2" in settled(qtbot, dialog).preview.headline.text()
    assert dialog.rows.title.text() == "data.csv" and "many" in first_row(dialog)
    click_file(qtbot, dialog, "data.csv")
    qtbot.mouseClick(dialog.remove_button, LEFT)
    assert "no traffic yet" in settled(qtbot, dialog).preview.headline.text()
    assert dialog.open_button.isEnabled()


def test_more_traffic_is_asked_about_checked_and_answered_for(qtbot, opened, tmp_path):
    first, threads = load_dataset(s.native(tmp_path / "first")), set()

    def check(days):
        threads.add(threading.get_ident())
        if days.time_labels[0].startswith("2024-01"):
            raise InputError("January is <b>known</b> already.")
        return replace(days, name="checked")

    times = ["01/02/2024 06:00", "01/02/2024 06:05", "02/02/2024 06:05"]
    more = s.write(tmp_path / "more", {"data.csv": s.long(times=times, ids=s.IDS[:2])})
    either_or = EitherOr("What for?", ("Learn & test", "Only test"))
    dialog = opened(
        [more], title="Add days", button="Add", first=first, check=check, either_or=either_or
    )
    assert (dialog.windowTitle(), dialog.open_button.text(), dialog.answer) == (
        "Add days",
        "Add",
        0,
    )
    assert not dialog.form.isTabVisible(list(TABS).index("Network"))
    pick(qtbot, dialog.form.answers["day_first"], "Month first")
    assert dialog.preview.headline.text() == "January is <b>known</b> already."
    assert not dialog.open_button.isEnabled()
    pick(qtbot, dialog.form.answers["day_first"], "Day first")
    assert dialog.preview.headline.text() == (
        "Traffic on 2 of 3 links. 2 days, 2024-02-01 to 2024-02-02: 3 intervals of 5 min."
    )
    qtbot.mouseClick(dialog.answer_buttons[1], LEFT, pos=QPoint(8, 8))
    qtbot.mouseClick(dialog.open_button, LEFT)
    assert (dialog.dataset.name, dialog.answer) == ("checked", 1)
    assert dialog.dataset.network is first.network and threading.get_ident() not in threads
    np.testing.assert_array_equal(dialog.dataset.flow[:, :2], s.FLOW[:, :2])


def test_a_day_s_folder_at_fault_is_shown_and_can_be_unticked(qtbot, opened, tmp_path):
    s.roads(tmp_path)
    for day in ("day 1", "day 2", "day 10", "backup"):
        table = s.long(times=["06:00", "06:05", "06:10"])
        s.write(tmp_path / day, {"data.csv": table.replace("1200", "x") if "2" in day else table})
    dialog = opened([tmp_path])
    files = dialog.files
    assert set(files.pickers) == {"link.csv", "data.csv", "node.csv", "config.csv"}
    assert dialog.rows.title.text() == "day 2/data.csv" and first_row(dialog)[2] == "x"
    (folder,) = files.findItems(tmp_path.name, Qt.MatchFlag.MatchExactly)
    assert not folder.isExpanded() and folder.text(1) == "3 of 4 sub-folders used"
    folder.setExpanded(True)
    assert folder.child(0).isDisabled() and "backup" in folder.child(0).toolTip(1)
    files.scrollToItem(folder.child(2))
    tick = files.visualItemRect(folder.child(2)).topLeft() + QPoint(9, 8)
    qtbot.mouseClick(files.viewport(), LEFT, pos=tick)
    assert "2 days, day 1 to day 10" in settled(qtbot, dialog).preview.headline.text()
    assert dialog.choices().formats == {"day 2": "ignore"} and folder.isExpanded()


def test_the_first_data_s_saved_choices_serve_for_another_day(opened, tmp_path):
    first = s.native(tmp_path / "first")
    write_choices(ImportChoices((first,), columns={"flow": "n1"}), tmp_path / "saved.json")
    table = s.long({"n1": s.FLOW / 2, "density": s.DENSITY})
    more = s.write(tmp_path / "more", {"data.csv": table})
    saved = [more, tmp_path / "saved.json"]
    dialog = opened(saved, first=load_dataset(first))
    dialog.open_button.click()
    s.assert_traffic(dialog.dataset, flow=s.FLOW / 2)


def test_distances_are_shown_and_typed_in_the_users_units(qtbot, opened, tmp_path):
    storage.settings().setValue("units", "us")
    dialog = opened([s.native(tmp_path)])
    box = dialog.form.answers["match_distance_m"]
    assert box.findText("164 ft") > 0 and "veh/mi" in dialog.preview.mfd._x_title
    box.lineEdit().selectAll()
    qtbot.keyClicks(box.lineEdit(), "100 ft")
    box.lineEdit().editingFinished.emit()
    assert settled(qtbot, dialog).choices().match_distance_m == pytest.approx(30.48)
    assert box.currentText() == "100 ft"


def test_reading_is_off_the_gui_thread_and_ends_with_the_dialog(qtbot, tmp_path, monkeypatch):
    threads = []

    def endless(paths, context):
        threads.append(threading.get_ident())
        while not threading.Event().wait(0.001):
            context.progress.step("Reading for ever", 1, 2)

    monkeypatch.setattr(attempt, "read_files", endless)
    dialog = ImportDialog([tmp_path])
    qtbot.addWidget(dialog)
    dialog.show()
    qtbot.waitUntil(lambda: dialog.status.text() == "Reading for ever")
    qtbot.mouseClick(dialog.cancel_button, LEFT)
    assert threads != [threading.get_ident()] and not dialog.runner.busy and dialog.dataset is None


def test_every_choice_can_be_made_and_the_dialog_fits_a_laptop(opened):
    dialog = opened()
    answers = dialog.form.answers
    asked = {key.partition(".")[0] for key in answers} | {"files", "formats"}
    assert asked == {choice.name for choice in fields(ImportChoices)}
    for key, values in ALLOWED.items():
        made = []
        for index in range(answers[key].count()):
            answers[key].activated.emit(index)
            made.append(getattr(dialog.choices(), key))
        assert made == [None, *values]
    assert {key for keys in UNIT_CHOICES.values() for key in keys} >= {
        key for key in ALLOWED if key.endswith(("_unit", "_per")) and key != "time_unit"
    }
    smallest = dialog.minimumSizeHint()
    assert smallest.width() <= 1366 and smallest.height() <= 700


def test_the_classes_and_the_area_of_an_extract_are_picked(qtbot, opened, tmp_path):
    area = json.dumps({"type": "Polygon", "coordinates": SQUARE})
    s.write(tmp_path, {"town.osm": TOWN, "centre.geojson": area})
    dialog = opened([tmp_path / "town.osm", tmp_path / "centre.geojson"])
    assert dialog.preview.headline.text().startswith("4 links")
    pick(qtbot, dialog.form.answers["road_classes"], "Primary and above")
    pick(qtbot, dialog.form.answers["boundary"], "centre.geojson")
    qtbot.mouseClick(dialog.open_button, LEFT)
    assert ends(dialog.dataset.network) == [(1, 3)]


def test_nonsense_typed_into_any_field_gets_a_message_and_no_exception(qtbot, opened, tmp_path):
    dialog = opened([s.native(tmp_path)])
    for box in (box for box in dialog.form.answers.values() if box.field.typed in (int, float)):
        for text in ("nan", "inf", "inf min", "1e999 min", "9" * 400, "-5", 'a"b'):
            box.lineEdit().setText(text)
            box.lineEdit().setModified(True)
            box.lineEdit().editingFinished.emit()
            assert box.field.label in dialog.preview.headline.text(), text
            assert not dialog.open_button.isEnabled()
        box.activated.emit(0)


@pytest.mark.parametrize("is_replaced", [False, True])
def test_choices_saved_under_a_bare_name_replace_a_file_only_when_told(
    opened, tmp_path, monkeypatch, is_replaced
):
    dialog, existing = opened([s.native(tmp_path / "city")]), tmp_path / "mine.json"
    existing.write_text("mine")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "mine"), ""))
    monkeypatch.setattr(dialogs, "ask", lambda *_: is_replaced)
    dialog.save_button.click()
    assert (existing.read_text() != "mine") == is_replaced
