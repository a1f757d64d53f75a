import random

import pytest

from tests.networks import virtual
from tests.policy_driver import Driver, Group, videos, zipf_trace

FILL = {"fill_cache": True}


def test_a_prefix_grows_into_empty_room_and_gives_it_back_to_other_prefixes():
    cache = Driver("dynamic-buffer", 130, videos(100, 100, 100), FILL)
    cache.play("1111", time=0)
    assert cache.holds == {"1": 100}
    cache.play("2", time=0)
    assert cache.holds == {"1": 100, "2": 30}
    cache.play("3", time=0)
    assert cache.holds == {"1": 90, "2": 20, "3": 20}


def test_the_more_popular_video_gets_the_spare_room():
    cache = Driver("dynamic-buffer", 150, videos(100, 100), FILL)
    cache.play("1 222", time=0)
    assert cache.holds == {"1": 50, "2": 100}


@pytest.mark.parametrize("capacity", [100, 500, 1200, 3000])
def test_the_papers_prefixes_are_all_still_held(capacity):
    rng = random.Random(capacity)
    catalog = videos(*(rng.randint(20, 150) for _ in range(30)))
    paper, filling = (Group("rppcl", 3, capacity, capacity, catalog, options) for options in ({}, FILL))
    for video in zipf_trace(catalog, 0.8, 300):
        proxy = rng.choice("abc")
        paper.view(video, proxy)
        filling.view(video, proxy)
        for plain, full in [(paper.tracker, filling.tracker), (paper.proxies[proxy], filling.proxies[proxy])]:
            assert all(full.store.holds(held, *plain.store.span(held)) for held in plain.store)
            assert {v.id: full.policy.allocator.prefix(v) for v in full.store} == plain.holds


@pytest.mark.parametrize("policy", ["rppcl", "dynamic-buffer"])
def test_a_large_cache_then_does_as_well_as_lru(policy):
    def offload(settings):
        large = {"catalog.videos": 30, "network.proxy_cache": "100%", "workload.warmup": 200, "workload.views": 100}
        return virtual(large | settings)["origin_offload"]

    lru = offload({"caching.policy": "lru"})
    assert offload({"caching.policy": policy}) < lru - 0.4
    assert offload({"caching.policy": policy, f"caching.{policy}.fill_cache": True}) == pytest.approx(lru, abs=0.01)
