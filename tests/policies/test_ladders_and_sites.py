"""The papers' policies on titles with renditions, and on caches of unequal sizes."""

import pytest

from tests.networks import virtual
from tests.policy_driver import Driver, Group, videos
from vodring.model.catalog import Video

PAPERS = ("rppcl", "dynamic-buffer", "static-buffer", "rank-value", "chunk-lru", "two-phase", "gwq", "prls", "hpf")
NETWORK = {
    "catalog.videos": 10, "catalog.duration": "40s", "catalog.ladder": ["400kbit/s", "1.2Mbit/s", "3.5Mbit/s"],
    "network.proxy_cache": "15%", "network.node_caches": {"proxy-1-2": "0%", "proxy-1-3": "40%"},
    "sites": [{"name": "a", "proxies": 3}, {"name": "b", "proxies": 1, "proxy_cache": "30%"}],
    "workload.buffer": "20s", "workload.views": 80,
}  # fmt: skip


@pytest.mark.parametrize("policy", PAPERS)
def test_every_view_plays_and_every_cache_is_used(policy):
    result = virtual(NETWORK | {"caching.policy": policy})
    assert (result["completed"], result["error"]) == (80, None)
    assert result["byte_hit_ratio"] > 0
    for name, node in result["nodes"].items():
        if name.startswith("proxy"):
            assert 0 < node["filled"] <= node["capacity"] or name == "proxy-1-2"


def test_gwq_fills_each_proxy_to_its_own_size():
    catalog, sizes = videos(*[1] * 9), {"a": 1, "b": 4}
    group = Group("gwq", 2, 1, 0, catalog, proxy_capacities=sizes)
    group.proxies["b"].store.capacity = 4
    for video in catalog:
        group.view(video, "a")
    assert {name: len(proxy.holds) for name, proxy in group.proxies.items()} == sizes


def test_a_rendition_has_its_titles_weight():
    catalog = [Video(f"{title}/{rung}", 100, 1.0, title=title) for title in "127" for rung in "01"]
    cache = Driver("chunk-lru", 1000, catalog, {"weights": {"1-1": 2, "7": 3, "7/1": 4}})
    for video in catalog:
        cache.view(video)
    assert cache.holds == {"1/0": 10, "1/1": 10, "2/0": 5, "2/1": 5, "7/0": 15, "7/1": 20}
