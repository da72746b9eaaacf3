"""Plans from a bare map, from volumes and from counts alone, and plans by region."""

import numpy as np

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.study.plan.options import scenario_from
from tests.benchmarks.common import (
    berlin_halves,
    figure,
    inside_band,
    judged_on,
    mean_on_other_days,
    table,
)
from tests.cities import bare, counts_only

SEEDS = 20
SAMPLE = {"selector": "stratified", "reconstructor": "scaling"}
OURS = {"selector": "variance", "reconstructor": "kriging"}


def sample_row(name, days, budget, **network):
    study = judged_on(bare(days, **network), days)
    results = [
        study.run(scenario_from({**SAMPLE, "budget": budget, "seed": s})) for s in range(SEEDS)
    ]
    errors = [mean_on_other_days(result) for result in results]
    means = [result.evaluation.mean_of(study.dataset.test_only) for result in results]
    stated = np.mean([result.new_day.likely for result in results], axis=0)
    return [
        f"{name}, {len(results[0].selection.links)} sensors",
        " to ".join(map(figure, stated)),
        figure(np.mean(errors)),
        " to ".join(map(figure, np.quantile(errors, (0.1, 0.9)))),
        figure(np.mean([scores.flow_share for scores in means])),
        f"{np.mean([scores.geh_under_5 for scores in means]):.0%}",
        " / ".join(f"{share:.0%}" for share in np.mean([*map(inside_band, results)], axis=0)),
    ]


def six_equal_parts(network):
    x, y = network.map_midpoints.T
    part = 3 * (x > np.median(x))
    for side in (part == 0, part == 3):
        part[side] += np.argsort(np.argsort(y[side])) * 3 // side.sum()
    return dict(zip(network.link_ids, part, strict=True))


def region_row(name, study, **options):
    result = study.run(scenario_from({**OURS, **options}))
    usual = np.isin([day.name[-2:] for day in study.dataset.days], ("01", "02", "07", "08", "09"))
    counts = result.regions.counts(result.selection.links)
    return [
        name,
        f"{counts.min()} to {counts.max()}",
        figure(max(region.new_day.scores.joint for region in result.by_region)),
        figure(max(region.evaluation.mean_of(usual).joint for region in result.by_region)),
        figure(max(region.evaluation.worst_of(usual) for region in result.by_region)),
        figure(mean_on_other_days(result)),
    ]


def main(options):
    chicago, days = (load_dataset(options.data / name) for name in ("chicago", "chicago-days"))
    demo, (early, late) = load_dataset("demo-days"), berlin_halves(options)
    # Another morning's mean flows, each with an error, stand in for published volumes.
    errors = np.random.default_rng(0).standard_normal(len(chicago.network))
    rows = [sample_row("Chicago", days, budget) for budget in ("1%", "3%", "10%")]
    for error in (0.15, 0.3):
        volumes = chicago.flow.mean(axis=0) * np.exp(error * errors)
        rows += [sample_row(f"Chicago, volumes ±{error:.0%}", days, "3%", volumes=volumes)]
    rows += [
        sample_row("Demo", demo, "3%"),
        sample_row("Berlin", late, 14),
        sample_row("Motorway", load_dataset(options.data / "i5-north"), 12),
        sample_row("Bologna", load_dataset(options.data / "formats" / "sumo-bologna"), 25),
    ]
    header = ["", "Stated", "Mean", "Four draws in five", "Flow's share", "GEH under 5"]
    table(f"From the map alone, {SEEDS} seeds", [*header, "In band: density / flow"], rows)

    studies = judged_on(early, late), judged_on(counts_only(early), counts_only(late))
    rows = [
        [
            name,
            *(
                f"{study.run(scenario_from({**OURS, 'budget': n})).error('flow', 'test_on'):.1f}"
                for n in (4, 7, 14)
            ),
        ]
        for name, study in zip(("With density", "Counts only"), studies, strict=True)
    ]
    table("Berlin's flow RMSE in veh/h/lane", ["", "4 sensors", "7", "14"], rows)

    study, parts = judged_on(chicago, days), six_equal_parts(chicago.network)
    unaimed = study.run(scenario_from(OURS)).selection.links
    rows = [
        region_row("Six equal parts", study, regions=parts),
        region_row(
            "The same, sensors chosen without them",
            study,
            regions=parts,
            sensors=[chicago.network.link_ids[link] for link in unaimed],
        ),
        region_row("Six regions found", study, regions=6),
    ]
    header = ["", "Sensors a region", "Worst region: shown", "Usual days", "Its worst usual day"]
    table("Regions, one morning at 3%", [*header, "Network, ten days"], rows)
