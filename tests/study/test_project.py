import json
import zipfile
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import shapely

from nmi_desktop.runtime.progress import Cancelled, Progress
from nmi_desktop.study.experiments.stress import stress_test
from nmi_desktop.study.projects.contents import Backdrop, NamedScenario, Project, Work
from nmi_desktop.study.projects.days import with_test_days
from nmi_desktop.study.projects.migration import stress_test_note
from nmi_desktop.study.projects.project import load_project, save_project
from nmi_desktop.study.runs.stops import sensors_at_stops
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import ImportRecord
from nmi_desktop.traffic.errors import InputError
from tests.cities import quick, small_city

FIXTURES = Path(__file__).parent / "fixtures"
RECORD = ImportRecord({"columns": {"flow": "Kfz"}}, {"flow_unit": "count"}, ("long",), {"A": "L1"})


def full_project():
    """Something in every part of the format. The fixtures were saved from this."""
    city, other_day = small_city(3, 28), small_city(3, 20, seed=1)
    city.flow[3, 4] = np.nan
    attributes = {"facility_type": city.network.attributes["facility_type"]}
    network = replace(city.network, movements=city.network.edges, attributes=attributes)
    network = replace(network, volumes=24 * np.nanmean(city.flow, axis=0), credit="© Town")
    city, other_day = (
        replace(city, network=network, warnings=("A gap.",), import_record=RECORD),
        replace(other_day, network=network),
    )
    study = Study(with_test_days(city, other_day))
    scenarios = (
        quick(
            money=9, keep=["L1"], exclude=["L2"], costs={"L3": 2.5}, min_spacing=100, default_cost=2
        ),
        quick(4, reconstructor="ignnk", hidden=4, gamma=0.02, seed=3),
        quick(3, selector="pca", reconstructor="pca", split=study.prepared(quick()).split.labels),
        quick(sensors=["L5", "L7"], reconstructor="none"),
        quick(selector="stratified", reconstructor="scaling", phases="2,6", regions=2, budget=None),
        quick(4, selector="variance", regions={"L1": "North", "L2": "North", "L9": "South"}),
    )
    results = [study.run(scenario) for scenario in scenarios]
    results[0] = replace(results[0], stress=stress_test(study, results[0], 2))
    named = tuple(NamedScenario(f"Plan <{n}> Straße", s) for n, s in enumerate(scenarios))
    lake = Backdrop("Lake", np.array([shapely.box(0, 0, 300, 200)]), water=True)
    stops = sensors_at_stops(study, scenarios[1], Progress())[:2]
    return Project(study.dataset, Work(named, 1, tuple(results)), (lake,), stops)


@pytest.fixture(scope="module")
def project():
    return full_project()


@pytest.fixture
def saved(project, tmp_path):
    save_project(project, tmp_path / "plan.nmiproj")
    return tmp_path / "plan.nmiproj"


def assert_same(first, second):
    if is_dataclass(first):
        assert type(first) is type(second)
        for field in fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    elif isinstance(first, dict):
        assert_same(tuple(first.items()), tuple(second.items()))
    elif isinstance(first, tuple):
        assert isinstance(second, tuple)
        for one, other in zip(first, second, strict=True):
            assert_same(one, other)
    else:
        np.testing.assert_array_equal(first, second, strict=isinstance(first, np.ndarray))


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        manifest, arrays = json.loads(archive.read("project.json")), archive.read("arrays.bin")
    change(manifest)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("project.json", json.dumps(manifest))
        archive.writestr("arrays.bin", arrays)
    return path


def test_everything_comes_back(project, saved):
    assert_same(project, load_project(saved))


