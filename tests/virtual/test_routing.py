"""Where a proxy gets each byte from, and what that costs."""

import asyncio

import pytest

from tests.virtual.rig import MB, in_virtual_time

LAN, METRO, WAN = 0.01, 0.05, 0.2
NETWORK = {
    "network.groups": 4,
    "network.proxies": 6,
    "network.proxy_cache": "50%",
    "network.tracker_cache": "50%",
    "caching.policy": "none",
    "caching.sharing": "tracker",
    "links.lan.delay": "10ms",
    "links.metro.delay": "50ms",
    "links.wan.delay": "200ms",
}
LOOKUP = 2 * LAN


@pytest.mark.parametrize(
    ("holder", "source", "wait"),
    [
        ("proxy-1-1", "local", 0),
        ("proxy-1-6", "neighbor", LOOKUP + 2 * LAN),
        ("proxy-1-3", "group", LOOKUP + 4 * LAN),
        ("proxy-1-4", "group", LOOKUP + 4 * LAN),
        ("tracker-1", "tracker", LOOKUP + 2 * LAN),
        ("tracker-4", "neighbor_group", LOOKUP + 2 * (LAN + METRO)),
        ("proxy-2-5", "neighbor_group", LOOKUP + 2 * (LAN + METRO + LAN)),
        ("proxy-3-1", "origin", LOOKUP + 2 * (LAN + WAN)),  # not the left or the right group
    ],
)
@in_virtual_time(NETWORK)
async def test_each_source_is_found_and_every_hop_is_paid(rig, holder, source, wait):
    await rig.place(holder, 1, 0, 100 * MB)
    response = await rig.get("proxy-1-1", 1)
    assert (response.sources, response.first) == ([source], pytest.approx(wait))


@in_virtual_time(NETWORK)
async def test_the_nearest_holder_is_preferred(rig):
    for holder, source in [("proxy-2-1", "neighbor_group"), ("proxy-1-4", "group"), ("proxy-1-2", "neighbor")]:
        await rig.place(holder, 1, 0, 100 * MB)
        assert (await rig.get("proxy-1-1", 1)).sources == [source]


@in_virtual_time(NETWORK | {"links.access.rate": "10MB/s"})
async def test_two_prefixes_and_the_suffix_join_without_a_pause(rig):
    await rig.place("proxy-1-1", 1, 0, 10 * MB)
    await rig.place("tracker-1", 1, 10 * MB, 30 * MB)
    response = await rig.get("proxy-1-1", 1)
    assert response.sizes == {"local": 10 * MB, "tracker": 20 * MB, "origin": 70 * MB}
    assert response.last == pytest.approx(10)  # the access link was never idle


@in_virtual_time(NETWORK)
async def test_a_stale_directory_costs_a_detour_and_no_bytes(rig):
    await rig.place("proxy-1-2", 1, 0, 100 * MB)
    rig.node("proxy-1-2").store.reserve(rig.video(1), 0, 40 * MB)  # behind the tracker's back
    assert (await rig.get("proxy-1-1", 1)).sizes == {"neighbor": 40 * MB, "origin": 60 * MB}


@in_virtual_time(NETWORK)
async def test_concurrent_misses_share_one_transfer_also_across_proxies(rig):
    await asyncio.gather(*(rig.get(proxy, 1) for proxy in ["proxy-1-1"] * 5 + ["proxy-1-2"] * 5))
    assert rig.counters("origin").origin_sent == 100 * MB


@in_virtual_time({"caching.policy": "lru", "network.proxy_cache": "50%", "links.wan.rate": "1MB/s"})
async def test_a_viewer_who_leaves_stops_the_transfer_and_the_fill_is_not_taken_for_whole(rig):
    _, task = rig.begin("proxy-1-1", 1)
    await rig.sleep(10)
    task.cancel()
    await rig.sleep(200)
    assert rig.counters("origin").origin_sent == pytest.approx(10 * MB, rel=0.01)
    sizes = (await rig.get("proxy-1-1", 1)).sizes
    assert 9 * MB < sizes["local"] <= 10 * MB
    assert sizes["origin"] == 100 * MB - sizes["local"]


@in_virtual_time({"caching.policy": "none", "links.wan.rate": "1MB/s", "links.wan.delay": "10ms"})
async def test_a_stuck_viewer_holds_up_nobody_and_gets_its_bytes_later(rig):
    stuck, stuck_task = rig.begin("proxy-1-1", 1)
    stuck.gate = rig.clock.loop.create_future()
    assert (await rig.get("proxy-1-1", 1)).last == pytest.approx(100, rel=0.01)
    stuck.gate.set_result(None)
    await stuck_task
    assert stuck.position == 100 * MB


@in_virtual_time({"caching.policy": "none", "links.wan.rate": "1MB/s"})
async def test_a_stuck_viewer_stops_its_own_upstream_read(rig):
    stuck, _ = rig.begin("proxy-1-1", 1)
    stuck.gate = rig.clock.loop.create_future()
    await rig.sleep(1000)
    assert 0 < rig.counters("origin").origin_sent < 2 * MB


@in_virtual_time(NETWORK | {"caching.sharing": "pool"})
async def test_in_a_pool_a_miss_fills_the_proxy_that_reserved_it(rig):
    rig.node("proxy-1-4").runner.reserve(rig.video(1), 0, 50 * MB)
    await rig.sleep(5)
    assert (await rig.get("proxy-1-1", 1)).sizes == {"origin": 100 * MB}
    await rig.sleep(5)
    assert (await rig.get("proxy-1-1", 1)).sizes == {"group": 50 * MB, "origin": 50 * MB}
    assert rig.counters("origin").origin_sent == 150 * MB


RPPCL = {"network.proxies": 4, "network.proxy_cache": "8%", "network.tracker_cache": "8%", "links.lan.delay": "1ms"}


@in_virtual_time(RPPCL)
async def test_rppcl_fills_both_prefixes_from_the_first_view(rig):
    await rig.get("proxy-1-1", 1)
    await rig.sleep(1)
    assert (await rig.get("proxy-1-1", 1)).sizes == {"local": 50 * MB, "tracker": 25 * MB, "origin": 25 * MB}
    assert rig.counters("origin").accounts["placement"] == 0


@in_virtual_time(RPPCL | {"caching.rppcl.window": "10min"})
async def test_rppcl_placement_follows_a_change_of_popularity(rig):
    for favourite in (1, 2):
        for _ in range(60):
            await rig.get("proxy-1-1", favourite)
            await rig.sleep(60)
        held = {proxy: rig.node(proxy).store.held(rig.video(favourite)) for proxy in rig.setup.topology.proxies}
        assert min(held.values()) >= 40 * MB, held
    assert rig.node("proxy-1-3").store.held(rig.video(1)) <= 40 * MB
