import numpy as np

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.formats.resources import resource_path
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.projects.days import same_traffic
from nmi_desktop.study.projects.demo import demo_project
from nmi_desktop.study.runs.notes import unfamiliar_days
from nmi_desktop.study.runs.study import Study


def test_the_demo_is_what_it_promises_and_its_stored_results_are_current():
    project = demo_project(Progress())
    assert len(project.dataset.own.days) == 12 and "simulated" in project.dataset.name
    for day in (load_dataset("demo"), load_dataset("demo-2")):
        density, flow = day.mfd.density, day.mfd.flow
        assert "simulated" in day.name and day.flow.shape == (420, 2110)
        peak = density.argmax()
        assert flow[peak] < 0.97 * flow.max()
        loading = np.interp(15, density[:peak], flow[:peak])
        unloading = np.interp(15, density[:peak:-1], flow[:peak:-1])
        assert unloading < 0.9 * loading
    assert sum(path.stat().st_size for path in resource_path("demo").rglob("*.*")) < 15e6

    work, fresh = project.work, Study(project.dataset)
    stored_for = project.study().results.get
    assert all(stored_for(named.scenario).new_day.source == "days" for named in work.scenarios)
    assert len(stored_for(work.scenarios[1].scenario).losses) > 5
    for named in work.scenarios[:2]:
        stored, again = stored_for(named.scenario.instant), fresh.run(named.scenario.instant)
        np.testing.assert_array_equal(stored.selection.links, again.selection.links)
        np.testing.assert_allclose(stored.error(), again.error(), rtol=1e-3)


def test_the_demo_flags_its_gridlock_alone_and_leaves_it_out_of_the_headline():
    project, twelve = demo_project(Progress()), load_dataset("demo-days")
    dataset, work = project.dataset, project.work
    assert same_traffic(dataset.own, twelve) and not dataset.test_warnings
    assert [day.name for day in dataset.days if day.test_only] == ["gridlock"]
    assert all(len(result.evaluation.by_day) == 13 for result in work.results)
    stored = [project.study().results.get(named.scenario) for named in work.scenarios]
    fresh = Study(dataset).run(work.scenario)
    for result in (fresh, *stored):
        assert unfamiliar_days(dataset, result.evaluation).tolist() == [False] * 12 + [True]
    np.testing.assert_allclose(fresh.error(), Study(twelve).run(work.scenario).error(), rtol=1e-6)
