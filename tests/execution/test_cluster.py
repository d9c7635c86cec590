"""Work on a real Dask cluster of two worker processes on the loopback address."""

import functools
import os
import signal
import socket
import time

import numpy as np
import pytest
from distributed import LocalCluster

from rovib_pl.errors import InputError
from rovib_pl.execution import executor as executors
from rovib_pl.execution.checkpoint import resumable_map
from rovib_pl.execution.distribute import distributed
from rovib_pl.execution.executor import executor_for
from rovib_pl.molecules.job import read_job
from rovib_pl.optimization.api import optimize

# One group, so that a parallel test run starts the cluster once.
pytestmark = pytest.mark.xdist_group("cluster")

JOB = """
molecule = {symbols = ["H", "F"], geometry = [[0, 0, 0], [0, 0, 1]]}
potential = {python = "surface.py:energy"}
"""
SURFACE = """
import math, os, time
from constants import LOG, STIFFNESS

def energy(x):
    time.sleep(0.002)
    with open(LOG, "a") as log:
        print(os.getpid(), file=log)
    return STIFFNESS * math.sqrt(1.5 - math.dist(*x))
"""


@pytest.fixture(scope="module")
def address():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster.scheduler_address


def stretched(lengths):
    return np.multiply.outer(lengths, [[0, 0, 0], [0, 0, 1]])


def test_a_users_surface_gives_equal_results_on_workers_without_its_folder(address, tmp_path):
    folder, log = tmp_path / "job", tmp_path / "log"
    folder.mkdir()
    (folder / "job.toml").write_text(JOB)
    (folder / "surface.py").write_text(SURFACE)
    (folder / "constants.py").write_text(f"STIFFNESS = 1e4\nLOG = {str(log)!r}")
    molecule = read_job(folder / "job.toml").molecule
    (folder / "surface.py").unlink()
    points = stretched(np.linspace(0.8, 1.2, 400))
    with executor_for(address) as executor:
        shared = distributed(molecule, executor)
        assert np.array_equal(shared.surface(points), molecule.surface(points))
        assert set(log.read_text().split()) > {str(os.getpid())}
        assert executor.submit(shared.surface, points[:1]).result() == molecule.surface(points[:1])
        with pytest.raises(InputError, match=r"raised ValueError.* 1\.75"):
            shared.surface(np.concatenate([points, stretched([1.75])]))


def test_an_optimisation_interrupted_on_the_cluster_ends_as_one_run_here(address, tmp_path):
    job, checkpoint = tmp_path / "job.toml", tmp_path / "progress.jsonl"
    job.write_text(JOB + "run.levels = 2")
    (tmp_path / "surface.py").write_text(
        "from math import *\nenergy = lambda x: 4e4 * expm1(2 - 2 * dist(*x)) ** 2"
    )

    def interrupt_halfway(stage, fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimize(job, scheduler=address, checkpoint=checkpoint, progress=interrupt_halfway)
    kept = checkpoint.read_text()
    resumed = optimize(job, scheduler=address, checkpoint=checkpoint)
    assert kept.count("\n") > 2 and checkpoint.read_text().startswith(kept)
    assert resumed.best.to_json() == optimize(job).best.to_json()


def test_a_worker_stopped_midway_loses_nothing(address, tmp_path):
    def cube(marker, n):
        if n == 5 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.02)
        return n**3

    tasks = {str(n): n for n in range(12)}
    with executor_for(address) as executor:
        results = resumable_map(functools.partial(cube, tmp_path / "stopped"), tasks, executor)
    assert (tmp_path / "stopped").exists()
    assert results == {name: n**3 for name, n in tasks.items()}


def test_an_address_without_a_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # our own port, on which nothing listens
        closed.bind(("127.0.0.1", 0))
        silent = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"), executor_for(silent):
            pass
    with pytest.raises(InputError, match="has no port"), executor_for("127.0.0.1"):
        pass


def test_a_dask_client_serves_as_the_scheduler_and_stays_open(address):
    from distributed import Client

    with Client(address, set_as_default=False) as client:
        with executor_for(client) as executor:
            assert executor.submit(os.getpid).result() != os.getpid()
        assert client.status == "running"
    with pytest.raises(InputError, match="Dask client or"), executor_for(8786):
        pass
