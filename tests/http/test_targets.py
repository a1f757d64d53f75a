"""`vodring load --target`: against small servers that misbehave, against our own proxies, and against nginx."""

import asyncio
import csv
import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import pytest
from aiohttp import web

from tests.http.wire import (
    ORIGIN,
    PEER,
    PROXY,
    noise,
    real,
)
from tests.networks import in_process, vodring, words
from vodring.errors import InputError
from vodring.live.content.generated import generate
from vodring.live.peers.client import open_session
from vodring.scenario import scenario_from
from vodring_lab.runs.live.discovery import discover
from vodring_lab.runs.live.load import Load, LoadOptions
from vodring_lab.runs.watcher import Watcher
from vodring_loadgen.players.cache_status import source_named_by

SIZE = 40_000
WORKLOAD = {
    "catalog.videos": 5, "catalog.size": SIZE, "catalog.block": 4000, "catalog.bitrate": "1600kbit/s",
    "workload.rate": "100/s", "workload.views": 20, "workload.buffer": "100ms",
}  # fmt: skip


async def load(folder, settings, *urls, options=()):
    """The exit status, the result, and standard error."""
    (folder / "empty.toml").touch()
    targets = [word for url in urls for word in ("--target", url)]
    command = ["load", folder / "empty.toml", *words(settings), *targets, *options, "--out", folder / "out", "--json"]
    done = await asyncio.to_thread(vodring, *command)
    assert "Traceback" not in done.stderr
    return done.returncode, json.loads(done.stdout or "null"), done.stderr


async def play(settings, *urls, origin=None):
    """The same in the test's own loop, which saves starting a process."""
    async with open_session() as session:
        servers = await discover(session, scenario_from({}, settings), {}, urls, origin, 0)
        return await Load(session, servers, LoadOptions(), Watcher()).run(None)


@asynccontextmanager
async def server(answer):
    """It has /videos/{id} and nothing else. `answer(request, video, start, end)` makes the response."""

    async def handle(request):
        video, wanted = generate(request.match_info["id"], 0, SIZE), request.http_range
        return (
            web.Response(body=video)
            if request.method == "HEAD"
            else await answer(request, video, wanted.start, wanted.stop)
        )

    app = web.Application()
    app.router.add_get("/videos/{id}", handle)
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0, backlog=1024).start()
    try:
        yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


async def honest(request, video, start, end):
    return web.Response(status=206, body=video[start:end], headers={"Content-Range": f"bytes {start}-{end - 1}/{SIZE}"})


async def other_ranges(request, video, start, end):
    """By turns the whole video, more than was asked for, and less."""
    match int(request.match_info["id"]) % 3:
        case 0:
            return web.Response(body=video)
        case 1:
            return await honest(request, video, start - start % 7000, min(SIZE, end + 500))
    return await honest(request, video, start, min(end, start + 3000))


async def test_a_target_may_lack_a_list_and_send_other_ranges():
    async with server(other_ranges) as url:
        result = await play(WORKLOAD, url)
    assert (result["completed"], result["corrupt"], result["viewer_bytes"]) == (20, 0, 20 * SIZE)
    assert result["origin_bytes"] is None and result["hit_ratio"] == 0
    for sentence in ("origin_bytes is not known", "counted as misses", "ignored the range"):
        assert sentence in " ".join(result["warnings"])


@pytest.mark.slow
@pytest.mark.alone
async def test_one_wrong_byte_is_exit_1(tmp_path):
    spoiled = []

    async def corrupt(request, video, start, end):
        if start <= 30_000 < end and not spoiled:
            spoiled.append(video := video[:30_000] + bytes([video[30_000] ^ 1]) + video[30_001:])
        return await honest(request, video, start, end)

    async with server(corrupt) as url:
        status, result, message = await load(tmp_path, WORKLOAD, url)
    assert (status, result["corrupt"]) == (1, 1) and "wrong byte" in message


