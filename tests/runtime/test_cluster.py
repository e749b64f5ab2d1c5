"""Work on a real Dask cluster on loopback, and on a standard executor."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import toricdesign as td
from tests.support import ROOT, matrix_of, run, run_json


@pytest.fixture(scope="module")
def client():
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
            yield client


class Saboteur:
    """Passes tasks to the cluster, and kills one of its workers once some are under way."""

    def __init__(self, client):
        client.wait_for_workers(2, timeout=60)
        self.client, self.nthreads = client, client.nthreads
        self.victim = min(client.run(os.getpid).values())
        self.submitted = []

    def submit(self, *arguments, **options):
        self.submitted.append(self.client.submit(*arguments, **options))
        if len(self.submitted) == 4:
            self.submitted[0].result()
            os.kill(self.victim, signal.SIGKILL)
        return self.submitted[-1]


JOBS = {
    "listing": lambda **on: td.circuits(matrix_of("2^6"), max_support=6, **on),
    "counting": lambda **on: td.count_circuits(matrix_of("2^6"), **on),
    "robustness": lambda **on: td.robustness(matrix_of("3x3x4", "2fi"), **on),
    "search": lambda **on: td.search(matrix_of("2^6"), 12, method="anneal", seed=1, **on).selected,
}


@pytest.mark.parametrize("name", JOBS)
def test_a_worker_killed_midway_changes_nothing(client, name):
    saboteur = Saboteur(client)
    assert JOBS[name](executor=saboteur) == JOBS[name]()
    assert len(saboteur.submitted) > 4
    assert saboteur.victim not in client.run(os.getpid, on_error="ignore").values()


def test_the_scheduler_option(client):
    address = client.scheduler.address
    assert run_json("circuits", "2^5", "--count", "--scheduler", address)["count"] == 353_616
    assert "cannot reach" in run("circuits", "2^5", "--scheduler", "bad://x", status=1).stderr


def test_a_standard_executor():
    with ThreadPoolExecutor(2) as executor:
        assert td.circuits(matrix_of("2^5"), executor=executor) == td.circuits(matrix_of("2^5"))
