"""Emulated links on the wall clock. The best of a few tries is taken, since a busy machine only ever adds time."""

import asyncio
import time

import pytest

from tests.networks import in_process
from vodring.live.content import generated as content

pytestmark = [pytest.mark.slow, pytest.mark.alone]

ONE_MB = {"catalog.videos": 4, "catalog.size": "1MB", "caching.policy": "none"}


async def seconds_for(network, video, node="proxy-1-1", **headers):
    began = time.perf_counter()
    response = await network.get(node, f"/videos/{video}", **headers)
    assert content.matches(str(video), 0, response.data) and response.data
    return time.perf_counter() - began


@pytest.mark.parametrize("block", ["4kB", "1MB"])
async def test_delay_is_paid_once_each_way_at_any_block_size(block):
    async with in_process(
        ONE_MB | {"links.wan.rate": "1MB/s", "links.wan.delay": "100ms", "catalog.block": block}
    ) as network:
        assert 1.19 < min([await seconds_for(network, video) for video in (1, 2)]) < 1.3


async def test_flows_share_one_links_rate_evenly():
    async with in_process(ONE_MB | {"links.wan.rate": "1MB/s", "live.speedup": 2}) as network:
        times = await asyncio.gather(*(seconds_for(network, video) for video in (1, 2, 3, 4)))
        assert 1.85 < min(times) <= max(times) < 2.3
        assert max(times) > 1.98


async def test_every_hop_is_paid_in_scenario_time():
    delays = {"links.access.delay": "1s", "links.lan.delay": "0.5s", "links.wan.delay": "1.5s", "live.speedup": 20}
    async with in_process(ONE_MB | delays) as network:
        assert 0.297 < min([await seconds_for(network, 1, Range="bytes=0-9") for _ in range(4)]) < 0.33
        assert 0.148 < min([await seconds_for(network, 1, "origin", Range="bytes=0-9") for _ in range(4)]) < 0.17


async def test_neither_a_paused_reader_nor_an_idle_connection_is_taken_for_a_silent_source():
    async with in_process(ONE_MB | {"catalog.size": "30MB"}) as network:
        for video in (2, 3, 4):
            await seconds_for(network, video, Range="bytes=0-1048575")
        async with network.session.get(network.url("proxy-1-1", "/videos/1")) as paused:
            await asyncio.sleep(2.7)  # past the patience with the origin
            assert content.matches("1", 0, await paused.read())
        await asyncio.gather(*(seconds_for(network, video, Range="bytes=0-9") for video in (2, 3, 4)))
        assert [network.counters(node).failovers for node in ("proxy-1-1", "tracker-1")] == [0, 0]
