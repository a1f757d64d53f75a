"""A quick run's warm-up without transfers leaves the caches as a played one does."""

import math

import pytest

from tests.networks import virtual
from vodring.scenario import scenario_from
from vodring.virtual.loop import VirtualClock
from vodring.virtual.network import VirtualNetwork
from vodring_lab.experiment import prepare
from vodring_lab.results.settling import Settling
from vodring_lab.runs.quick.direct_warmup import DirectWarmup
from vodring_loadgen.quick.strides import StridePlanner

SITES = {
    "catalog.videos": 120, "catalog.duration": "4min", "network.groups": 2, "network.proxies": 3,
    "network.proxy_cache": "8%", "network.tracker_cache": "10%", "workload.buffer": "60s",
    "workload.watch": "early-leavers", "workload.warmup": 500, "workload.views": 150,
}  # fmt: skip
QUICK = {"workload.quick": True}
RATIOS = ("origin_offload", "hit_ratio", "video_hit_ratio", "byte_hit_ratio")


@pytest.mark.parametrize(
    ("policy", "sharing"), [("rppcl", "tracker"), ("rppcl", "none"), ("dynamic-buffer", "pool"), ("lru", "tracker")]
)
def test_the_caches_start_as_full_and_serve_as_well_as_after_an_exact_warm_up(policy, sharing):
    settings = SITES | {"caching.policy": policy, "caching.sharing": sharing}
    exact, quick = virtual(settings), virtual(settings | QUICK)
    assert quick["quick"]["direct_warmup"] and quick["views"] == quick["completed"] == 150
    # In the exact run, the warm-up's last viewers have yet to bring their bytes.
    assert 0.995 < quick["caches"]["filled_at_start"] / exact["caches"]["filled_at_start"] < 1.05
    assert [quick[key] for key in RATIOS] == pytest.approx([exact[key] for key in RATIOS], abs=0.01)
    for source, sent in exact["bytes_by_source"].items():
        assert quick["bytes_by_source"][source] == pytest.approx(sent, abs=0.01 * exact["viewer_bytes"])


@pytest.mark.parametrize(
    "settings",
    [
        {"caching.policy": "reach"},
        {"caching.policy": "gwq"},
        {"caching.policy": "lru", "caching.sharing": "hash"},
        {"caching.policy": "lru", "caching.slice": "4MiB"},
        {"catalog.ladder": ["1Mbit/s", "2Mbit/s"]},
        {"links.wan.rate": "1Gbit/s"},
    ],
    ids=["requests", "redirects", "hashing", "slices", "ladder", "link-rate"],
)
def test_it_is_not_used_where_it_matters_when_and_how_bytes_arrive(settings):
    quick = virtual(SITES | QUICK | {"workload.warmup": 10, "workload.views": 5} | settings)["quick"]
    assert quick["used"] and not quick["direct_warmup"]


def test_every_directory_is_right_when_it_ends():
    experiment, clock = prepare(scenario_from({}, SITES)), VirtualClock()
    network = VirtualNetwork(experiment.setup, clock)

    async def warm():
        warmup = DirectWarmup(experiment.setup, network.hosts, StridePlanner(1e9, 60, 2**20, None))
        network.start()
        for visit in experiment.audience.visits():
            await clock.sleep_until(visit.time)
            warmup.play(visit)
        warmup.end()

    clock.run(warm())
    nodes = {name: host.node for name, host in network.hosts.items() if name != "origin"}
    for listener, holder in [("tracker-1", "proxy-1-2"), ("tracker-1", "proxy-2-3"), ("proxy-1-1", "proxy-1-2")]:
        held = {video.id: entry.spans for video, entry in nodes[holder].store.entries.items()}
        directory = nodes[listener].directory
        assert len(held) > 10
        assert {video: directory.get(holder, video).spans for video in directory.videos_of(holder)} == held


def test_an_automatic_warm_up_is_as_long_as_a_played_one():
    settings = SITES | {"caching.policy": "lru", "network.proxy_cache": "40%", "workload.warmup": "auto"}
    exact, quick = virtual(settings), virtual(settings | QUICK)
    assert quick["quick"]["direct_warmup"] and quick["warmup_views"] == exact["warmup_views"] > 500


def views_until_settled(filled, origin_bytes):
    """Each view is sent 1,000 bytes."""
    settling = Settling()
    while True:
        views = settling.next_look
        status = {"served": {"any": 1000 * views}, "origin_sent": origin_bytes(views)}
        if settling.look(views, {"node": status | dict.fromkeys(("filled", "cache_written"), filled(views))}):
            return views


def test_a_long_warm_up_ends_soon_after_the_caches_are_full():
    assert 1_000_000 < views_until_settled(lambda views: 100 * min(views, 1_000_000), lambda views: views) <= 1_100_000


def test_closer_looks_do_not_hide_a_slow_climb():
    """The origin's share falls by 1.3 points whenever the views grow by half, up to a million views."""

    def origin_bytes(views):
        early = min(views, 1_000_000)
        share = 0.5 + 0.032 * math.log(1_000_000 / early)
        return 1000 * (views * share + 0.032 * early)

    assert views_until_settled(lambda views: 0, origin_bytes) > 1_000_000
