import json
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.study.projects.days import on_network_of, with_test_days
from nmi_desktop.study.runs.study import Study


def table(title, header, rows):
    print(f"\n### {title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def figure(value):
    return "–" if np.isnan(value) else f"{value:.3f}"


def part_of(dataset, intervals):
    tables = {name: getattr(dataset, name)[intervals] for name in ("times", "flow", "density")}
    return replace(dataset, named_days=(), **tables)


def judged_on(fitted, others):
    return Study(with_test_days(fitted, on_network_of(fitted, others)))


def mean_on_other_days(result):
    return result.error(subset="test_on")


def inside_band(result):
    """The shares of the other days' density and flow that the MFD's bands hold."""
    evaluation = result.evaluation
    misses = np.abs(evaluation.estimated.stacked - evaluation.observed.stacked)
    rows = result.split.mask("test_on") & ~np.isnan(misses[:, 1])
    return (misses <= evaluation.margin.stacked)[rows].mean(axis=0)


def berlin_halves(options):
    berlin = load_dataset(options.data / "berlin")
    early = berlin.times < np.datetime64("2023-10-01")
    return part_of(berlin, early), part_of(berlin, ~early)


@contextmanager
def timed(times):
    started = time.perf_counter()
    yield
    times.append(time.perf_counter() - started)


def apart(module, *arguments):
    """Run a probe in a process of its own, for clean memory and imports. It prints JSON last."""
    command = [sys.executable, "-m", f"tests.benchmarks.{module}", *map(str, arguments)]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return json.loads(output.splitlines()[-1])


def peak_gigabytes():
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e9
    if sys.platform == "linux":
        # Unlike getrusage, this does not count the parent's memory at the fork.
        status = Path("/proc/self/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
