"""Work on other processes gives the very same result."""

import json
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor

import pytest

import promaps
from promaps.cli import main

distributed = pytest.importorskip("distributed")

RUNS = [
    ("rts24", promaps.Truncated(tolerance=0.2), {}),
    ("rbts", promaps.Truncated(max_order=3), {"profile": promaps.read_profile("rts")}),
    ("rts24", promaps.MinimalCuts(), {}),
    ("rbts", promaps.StateTransition(max_samples=2000), {}),
    ("rbts", promaps.PseudoSequential(max_samples=30_000), {}),
    ("rbts", promaps.Hybrid(max_samples=30_000, exact_states=50), {}),
]


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.mark.parametrize(("case", "method", "options"), RUNS, ids=lambda value: getattr(value, "name", ""))
def test_any_executor(pool, case, method, options):
    grid = promaps.read(case)
    there, here = (promaps.assess(grid, method, executor=e, **options).to_dict() for e in (pool, None))
    assert there == here


def test_a_cluster_that_loses_a_worker(capsys):
    grid, method, killed = promaps.read("rbts"), promaps.StateSampling(max_samples=700_000, seed=7), []
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))

        def progress(stage, done, total):
            if total / 4 < done < total / 2 and not killed:
                os.kill(victim, signal.SIGKILL)
                killed.append(done)

        there = promaps.assess(grid, method, executor=client, progress=progress)
        assert killed
        assert there.to_dict() == promaps.assess(grid, method, workers=1).to_dict()

        words = ["sweep", "rbts", "--levels", "0.9,1", "--max-order", "5", "--json"]
        assert main([*words, "--scheduler", cluster.scheduler_address]) == 0
        assert (
            json.loads(capsys.readouterr().out)
            == promaps.sweep(grid, [0.9, 1], promaps.Truncated(5)).to_list()
        )
