"""10% of the sensors dead and 5% noise on the rest."""

from dataclasses import replace

import numpy as np

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS
from nmi_desktop.study.experiments.stress import TRIALS, Faults, error_under
from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.runs.study import Study
from tests.benchmarks.common import chicago_study, table

FAULTS = Faults(noise=0.05, failed=0.1)
FAST = IGNNK_PRESETS["fast"]
METHODS = {
    "Variance + Kriging": Scenario(selector="variance", reconstructor="kriging"),
    "NMI + Kriging": Scenario(reconstructor="kriging"),
    "NMI + IGNNK": Scenario(),
    "NMI + IGNNK, fast": Scenario(ignnk=FAST),
    "NMI + IGNNK, fast, dropout 0.15": Scenario(ignnk=replace(FAST, sensor_dropout=0.15)),
}


def main(options):
    rows, freeway = [], Study(load_dataset(options.data / "i5-north"))
    for name, study, percent in (("chicago", chicago_study(options), 3), ("i5-north", freeway, 10)):
        for label, scenario in METHODS.items():
            result = study.run(replace(scenario, budget=Budget(percent)))
            errors = np.array(
                [error_under(study, result, FAULTS, trial) for trial in range(TRIALS)]
            )
            rises = errors / result.error() - 1
            figures = [
                f"{result.error():.4f}",
                f"{errors.mean():.4f}",
                f"{rises.mean():+.0%}",
                f"{rises.max():+.0%}",
            ]
            rows.append([f"{name}, {percent}%", label, *figures])
    header = [
        "Data",
        "Method",
        "No faults",
        f"With faults, mean of {TRIALS}",
        "Rise",
        "Worst trial",
    ]
    table("Test joint RMSE with 10% of the sensors dead and 5% noise", header, rows)
