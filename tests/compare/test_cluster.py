import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.compare.policies import OWN, SMALL, gone, lingering_pid, wait_for
from tests.networks import VODRING, vodring, words
from vodring.errors import InputError
from vodring.scenario import scenario_from
from vodring_lab.studies.batch import cluster

# A path through here leads to another folder in each process, as if the workers were on other machines.
HERE = Path("/proc/self/cwd")
RUNS = {"key": scenario_from({}, SMALL)}


@pytest.mark.skipif(not HERE.exists(), reason="needs /proc to hide the files from the workers")
@pytest.mark.slow
def test_the_same_results_as_here_though_a_worker_is_killed(tmp_path):
    pytest.importorskip("distributed")
    home, away, marker, announced = (tmp_path / name for name in ("home", "away", "pid", "scheduler.json"))
    (home / "films").mkdir(parents=True)
    away.mkdir()
    for number in range(1, 9):
        (home / f"films/{number}.mp4").write_bytes(bytes(1000 * number))
    (home / "views.csv").write_text("time,video\n" + "".join(f"{n},{n * n % 7 + 1}.mp4\n" for n in (*range(50), 3)))
    (home / "own.py").write_text(OWN)
    (home / "s.toml").write_text("network = { proxies = 2, proxy_cache = '40%' }\n")
    files = words({"workload.trace": HERE / "views.csv", "catalog.directory": HERE / "films"})
    vary = f"caching.policy={HERE}/own.py:Lingers,{HERE}/own.py:Raises"
    command = ["compare", "s.toml", *files, "--vary", vary, "--seeds", "2", "--json"]
    sizing = ["size", "s.toml", *files, "--policy", "lru", "--offload", "50%", "--json"]

    with ExitStack() as running:

        def start(*args, cwd=away, stdout=None, **environment):
            process = subprocess.Popen(args, cwd=cwd, stdout=stdout, env=os.environ | environment)
            running.enter_context(process)
            running.callback(process.kill)
            return process

        def dask(role, *args, **environment):
            module = [sys.executable, "-m", f"distributed.cli.dask_{role}"]
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            return start(*module, *local, "--scheduler-file", announced, *args, **environment)

        dask("scheduler", "--port", "0")
        worker = ["--no-nanny", "--nthreads", "1", "--local-directory", away]
        doomed = dask("worker", *worker, LINGER=str(marker))
        address = json.loads(wait_for(lambda: announced.exists() and announced.read_text()))["address"]
        client = start(*VODRING, *command, "--cluster", address, "--out", "there", cwd=home, stdout=subprocess.PIPE)
        run = lingering_pid(marker)
        doomed.kill()
        dask("worker", *worker)
        there = json.loads(client.communicate(timeout=200)[0])
        wait_for(lambda: gone(run))
        sized = json.loads(vodring(*sizing, "--cluster", address, "--out", "sized-there", cwd=home).stdout)

    assert there == json.loads(vodring(*command, "--jobs", 1, "--out", "here", cwd=home).stdout)
    assert there[0]["seeds"] == [1, 2]
    assert there[0]["hit_ratio"]["mean"] > 0
    assert any("sorted" in warning for warning in there[0]["warnings"])
    assert "oops" in there[1]["failures"][0]["error"]
    assert sized["origin_offload"] >= 0.5
    assert sized == json.loads(vodring(*sizing, "--jobs", 1, "--out", "sized-here", cwd=home).stdout)


def test_a_scheduler_that_is_not_there(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_WITHIN", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a dask scheduler"):
            next(cluster.run_on_cluster(RUNS, f"tcp://127.0.0.1:{deaf.getsockname()[1]}", None))


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"vodring\[cluster\]"):
        next(cluster.run_on_cluster(RUNS, "unused", None))
