"""Speed and memory on chicago."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.reconstruction.ignnk.settings import IGNNK_PRESETS
from nmi_desktop.runtime.cache import Cache
from nmi_desktop.runtime.progress import Progress
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.study import Study
from tests.benchmarks.common import apart, table, timed

KRIGING = ("--selector", "variance", "--reconstructor", "kriging")


def command_seconds(*words, repeats=3):
    """The median for the whole process."""
    times = []
    for _ in range(repeats):
        with timed(times):
            command = [sys.executable, "-m", "nmi_desktop", *map(str, words)]
            subprocess.run(command, check=True, capture_output=True)
    return np.median(times)


def pandas_seconds(source):
    """The machine's pace: reading chicago's two tables and writing them back."""
    import pandas as pd

    times = []
    with tempfile.TemporaryDirectory() as folder, timed(times):
        for name in ("flow.csv.gz", "density.csv.gz"):
            light = {"method": "gzip", "compresslevel": 1}
            pd.read_csv(source / name).to_csv(Path(folder) / name, index=False, compression=light)
    return times[0]


def compiling_seconds(folder):
    """Loading NMI's kernel with an empty cache, less loading it again."""
    command = [sys.executable, "-c", "import nmi_desktop.selection.nmi.pair_counts"]
    times = []
    for _ in range(2):
        with timed(times):
            subprocess.run(command, check=True, env=os.environ | {"NUMBA_CACHE_DIR": folder})
    return f"{times[0] - times[1]:.1f} s"


def answers(times):
    return f"{np.median(times):.2f} s, at most {max(times):.2f} s"


def opening_rows(name, source):
    openings = [apart("window", "first_move", percent, source) for percent in (1, 4, 6, 8, 10)]
    yield [f"Opening {name} to the first answer", answers([o["first_answer"] for o in openings])]
    yield ["The slider's first move then, at once", answers([o["move"] for o in openings])]
    moves = (apart("window", "first_move", percent, source)["move"] for percent in (12, 30))
    yield ["The same, to 12% and to 30%", ", ".join(f"{seconds:.1f} s" for seconds in moves)]


def command_rows(data):
    with tempfile.TemporaryDirectory() as folder:
        outs = (Path(folder) / str(number) for number in count())

        def run(name, *flags, repeats=3):
            last = [next(outs) for _ in range(repeats)]
            times = [
                command_seconds("run", data / name, "--out", o, *flags, repeats=1) for o in last
            ]
            return f"{np.median(times):.1f} s", last[-1]

        seconds, out = run("chicago", *KRIGING)
        yield ["`run chicago`, variance + kriging", seconds]
        seconds = command_seconds("report", out / "project.nmiproj", "--out", out / "report.pdf")
        yield ["`report` on its project", f"{seconds:.1f} s"]
        yield from opening_rows("its project", out / "project.nmiproj")
        yield ["`run chicago-days`, variance + kriging", run("chicago-days", *KRIGING)[0]]
        seconds, out = run("chicago", "--reconstructor", "kriging")
        yield ["`run chicago`, NMI + kriging", seconds]
        yield ["What compiling adds to the first one after installing", compiling_seconds(folder)]
        yield from opening_rows("the NMI project", out / "project.nmiproj")
        seconds, out = run("chicago", "--preset", "fast", repeats=1)
        error = json.loads((out / "metrics.json").read_text())["test"]["joint"]
        yield [f"`run chicago --preset fast`, to a test joint RMSE of {error:.3f}", seconds]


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
    window = apart("window", "session", source)
    long_table, table_rows = long_table_seconds(study.dataset, source)

    def milliseconds(seconds):
        return f"{1000 * seconds:.0f} ms"

    frames = window["frame"], window["slow_frame"]
    rows = [
        *command_rows(options.data),
        ["Exact NMI, lags 0 and 1", f"{nmi:.1f} s: {plain_nmi / nmi:,.0f} times the plain form"],
        ["IGNNK epoch, the paper's model", f"{epoch:.1f} s: {plain_epoch / epoch:.1f} times"],
        *opening_rows("the data", source),
        ["Later moves", answers(window["variance"])],
        ["Later moves above 10%", answers(window["large"])],
        ["Working out every stop and comparison after an edit", f"{window['ahead'][0]:.0f} s"],
        ["A move at once after excluding a sensor", answers(window["after_an_edit"])],
        ["The same, a second later", answers(window["after_a_glance"])],
        ["Budget, γ or α to the screen, NMI", answers(window["nmi"])],
        ["Map frame while panning: median, 95th percentile", ", ".join(map(milliseconds, frames))],
        *([f"Longest stall: {job}", milliseconds(s)] for job, s in window["stalls"].items()),
        ["Launch to the demo's map", f"{launch:.1f} s"],
        [f"Opening a project with {window['results']} results", f"{window['reopening']:.1f} s"],
        [f"Reading a long table of {table_rows:,} rows", f"{long_table:.1f} s"],
        ["Peak memory of the window", f"{window['gigabytes']:.1f} GB"],
    ]
    pace = f"pandas takes {pandas_seconds(source):.1f} s, at {gigaflops:.0f} GFLOP/s"
    table(f"Speed on chicago, where {pace}", ["Step", "Time"], rows)
