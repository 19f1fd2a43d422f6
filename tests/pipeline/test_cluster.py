"""Against a real Dask scheduler with two worker processes, on loopback."""

import json
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pandas as pd
import pytest

from forewarn.errors import InputError
from forewarn.pipeline import cluster as cluster_module
from forewarn.pipeline.cli import main
from tests.paths import CASES
from tests.processes import free_port, started, wait_until
from tests.small_plant import history

distributed = pytest.importorskip("distributed")

DASK = (sys.executable, "-m", "dask")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("dask"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        command = (*DASK, "scheduler", *LOOPBACK, "--port", port)
        scheduler = stack.enter_context(started(*command, cwd=folder))
        worker = (*DASK, "worker", address, *LOOPBACK, "--no-nanny", "--nthreads", "1")
        workers = [stack.enter_context(started(*worker, cwd=folder)) for _ in range(2)]
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(key=f"cluster={address}", scheduler=scheduler, workers=workers)


def test_simulation_equals_the_single_process_one(cluster, tmp_path):
    command = ["analyze", f"risk={CASES / 'hexane_bowtie.yaml'}", "engine=simulate", "trials=2e7"]
    results = []
    for name, keys in {"here": [], "spread": [cluster.key]}.items():
        assert main([*command, "studies=[]", f"out={tmp_path / name}", *keys]) == 0
        results.append(json.loads((tmp_path / name / "result.json").read_text()))
    assert results[0]["outcomes"] == results[1]["outcomes"]


def test_sweep_trials_equal_the_single_process_ones(cluster, trained, store, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "forewarn.pipeline.sweep.job.local_processes", lambda _: ThreadPoolExecutor(1)
    )
    command = ["sweep", *(key for key in trained.arguments if not key.startswith("risk"))]
    command += ["name=spread", "trials=2", "workers=2", "space.dropout=interval(0,0.5)"]
    trials = []
    for name, keys in {"here": [], "spread": [cluster.key]}.items():
        assert main([*command, f"out={tmp_path / name}", *keys]) == 0
        trials.append(json.loads((tmp_path / name / "metrics.json").read_text())["sweep"]["trials"])
    assert trials[0] == trials[1]


def test_workers_with_other_code_are_refused(cluster, trained, tmp_path, refusal, monkeypatch):
    with cluster_module.cluster_executor(cluster.key.removeprefix("cluster=")) as executor:
        assert (
            executor.submit(cluster_module.code_version).result() == cluster_module.code_version()
        )
    monkeypatch.setattr(distributed.Client, "run", lambda *_: {"tcp://worker": "0.0.1+abc"})
    keys = f"model={trained.model}", f"input={trained.data}", f"output={tmp_path}/s.csv"
    assert "runs forewarn 0.0.1+abc" in refusal("score", *keys, cluster.key)


def test_scoring_outlives_a_worker_that_is_killed_midway(cluster, trained, tmp_path):
    folder = tmp_path / "exports"
    folder.mkdir()
    history(20_000).to_parquet(folder / "0.parquet")
    for number in range(1, 24):
        shutil.copy(folder / "0.parquet", folder / f"{number}.parquet")
    command = ["score", f"model={trained.model}", f"input={folder}"]

    def kill_midway():
        wait_until(lambda: len(list(tmp_path.glob(".*.parts/*.json"))) >= 2, cluster.workers[0])
        cluster.workers[0].send_signal(signal.SIGKILL)
        return len(list(tmp_path.glob(".*.parts/*.json")))

    with ThreadPoolExecutor(1) as pool:
        done_at_the_kill = pool.submit(kill_midway)
        assert main([*command, f"output={tmp_path}/spread.parquet", cluster.key]) == 0
    assert done_at_the_kill.result() < 24
    assert main([*command, f"output={tmp_path}/here.parquet"]) == 0
    assert pd.read_parquet(tmp_path / "spread.parquet").equals(
        pd.read_parquet(tmp_path / "here.parquet")
    )


def test_a_scheduler_that_dies_gets_one_clear_message(cluster, capfd):
    def lose_it():
        with cluster_module.cluster_executor(cluster.key.removeprefix("cluster=")) as executor:
            results = executor.map(time.sleep, [0, 60])
            next(results)
            cluster.scheduler.kill()
            next(results)

    with pytest.raises(InputError, match="the scheduler went away"):
        lose_it()
    assert "Traceback" not in capfd.readouterr().err


def test_an_address_where_nothing_listens_is_refused(trained, tmp_path, refusal, monkeypatch):
    monkeypatch.setattr(cluster_module, "_PATIENCE_SECONDS", 0.5)
    keys = f"model={trained.model}", f"input={trained.data}", f"output={tmp_path}/s.csv"
    assert "no Dask scheduler" in refusal("score", *keys, f"cluster=tcp://127.0.0.1:{free_port()}")
