"""Work out the scenarios that the demo opens with. Run it in the application's own environment."""

from dataclasses import replace

from nmi_desktop.cli.console import console_progress
from nmi_desktop.formats.project.archive import write_archive
from nmi_desktop.formats.resources import resource_path
from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS
from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.sweep import sweep_scenarios
from nmi_desktop.study.plan.budgets import SLIDER_PERCENTS
from nmi_desktop.study.plan.scenario import Budget, Constraints, Scenario
from nmi_desktop.study.projects.contents import NamedScenario, Work
from nmi_desktop.study.projects.demo import WORK_FILE, demo_dataset
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.network import Network


def demo_scenarios(network: Network) -> tuple[NamedScenario, ...]:
    quick = Scenario(selector="variance", reconstructor="kriging")
    links = zip(network.link_ids, network.names, strict=True)
    bridges = tuple(link for link, name in links if name.endswith("Bridge"))
    practical = Constraints(exclude=bridges, min_spacing_m=500)
    return (
        NamedScenario("Aimed at the MFD", quick),
        NamedScenario("The paper's method", Scenario(ignnk=IGNNK_PRESETS["fast"])),
        NamedScenario("A small start", replace(quick, budget=Budget(1))),
        NamedScenario("Off bridges, spread out", replace(quick, constraints=practical)),
    )


def main() -> None:
    progress = console_progress()
    study = Study(demo_dataset(progress))
    named = demo_scenarios(study.dataset.network)
    for entry in named:
        for scenario in (entry.scenario, entry.scenario.instant):
            study.run(scenario, progress)
    methods = [(selector, "kriging") for selector in ("nmi", "variance", "volume")]
    run_many(study, sweep_scenarios(Scenario(), methods), progress)
    # So that the slider answers at once from the launch on.
    stops = [Budget(percent) for percent in SLIDER_PERCENTS]
    for entry in named:
        run_many(study, [replace(entry.scenario, budget=stop).instant for stop in stops], progress)
    write_archive(resource_path(*WORK_FILE), Work(named, 0, tuple(study.results)), progress)


if __name__ == "__main__":
    main()
