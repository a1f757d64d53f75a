"""A slice cache, as nginx's slice module makes one."""

import asyncio
import json

import pytest

from tests.virtual.rig import MB, in_virtual_time
from vodring.model.piece import Piece

SLICED = {"caching.policy": "lru", "caching.slice": "4MB", "network.proxy_cache": "20MB", "links.wan.delay": "50ms"}
PROXY = "proxy-1-1"


@in_virtual_time(SLICED)
async def test_a_miss_fetches_whole_slices_and_sends_only_what_was_asked_for(rig):
    assert (await rig.get(PROXY, 1, 7 * MB, 9 * MB)).sizes == {"origin": 2 * MB}
    assert rig.counters("origin").origin_sent == rig.counters(PROXY).cache_written == 8 * MB
    assert (await rig.get(PROXY, 1, 3 * MB, 13 * MB)).sizes == {"origin": 2 * MB, "local": 8 * MB}


@in_virtual_time(SLICED | {"catalog.size": "10MB"})
async def test_the_last_slice_ends_with_the_video(rig):
    await rig.get(PROXY, 1, 9 * MB)
    assert rig.node(PROXY).store.reserved == rig.counters("origin").origin_sent == 2 * MB


@in_virtual_time(SLICED | {"links.wan.rate": "1MB/s", "caching.admit_after": 100})
async def test_misses_of_one_slice_share_a_fetch_even_if_it_is_not_admitted(rig):
    _, first = rig.begin(PROXY, 1, 3 * MB, 4 * MB)
    await rig.sleep(2)
    await asyncio.gather(first, rig.get(PROXY, 1, 0, MB), rig.get(PROXY, 1, MB, 4 * MB))
    assert (rig.counters("origin").origin_sent, rig.node(PROXY).store.reserved) == (4 * MB, 0)


@in_virtual_time(SLICED | {"links.wan.rate": "1MB/s"})
async def test_a_slice_is_fetched_to_its_end_after_its_viewer_has_left(rig):
    _, task = rig.begin(PROXY, 1)
    await rig.sleep(1)
    task.cancel()
    await rig.sleep(200)
    assert rig.counters("origin").origin_sent == rig.node(PROXY).store.filled == 8 * MB  # one window, not the video


@in_virtual_time(SLICED | {"caching.policy": "fifo", "network.proxy_cache": "4MB"})
async def test_a_hit_is_served_although_the_next_slice_of_the_request_evicts_it(rig):
    await rig.get(PROXY, 1, 0, 4 * MB)
    assert (await rig.get(PROXY, 1, 0, 8 * MB)).sizes == {"local": 4 * MB, "origin": 4 * MB}
    assert rig.node(PROXY).store.span(rig.video(1)) == (4 * MB, 8 * MB)


@in_virtual_time(
    SLICED
    | {"caching.slice": "50MB", "network.proxy_cache": "0%", "catalog.block": "10kB"}
    | {"links.wan.rate": "1MB/s", "links.access.rate": "100kB/s"}
)
async def test_a_slow_viewer_of_a_very_large_slice_costs_one_fetch(rig):
    await rig.get(PROXY, 1, 0, 50 * MB)
    assert rig.counters("origin").origin_sent == 50 * MB


@pytest.mark.parametrize("sharing", ["tracker", "pool"])
def test_a_proxy_reads_slices_from_its_neighbour(sharing):
    @in_virtual_time(SLICED | {"network.proxies": 2, "caching.sharing": sharing})
    async def check(rig):
        await rig.get(PROXY, 1, 8 * MB, 12 * MB)
        await rig.sleep(5)
        assert (await rig.get("proxy-1-2", 1, 4 * MB, 10 * MB)).sizes == {"origin": 4 * MB, "neighbor": 2 * MB}
        assert rig.node("proxy-1-2").store.has(rig.video(1), 4 * MB, 12 * MB)

    check()


@in_virtual_time(SLICED | {"caching.sharing": "tracker"})
async def test_no_status_or_message_grows_with_the_number_of_slices(rig):
    node, video = rig.node(PROXY), rig.video(1)
    for start in range(0, 40 * MB, 4000):
        node.store.add_span(video, start, start + 1000)
        node.store.fill(video, Piece(start, start + 1000, "origin"))
    assert len(node.store.entries[video]) == 10_000
    assert len(json.dumps(rig.network.hosts[PROXY].status())) < 4000
    assert len(node.directory.get(PROXY, "1").spans) == 64
