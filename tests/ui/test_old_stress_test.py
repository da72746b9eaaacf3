from nmi_desktop.study.projects.contents import project_of
from nmi_desktop.study.projects.project import load_project, save_project
from tests.study.test_project import FIXTURES


def test_an_earlier_models_stress_test_is_kept_and_marked_until_it_is_run_again(launch, tmp_path):
    old = load_project(FIXTURES / "version-1.nmiproj")
    save_project(project_of(old.dataset, old.work.results[:1]), tmp_path / "again.nmiproj")
    user = launch()
    user.open(tmp_path / "again.nmiproj")
    panel = user.drawer.stress
    user.drawer.open_tab("stress")
    user.settle()
    assert len(panel.plot.curves) == 3 and panel.outdated.isVisible()
    assert "Run it again" in panel.outdated.text()
    user.click(panel.start_button)
    user.settle()
    assert len(panel.plot.curves) == 3 and not panel.outdated.isVisible()
