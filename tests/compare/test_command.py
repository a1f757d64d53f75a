import csv
import json
import os
import signal
import statistics
import subprocess

import pytest

from tests.compare.policies import OWN, SMALL, gone, lingering_pid, wait_for
from tests.networks import VODRING, virtual, vodring, words


@pytest.fixture
def compare(tmp_path):
    (tmp_path / "s.toml").write_text("seed = 5\n")
    (tmp_path / "=<b>.py").write_text(OWN)
    return ["compare", "s.toml", "--jobs", "1", *words(SMALL)]


@pytest.mark.slow
def test_a_comparison_with_a_poor_fit_and_a_broken_policy(compare, tmp_path):
    policies = "caching.policy=lru,rppcl,=<b>.py:Raises"
    options = ["--vary", policies, "--vary", "caching.sharing=tracker,peer-table", "--seeds", 2, "--out", "out"]
    done = vodring(*compare, *options, "--json", cwd=tmp_path)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    lru, _, rppcl, unfit, broken, _ = rows = json.loads(done.stdout)
    assert rows == json.loads((tmp_path / "out/compare.json").read_text())
    assert lru["values"] == {"caching.policy": "lru", "caching.sharing": "tracker"}
    assert (lru["seeds"], lru["failures"]) == ([5, 6], [])
    alone = [virtual(SMALL | lru["values"] | {"seed": seed})["hit_ratio"] for seed in (5, 6)]
    assert lru["hit_ratio"]["mean"] == statistics.mean(alone)
    assert lru["hit_ratio"]["high"] - lru["hit_ratio"]["low"] == pytest.approx(12.706 * abs(alone[0] - alone[1]), 1e-4)
    assert lru["wait_seconds"]["p95"].keys() == {"mean", "low", "high"}
    assert lru["viewer_bytes"] == rppcl["viewer_bytes"]
    assert "keeps parts of videos" in unfit["failures"][0]["error"]
    assert [failure["seed"] for failure in broken["failures"]] == [5, 6]
    assert broken["hit_ratio"]["mean"] is None

    with (tmp_path / "out/compare.csv").open(newline="") as file:
        table = list(csv.DictReader(file))
    assert float(table[0]["hit_ratio_low"]) == lru["hit_ratio"]["low"]
    assert (table[4]["caching.policy"], table[4]["runs"], table[4]["hit_ratio"]) == ("'=<b>.py:Raises", "0", "")
    page = (tmp_path / "out/report.html").read_text()
    assert "=&lt;b&gt;.py:Raises" in page
    assert "=<b>" not in page


def test_a_typo_is_status_2_and_writes_nothing(compare, tmp_path):
    done = vodring(*compare, "--vary", "caching.policy=lru,fifoo", cwd=tmp_path)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_ctrl_c_leaves_no_process_and_the_same_command_resumes(compare, tmp_path):
    command, marker = [*compare, "--vary", "caching.policy=fifo,=<b>.py:Lingers", "--seeds", "1"], tmp_path / "pid"
    environment = os.environ | {"LINGER": str(marker)}
    with subprocess.Popen([*VODRING, *command], cwd=tmp_path, env=environment, stderr=subprocess.PIPE) as process:
        try:
            worker = lingering_pid(marker)
            wait_for(lambda: list(tmp_path.glob("results/*/runs/[!.]*.json")))
        finally:
            process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1].decode()
    assert process.returncode == 130
    assert "run the same command to resume" in said
    assert gone(worker)

    done = vodring(*command, cwd=tmp_path)
    assert done.returncode == 0
    assert "1 of 2 runs are kept from before" in done.stderr
    assert "fifo" in done.stdout
    assert "±" not in done.stdout


@pytest.mark.slow
def test_a_live_comparison(compare, tmp_path):
    fast = words({"workload.views": 20, "catalog.duration": "10s", "live.speedup": 1000, "live.shrink": 1000})
    done = vodring(*compare, *fast, "--vary", "caching.policy=none", "--seeds", 1, "--live", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)[0]["views"] == {"mean": 20, "low": None, "high": None}
    assert [json.loads(file.read_text())["mode"] for file in tmp_path.glob("results/*/runs/*")] == ["live"]


@pytest.mark.slow
def test_quick_runs_with_automatic_warm_ups_measure_the_same_viewers(compare, tmp_path):
    command = [*compare, "--quick", "--set", "workload.warmup=auto", "--seeds", 1, "--out", "out"]
    done = vodring(*command, "--vary", "caching.policy=none,lfu", "--json", cwd=tmp_path)
    none, lfu = json.loads(done.stdout)
    assert none["viewer_bytes"] == lfu["viewer_bytes"]
    assert min(row["warmup_views"]["mean"] for row in (none, lfu)) >= 200
    assert all(json.loads(file.read_text())["scenario"]["workload"]["quick"] for file in tmp_path.glob("out/runs/*"))
    again = vodring(*command, "--vary", "caching.policy=lfu", cwd=tmp_path)
    assert "moved to out/earlier-1" in again.stderr
    assert json.loads((tmp_path / "out/earlier-1/compare.json").read_text()) == [none, lfu]
    assert len(list(tmp_path.glob("out/runs/*"))) == 2
