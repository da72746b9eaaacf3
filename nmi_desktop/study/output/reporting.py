"""Working out whatever a report shows and the project still lacks."""

from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.sweep import YARDSTICKS, sweep_scenarios
from nmi_desktop.study.plan.scenario import HAND_PICKED
from nmi_desktop.study.projects.contents import Project
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.progress import Progress


def completed_for_report(project: Project, study: Study, progress: Progress) -> Project:
    """Adds the kriging answer and a sweep of the quick methods. Never trains."""
    scenario = project.work.scenario
    for each in scenario.quick_runs:
        study.run(each, progress)
    if (own := study.results.get(scenario)) is not None:
        study.completed(own, progress)
    methods = [
        m for m in dict.fromkeys([scenario.instant.method, *YARDSTICKS]) if m[0] != HAND_PICKED
    ]
    run_many(study, sweep_scenarios(scenario, methods), progress)
    return project.with_results_of(study)
