"""Nodes as separate processes, really killed and stopped."""

import asyncio
import json
import os
import signal
import subprocess
import time

import aiohttp
import pytest

from tests.networks import VODRING, up
from vodring.live.content import generated as content
from vodring.live.peers.client import open_session

pytestmark = [pytest.mark.slow, pytest.mark.alone]

SIZE = 2_000_000
NETWORK = {
    "catalog.videos": 5,
    "catalog.size": "2MB",
    "catalog.block": "64kB",
    "network.proxies": 3,
    "network.proxy_cache": "100%",
    "network.tracker_cache": "100%",
    "caching.policy": "lru",
    "caching.sharing": "tracker",
    "links.lan.rate": "2MB/s",
}


@pytest.fixture
def nodes(tmp_path):
    with up(tmp_path, NETWORK) as nodes:
        yield nodes


@pytest.fixture
async def session():
    async with open_session() as session:
        yield session


async def fetch(session, node, video, midway=None):
    """Returns the first byte's source, having checked every byte."""
    async with session.get(f"{node['url']}/videos/{video}") as response:
        data = await response.content.readexactly(SIZE // 4)
        if midway:
            midway()
        data += await response.content.read()
        assert data == content.generate(str(video), 0, SIZE)
        return response.headers["X-Vodring-Source"]


async def status(session, node, until=lambda status: True):
    async with asyncio.timeout(30):
        while True:
            try:
                async with session.get(f"{node['url']}/status") as response:
                    if until(found := await response.json()):
                        return found
            except aiohttp.ClientError:
                pass
            await asyncio.sleep(0.05)


async def test_a_response_survives_a_hung_peer_and_a_killed_tracker(nodes, session, tmp_path):
    one, two, three, tracker = (nodes[name] for name in ("proxy-1-1", "proxy-1-2", "proxy-1-3", "tracker-1"))
    assert await fetch(session, one, 1) == "origin"
    await status(session, one, lambda s: s["filled"] == SIZE)
    await asyncio.sleep(0.5)
    try:
        assert await fetch(session, two, 1, lambda: os.kill(one["pid"], signal.SIGSTOP)) == "neighbor"
        assert (await status(session, two))["suspects"] == ["proxy-1-1"]
    finally:
        os.kill(one["pid"], signal.SIGCONT)
    assert (await status(session, two))["served"]["tracker"] > 0

    assert await fetch(session, three, 2, lambda: os.kill(tracker["pid"], signal.SIGKILL)) == "origin"
    await asyncio.sleep(0.5)
    assert await fetch(session, two, 2) == "neighbor"
    assert "tracker-1 died (signal 9); the rest go on" in (tmp_path / "up.log").read_text()

    serve = [
        *VODRING,
        "serve",
        tmp_path / "scenario.toml",
        "--node",
        "tracker-1",
        "--addresses",
        tmp_path / "ready.json",
    ]
    with subprocess.Popen(serve) as again:
        try:
            await status(session, tracker, lambda s: s["directory"] == 4)
        finally:
            again.terminate()
    assert again.returncode == 0


async def test_without_the_origin_hits_are_served_and_no_short_body_looks_whole(nodes, session):
    proxy, origin = nodes["proxy-1-1"], nodes["origin"]
    await fetch(session, proxy, 1)
    os.kill(origin["pid"], signal.SIGSTOP)
    try:
        began = time.monotonic()
        async with session.get(f"{proxy['url']}/videos/2") as response:
            assert response.status == 504
        assert time.monotonic() - began < 10
    finally:
        os.kill(origin["pid"], signal.SIGKILL)
    assert await fetch(session, proxy, 1) == "local"
    async with session.get(f"{proxy['url']}/videos/3") as response:
        assert response.status == 502


async def test_an_origin_that_dies_mid_stream_breaks_the_connection(tmp_path, session):
    with (
        up(tmp_path, NETWORK | {"network.proxies": 1, "links.wan.rate": "1MB/s"}) as nodes,
        pytest.raises(aiohttp.ClientPayloadError),
    ):
        await fetch(session, nodes["proxy-1-1"], 1, lambda: os.kill(nodes["origin"]["pid"], signal.SIGKILL))


async def test_nodes_start_in_any_order(tmp_path, session):
    with up(tmp_path, NETWORK | {"network.proxies": 1}) as nodes:
        (tmp_path / "addresses.json").write_text(json.dumps({"nodes": nodes}))
    started = []
    try:
        for name in ("proxy-1-1", "tracker-1", "origin"):
            serve = ["serve", tmp_path / "scenario.toml", "--node", name, "--addresses", tmp_path / "addresses.json"]
            started.append(subprocess.Popen([*VODRING, *serve]))
            await status(session, nodes[name])
            async with session.get(f"{nodes['proxy-1-1']['url']}/videos/1", headers={"Range": "bytes=0-9"}) as response:
                assert response.status == (206 if name == "origin" else 502)
        await status(session, nodes["tracker-1"], lambda s: s["directory"] == 1)
    finally:
        for process in started:
            process.terminate()
            process.wait()
