"""10% of the sensors dead and 5% noise on the rest."""

from dataclasses import replace

import numpy as np

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS
from nmi_desktop.study.experiments.stress import TRIALS, Faults, errors_under
from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.runs.study import Study
from tests.benchmarks.common import figure, table

FAULTS = Faults(noise=0.05, failed=0.1)
METHODS = {
    "Variance + Kriging": Scenario(selector="variance", reconstructor="kriging"),
    "NMI + IGNNK, fast": Scenario(ignnk=IGNNK_PRESETS["fast"]),
}


def main(options):
    rows = []
    for name, percent in (("chicago", 3), ("i5-north", 10)):
        study = Study(load_dataset(options.data / name))
        for label, scenario in METHODS.items():
            result = study.run(replace(scenario, budget=Budget(percent)))
            errors = np.array([errors_under(study, result, FAULTS, n)[0] for n in range(TRIALS)])
            rises = [
                f"{error / result.error() - 1:+.0%}" for error in (errors.mean(), errors.max())
            ]
            rows.append([f"{name}, {percent}%", label, figure(result.error()), *rises])
    header = ["Data", "Method", "No faults", f"Rise, mean of {TRIALS} trials", "Worst trial"]
    table("Joint RMSE on a new day, with 10% of the sensors dead and 5% noise", header, rows)
