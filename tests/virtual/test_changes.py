"""Links, cache sizes and policies that change while the network runs."""

import pytest

from tests.networks import virtual
from tests.virtual.rig import MB, Rig, in_virtual_time
from vodring.errors import InputError

LRU = {"caching.policy": "lru", "network.proxy_cache": "300MB"}
PROXY = "proxy-1-1"


def change(rig, settings):
    for host in rig.network.hosts.values():
        host.change(settings)


@in_virtual_time(LRU | {"links.wan.rate": "1MB/s"})
async def test_a_new_rate_applies_to_a_transfer_under_way_and_a_new_delay_to_the_next(rig):
    response, task = rig.begin(PROXY, 1)
    await rig.sleep(50)
    change(rig, {"links.wan.rate": "10MB/s", "links.wan.delay": "1s"})
    await task
    assert response.last == pytest.approx(55, abs=0.1)
    assert (await rig.get(PROXY, 2, 0, 1)).first == pytest.approx(2, abs=0.01)
    assert (await rig.get(PROXY, 1)).sources == ["local"]


@in_virtual_time(LRU)
async def test_a_shrinking_cache_evicts_what_was_read_least_and_a_growing_one_loses_nothing(rig):
    for video in (1, 1, 1, 2, 3, 3):
        await rig.get(PROXY, video)
    change(rig, {"network.proxy_cache": "200MB"})
    assert rig.network.hosts[PROXY].status()["filled"] == 200 * MB
    change(rig, {"network.proxy_cache": "400MB"})
    assert [(await rig.get(PROXY, video)).sources for video in (2, 1, 3)] == [["origin"], ["local"], ["local"]]
    assert rig.counters(PROXY).cache_written == 400 * MB  # taking bytes over writes none


@in_virtual_time(LRU | {"links.wan.rate": "10MB/s"})
async def test_a_new_policy_takes_over_a_view_and_the_old_ones_bytes_do_not_stay_for_ever(rig):
    await rig.get(PROXY, 1)
    response, task = rig.begin(PROXY, 2, viewer="v")
    await rig.sleep(5)
    change(rig, {"caching.policy": "none"})
    await task
    await rig.get(PROXY, 2, viewer="v")
    assert (response.position, rig.counters(PROXY).views) == (100 * MB, 2)
    assert (await rig.get(PROXY, 1)).sources == ["local"]
    await rig.sleep(100)
    assert (await rig.get(PROXY, 1)).sources == ["origin"]


@in_virtual_time(LRU)
async def test_a_change_reaches_a_node_that_is_down_and_can_be_undone(rig):
    rig.fail({"target": PROXY, "until": "10s"})
    await rig.sleep(1)
    change(rig, {"caching.policy": "sieve"})
    await rig.sleep(10)
    assert type(rig.node(PROXY).runner.policy).__name__ == "Sieve"
    rig.network.hosts[PROXY].reset()
    assert type(rig.node(PROXY).runner.policy).__name__ == "Lru"


def test_a_scheduled_change_shows_in_the_result():
    base = LRU | {"catalog.videos": 3, "catalog.size": "10MB", "workload.views": 200, "workload.rate": "1/min"}
    changed = virtual(base | {"changes": [{"at": "100min", "caching": {"policy": "none"}}]})
    assert virtual(base)["origin_offload"] > 0.95
    assert (changed["origin_offload"], changed["failed"]) == (pytest.approx(0.5, abs=0.1), 0)


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"network.proxies": 3}, "network.proxies cannot change while the network runs"),
        ({"caching.policy": "/tmp/other.py:Other"}, "not a file"),
        ({"caching": {"policy": "other.py:Other"}}, "not a file"),
        ({"caching.policy": "lur"}, 'did you mean "lru"'),
        ({"caching.policy": "rppcl", "caching.sharing": "hash"}, "has the tracker place videos"),
        ({"links.wan.delay": "soon"}, "links.wan.delay"),
        ({"network.proxy_cache": "1GB"}, "every site sets its own; change sites.a.proxy_cache"),
        ({"sites.b.policy": "lru"}, 'none is named "b"'),
        ({}, "nothing is set"),
    ],
)
def test_a_bad_change_is_refused_whole_whether_scheduled_or_not(settings, problem):
    sites = LRU | {"sites": [{"name": "a", "proxy_cache": "1MB"}]}
    with pytest.raises(InputError, match=problem):
        Rig(sites).setup.changed(settings)
    with pytest.raises(InputError, match=f"the change at .*{problem}"):
        Rig(sites | {"changes": [{"at": "1min"} | settings]})


def test_a_site_is_found_by_a_name_with_dots():
    setup = Rig({"sites": [{"name": "St"}, {"name": "St. Ives"}]}).setup
    changed = setup.changed({"sites.St. Ives.links.wan.delay": "1s", "sites.St. Ives.policy": "lru"})
    assert [(group.links.wan.delay, group.caching.policy) for group in changed.groups] == [(0, "rppcl"), (1, "lru")]


@in_virtual_time(LRU)
async def test_a_second_change_does_not_spare_the_bytes_of_the_first_policy(rig):
    await rig.get(PROXY, 1)
    change(rig, {"caching.policy": "none"})
    await rig.sleep(10)
    change(rig, {"network.proxy_cache": "400MB"})
    assert (await rig.get(PROXY, 1)).sources == ["local"]
    await rig.sleep(100)
    assert (await rig.get(PROXY, 1)).sources == ["origin"]