async def test_a_truncated_body_fails_its_view():
    async def truncate(request, video, start, end):
        response = await honest(request, video[: SIZE // 2], start, end)
        if int(request.match_info["id"]) % 2:  # else the short body has a Content-Length to match
            response.headers["Content-Length"] = str(end - start)
            response.force_close()
        return response

    async with server(truncate) as url:
        result = await play(WORKLOAD, url)
    assert (result["failed"], result["completed"], result["corrupt"]) == (20, 0, 0)
    assert result["errors"] == {f"cut short: {url}": 20}


async def test_an_unreachable_target_is_exit_2_with_one_message(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"
        status, result, message = await load(tmp_path, WORKLOAD, url)
    assert (status, result, len(message.splitlines())) == (2, None, 1)
    assert f"cannot reach {url} (connection refused)" in message


async def test_a_target_that_cannot_be_measured_is_refused_before_the_run():
    async with server(honest) as url, in_process(WORKLOAD) as one, in_process(WORKLOAD) as other:
        for targets, settings, origin, cause in (
            ([url], {"live.shrink": 10}, None, "has 40,000 bytes"),
            ([f"{url}/elsewhere"], {}, None, "answers 404"),
            ([url], {}, one.url(PROXY), "not a vodring origin"),
            ([url.removeprefix("http://")], {}, None, "not a URL"),
            ([one.url(PROXY), other.url(PROXY)], {}, None, "different networks"),
        ):
            with pytest.raises(InputError, match=cause):
                await play(WORKLOAD | settings, *targets, origin=origin)


async def test_real_files_are_checked_against_a_copy(tmp_path):
    for folder, seed in (("served", 1), ("same", 1), ("other", 2)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "a #1?.mp4").write_bytes(noise(SIZE, seed))
    workload = {key: value for key, value in WORKLOAD.items() if key not in ("catalog.videos", "catalog.size")}
    async with in_process(real(tmp_path / "served") | workload) as net:
        same, other = [await play(real(tmp_path / copy) | workload, net.url(PROXY)) for copy in ("same", "other")]
        blind = await play(workload, net.url(PROXY))
    assert [(result["completed"], result["corrupt"]) for result in (same, other, blind)] == [(20, 0), (20, 20), (20, 0)]
    assert "not checked" in " ".join(blind["warnings"])


@pytest.mark.slow
@pytest.mark.alone
async def test_the_generator_does_not_hide_a_stall(tmp_path):
    viewers, arrivals = set(), []

    async def pausing(request, video, start, end):
        viewers.add(request.headers["X-Playback-Session-Id"])
        arrivals.append(time.monotonic())
        if 4 <= (now := arrivals[-1] - arrivals[0]) < 6:
            await asyncio.sleep(6 - now)
        return await honest(request, video, start, end)

    async with server(pausing) as url:
        status, result, _ = await load(tmp_path, WORKLOAD | {"workload.views": 1000, "workload.buffer": "all"}, url)
    assert (status, result["completed"], len(viewers)) == (0, 1000, 1000)
    assert sum(4 <= time - arrivals[0] < 6 for time in arrivals) > 120, "they kept coming during the pause"
    assert 1.7 < result["wait_seconds"]["p99"] < 3 and result["wait_seconds"]["p50"] < 1


@pytest.mark.parametrize("proxies", [[PEER], [PROXY, "proxy-1-3"]])
async def test_our_own_proxies_take_all_the_viewers_and_give_exact_figures(proxies):
    network = {"network.proxies": 3, "caching.policy": "lru", "network.proxy_cache": "100%", "live.shrink": 10}
    async with in_process(WORKLOAD | network) as net:
        result = await play(WORKLOAD | {"network.proxies": 2}, *map(net.url, proxies))
        views = {proxy: net.counters(proxy).views for proxy in net.setup.topology.proxies if net.counters(proxy).views}
        assert (result["completed"], list(views), sum(views.values())) == (20, proxies, 20)
        assert result["origin_bytes"] == net.counters(ORIGIN).origin_sent > 0
        assert result["bytes_by_source"]["local"] == sum(net.counters(proxy).served["local"] for proxy in proxies) > 0
        assert result["scenario"]["caching"]["policy"] == "lru" and result["scenario"]["live"]["shrink"] == 10


@contextmanager
def nginx(folder, origin):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    example = (Path(__file__).parents[2] / "examples" / "nginx.conf").read_text()
    ours = example.replace("127.0.0.1:8080", f"127.0.0.1:{port}").replace(
        "127.0.0.1:8000", origin.removeprefix("http://")
    )
    (folder / "nginx.conf").write_text(("user root;\n" if os.geteuid() == 0 else "") + ours)
    with subprocess.Popen([NGINX, "-p", folder, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")


@pytest.mark.slow
@pytest.mark.alone
@pytest.mark.skipif(not NGINX, reason="needs nginx")
async def test_nginx_and_our_proxy_on_one_workload(tmp_path):
    """Everything fits either cache, so each must take from the origin just the videos that warm-up did not."""
    size = 200_000
    settings = WORKLOAD | {
        "catalog.videos": 12, "catalog.size": size, "catalog.block": "64KiB", "catalog.bitrate": "16Mbit/s",
        "caching.policy": "lru", "network.proxy_cache": "100%", "links.wan.delay": "20ms", "workload.buffer": "all",
        "workload.rate": "8/s", "workload.warmup": 5, "workload.views": 15,
    }  # fmt: skip
    async with in_process(settings) as net:
        with nginx(tmp_path, net.url(ORIGIN)) as url:
            status, theirs, _ = await load(tmp_path, settings, url, options=("--wait", "20"))
        sent, rows = (
            net.counters(ORIGIN).origin_sent,
            list(csv.DictReader((tmp_path / "out" / "views.csv").read_text().splitlines())),
        )
        ours = await play(settings, net.url(PROXY))
    assert (status, theirs["completed"], theirs["corrupt"], theirs["targets"]) == (0, 15, 0, [url])
    assert theirs["viewer_bytes"] == ours["viewer_bytes"] == 15 * size
    assert 0 < theirs["origin_bytes"] < sent, "warm-up is left out"
    # Views of one video that overlap may each miss in nginx.
    assert ours["origin_bytes"] <= theirs["origin_bytes"] <= ours["origin_bytes"] + 2 * size
    assert theirs["hit_ratio"] == pytest.approx(ours["hit_ratio"], abs=0.14) and theirs["hit_ratio"] > 0.3
    assert min(float(row["wait_seconds"]) for row in rows if row["source"] == "origin") >= 0.039, "the WAN's round trip"


@pytest.mark.parametrize(
    ("headers", "source"),
    [
        ({"X-Cache-Status": "HIT"}, "local"), ({"X-Cache-Status": "EXPIRED"}, "origin"),
        ({"X-Cache": "HIT, MISS"}, "origin"),
        ({"X-Varnish": "5 3"}, "local"), ({"X-Varnish": "5"}, "origin"), ({"Age": "3"}, "local"), ({"Age": "0"}, None),
        ({"Cache-Status": "origin; detail=origin, Edge; hit"}, "local"), ({"Cache-Status": "Edge; fwd=miss"}, "origin"),
        ({}, None), ({"Cache-Status": "proxy-1-1; hit", "X-Vodring-Source": "local"}, "local"),
    ],
)  # fmt: skip
def test_a_foreign_caches_word_comes_before_our_origins(headers, source):
    assert source_named_by({"Cache-Status": "origin; detail=origin", "X-Vodring-Source": "origin"} | headers) == source
