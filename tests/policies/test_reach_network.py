import pytest

import vodring_lab
from vodring_lab.built_in import load_scenario

SMALL = {
    "catalog.videos": 40,
    "catalog.duration": "20min",
    "network.proxies": 3,
    "network.proxy_cache": "5%",
    "workload.buffer": "4min",
    "workload.warmup": 400,
    "workload.views": 300,
}


def run(settings):
    return vodring_lab.run(load_scenario("early-leavers", SMALL | settings))


@pytest.mark.slow
def test_reach_spares_the_origin_more_than_rppcl_and_starts_locally_without_stalling():
    slow = {"links.lan.delay": "500ms", "links.wan.delay": "3s"}
    reach, rppcl = run(slow), run(slow | {"caching.policy": "rppcl"})
    assert reach["origin_bytes"] < 0.9 * rppcl["origin_bytes"]
    assert reach["hit_ratio"] > 0.9
    assert reach["stalled_views"] == 0
    assert reach["placement_bytes"] < reach["origin_bytes"] / 1000


def test_reach_outlives_its_tracker_and_a_proxy_in_each_of_two_groups():
    faults = [
        {"target": "tracker-1", "at": "20min", "until": "30min"},
        {"target": "proxy-2-1", "at": "25min", "until": "35min"},
    ]
    result = run({"network.groups": 2, "faults": faults, "workload.warmup": 500, "workload.views": 150})
    assert result["completed"] == 150
    assert result["hit_ratio"] > 0.85
    assert result["origin_offload"] > 0.5


RIVAL = {"caching.policy": "tinylfu", "caching.sharing": "hash", "caching.load_bound": 1000}
SITES = {
    "sites": [{"name": "large", "proxies": 3}, {"name": "small", "proxies": 1, "proxy_cache": "8%", "rate": "90/h"}],
    "workload.buffer": "all",
    "workload.watch": "all",
    "workload.warmup": 300,
}


def metro_bytes(result):
    return sum(link["bytes"] for link in result["links"] if link["kind"] == "metro")


@pytest.mark.slow
def test_neighbouring_sites_hold_different_bytes_unless_the_link_between_them_is_thin():
    apart, together = run(SITES | {"caching.reach.neighbor_cost": "100%"}), run(SITES)
    assert together["origin_bytes"] < 0.96 * apart["origin_bytes"]
    rate = metro_bytes(together) / together["measured_seconds"] / 2  # which that traffic would fill, both ways
    thin = run(SITES | {"links.metro.rate": f"{rate:.0f}B/s"})
    assert metro_bytes(thin) / metro_bytes(together) == pytest.approx(0.7, abs=0.1)  # link_use


@pytest.mark.slow
def test_a_dead_proxy_costs_no_more_than_its_memory():
    common = {"workload.buffer": "all", "workload.watch": "all", "network.tracker_cache": 0, "workload.failover": True}
    common |= {"network.proxy_cache": "10%", "workload.regional": 0}
    never_there = run(common | {"network.proxies": 3})
    for proxy in ("proxy-1-1", "proxy-1-2"):  # in a ring of four, it is also on the way between two others
        dead = {"faults": [{"target": proxy, "at": "1.5h"}], "network.proxies": 4}
        assert run(common | dead)["origin_offload"] > never_there["origin_offload"] - 0.06


@pytest.mark.slow
def test_with_a_ladder_and_drift_reach_spares_the_origin_more_than_hashed_slices_and_starts_locally():
    ladder = {
        "catalog.ladder": ["300kbit/s", "1.5Mbit/s", "6Mbit/s"],
        "catalog.segment": "30s",
        "network.tracker_cache": 0,
        "viewers": [{"name": "slow", "rate": "2Mbit/s"}, {"name": "fast", "rate": "20Mbit/s"}],
        "workload.buffer": "90s",
        "workload.drift": "3h",
    }
    reach, rival = run(ladder), run(ladder | RIVAL | {"caching.slice": "segment"})
    assert reach["origin_bytes"] < rival["origin_bytes"]
    assert reach["hit_ratio"] > 0.9 > 0.5 > rival["hit_ratio"]
