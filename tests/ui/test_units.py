"""With US units, nothing in the window or the report is metric but the user's own text."""

import re
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractItemView, QWidget

from nmi_desktop.formats.choices import ImportChoices
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.traffic import messages
from nmi_desktop.ui.importing.attempt import attempt
from nmi_desktop.ui.importing.purpose import NEW_DATASET
from nmi_desktop.ui.painting import images
from nmi_desktop.ui.panels.link_facts import hover_text
from tests.cities import quick, with_values, write_native

STREET = "100 m Road, 30 km/h"
METRIC_UNIT = re.compile(r".{0,40}(\bkmh?\b|\d\sm\b|\b(kilo)?met(re|er)s?\b).{0,20}", re.IGNORECASE)
GETTERS = ("text", "toolTip", "toPlainText", "placeholderText", "windowTitle")
ROLES = (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole)


def metric_in(texts):
    cleaned = (" ".join(str(t).replace("\u2060", "").split()).replace(STREET, "") for t in texts)
    return {found[0] for text in cleaned for found in METRIC_UNIT.finditer(text)}


def on_screen(user, picture):
    window = user.window
    shown = [widget for widget in window.findChildren(QWidget) if widget.isVisible()]
    for each in (*shown, *window.findChildren(QAction)):
        yield from (get() for name in GETTERS if callable(get := getattr(each, name, None)))
        if isinstance(each, QAbstractItemView):
            model = each.model()
            for column in range(30):
                for role in ROLES:
                    yield model.headerData(column, Qt.Orientation.Horizontal, role)
                    if (cell := model.index(0, column)).isValid():
                        yield cell.data(role)
    for view in window.workspace.pictures.values():
        if view.isVisible():
            images.save_image(view, picture)
            yield from re.findall(r">([^<]+)</text>", picture.read_text(encoding="utf-8"))


@pytest.fixture
def american(launch):
    QLocale.setDefault(QLocale("en_US"))
    return launch()


@pytest.mark.parametrize("selector", ["volume", "stratified"])
def test_every_panel_and_the_report(american, city, tmp_path, selector):
    user, links, picture = american, len(city.network), tmp_path / "view.svg"
    network = replace(
        city.network, names=(STREET,) * links, attributes={"speed_limit_kmh": ("56",) * links}
    )
    dataset = replace(city, network=network, warnings=(messages.assumed_length(0.5),))
    options = {"keep": ["L0", "L1"], "min_spacing": 152.4, "regions": 2, "phases": "4"}
    user.open_project(dataset, quick(selector=selector, **options), tmp_path / "plan.nmiproj")
    sensor = int(user.scene.result.selection.links[-1])
    user.click_link(sensor)
    user.choose(user.results.scoreboard.measure, "density")
    user.click(user.settings.constraints_section.button)
    user.choose(user.drawer.link.quantity, "density")
    user.choose(user.map.colour_by, "estimated_speed")
    user.settle()
    texts = [hover_text(user.scene, sensor, 0)]
    for tab in user.drawer.tabs:
        user.tab(tab)
        texts += on_screen(user, picture)
    for title, page in (("Layers", "show_sweep"), ("Data", "show_sensitivity")):
        user.side_tab(title)
        user.tool(page)
        texts += on_screen(user, picture)
    if shutil.which("pdftotext"):
        user.answer_files(tmp_path / "plan.pdf")
        user.tool("report")
        user.settle()
        command = ["pdftotext", "-raw", tmp_path / "plan.pdf", "-"]
        texts.append(report := subprocess.check_output(command, encoding="utf-8"))
        assert "0.311 mi of road" in report
    assert metric_in(texts) == set()
    everything = " ".join(map(str, texts))
    for expected in (STREET, "spacing of 500 ft", "Speed limit (mph)", "Density (veh/mi/lane)"):
        assert expected in everything


def test_refusals_imports_flags_and_exports(american, city, tmp_path):
    user = american
    user.open_project(city, quick(selector="volume"), tmp_path / "plan.nmiproj")
    sensor = user.scene.result.selection.links[0]
    broken = with_values(city, lambda table: table[5:6, sensor].fill(500))
    user.answer_files(write_native(broken, tmp_path / "readings"))
    user.import_through("readings_folder")
    user.settle()
    user.tab("notes")
    notes = user.drawer.notes.text.toPlainText()
    assert "A density of 805 veh/mi/lane" in notes and "above 483 veh/mi/lane" in notes
    user.answer_files(tmp_path)
    user.menu("export_all")
    user.answer_files(tmp_path / "states.csv")
    user.menu("export_states")
    user.settle()
    assert "805 veh/mi/lane" in pd.read_csv(tmp_path / "results" / "flags.csv").detail[0]
    assert "mph" in pd.read_csv(tmp_path / "states.csv")

    user.click(user.settings.constraints_section.button)
    user.type(user.settings.constraints.spacing, "5000")
    user.settle()
    assert "found a place 5,000 ft from" in user.centre.problem.text()
    user.keys("Ctrl+U")
    assert "found a place 1524 m from" in user.centre.problem.text()


def test_the_import_summary(american, city, tmp_path):
    jammed = with_values(city, lambda table: table[5:6, 0].fill(500))
    choices = ImportChoices(files=(write_native(jammed, tmp_path),))
    found = attempt(NEW_DATASET, choices, Progress())
    text = " ".join(finding.text for finding in (found.headline, *found.findings))
    assert f"{city.network.lane_km.sum() / 1.609344:.3g} lane-mi" in text
    assert text.count("veh/mi/lane") == 3 and metric_in([text]) == set()
