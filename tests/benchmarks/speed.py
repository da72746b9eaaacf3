"""Speed and memory on chicago."""

import json
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.cache import Cache
from nmi_desktop.traffic.progress import Progress
from tests.benchmarks.common import apart, peak_gigabytes, table, timed

REFERENCE_GIGAFLOPS = 128


def whole_run(folder):
    """The command line with the paper's model, for a few epochs, then with the fast preset."""
    from nmi_desktop.cli import main as command

    figures = {}
    with tempfile.TemporaryDirectory() as out:
        for name, flags in (("fast", ["--preset", "fast"]), ("paper", ["--max-epochs", "3"])):
            times = []
            with timed(times):
                command(["run", folder, "--out", out, *flags])
            metrics = json.loads((Path(out) / "metrics.json").read_text())
            figures[name] = {"seconds": times[0], "error": metrics["test"]["joint"]}
    return {**figures, "gigabytes": peak_gigabytes()}


def epoch_seconds(study):
    starts = []
    progress = Progress(
        lambda stage, *_: "Training" in stage and starts.append(time.perf_counter())
    )
    study.run(Scenario(ignnk=replace(IGNNK_PRESETS["paper"], max_epochs=7)), progress)
    return np.median(np.diff(starts))


def long_table_seconds(dataset, source):
    import pandas as pd

    links, intervals = len(dataset.network), len(dataset.times)
    columns = {
        "time": np.repeat(dataset.time_labels, links),
        "link_id": np.tile(dataset.network.link_ids, intervals),
        "flow": dataset.flow.ravel(),
        "density": dataset.density.ravel(),
    }
    times = []
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(columns).to_csv(path := Path(folder) / "long.csv", index=False)
        with timed(times):
            loaded = load_dataset(network=source / "link.csv", traffic=[path])
    np.testing.assert_allclose(loaded.mfd.flow, dataset.mfd.flow, rtol=1e-5)
    return times[0], links * intervals


def launch_seconds():
    started = time.time()
    return apart("window", "launch")["shown_at"] - started


def main(options):
    from nmi_desktop.selection.nmi.information import Information
    from tests.benchmarks import plain_forms

    source = options.data / "chicago"
    study = Study(load_dataset(source))
    data, nmi = study.prepared(Scenario()).data, []
    gigaflops = plain_forms.gigaflops()
    for _ in range(4):
        with timed(nmi):
            Information(data, 4, 1, Cache()).matrix(Progress())
    nmi, epoch = np.median(nmi[1:]), epoch_seconds(study)
    plain_nmi, plain_epoch = plain_forms.nmi_seconds(data), plain_forms.epoch_seconds(data)
    launch = np.median([launch_seconds() for _ in range(4)][1:])
    window, run = apart("window", "session", source), apart("speed", source)
    long_table, table_rows = long_table_seconds(study.dataset, source)

    def answers(times):
        return f"{np.median(times):.2f} s, at most {max(times):.2f} s"

    def milliseconds(seconds):
        return f"{1000 * seconds:.0f} ms"

    fast, frames = run["fast"], (window["frame"], window["slow_frame"])
    rows = [
        ["Exact NMI, lags 0 and 1", f"{nmi:.2f} s", "3 s", "1.5 s", f"{plain_nmi / nmi:,.0f}×"],
        ["Budget, γ or α to the screen, NMI", answers(window["nmi"]), "0.4 s", "0.1 s", ""],
        ["Budget to the screen, variance", answers(window["variance"]), "0.4 s", "0.1 s", ""],
        [
            "IGNNK epoch, the paper's model",
            f"{epoch:.2f} s",
            "3.5 s",
            "2.2 s",
            f"{plain_epoch / epoch:.1f}×",
        ],
        [
            f"`run --preset fast`, to a test joint RMSE of {fast['error']:.4f}",
            f"{fast['seconds']:.0f} s",
            "120 s",
            "45 s",
            "",
        ],
        [
            "Map frame while panning: median, 95th percentile",
            ", ".join(map(milliseconds, frames)),
            "16 ms",
            "8 ms",
            "",
        ],
        *(
            [f"Longest stall: {job}", milliseconds(stall), "100 ms", "30 ms", ""]
            for job, stall in window["stalls"].items()
        ),
        ["Launch to the demo's map", f"{launch:.2f} s", "3 s", "1.5 s", ""],
        [
            f"Opening a project with {window['results']} results",
            f"{window['reopening']:.2f} s",
            "3 s",
            "",
            "",
        ],
        [f"Reading a long table of {table_rows:,} rows", f"{long_table:.2f} s", "5 s", "", ""],
        ["Peak memory, `run`", f"{run['gigabytes']:.2f} GB", "2 GB", "1 GB", ""],
        [
            "Peak memory, all the above in the window",
            f"{window['gigabytes']:.2f} GB",
            "2 GB",
            "1 GB",
            "",
        ],
    ]
    title = (
        f"Speed on chicago, at {gigaflops:.0f} GFLOP/s (the targets assume {REFERENCE_GIGAFLOPS})"
    )
    table(title, ["Step", "Measured", "Must", "Aim", "Faster than the plain form"], rows)


if __name__ == "__main__":
    print(json.dumps(whole_run(sys.argv[1])))
