"""Faults that users of range proxies have reported. See also test_changes.py and test_targets.py."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from tests.http.wire import (
    ORIGIN,
    PROXY,
    TRACKER,
    cache_prefix,
    generated,
    held,
    parts_of,
)
from tests.networks import in_process, until
from vodring.live.content.generated import generate

N, P = 1000, 400


@pytest.mark.parametrize("shrink", [1, 10])
async def test_a_range_across_two_sources_is_whole(shrink):
    async with in_process(generated(N * shrink, caching__policy="none", live__shrink=shrink)) as net:
        cold = await net.get(PROXY, "/videos/1", Range=f"bytes={P - 1}-{P}")
        await cache_prefix(net, "1", P * shrink - shrink // 2)
        warm = await net.get(PROXY, "/videos/1", Range=f"bytes={P - 1}-{P}")
        assert (cold.status, cold.data) == (warm.status, warm.data) == (206, generate("1", P - 1, P + 1))
        assert (warm.headers["X-Vodring-Source"], warm.headers["Cache-Status"]) == ("local", "proxy-1-1; fwd=partial")


@pytest.mark.parametrize(
    ("header", "end"), [("bytes=0-32767", N), ("bytes=0-", N), ("bytes=0-1", 2)], ids=["past the end", "open", "probe"]
)
async def test_a_miss_and_a_hit_answer_alike(header, end):
    async with in_process(generated(N)) as net:
        for status in ("fwd=uri-miss", "hit"):
            response = await net.get(PROXY, "/videos/1", Range=header)
            assert (response.status, response.data) == (206, generate("1", 0, end))
            assert response.headers["Content-Range"] == f"bytes 0-{end - 1}/{N}"
            assert response.headers["Cache-Status"] == f"proxy-1-1; {status}"


async def test_several_ranges_are_served():
    async with in_process(generated(N)) as net:
        response = await net.get(PROXY, "/videos/1", Range="bytes=0-50, 60-100")
        assert [data for _, data in parts_of(response)] == [generate("1", 0, 51), generate("1", 60, 101)]


@pytest.mark.parametrize("waiting", [True, False])
async def test_an_abandoned_fill_is_not_kept_as_complete(waiting):
    size = 1_000_000
    async with in_process(generated(size, catalog__block="32KiB", links__wan__rate="16Mbit/s")) as net:
        a = await net.session.get(net.url(PROXY, "/videos/1"), headers={"User-Agent": "A"})
        b = waiting and await net.session.get(net.url(PROXY, "/videos/1"), headers={"User-Agent": "B"})
        a.close()
        assert 0 < held(net, PROXY, "1") < size
        if b:
            assert await b.read() == generate("1", 0, size)
        await until(lambda: not net.node(PROXY).transfers and not net.node(ORIGIN).slots.streams)
        assert (held(net, PROXY, "1") == size) == waiting
        assert (await net.get(PROXY, "/videos/1", User_Agent="C")).data == generate("1", 0, size)


async def test_one_viewing_counts_once():
    size = 100_000
    async with in_process(generated(size, caching__policy="rppcl")) as net:
        for header in ("0-1", "-3000", *(f"{start}-{start + 4999}" for start in range(0, size, 5000))):
            await net.get(PROXY, "/videos/1", Range=f"bytes={header}")
        await until(lambda: net.counters(TRACKER).views)
        assert net.counters(PROXY).views == net.counters(TRACKER).views == 1
        await net.get(PROXY, "/videos/1", Range="bytes=0-")
        assert net.counters(PROXY).views == 2, "watching it again"
        await net.get(PROXY, "/videos/1", Range="bytes=0-9", User_Agent="another player")
        for session in "abab":
            await net.get(PROXY, "/videos/1", X_Playback_Session_Id=session)
        assert net.counters(PROXY).views == 5


@pytest.mark.slow
async def test_150_slow_streams_all_start_while_none_has_ended():
    settings = generated("1GB", caching__policy="none", catalog__videos=150, catalog__block=800)
    async with (
        in_process(settings | {"links.wan.rate": "2Mbit/s", "links.access.rate": "8kbit/s"}) as net,
        AsyncExitStack() as stack,
    ):

        async def start(number):
            response = await stack.enter_async_context(net.session.get(net.url(PROXY, f"/videos/{number}")))
            assert await response.content.readexactly(10) == generate(str(number), 0, 10)

        async with asyncio.timeout(30):
            await asyncio.gather(*map(start, range(1, 151)))
        assert net.node(PROXY).slots.streams == net.node(ORIGIN).slots.streams == 150
