"""Sending runs to a Dask cluster. Dask exchanges pickles, so the cluster must be a trusted one."""

import threading
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from nmi_desktop import __version__
from nmi_desktop.runtime.progress import Cancelled, Progress
from nmi_desktop.study.experiments.outcome import RunOutcome, attempt
from nmi_desktop.study.plan.scenario import Scenario
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.dataset import Dataset
from nmi_desktop.traffic.errors import InputError

_CONNECT_S = 5
_POLL_S = 0.1

# The dataset is meant to travel in the graph; see `run_on_cluster`.
warnings.filterwarnings("ignore", message="Sending large graph")

# On a worker: the study of the latest batch, so that its runs share their caches.
_studies: dict[str, Study] = {}
_studies_lock = threading.Lock()


def run_on_cluster(
    dataset: Dataset, scenarios: Sequence[Scenario], address: str, progress: Progress
) -> Iterator[RunOutcome]:
    """Outcomes in the order in which they finish. Dask repeats the runs of a worker that dies."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A cluster needs Dask, which the desktop bundle does not have. In a checkout of NMI "
            'Desktop, install it with: pip install ".[cluster]"'
        ) from None
    progress.step("Connecting to the cluster", 0, 0)
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, which looks "
            "like tcp://host:8786, or leave it out to run on this computer."
        ) from error
    batch = uuid.uuid4().hex
    lost = (distributed.KilledWorker, OSError, distributed.client.FutureCancelledError)
    with client:
        # As a task and not scattered: scattered data is lost with the worker that holds it.
        data = client.submit(_received, replace(dataset), key=f"data-{batch}")
        waiting = []
        checked: set[str] = set()
        try:
            _require_this_version(client, checked)
            waiting = [client.submit(_run, data, each, batch, pure=False) for each in scenarios]
            while waiting:
                done = len(scenarios) - len(waiting)
                stage = (
                    "Runs finished on the cluster" if client.nthreads() else "Waiting for a worker"
                )
                progress.step(stage, done, len(scenarios))
                time.sleep(_POLL_S)
                finished = [future for future in waiting if future.done()]
                # Workers may join at any time.
                _require_this_version(client, checked)
                for future in finished:
                    waiting.remove(future)
                    yield future.result()
        except lost as error:
            raise InputError(
                f"The cluster at {address} failed ({error}). Finished runs are kept: "
                "start the study again to go on."
            ) from error
        except (ImportError, AttributeError, RuntimeError) as error:
            raise InputError(
                f"The cluster at {address} could not run the study ({error}). Install this version "
                f"of NMI Desktop, {__version__}, on the scheduler and on every worker."
            ) from error
        finally:
            if waiting and client.status == "running":
                with suppress(OSError):
                    distributed.Event(batch, client=client).set()


def _require_this_version(client: Any, checked: set[str]) -> None:
    def version() -> str:
        """Defined here so that it travels whole, to workers that may not have this module."""
        try:
            import nmi_desktop
        except ImportError:
            return "none"
        return nmi_desktop.__version__

    if not (workers := [worker for worker in client.nthreads() if worker not in checked]):
        return
    # One that does not answer has died, and Dask gives its runs to the others.
    for worker, theirs in client.run(version, workers=workers, on_error="ignore").items():
        if theirs != __version__:
            raise InputError(
                f"The worker {worker} has NMI Desktop version {theirs}, and this computer "
                f"{__version__}. Install the same version on both."
            )
        checked.add(worker)


def _received(dataset: Dataset) -> Dataset:
    return dataset


def _run(dataset: Dataset, scenario: Scenario, batch: str) -> RunOutcome:
    import distributed

    with _studies_lock:
        if batch not in _studies:
            _studies.clear()
            _studies[batch] = Study(dataset)
        study = _studies[batch]
    abandoned = distributed.Event(batch, client=distributed.get_client())

    def on_step(*_: Any) -> None:
        # Dask cannot interrupt a task that has started, so it stops itself.
        if abandoned.is_set():
            raise Cancelled

    return attempt(study, scenario, Progress(on_step=on_step))
