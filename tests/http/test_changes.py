"""Files that are added, replaced and removed while the network runs."""

import asyncio
import json
import os

import aiohttp
import pytest

from tests.http.wire import (
    ORIGIN,
    PEER,
    PROXY,
    TRACKER,
    cache_prefix,
    connect,
    held,
    noise,
    read_response,
    real,
    request,
)
from tests.networks import in_process, until
from vodring.live.content import listing
from vodring.scenario.model import Fault

N = 300_000
OLD, PATH = noise(N), "/videos/a.mp4"
NO_ROUNDS = {"catalog.recheck": "1h"}  # so that only requests can bring the news


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    # On a busy machine a prompt origin can miss the real limit. A wait that should not be made now hangs a test.
    monkeypatch.setattr(listing, "_GRACE", 60)
    (tmp_path / "a.mp4").write_bytes(OLD)
    return tmp_path / "a.mp4"


def rename_over(file, data):
    file.with_name(".new").write_bytes(data)
    file.with_name(".new").replace(file)


def rewrite_keeping_the_time(file, data):
    before = file.stat()
    with file.open("r+b") as stream:
        stream.write(data)
        stream.truncate()
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


async def fetch(net, node=PROXY):
    """The body, or None for a broken connection."""
    try:
        response = await net.get(node, PATH)
    except aiohttp.ClientPayloadError:
        return None
    assert response.status == 200
    return response.data


@pytest.mark.parametrize("replace", [rename_over, rewrite_keeping_the_time])
@pytest.mark.parametrize("cached", [0, N // 3, N], ids=["cold", "prefix", "whole"])
async def test_versions_are_never_joined_and_the_next_fetch_is_new(file, replace, cached):
    async with in_process(real(file.parent, caching__policy="none") | NO_ROUNDS) as net:
        old = OLD
        for seed, size in enumerate((N, N, N + 999, N), 1):
            await cache_prefix(net, "a.mp4", cached)
            replace(file, new := noise(size, seed))
            assert await fetch(net) in ((old, new, None) if cached else (new,))
            assert await fetch(net) == new
            assert await fetch(net, TRACKER) == new
            old = new


@pytest.mark.parametrize("policy", ["lru", "rppcl"])
@pytest.mark.parametrize("node", [PROXY, PEER, TRACKER])
async def test_a_copy_on_a_peer_is_not_passed_off_as_the_new_version(file, node, policy):
    settings = real(file.parent, network__proxies=2, network__tracker_cache="1MB", caching__sharing="tracker")
    async with in_process(settings | {"caching.policy": policy, "catalog.block": "16KiB"} | NO_ROUNDS) as net:
        await fetch(net)
        await until(lambda: net.node(PEER).directory.get(PROXY, "a.mp4"))
        await net.get(PEER, PATH, Range="bytes=0-999")
        rename_over(file, new := noise(N, 1))
        assert await fetch(net, node) in (OLD, new, None)
        assert await fetch(net, node) == new
        for other in (PROXY, PEER):
            assert await fetch(net, other) in (OLD, new, None)
            assert await fetch(net, other) == new


@pytest.mark.parametrize("node", [ORIGIN, PROXY])
async def test_a_rewrite_during_a_response_breaks_it(file, node):
    file.write_bytes(old := noise(2_000_000))
    async with in_process(real(file.parent, links__wan__rate="24Mbit/s", catalog__block="16KiB")) as net:
        async with connect(net.url(node)) as (reader, writer):
            writer.write(request(PATH))
            tag = (await read_response(reader, body=False))[1]["ETag"]
            rewrite_keeping_the_time(file, new := noise(len(old), 1))
            got = await reader.read()
        assert len(got) < len(old) and old.startswith(got)
        resumed = await net.session.get(net.url(node, PATH), headers={"Range": f"bytes={len(got)}-", "If-Range": tag})
        assert (resumed.status, await resumed.content.readexactly(99)) == (200, new[:99])
        resumed.close()


async def test_added_and_removed_files_are_noticed_by_requests(file):
    async with in_process(real(file.parent) | NO_ROUNDS) as net:
        await fetch(net)
        file.rename(file.with_name("b.mp4"))
        assert (await net.get(PROXY, "/videos/b.mp4")).data == OLD
        await net.get(PROXY, PATH)
        assert (await net.get(PROXY, PATH)).status == 404
        assert net.node(PROXY).store.filled == N
        file.with_name("0.mp4").touch()
        assert [video["id"] for video in json.loads((await net.get(PROXY, "/videos")).data)] == ["0.mp4", "b.mp4"]


async def test_changes_are_noticed_without_requests(file):
    async with in_process(real(file.parent, catalog__recheck="20ms")) as net:
        await fetch(net)
        file.rename(file.with_name("b.mp4"))
        await until(lambda: [video.id for video in net.node(PROXY).catalog] == ["b.mp4"])
        assert net.node(PROXY).store.filled == 0


async def hits_are_served(net, seconds):
    async with asyncio.timeout(seconds):
        for _ in range(10):
            assert await fetch(net) == OLD


@pytest.mark.parametrize("distance", [{"links.wan.delay": "20ms"}, {"live.emulate_links": False}])
async def test_a_hit_does_not_wait_for_a_distant_origin(file, monkeypatch, distance):
    async with in_process(real(file.parent) | distance) as net:
        await fetch(net)
        monkeypatch.setattr(net.servers[PROXY].listing, "_ask", lambda _: asyncio.Event().wait())
        await hits_are_served(net, 10)


async def test_a_distant_origins_new_version_arrives(file):
    async with in_process(real(file.parent, links__wan__delay="20ms") | NO_ROUNDS) as net:
        await fetch(net)
        rename_over(file, new := noise(N, 1))
        assert await fetch(net) in (OLD, new)
        await until(lambda: not held(net, PROXY, "a.mp4") or net.counters(PROXY).transfers > 1)
        assert await fetch(net) == new


async def test_a_hit_does_not_wait_for_a_dead_origin(file):
    async with in_process(real(file.parent)) as net:
        await fetch(net)
        net.servers[ORIGIN].stop()
        await hits_are_served(net, 10)
        assert json.loads((await net.get(PROXY, "/videos")).data)[0]["id"] == "a.mp4"
        assert (await net.get(PROXY, "/videos/unknown.mp4")).status == 502


async def test_a_near_origin_that_hangs_is_waited_for_once(file, monkeypatch):
    async with in_process(real(file.parent) | NO_ROUNDS) as net:
        await fetch(net)
        await until(lambda: not net.servers[PROXY].listing._checks)
        origin = net.servers[ORIGIN].host
        origin.schedule((Fault(target=ORIGIN, kind="hang"),), origin.clock.now())
        await until(lambda: not origin.up)
        waits, wait = [], asyncio.wait
        monkeypatch.setattr(asyncio, "wait", lambda tasks, timeout: waits.append(timeout) or wait(tasks, timeout=0.05))
        await hits_are_served(net, 10)
        assert len(waits) == 1
