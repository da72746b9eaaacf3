"""Whether the other methods' error on a new day is true too, on Chicago and Berlin."""

from dataclasses import replace
from itertools import islice

from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.notes import unfamiliar_days
from nmi_desktop.traffic.errors import Unavailable
from tests.benchmarks.accuracy import cases
from tests.benchmarks.common import inside_band, mean_on_other_days, table

METHODS = {
    "NMI + IGNNK, fast": Scenario(ignnk=IGNNK_PRESETS["fast"]),
    "NMI + Kriging": Scenario(reconstructor="kriging"),
    "PCA": Scenario(selector="pca", reconstructor="pca"),
    "Stratified + Scaling": Scenario(selector="stratified", reconstructor="scaling"),
}


def cell(study, scenario):
    try:
        result = study.run(scenario, links=False)
    except Unavailable:
        return "–"
    dataset, evaluation = study.dataset, result.evaluation
    text = f"{result.error():.3f} → {mean_on_other_days(result):.3f}"
    if (flagged := unfamiliar_days(dataset, evaluation) & dataset.test_only).any():
        text += f" ({evaluation.mean_of(dataset.test_only & ~flagged).joint:.3f})"
    return text + ", {:.0%} / {:.0%}".format(*inside_band(result))


def main(options):
    rows = [
        [f"{name}, {budget}", *(cell(study, replace(m, budget=budget)) for m in METHODS.values())]
        for name, study, budgets in islice(cases(options), 3)
        for budget in budgets
    ]
    title = "Shown → other days (those not flagged), and in band: density / flow"
    table(title, ["", *METHODS], rows)
