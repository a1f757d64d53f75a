"""Hashed clusters and shields."""

import asyncio
from collections import Counter

import pytest

from tests.networks import virtual
from tests.virtual.rig import MB, in_virtual_time
from vodring.errors import InputError
from vodring.model.topology import Topology
from vodring.sharing.base import Cluster
from vodring.sharing.hashed import Hashed

PROXIES = Topology(1, 4).proxies
HASH = {"caching.policy": "lru", "caching.sharing": "hash", "network.proxies": 4, "network.proxy_cache": "200MB"}
SLICED = HASH | {"caching.slice": "1MB"}
SHIELD = {"caching.policy": "lru", "caching.sharing": "shield", "network.proxies": 4, "network.tracker_cache": "200MB"}


def owners(weights=(), dead=()):
    cluster = Hashed(Topology(1, 4), PROXIES[0], Cluster(weights))
    return [cluster.owner(str(video), n * 2**20, dead.__contains__) for video in range(100) for n in range(100)]


def test_shares_follow_cache_sizes():
    shares = Counter(owners((1, 1, 2, 0)))
    assert [shares[proxy] / 10_000 for proxy in PROXIES] == pytest.approx([0.25, 0.25, 0.5, 0], abs=0.02)


def test_only_a_dead_proxys_share_moves_and_it_spreads_evenly():
    moves = Counter(pair for pair in zip(owners(), owners(dead=[PROXIES[2]]), strict=True) if pair[0] != pair[1])
    assert {old for old, _ in moves} == {PROXIES[2]}
    assert list(moves.values()) == pytest.approx([833] * 3, rel=0.15)


def test_a_hot_key_spills_over_and_cold_keys_stay():
    cluster, usual, loads = Hashed(Topology(1, 4), PROXIES[0]), owners(), Counter()
    for number, owner in enumerate(usual):
        assert cluster.owner(str(number // 100), number % 100 * 2**20, ().__contains__) == owner
        loads.update([owner, cluster.owner("hot", 0, ().__contains__)])
    assert max(loads.values()) / 20_000 == pytest.approx(1.25 / 4, abs=0.01)  # unbounded, it would be 0.625


@in_virtual_time(SLICED)
async def test_each_slice_lives_on_one_proxy_and_is_fetched_once(rig):
    await asyncio.gather(*(rig.get(proxy, 1) for proxy in PROXIES[:2]))
    assert "origin" not in (await rig.get(PROXIES[3], 1)).sources
    held = [rig.node(proxy).store.filled for proxy in PROXIES]
    assert sum(held) == rig.counters("origin").origin_sent == 100 * MB
    assert min(held) > 10 * MB


@pytest.mark.parametrize("settings", [HASH, SLICED | {"caching.hash_by": "video"}])
def test_by_video_one_proxy_holds_all_of_it(settings):
    @in_virtual_time(settings)
    async def check(rig):
        for proxy in PROXIES:
            await rig.get(proxy, 1, 0, 50 * MB, viewer=proxy)
            await rig.get(proxy, 1, 50 * MB, viewer=proxy)
        assert sorted(rig.node(proxy).store.filled for proxy in PROXIES) == [0, 0, 0, 100 * MB]
        assert rig.counters("origin").origin_sent == 100 * MB

    check()


@in_virtual_time(HASH | {"caching.admit_after": 2})
async def test_an_owner_counts_a_view_once_however_many_requests_it_makes(rig):
    for proxy in PROXIES:
        for start in range(3):
            await rig.get(proxy, 1, start * MB, (start + 1) * MB, viewer=proxy)
        assert sum(rig.node(each).store.reserved for each in PROXIES) == (0 if proxy == PROXIES[0] else 100 * MB)


@in_virtual_time(SLICED | {"caching.front_cache": "50%"})
async def test_a_front_cache_keeps_copies_within_the_proxys_size(rig):
    await rig.get(PROXIES[0], 1)
    assert (await rig.get(PROXIES[0], 1)).sizes == {"local": 100 * MB}
    for video in range(2, 11):
        await rig.get(PROXIES[0], video)
    assert rig.network.hosts[PROXIES[0]].status()["filled"] == 200 * MB


@pytest.mark.parametrize("kind", ["crash", "hang"])
def test_a_dead_owners_slices_move_and_come_from_the_parent(kind):
    @in_virtual_time(SLICED | {"network.tracker_cache": "200MB", "faults": [{"target": "origin", "at": "1d"}]})
    async def check(rig):
        await rig.get(PROXIES[0], 1)
        lost = rig.node(PROXIES[1]).store.filled
        rig.fail({"target": PROXIES[1], "kind": kind})
        await rig.sleep(1)
        assert (await rig.get(PROXIES[0], 1)).sizes["tracker"] == lost
        await rig.get(PROXIES[0], 1)
        assert (await rig.get(PROXIES[0], 1)).sizes.keys() == {"local", "neighbor", "group"}
        assert rig.counters("origin").origin_sent == 100 * MB

    check()


@pytest.mark.parametrize("slices", [{}, {"caching.slice": "1MB"}])
def test_a_shield_collapses_misses_and_no_proxy_asks_another(slices):
    @in_virtual_time(SHIELD | slices | {"links.wan.delay": "50ms", "links.wan.rate": "10MB/s"})
    async def check(rig):
        await asyncio.gather(*(rig.get(proxy, 1) for proxy in PROXIES[:3]))
        assert (await rig.get(PROXIES[3], 1)).sources == ["tracker"]
        assert rig.counters("origin").origin_sent == 100 * MB
        rig.fail({"target": "tracker-1"})
        await rig.sleep(1)
        assert (await rig.get(PROXIES[3], 2)).sources == ["origin"]

    check()


def test_a_policy_that_the_tracker_manages_cannot_be_hashed():
    with pytest.raises(InputError, match="has the tracker place videos"):
        virtual({"caching.sharing": "hash"})
