"""The quick methods against each other, the baseline and pysensors."""

import importlib.util
from dataclasses import replace

import numpy as np

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.sweep import YARDSTICKS, variants
from nmi_desktop.study.plan.scenario import Budget, Scenario
from nmi_desktop.study.projects.days import estimate_day, load_day, scored_on
from nmi_desktop.study.runs.result import OTHER_DAY, Result
from nmi_desktop.study.runs.study import Study
from tests.benchmarks.common import table
from tests.benchmarks.rival import pysensors_errors

OURS = Scenario(selector="variance", reconstructor="kriging")
METHODS = (OURS.method, ("nmi", "kriging"), *reversed(YARDSTICKS))
PERCENTS = (1, 3, 10)


def errors(study, method, percent, other_day):
    """Test and other-day joint RMSE; for random sensors, the median of the draws."""
    outcomes = run_many(study, variants(OURS, method, Budget(percent)))
    results = [each for each in outcomes if isinstance(each, Result)]
    if not results:
        return np.nan, np.nan
    if other_day is not None:
        results = [scored_on(study, result, other_day) for result in results]
    return [np.median([r.error(subset=subset) for r in results]) for subset in ("test", OTHER_DAY)]


def compare(title, study, other_day=None, other_title="", pysensors=False):
    rows = {
        variants(OURS, method, Budget())[0].method_label: [
            errors(study, method, p, other_day) for p in PERCENTS
        ]
        for method in METHODS
    }
    if pysensors and importlib.util.find_spec("pysensors"):
        scenarios = [replace(OURS, budget=Budget(percent)) for percent in PERCENTS]
        rows["pysensors"] = [pysensors_errors(study, each, other_day) for each in scenarios]
    elif pysensors:
        print("pysensors is not installed, so its row is missing: pip install '.[benchmarks]'")
    days = ["test", other_title] if other_day else ["test"]
    header = [f"{percent}%, {day}" for day in days for percent in PERCENTS]
    figures = {name: np.transpose(row)[: len(days)].ravel() for name, row in rows.items()}
    table(
        title, ["Joint RMSE", *header], [[name, *map(figure, row)] for name, row in figures.items()]
    )
    ours = figures[OURS.method_label]
    losses = [
        f"{name} ({header[at]})"
        for name, row in figures.items()
        for at in np.flatnonzero(row < ours)
    ]
    print(f"\n{OURS.method_label} loses to: {'; '.join(losses) or 'none'}.")


def figure(value):
    return "–" if np.isnan(value) else f"{value:.4f}"


def band_row(name, study, percent, day=None):
    result = study.run(replace(OURS, budget=Budget(percent)))
    estimate = study.estimate(result) if day is None else estimate_day(study, result, day)
    scores = (
        result.evaluation.scores["test"]
        if day is None
        else scored_on(study, result, day).other_day.scores["all"]
    )
    rows, day = (result.split.mask("test"), study.dataset) if day is None else (slice(None), day)
    unobserved = np.delete(np.arange(len(day.network)), result.selection.links)
    mfd, links = [], []
    for quantity in ("flow", "density"):
        error = np.abs(getattr(estimate.mfd, quantity) - getattr(day.mfd, quantity))
        mfd.append((error <= getattr(estimate.mfd_margin, quantity))[rows].mean())
        error = np.abs(getattr(estimate, quantity) - getattr(day, quantity))
        links.append((error <= getattr(estimate, f"{quantity}_margin"))[rows][:, unobserved].mean())
    shares = [f"{share:.1%}" for share in (*mfd, *links)]
    return [
        f"{name}, {percent}%",
        f"{scores.unobserved_link_flow:.0f}",
        f"{scores.unobserved_link_density:.1f}",
        *shares,
    ]


def shortened(dataset, rows):
    return replace(
        dataset, times=dataset.times[rows], flow=dataset.flow[rows], density=dataset.density[rows]
    )


def main(options):
    chicago, freeway, demo = (
        Study(load_dataset(s))
        for s in (options.data / "chicago", options.data / "i5-north", "demo")
    )
    light = load_day(chicago.dataset, [options.data / "chicago-light"])
    second_morning = load_day(demo.dataset, ["demo-2"])
    compare("chicago", chicago, light, "chicago-light", pysensors=True)
    compare("i5-north", freeway, pysensors=True)
    compare("The demo", demo, second_morning, "morning 2")
    compare(
        "80 intervals of chicago, 07:00 to 08:20",
        Study(shortened(chicago.dataset, slice(120, 200))),
    )
    bands = [band_row("chicago", chicago, percent) for percent in PERCENTS]
    bands += [band_row("i5-north", freeway, 10), band_row("demo", demo, 3)]
    bands += [
        band_row("chicago-light", chicago, 3, light),
        band_row("demo, morning 2", demo, 3, second_morning),
    ]
    if options.gridlock:
        jammed = load_day(demo.dataset, [options.gridlock])
        compare("A demo morning that ends in gridlock", Study(jammed))
        compare("Fitted on the ordinary demo morning", demo, jammed, "gridlock")
        bands.append(band_row("demo, unseen gridlock", demo, 3, jammed))
    header = ["Variance + Kriging", "Link flow RMSE", "Link density RMSE"]
    header += [
        f"In band: {what}" for what in ("MFD flow", "MFD density", "link flow", "link density")
    ]
    table("Unobserved links, and values inside the 90% bands", header, bands)
