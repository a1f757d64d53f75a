"""Whole live runs: every policy streams the right bytes, and the two modes agree."""

import asyncio
from pathlib import Path

import pytest

import vodring_lab
from tests.networks import in_process, until
from vodring.policies.registry import BUILT_IN
from vodring_lab.experiment import prepare
from vodring_lab.runs.live.discovery import Servers
from vodring_lab.runs.live.load import Load, LoadOptions
from vodring_lab.runs.live.run import run_live
from vodring_lab.runs.live.videos import content_check
from vodring_lab.runs.watcher import Watcher

EXAMPLE = f"{Path(__file__).parents[2] / 'examples' / 'my_policy.py'}:MyPolicy"


async def play(network, check=None):
    scenario, addresses = network.setup.scenario, network.servers["origin"].addresses
    urls = {node: address.url for node, address in addresses.items()}
    servers = Servers(scenario, prepare(scenario).audience, urls, addresses, check=check or content_check(scenario))
    return await Load(network.session, servers, LoadOptions(fresh=True), Watcher()).run(None)


BRIEF = {
    "catalog.videos": 6,
    "catalog.duration": ["20s", "40s"],
    "network.groups": 2,
    "network.proxies": 2,
    "network.proxy_cache": "45%",
    "network.tracker_cache": "20%",
    "workload.rate": "0.2/s",
    "workload.views": 60,
    "workload.zipf": 1.2,
    "workload.seeks": 0.3,
    "workload.buffer": "30s",
    "live.speedup": 200,
    "live.shrink": 77,
}


@pytest.mark.parametrize("policy", [*BUILT_IN, pytest.param(EXAMPLE, id="own")])
async def test_every_policy_streams_verified_bytes(policy):
    async with in_process(BRIEF | {"caching.policy": policy}) as network:
        result = await play(network)
    assert (result["completed"], result["corrupt"], result["error"]) == (60, 0, None)
    assert (result["byte_hit_ratio"] > 0) == (policy != "none")


async def test_batches_and_intervals_stream_verified_bytes():
    sharing = {"caching.policy": "none", "caching.intervals": "100%", "caching.batch_window": "3s", "workload.seeks": 0}
    async with in_process(BRIEF | sharing | {"workload.buffer": "8s", "live.speedup": 60}) as network:
        result = await play(network)
    assert (result["completed"], result["corrupt"]) == (60, 0)
    assert result["byte_hit_ratio"] > 0.03


async def test_a_wrong_byte_in_a_cache_is_caught():
    async with in_process(BRIEF | {"caching.policy": "lru", "network.proxy_cache": "100%"}) as network:
        await network.get("proxy-1-1", "/videos/1")
        entry = next(iter(network.node("proxy-1-1").store.entries.values()))
        piece = next(iter(entry._buffers._by_end.values()))
        piece.data = bytes([piece.data[0] ^ 1]) + piece.data[1:]
        assert (await play(network))["corrupt"] > 0


@pytest.mark.slow
async def test_a_run_that_the_machine_cannot_keep_up_with_says_so():
    async with in_process(BRIEF | {"live.speedup": 10**6, "workload.views": 1500, "workload.seeks": 0}) as network:
        result = await play(network)
    assert any("could not keep up" in warning for warning in result["warnings"])


AGREEMENT = {
    "catalog.videos": 40,
    "catalog.duration": ["10s", "20s"],
    "network.proxy_cache": "15%",
    "links.wan.delay": "1500ms",
    "links.wan.jitter": "100ms",
    "links.wan.rate": "100Mbit/s",
    "links.metro.delay": "500ms",
    "links.lan.delay": "250ms",
    "links.access.delay": "400ms",
    "workload.warmup": 50,
    "workload.views": 250,
    "live.speedup": 12,
    "live.shrink": 500,
}
RINGS = {"network.groups": 3, "network.proxies": 3, "network.tracker_cache": "20%", "workload.rate": "0.4/s"}


@pytest.mark.parametrize(
    "settings",
    [
        {"caching.policy": "lru", "workload.rate": "4/s"},
        RINGS | {"caching.policy": "rppcl", "workload.watch": "early-leavers", "workload.buffer": "12s"},
        {"caching.policy": "two-phase", "network.proxies": 4, "workload.rate": "1/s"},
    ],
    ids=["one-proxy", "three-groups", "redirects"],
)
@pytest.mark.slow
@pytest.mark.alone
def test_live_and_virtual_agree(settings):
    scenario = vodring_lab.load_scenario({}, AGREEMENT | settings)
    live, virtual = run_live(prepare(scenario), processes=2), vodring_lab.run(scenario)
    assert (live["completed"], live["corrupt"]) == (250, 0)
    for ratio in ("hit_ratio", "video_hit_ratio", "byte_hit_ratio"):
        assert live[ratio] == pytest.approx(virtual[ratio], abs=0.02), ratio
    assert live["wait_seconds"]["mean"] == pytest.approx(virtual["wait_seconds"]["mean"], rel=0.1)
    assert live["origin_offload"] == pytest.approx(virtual["origin_offload"], abs=0.04)


@pytest.mark.parametrize("kind", ["crash", "hang"])
@pytest.mark.slow
@pytest.mark.alone
async def test_scheduled_faults_strike_and_end_without_failing_a_view(kind):
    faults = [{"target": "tracker-1", "kind": kind, "at": "20s", "until": "70s"}]
    async with in_process(BRIEF | {"faults": faults, "live.speedup": 20, "workload.rate": "0.15/s"}) as network:
        suspected = until(lambda: "tracker-1" in network.node("proxy-1-1").peers.suspects, seconds=30)
        result, _ = await asyncio.gather(play(network), suspected)
        assert network.servers["tracker-1"].host.up
    assert (result["completed"], result["corrupt"]) == (60, 0)
    assert result["nodes"]["tracker-1"]["directory"] > 0


async def test_a_full_proxy_answers_503_with_retry_after():
    limited = {"catalog.videos": 2, "catalog.size": "1MB", "network.proxy_streams": 1, "links.access.rate": "100kB/s"}
    async with in_process(limited) as network:
        async with network.session.get(network.url("proxy-1-1", "/videos/1")):
            refused = await network.get("proxy-1-1", "/videos/2")
        assert (refused.status, refused.headers["Retry-After"]) == (503, "5")
        await until(lambda: network.node("proxy-1-1").slots.streams == 0)
        assert (await network.get("proxy-1-1", "/videos/2", Range="bytes=0-9")).status == 206
