import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from nmi_desktop.formats.load import load_dataset
from nmi_desktop.study.projects.project import load_project
from nmi_desktop.study.runs.study import Study


def table(title, header, rows):
    print(f"\n### {title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def chicago_study(options):
    """With the results of --trained at hand, if given."""
    if options.trained:
        return load_project(options.trained).study()
    return Study(load_dataset(options.data / "chicago"))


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
