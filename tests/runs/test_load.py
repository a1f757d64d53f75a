"""`vodring load` against networks that are not whole, and servers that want more than a path."""

import asyncio
import json
import os
import signal
import time

import pytest
from aiohttp import web

from tests.http.test_targets import WORKLOAD, honest, load, server
from tests.networks import up, vodring
from vodring.errors import InputError
from vodring_lab.runs.live.targets import base_url, parse_headers, target_names

NETWORK = {
    "catalog.videos": 5, "catalog.size": "100kB", "network.proxies": 2, "workload.rate": "20/s", "workload.views": 30
}  # fmt: skip


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        ("http://h/path?token=abc", "http://h/path?token=abc"),
        ("http://h/path/videos/?a=%2F&b=/videos#top", "http://h/path?a=%2F&b=/videos"),
        ("http://h:81/my films/", "http://h:81/my%20films"),
    ],
)
def test_a_query_stays_last_and_unchanged(given, sent):
    assert base_url(given) == sent


def test_secrets_stay_out_of_names():
    urls = ["http://me:word@h/a?t=1", "http://h/a?t=2", "http://me:word@h/a?t=1"]
    assert target_names(urls) == ["http://h/a", "http://h/a (2)", "http://h/a"]


def test_headers_are_read_as_curl_takes_them():
    given = ["Host:cdn.example", " X-A: 1:2 ", "x-a: 3", "Cookie: a=1", "Cookie: b=2"]
    assert parse_headers(given) == {"Host": "cdn.example", "X-A": "1:2, 3", "Cookie": "a=1; b=2"}


@pytest.mark.parametrize("bad", [["secret"], ["A B: secret"], ["A: secret\r\nB: 2"], ["Range: x"], ["Host: a"] * 2])
def test_a_bad_header_is_refused_without_repeating_it(bad):
    with pytest.raises(InputError, match="--header") as refusal:
        parse_headers(bad)
    assert "secret" not in str(refusal.value)


@pytest.mark.slow
@pytest.mark.alone
async def test_a_target_gets_its_query_and_headers_and_no_result_does(tmp_path):
    async def guarded(request, video, start, end):
        sent = request.query.get("token"), request.host, request.headers.get("X-Key")
        return (
            await honest(request, video, start, end) if sent == ("t0k", "cdn.example", "k3y") else web.HTTPForbidden()
        )

    async with server(guarded) as url:
        options = ["--header", "Host: cdn.example", "-H", "X-Key: k3y"]
        status, result, said = await load(tmp_path, WORKLOAD, f"{url}/?token=t0k", options=options)
    assert (status, result["completed"], result["targets"]) == (0, 20, [url])
    written = said + "".join(file.read_text() for file in (tmp_path / "out").iterdir())
    assert "t0k" not in written and "k3y" not in written


@pytest.mark.slow
@pytest.mark.alone
def test_a_dead_proxy_is_named_and_the_others_play(tmp_path):
    def loaded(*args):
        done = vodring("load", tmp_path / "scenario.toml", *args, "--out", tmp_path / "out", "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    with up(tmp_path, NETWORK, "--processes", "4") as nodes:
        os.kill(nodes["proxy-1-1"]["pid"], signal.SIGKILL)
        time.sleep(0.2)
        result = loaded("--addresses", tmp_path / "ready.json")
        targets = [word for node in ("proxy-1-1", "proxy-1-2") for word in ("--target", nodes[node]["url"])]
        rescued = loaded(*targets, "--set", "workload.failover=true")
    assert 0 < result["failed"] < 30 == rescued["completed"]
    for one in (result, rescued):
        assert any(warning.startswith("proxy-1-1 did not answer") for warning in one["warnings"])
        assert [(event["at"], event["kind"], event["target"]) for event in one["events"]] == [(0, "death", "proxy-1-1")]


@pytest.mark.slow
@pytest.mark.alone
async def test_a_death_during_a_load_is_marked_when_it_happened(tmp_path):
    with up(tmp_path, NETWORK | {"workload.rate": "5/s", "workload.views": 60}) as nodes:
        command = ["load", tmp_path / "scenario.toml", "--addresses", tmp_path / "ready.json"]
        loading = asyncio.create_task(asyncio.to_thread(vodring, *command, "--out", tmp_path / "out", "--json"))
        while not ((tmp_path / "out/views.csv").exists() or loading.done()):
            await asyncio.sleep(0.02)
        await asyncio.sleep(2)
        os.kill(nodes["tracker-1"]["pid"], signal.SIGKILL)
        (event,) = json.loads((await loading).stdout)["events"]
    assert (event["kind"], event["target"]) == ("death", "tracker-1") and 1.9 < event["at"] < 5.5
