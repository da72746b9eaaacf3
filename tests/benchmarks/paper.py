"""The paper's budget sweep and sensitivity study on chicago."""

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS
from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.sensitivity import sensitivity_scenarios, variations
from nmi_desktop.study.experiments.sweep import PAPER_BUDGETS, sweep_scenarios
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.result import Result
from nmi_desktop.study.runs.study import Study
from tests.benchmarks.common import figure, inside_band, judged_on, mean_on_other_days, table

# As the paper's text states them, on its own traffic.
STATED = {
    "The paper: NMI + IGNNK": {0.5: 0.178, 3: 0.072, 10: 0.046, 20: 0.052, 30: 0.050},
    "The paper: PCA": {0.5: 0.165, 2: 0.079, 3: 0.100},
}
METHODS = {
    "NMI + IGNNK, fast": Scenario(ignnk=IGNNK_PRESETS["fast"]),
    "PCA": Scenario(selector="pca", reconstructor="pca"),
    "NMI + Kriging": Scenario(reconstructor="kriging"),
    "Variance + Kriging": Scenario(selector="variance", reconstructor="kriging"),
}


def sweep(study):
    rows = [
        [name, *(figure(stated[b.value]) if b.value in stated else "" for b in PAPER_BUDGETS)]
        for name, stated in STATED.items()
    ]
    for name, base in METHODS.items():
        outcomes = run_many(study, sweep_scenarios(base, [base.method]))
        errors = [
            figure(o.error(subset="test")) if isinstance(o, Result) else "–" for o in outcomes
        ]
        rows.append([name, *errors])
    table("Test joint RMSE by budget", ["Method", *PAPER_BUDGETS], rows)


def sensitivity(study):
    base = METHODS["NMI + Kriging"]
    run_many(study, sensitivity_scenarios(base))
    rows = {}
    for each in variations(study.results.get, base):
        row = rows.setdefault(each.setting, {"values": {}})
        row["values"][f"{each.value:g}"] = None
        row.setdefault((each.budget, "overlap"), []).append(f"{each.jaccard:.2f}")
        row.setdefault((each.budget, "error"), []).append(figure(each.result.error(subset="test")))
    header = ["Setting", "Values", "Overlap, 3%", "Error, 3%", "Overlap, 10%", "Error, 10%"]
    cells = [[name, *map(" ".join, row.values())] for name, row in rows.items()]
    table("Sensitivity, with kriging", header, cells)


def in_full(study):
    result = study.run(Scenario())
    errors = result.error(subset="test"), result.error(), mean_on_other_days(result)
    bands = " / ".join(f"{share:.0%}" for share in inside_band(result))
    header = ["Test", "Shown", "Ten days", "In band: density / flow"]
    table("NMI + IGNNK at 3%, with the paper's settings", header, [[*map(figure, errors), bands]])


def main(options):
    chicago, days = (load_dataset(options.data / name) for name in ("chicago", "chicago-days"))
    study = Study(chicago)
    sensitivity(study)
    sweep(study)
    in_full(study.with_test_days(judged_on(chicago, days).dataset))
