"""The command line, as a user meets it."""

import json
import os
import re
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

from tests.networks import VODRING, up, vodring, words
from vodring.policies.registry import BUILT_IN
from vodring_lab.built_in import built_in_scenarios, load_scenario
from vodring_lab.cli import app
from vodring_lab.experiment import prepare

TINY = {
    "catalog.videos": 10,
    "catalog.duration": "20s",
    "network.groups": 1,
    "network.proxies": 2,
    "network.proxy_cache": "30%",
    "workload.rate": "1/s",
    "workload.warmup": 10,
    "workload.views": 40,
    "live.speedup": 30,
    "live.shrink": 100,
}


@pytest.mark.slow
def test_run_prints_one_json_document_and_writes_its_files(tmp_path):
    done = vodring("run", "--json", "--out", "out", *words(TINY), cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (done.returncode, result["mode"], result["format"], result["completed"]) == (0, "live", 1, 40)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["report.html", "result.json", "views.csv"]
    assert json.loads((tmp_path / "out" / "result.json").read_text()) == result


@pytest.mark.slow
def test_both_modes_are_shown_side_by_side(tmp_path):
    done = vodring("run", "--both", *words(TINY), cwd=tmp_path)
    assert ["live", "virtual"] in [line.split()[-2:] for line in done.stdout.splitlines()]
    assert len(list(tmp_path.glob("results/demo-*/*/result.json"))) == 2


@pytest.mark.slow
def test_load_plays_against_up_and_records_what_is_really_running(tmp_path):
    with up(tmp_path, TINY, "--set", "caching.policy=lru", "--processes", "2") as nodes:
        assert len({node["pid"] for node in nodes.values()}) == 2
        done = vodring("load", "scenario.toml", "--addresses", "ready.json", "--json", cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (result["completed"], result["scenario"]["caching"]["policy"]) == (40, "lru")
    assert 0 < result["origin_bytes"] <= result["bytes_by_source"]["origin"] * 1.2
    assert not (tmp_path / "ready.json").exists()


def children(pid):
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def gone(pid):
    stat = Path(f"/proc/{pid}/stat")
    return not stat.exists() or stat.read_text().rpartition(")")[2].split()[0] == "Z"


@pytest.mark.slow
@pytest.mark.skipif(
    not Path(f"/proc/self/task/{os.getpid()}/children").exists(), reason="needs Linux's list of children"
)
@pytest.mark.parametrize(
    ("mode", "number"), [("live", signal.SIGINT), ("virtual", signal.SIGINT), ("live", signal.SIGKILL)]
)
def test_an_interrupted_run_leaves_no_process_and_keeps_its_results(tmp_path, mode, number):
    endless = TINY | {"workload.views": 10**6, "workload.rate": "4/s"}
    command = [*VODRING, "run", "--out", tmp_path, *words(endless), *(["--virtual"] if mode == "virtual" else [])]
    views = tmp_path / "views.csv"
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        try:
            deadline = time.monotonic() + 60
            while not (views.exists() and views.stat().st_size) and time.monotonic() < deadline:
                time.sleep(0.05)
            nodes = children(run.pid)
            run.send_signal(number)
            errors = run.communicate(timeout=60)[1]
        finally:
            run.kill()
    assert len(nodes) == (4 if mode == "live" else 0)
    while not all(map(gone, nodes)):
        assert time.monotonic() < deadline + 30
        time.sleep(0.05)
    assert "Traceback" not in errors
    if number == signal.SIGINT:
        result = json.loads((tmp_path / "result.json").read_text())
        assert (run.returncode, result["complete"]) == (130, False)
        assert result["views"] == len(views.read_text().splitlines()) - 1 > 0


def refusal(*args, **options):
    done = vodring(*args, **options)
    said = [line for line in done.stderr.splitlines() if not re.search(r" \(\d+ s\)$", line)]  # without progress
    assert (done.returncode, done.stdout, len(said)) == (2, "", 1), done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["run", "nosuch.toml"], "nosuch.toml: no such file"),
        (["run", "--set", "network.proxys=2"], 'network.proxys: unknown key; did you mean "proxies"?'),
        (["run", "--set", "caching.policy=lruu"], 'did you mean "lru"?'),
        (["check", "--set", "caching.sharing=peer-table"], "keeps parts of videos"),
        (["check", "--set", "faults=[{target='tracker-9'}]"], "faults[1].target"),
        (["serve", "demo", "--node", "proxy-1"], "no such node"),
        (["run", "--virtual", "--out", "/dev/null"], "cannot write results there"),
        (["check", "--set", "policy=lru"], "caching.policy"),
        (["check", "--set", "faults.target=origin"], "[[faults]]"),
        (["load", "--shard", "3/2"], "--shard"),
        (["load", "--set", "faults=[{target='wan'}]"], "a link cannot crash"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing_behind(tmp_path, args, message):
    assert message in refusal(*args, cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_and_an_unreachable_network_are_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as closed:
        port = taken.getsockname()[1]
        assert f"port {port} for origin: address already in use" in refusal("up", "--port", port)
        closed.bind(("127.0.0.1", 0))
        assert "cannot reach" in refusal(
            "load", "--target", f"http://127.0.0.1:{closed.getsockname()[1]}", cwd=tmp_path
        )


@pytest.mark.slow
def test_a_network_too_large_for_memory_is_refused_with_a_shrink_that_fits(tmp_path):
    huge = ["--set", "catalog.videos=5000", "--set", "catalog.duration=100h"]
    fix = refusal("run", *huge, "--set", "live.shrink=1", cwd=tmp_path).partition("(--set ")[2].partition(")")[0]
    assert "memory" in vodring("check", *huge, "--set", "live.shrink=1").stdout
    assert "memory" not in vodring("check", *huge, "--set", fix).stdout


def test_init_writes_a_valid_scenario_and_never_overwrites(tmp_path):
    assert vodring("init", cwd=tmp_path).returncode == 0
    checked = vodring(
        "check", "scenario.toml", "--json", cwd=tmp_path, env=os.environ | {"VODRING_SET": "seed=7 caching.policy=lru"}
    )
    assert (json.loads(checked.stdout)["seed"], json.loads(checked.stdout)["caching"]["policy"]) == (7, "lru")
    assert "file exists" in refusal("init", cwd=tmp_path)


def test_policies_and_scenarios_are_listed():
    assert [row["name"] for row in json.loads(vodring("policies", "--json").stdout) if row["about"]] == list(BUILT_IN)
    assert [line.split()[0] for line in vodring("scenarios").stdout.splitlines()] == list(built_in_scenarios())


@pytest.mark.parametrize("name", built_in_scenarios())
def test_a_built_in_scenario_is_valid(name):
    assert prepare(load_scenario(name)).audience.total > 0


def said(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_check_gives_slices_as_written_and_says_how_the_caches_warm_up():
    assert "slices of 4 MiB" in said("check", "production")
    assert "the first 1,000 warm the caches" in said("check", "production")
    automatic = said("check", "production", "--set", "workload.warmup=auto")
    assert ("until the figures settle" in automatic, "1,000,000" in automatic) == (True, False)


def test_a_bare_log_is_told_its_network_and_a_short_run_shows_no_peak(tmp_path, monkeypatch):
    monkeypatch.setattr("vodring_lab.saving.save_report", lambda *_: None)
    (log := tmp_path / "views.csv").write_text("time,video,size\n0,a,1000000\n5,a,1000000\n")
    bare = said("run", log, "--virtual", "--out", tmp_path / "bare")
    assert "Replaying on 1 proxy" in bare
    assert "Start-up takes no time" in bare
    assert ("origin rate: mean" in bare, "peak" in bare) == (True, False)
    log.write_text("time,video,size\n0,a,1000000\n900,b,1000000\n")
    own = words({"caching.policy": "lru", "links.wan.delay": "10ms"})
    described = said("run", log, "--virtual", "--out", tmp_path / "own", *own)
    assert [text in described for text in ("Replaying", "takes no time", "rate: peak")] == [False, False, True]


def test_size_gives_a_varied_key_the_defaults_that_follow_from_it(tmp_path):
    def curve(*option):
        options = ["--offload", "30%", "--estimate", "--json", "--out", tmp_path]
        answer = said("size", scenario, *options, *option, "workload.watch=early-leavers")
        return json.loads(answer)["curve"]

    (scenario := tmp_path / "s.toml").write_text('catalog.videos = 20\nworkload.views = 100\ncaching.policy = "rppcl"')
    assert curve("--vary") == curve("--set")