@pytest.mark.parametrize("version", [1, 2])
def test_a_saved_file_of_every_version_opens_whole(version):
    project = load_project(FIXTURES / f"version-{version}.nmiproj")
    study, work, dataset = project.study(), project.work, project.dataset
    assert (work.current, work.scenarios[0].name) == (1, "Plan <0> Straße")
    assert work.scenarios[0].scenario.constraints.costs == (("L3", 2.5),)
    assert np.isnan(dataset.flow[3, 4]) and dataset.warnings == ("A gap.",)
    assert len(dataset.test_days.times) == 20 and project.backdrops[0].geometry[0].area == 60_000
    assert work.results[0].stress.curves["noise"].errors["test"].shape == (5, 2)
    assert work.results[0].error(subset="test_on") > 0
    assert dataset.import_record == (RECORD if version > 1 else ImportRecord())
    assert len(project.stops) == (2 if version > 1 else 0)
    for named, result in zip(work.scenarios, work.results, strict=True):
        assert study.run(named.scenario).selection is result.selection


@pytest.mark.parametrize("name", ["version-1", "version-1-week", "version-2"])
def test_saved_models_give_their_saved_scores_and_an_old_kriging_says_what_it_had(name, tmp_path):
    save_project(load_project(FIXTURES / f"{name}.nmiproj"), tmp_path / "again.nmiproj")
    project = load_project(tmp_path / "again.nmiproj")
    study = project.study()
    for saved in (result for result in project.work.results if result.evaluation):
        again = study.completed(replace(saved, new_day=None), Progress())
        np.testing.assert_array_equal(
            study.prepared(saved.scenario).split.codes, saved.split.codes[saved.split.mask("all")]
        )
        assert again.error() > 0 and again.selection is saved.selection
        if name.startswith("version-1") and saved.scenario.reconstructor == "kriging":
            assert f"test {saved.error(subset='test'):.4f}" in again.notes[-1]
            continue
        for subset, scores in saved.evaluation.scores.items():
            assert again.error(subset=subset) == pytest.approx(scores.joint, rel=2e-3)


@pytest.mark.parametrize("seed", range(25))
def test_a_damaged_file_gets_a_message_or_reads_true(project, saved, seed):
    rng, content = np.random.default_rng(seed), bytearray(saved.read_bytes())
    at = int(rng.integers(len(content)) if seed % 5 else len(content) - rng.integers(1, 200))
    if seed % 2:
        del content[at:]
    else:
        content[at] ^= 1 << int(rng.integers(8))
    saved.write_bytes(content)
    try:
        loaded = load_project(saved)
    except InputError as error:
        assert "plan.nmiproj is damaged" in str(error)
    else:
        assert_same(project, loaded)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(version=4), "newer NMI Desktop"),
        (lambda m: m["content"]["work"].update(current=9), "do not fit"),
        (lambda m: m["content"]["stops"][0]["split"]["codes"].__setitem__(1, [3]), "do not fit"),
        (lambda m: m["content"]["dataset"]["network"]["names"].pop(), "do not fit"),
        (lambda m: m["content"]["dataset"].update(flow=["|O", [2], 0]), "damaged"),
        (lambda m: m["content"]["dataset"].update(flow=["<f4", [10**12], 0]), "damaged"),
        (lambda m: m["content"]["dataset"].update(name=3), "damaged"),
        (lambda m: m["content"]["dataset"]["import_record"].update(choices={"x": 1}), "do not fit"),
        (lambda m: m["content"].update(__class__="os.system"), "damaged"),
        (
            lambda m: m["content"]["work"]["scenarios"][0]["scenario"]["constraints"].update(
                keep=["x"]
            ),
            "do not fit",
        ),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(saved, change, message):
    with pytest.raises(InputError, match=message):
        load_project(rewritten(saved, change))


def test_an_interrupted_save_leaves_the_earlier_file(project, saved):
    before, progress = saved.read_bytes(), Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        save_project(replace(project, backdrops=()), saved, progress)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("name", ["version-1", "version-1-week", "version-2"])
def test_only_the_stress_test_of_an_old_kriging_is_said_to_be_outdated(name):
    for result in load_project(FIXTURES / f"{name}.nmiproj").work.results:
        is_outdated = name == "version-1" and result.scenario.reconstructor == "kriging"
        assert bool(stress_test_note(result)) == is_outdated
        assert any("stress test" in note for note in result.notes) == is_outdated
