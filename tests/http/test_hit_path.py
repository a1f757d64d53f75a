"""Hits that are answered below aiohttp's handler must be the same as those that it answers."""

import asyncio

import pytest

from tests.http.wire import PROXY, connect, generated, read_response, request
from tests.networks import in_process

LADDER = {"catalog.videos": 1, "catalog.duration": "8s", "catalog.ladder": ["1Mbit/s"], "caching.policy": "lru"}
NETWORKS = {
    "whole videos": (generated("600kB"), "/videos/1"),
    "slices": (generated("600kB", caching__slice="64KiB"), "/videos/1"),
    "shrunk": (generated("4200001B", live__shrink=7), "/videos/1"),
    "segments": (LADDER | {"network.proxy_cache": "100%", "live.shrink": 3}, "/videos/1/0/1.ts"),
}
TAKEN = [
    {"Range": "bytes=10-99"},
    {"Range": "bytes=-5"},
    {"Range": "bytes=100-", "X-Vodring-Frames": "1"},
    {"Range": "bytes=0-0", "X-Playback-Session-Id": "s"},
    {"X-Playback-Session-Id": "s"},
]
LEFT = [
    {"Range": "bytes=9999999-"},
    {"Range": "lines=1-2", "if-none-match": "*"},
    {"Range": "bytes=1-2", "If-Range": '"x"'},
]


async def answers(settings, path, quickly):
    async with in_process(settings) as net:
        listener, taken = net.servers[PROXY].public, []
        answer = listener.hits
        assert answer is not None, "this version of aiohttp lacks what the hit path needs"
        listener.hits = lambda *asked: taken.append(parts := quickly and answer(*asked)) or parts
        await net.get(PROXY, path, X_Playback_Session_Id="s")
        await net.get(PROXY, path, Range="bytes=1-2")
        taken.clear()
        responses = [await net.get(PROXY, path, **headers) for headers in TAKEN + LEFT]
        status = net.servers[PROXY].host.status(brief=True)
        return (
            [(one.status, {k: v for k, v in one.headers.items() if k != "Date"}, one.data) for one in responses],
            {key: status[key] for key in ("requests", "views", "served", "starts", "links", "decisions", "streams")},
            list(map(bool, taken)),
        )


@pytest.mark.parametrize("name", NETWORKS)
async def test_both_paths_give_the_same_answers_and_counts(name):
    *quick, taken = await answers(*NETWORKS[name], quickly=True)
    *general, _ = await answers(*NETWORKS[name], quickly=False)
    assert quick == general
    assert taken == [True] * len(TAKEN) + [False] * len(LEFT)


async def test_pipelined_and_split_requests_are_answered_in_order():
    async with in_process(generated("100kB", links__wan__delay="20ms")) as net:
        await net.get(PROXY, "/videos/1", X_Playback_Session_Id="s")
        hit, miss = (request(f"/videos/{n}", f"Range: bytes=1-{n}", "X-Playback-Session-Id: s") for n in (1, 2))
        async with connect(net.url(PROXY)) as (reader, writer):
            for part in (hit[:20], hit[20:], miss, hit, hit + hit[:9], hit[9:], *[hit] * 50):
                writer.write(part)
                await asyncio.sleep(0.002)
            assert [len((await read_response(reader))[2]) for _ in range(55)] == [1, 2, *[1] * 53]


async def test_hits_keep_a_connection_from_being_idle_and_a_delayed_link_is_still_paid_for():
    async with in_process(generated("100kB", limits__idle="300ms")) as net:
        await net.get(PROXY, "/videos/1", X_Playback_Session_Id="s")
        async with connect(net.url(PROXY)) as (reader, writer):

            async def seconds():
                began = asyncio.get_running_loop().time()
                writer.write(request("/videos/1", "Range: bytes=1-2", "X-Playback-Session-Id: s"))
                assert (await read_response(reader))[0] == 206
                return asyncio.get_running_loop().time() - began

            for _ in range(12):
                await seconds()
                await asyncio.sleep(0.05)
            net.servers[PROXY].host.change({"links.access.delay": "50ms"})
            assert await seconds() > 0.09
