import socket

import numpy as np
import psutil
import pytest

from nmi_desktop.runtime.progress import Cancelled, Progress
from nmi_desktop.study.experiments import cluster as cluster_module
from nmi_desktop.study.experiments.batch import run_many
from nmi_desktop.study.experiments.outcome import Skipped
from nmi_desktop.study.experiments.sweep import PCA, sweep_scenarios
from nmi_desktop.study.plan.scenario import Budget
from nmi_desktop.study.runs.study import Study
from nmi_desktop.traffic.errors import InputError
from tests.cities import quick

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=50,
    ) as cluster:
        yield cluster


def test_results_equal_those_made_here_even_if_a_worker_is_killed(cluster, city):
    methods = [("random", "kriging"), PCA, ("nmi", "kriging"), ("nmi", "ignnk")]
    scenarios = sweep_scenarios(quick(), methods, [Budget(5), Budget(70)])
    arrived = []

    def kill_a_worker(outcome):
        arrived.append(outcome)
        if len(arrived) == 1:
            victim = psutil.Process(cluster.workers[0].pid)
            victim.kill()

    study = Study(city)
    remote = run_many(
        study, scenarios, Progress(on_partial=kill_a_worker), cluster.scheduler_address
    )
    assert len(arrived) == len(scenarios)
    for there, here in zip(remote, run_many(Study(city), scenarios), strict=True):
        if isinstance(here, Skipped):
            assert there == here
        else:
            np.testing.assert_array_equal(there.selection.links, here.selection.links)
            assert there.error() == pytest.approx(here.error(), rel=1e-6)
            assert study.results.get(there.scenario) is not None


def test_cancelling_frees_the_workers_and_mistakes_come_back_as_messages(cluster, city):
    endless = [
        quick(reconstructor="ignnk", max_epochs=10_000, patience=10_000, seed=s) for s in range(2)
    ]
    steps = []
    progress = Progress(lambda *step: steps.append(step) or (len(steps) > 8 and progress.cancel()))
    with pytest.raises(Cancelled):
        run_many(Study(city), endless, progress, cluster.scheduler_address)
    with pytest.raises(InputError, match="no link 'nowhere'"):
        run_many(Study(city), [quick(keep=["nowhere"])], None, cluster.scheduler_address)


def test_a_scheduler_that_dies_in_mid_study_gets_a_message(city, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_S", 1)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=0, **settings) as doomed:
        progress = Progress(lambda stage, *_: stage == "Waiting for a worker" and doomed.close())
        with pytest.raises(InputError, match="Finished runs are kept"):
            run_many(Study(city), [quick()], progress, doomed.scheduler_address)


def test_an_absent_scheduler_gets_a_message(city, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_S", 0.3)
    # Bound but not listening: a port of our own that refuses connections.
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_many(Study(city), [quick()], None, f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_every_worker_must_have_this_version(cluster, city):
    def pretend(version):
        import nmi_desktop

        nmi_desktop.__version__ = version

    with distributed.Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        for worker in client.nthreads():
            client.run(pretend, "0.0.1", workers=[worker])
            with pytest.raises(InputError, match=rf"{worker} has NMI Desktop version 0\.0\.1"):
                run_many(Study(city), [quick()], None, cluster.scheduler_address)
            client.run(pretend, cluster_module.__version__, workers=[worker])
