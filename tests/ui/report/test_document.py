import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.output.reporting import completed_for_report
from nmi_desktop.study.projects.contents import project_of
from nmi_desktop.study.projects.days import with_test_days
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.display_units import METRIC, US
from nmi_desktop.ui.report import write_report
from nmi_desktop.ui.report.pages import PdfPages
from tests.cities import quick, several_days, small_city
from tests.ui.probes import map_labels

pytestmark = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler's pdftotext")


def prepared(dataset, scenario):
    return completed_for_report(project_of(dataset, (), scenario), Study(dataset), Progress())


@pytest.fixture
def printed(qapp, tmp_path):
    def pages(report, units=METRIC):
        write_report(report, tmp_path / "plan.pdf", units)
        command = ["pdftotext", "-layout", tmp_path / "plan.pdf", "-"]
        text = subprocess.check_output(command, encoding="utf-8")
        return [" ".join(page.split()) for page in text.split("\f")[:-1]]

    return pages


def test_the_answer_comes_first_and_a_site_can_be_found_from_its_row(printed):
    jammed = several_days(1, first_seed=6)
    days = with_test_days(several_days(), replace(jammed, density=4 * jammed.density))
    options = {"selector": "variance", "regions": 2, "phases": "2,4", "default_cost": 1500}
    report = prepared(days, quick(6, keep=["L2"], **options))
    pages, result = printed(report, US), report.result
    assert "give the network's flow within" in pages[0]
    assert f"{result.error():.4f}, from {result.new_day.days} held-out days" in pages[0]
    assert "busiest links" in pages[0] and "Flagged" in pages[0]
    text = " ".join(pages)
    region = result.regions.names[result.regions.of_link[2]]
    assert re.search(rf"1 L2 Avenue 0 NB Street 0 Street 1 \d 50.00180 10.00000 {region} 1 –", text)
    for link in report.alternatives.links[1:]:
        assert f"(L{link})" in text
    first = result.by_phase[0]
    assert re.search(rf"1 1 2 1,500 1,500 \S+ \S+ {first.new_day.scores.joint:.4f}", text)
    assert re.search(
        rf"Only tested on .{{0,20}}{result.evaluation.of_day(6).joint:.4f} \S+ Flagged", text
    )
    assert f"{result.by_region[1].new_day.scores.joint:.4f}" in text
    assert "06:10" in text and "veh/mi/lane" in text and not re.search(r"\bkm\b|\d m\b", text)


def test_every_sensor_has_its_number_on_some_map(printed, monkeypatch):
    city = small_city(side=12, intervals=40)
    # A distant link shrinks the town to a corner of the overview.
    city.network.geometry[-1] = city.network.geometry[-1].offset_curve(0.3)
    numbered, draw = set(), PdfPages.map

    def watched(pages, view, height):
        numbered.update(label.link for label in map_labels(view))
        return draw(pages, view, height)

    monkeypatch.setattr(PdfPages, "map", watched)
    report = prepared(city, quick(150, selector="volume"))
    assert "Sheet A" in printed(report)[1]
    assert numbered >= set(report.result.selection.links.tolist())


def test_weeks_of_counts_get_flow_over_time_their_worst_days_and_no_density(printed):
    days = several_days(35, side=3, intervals=12)
    dated = days.times + np.timedelta64(20_000, "D")
    counts = replace(days, times=dated, named_days=(), density=np.full_like(days.flow, np.nan))
    report = prepared(counts, quick(3, selector="variance", regions=2))
    text = " ".join(printed(report))
    errors = [report.result.evaluation.of_day(day).joint for day in range(35)]
    assert counts.days[np.argmax(errors)].name in text.split("worst of 35 scored days")[1][:90]
    assert "Region 1, estimated" in text and "Region 2, estimated" in text
    assert "flow over time" in text and "Not scored" not in text
    assert "veh/km" not in text and "diagram" not in text and " nan" not in text


@pytest.mark.parametrize("count", [1, 33])
def test_traffic_too_thin_to_score_gets_a_report_that_says_so(printed, count):
    days = several_days(count, side=2, intervals=15)
    rows, links = np.indices(days.flow.shape)
    days.flow[rows % 4 != links % 4] = np.nan
    pages = printed(prepared(days, quick(2, selector="variance")))
    assert "no error figure" in pages[0] and "Too little was observed to score" in " ".join(pages)


def test_a_bare_map_gets_a_range_its_credit_and_its_own_text(printed, city):
    names = ("<b>Main & Co</b>",) * len(city.network)
    network = replace(city.network, credit="© OpenStreetMap contributors", names=names)
    bare = replace(city.of_days([]), network=network)
    pages = printed(prepared(bare, quick(selector="stratified", reconstructor="scaling")))
    assert re.search(r"flow within \S+% to \S+%", pages[0])
    assert all(network.credit in page for page in pages)
    assert names[0] in pages[1] and "same class and direction" in pages[1]


def test_a_report_runs_nothing_but_its_plan_and_the_busiest_links(city):
    study, scenario = Study(city), quick(selector="variance", reconstructor="ignnk")
    completed_for_report(project_of(city, (), scenario), study, Progress())
    methods = [result.scenario.method for result in study.results]
    assert methods == [("variance", "kriging"), ("volume", "kriging")]
