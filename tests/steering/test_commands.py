"""`vodring fault`, `heal` and `change`, as a user types them."""

import json
import signal
import socket
import subprocess

import pytest
from typer.testing import CliRunner

from tests.deploy.tools import get_json, wait_for
from tests.networks import VODRING, up, vodring
from vodring.errors import InputError
from vodring_lab.cli import app

NETWORK = {
    "catalog": {"videos": 20, "duration": "10s"},
    "network": {"proxies": 2, "proxy_cache": "30%", "tracker_cache": "30%"},
    "workload": {"rate": "5/s", "views": 100_000},
    "live": {"shrink": 1000},
    "changes": [{"at": "100ms", "links": {"lan": {"delay": "2ms"}}}],
}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fault", "origin", "--kind", "melt"], "--kind: should be 'crash'"),
        (["fault", "origin", "--for", "soon"], "--for: "),
        (["fault", "origin", "--for", "0s"], "above zero"),
        (["fault", "wan", "--kind", "cut", "--factor", "2"], "only for --kind slow"),
        (["fault", "wan", "--factor", "0.5"], "--factor: "),
        (["change"], "KEY=VALUE"),
        (["change", "lru"], "^lru: write KEY=VALUE"),
        (["change", "links.wan.delay=nan"], "nan"),
        (["change", "seed=1", "--reset"], "either"),
        (["heal", "--ready-file", "absent.json"], "^--ready-file absent.json: No such file"),
        (["heal"], "no vodring node answers"),
    ],
)
def test_a_mistake_gets_one_message(tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        entry = {"url": f"http://127.0.0.1:{closed.getsockname()[1]}"}
        nodes = dict.fromkeys(("origin", "tracker-1", "proxy-1-1"), entry)
        (tmp_path / "ready.json").write_text(json.dumps({"nodes": nodes}))
        with pytest.raises(InputError, match=message):
            CliRunner().invoke(app, [*words, "--addresses", "ready.json"], catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.alone
def test_a_running_load_is_steered_without_a_failed_view_and_reports_it(tmp_path):
    def steer(*words, warning=""):
        done = vodring(*words, "--ready-file", "ready.json", cwd=tmp_path)
        assert (done.returncode, done.stderr.partition(",")[0]) == (0, warning)
        return done.stdout

    command = [*VODRING, "load", "scenario.toml", "--addresses", "ready.json", "--out", "out", "--metrics-port", "0"]
    with up(tmp_path, NETWORK, "--processes", "1") as nodes:

        def status():
            return get_json(f"{nodes['proxy-1-1']['url']}/status")

        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as load:
            try:
                wait_for(lambda: status()["views"] > 5 and status()["scenario"]["links"]["lan"]["delay"] == "2ms")
                assert steer("fault", "tracker-1") == "tracker-1 crashed, until `vodring heal`.\n"
                change, unused = ["caching.policy=lru", "network.proxy_cache=10%"], "network.tracker_cache goes unused"
                assert steer("change", *change, warning=f"Warning: {unused}").startswith("Now in force")
                assert steer("heal") == "Ended: tracker-1 crashed.\n"
                views = status()["views"]
                wait_for(lambda: status()["views"] > views + 10)
            finally:
                load.send_signal(signal.SIGINT)  # after SIGTERM there may be no time for the report
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert result["completed"] == result["views"] > 10
    report = (tmp_path / "out/report.html").read_text()
    assert "caching.policy" in report and {event["kind"] for event in result["events"]} >= {"crash", "change"}
    assert [event["settings"] for event in result["events"] if "caching.policy" in event.get("settings", ())] == [
        {"caching.policy": "lru", "network.proxy_cache": "10%"}
    ]
