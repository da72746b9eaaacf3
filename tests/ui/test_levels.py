"""A bare map, volumes and counts go through the same window as full data."""

from dataclasses import replace

import geopandas
import numpy as np
import pytest

from nmi_desktop.study.plan.levels import default_scenario
from nmi_desktop.study.plan.scenario import Budget
from tests.cities import small_city, with_values, write_native
from tests.ui.probes import answer_text, position_in

CITY = small_city(4, 48)


def at_level(level):
    if level == "counts":
        return replace(CITY, density=np.full_like(CITY.density, np.nan))
    volumes = 24 * CITY.flow.mean(axis=0) if level == "volumes" else None
    network = replace(CITY.network, volumes=volumes, credit="© The <b>survey")
    return replace(
        CITY, network=network, times=CITY.times[:0], flow=CITY.flow[:0], density=CITY.density[:0]
    )


@pytest.fixture
def opened(launch, tmp_path):
    def opened(level):
        user, dataset = launch(), at_level(level)
        scenario = replace(default_scenario(dataset), budget=Budget(25))
        user.open_project(dataset, scenario, tmp_path / "start.nmiproj")
        return user

    return opened


@pytest.mark.parametrize(
    ("level", "name"),
    [("map", "Map only"), ("volumes", "Map and volumes"), ("counts", "Counts only")],
)
def test_every_level_gets_a_plan_an_error_exports_and_a_report(opened, tmp_path, level, name):
    user = opened(level)
    assert len(user.markers()["sensor"]) == 12 and user.results.level.text().startswith(name)
    assert answer_text(user.results.answer).startswith("12 sensors give the network's flow within")
    assert ("density" in answer_text(user.results.answer)) == (level != "counts")
    user.side_tab("Data")
    assert user.window.workspace.data.more.text()
    for tab in user.drawer.tabs:
        user.tab(tab)
        user.click_link(3)
    for command, target in (("export", "sensors.shp"), ("report", "plan.pdf"), ("export_all", "")):
        user.answer_files(tmp_path / target)
        user.menu(command)
    if level != "counts":
        user.menu("sweep")
    user.settle()
    assert user.messages() == [] and len(geopandas.read_file(tmp_path / "sensors.shp")) == 12
    assert (tmp_path / "plan.pdf").exists() and (tmp_path / "results" / "sensors.csv").exists()


def test_what_a_bare_map_rules_out_says_why(opened):
    user = opened("map")
    selector = user.settings.method.selector
    variance = selector.model().item(selector.findData("variance"))
    assert not variance.isEnabled() and "needs traffic" in variance.toolTip()
    stress = user.window.menus.actions["stress"]
    assert not stress.isEnabled() and "needs traffic" in stress.toolTip()
    assert user.map.view._credit == "© The <b>survey"


def test_volumes_colour_the_map(opened):
    colouring = opened("volumes").map.view.content.colouring
    np.testing.assert_allclose(colouring.values, 24 * CITY.flow.mean(axis=0))
    assert colouring.unit == "veh/day"


def test_counts_show_flow_over_time_and_offer_no_density(opened):
    user = opened("counts")
    flow = user.results.averages.flow
    assert flow.isVisible() and not user.results.averages.mfd.isVisible()
    user.click(flow, position_in(flow, 20))
    user.settle()
    assert user.session.interval == 20 and user.map.view.content.colouring.unit == "veh/h"
    offered = [user.map.colour_by.itemData(at) for at in range(user.map.colour_by.count())]
    assert not [key for key in offered if key.endswith(("density", "speed"))]
    assert user.results.scoreboard.measure.currentText() == "Relative flow RMSE"


def test_a_plan_from_a_bare_map_estimates_from_readings_then_takes_traffic(opened, tmp_path):
    user = opened("map")
    sensors = user.scene.selection.links

    def sensors_only(table):
        table[:, np.delete(np.arange(48), sensors)] = np.nan

    user.answer_files(write_native(with_values(CITY, sensors_only), tmp_path / "readings"))
    user.import_through("readings_folder")
    user.settle()
    estimated = user.scene.details.estimate.mfd.flow
    assert estimated.mean() == pytest.approx(CITY.mfd.flow.mean(), rel=0.2)
    assert user.results.averages.mfd.isVisible() and not user.results.averages.mfd.empty
    assert np.isfinite(user.map.view.content.colouring.values).all()
    user.click(user.map.leave_field_button)
    user.answer_files(write_native(CITY, tmp_path / "simulated"))
    user.import_through("day_folder")
    user.settle()
    user.choose(user.settings.method.selector, "variance")
    user.settle()
    assert user.scene.finished.evaluation is not None and not user.results.level.isVisible()
