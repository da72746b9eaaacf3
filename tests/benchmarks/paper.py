"""The paper's budget sweep on chicago. Without --trained, its IGNNK runs take over an hour."""

from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS
from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.sweep import PAPER_BUDGETS, sweep_scenarios
from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.projects.days import load_day, scored_on
from nmi_desktop.study.runs.result import OTHER_DAY, Result
from tests.benchmarks.common import chicago_study, table

# As the paper's text states them, on its own traffic.
STATED = {
    "The paper: NMI + IGNNK": {0.5: 0.178, 3: 0.072, 10: 0.046, 20: 0.052, 30: 0.050},
    "The paper: PCA": {0.5: 0.165, 2: 0.079, 3: 0.100},
}
METHODS = {
    "NMI + IGNNK": Scenario(),
    "NMI + IGNNK, fast": Scenario(ignnk=IGNNK_PRESETS["fast"]),
    "PCA": Scenario(selector="pca", reconstructor="pca"),
    "NMI + Kriging": Scenario(reconstructor="kriging"),
    "Variance + Kriging": Scenario(selector="variance", reconstructor="kriging"),
}


def main(options):
    study = chicago_study(options)
    light = load_day(study.dataset, [options.data / "chicago-light"])
    rows = [
        [name, *(f"{stated[b.value]:.3f}" if b.value in stated else "" for b in PAPER_BUDGETS)]
        for name, stated in STATED.items()
    ]
    details = []
    for name, base in METHODS.items():
        scenarios = sweep_scenarios(base, [base.method])
        # A project of earlier runs is shown as far as it goes.
        is_given = options.trained and base == Scenario()
        outcomes = list(map(study.cached, scenarios)) if is_given else run_many(study, scenarios)
        gap = "not run" if is_given else "past rank"
        rows.append(
            [name, *(f"{o.error():.3f}" if isinstance(o, Result) else gap for o in outcomes)]
        )
        result = scored_on(study, study.run(scenarios[PAPER_BUDGETS.index(Budget(3))]), light)
        joints = [f"{result.error(subset=subset):.4f}" for subset in ("test", "all", OTHER_DAY)]
        links = (
            f"{result.error('unobserved_link_flow'):.0f}",
            f"{result.error('unobserved_link_density'):.1f}",
        )
        details.append([name, *joints, *links, len(result.losses) or ""])
    table("Test joint RMSE by budget", ["Method", *PAPER_BUDGETS], rows)
    header = ["Method", "Test", "All", "chicago-light", "Link flow", "Link density", "Epochs"]
    table("At 3%", header, details)
