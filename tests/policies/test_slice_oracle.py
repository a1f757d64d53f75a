"""Slice policies against libCacheSim, on the same slice requests: alone, and through the nodes in both modes."""

import functools
import random

import pytest

from tests.networks import in_process, virtual
from tests.policy_driver import Driver, slices_of, videos, zipf_trace
from vodring.policies.textbook.eviction import EvictionPolicy
from vodring.policies.textbook.tinylfu import Tinylfu

libcachesim = pytest.importorskip("libcachesim", reason="libcachesim, the oracle, is not installed")

TOLERANCE = 0.005
SLICE = 1024
THEIRS = {
    "lru": "LRU",
    "fifo": "FIFO",
    "lfu": "LFU",
    "sieve": "Sieve",
    "gdsf": "GDSF",
    "s3-fifo": "S3FIFO",
    "arc": "ARC",
}


@functools.cache
def early_leavers(views, count=200, slices=(20, 60)):
    """A catalogue, and the slice requests of overlapping views that mostly stop early."""
    rng, timed = random.Random(1), []
    catalog = videos(*(rng.randint(*slices) * SLICE for _ in range(count)))
    for arrival, video in enumerate(zipf_trace(catalog, 0.8, views)):
        watched = slices_of(video, SLICE)[: 1 + int(rng.expovariate(2) * video.size / SLICE)]
        timed += [(arrival + step / 5, piece) for step, piece in enumerate(watched)]
    return catalog, [piece for _, piece in sorted(timed, key=lambda event: event[0])]


def their_hit_ratio(name, slices, requests, size=1, **options):
    """Its ARC and WTinyLFU adapt in steps of one unit of size, so by default a slice is one unit."""
    oracle, request, ids = getattr(libcachesim, name)(slices * size, hashpower=14, **options), libcachesim.Request(), {}
    hits = 0
    for piece in requests:
        request.obj_id, request.obj_size = ids.setdefault(piece, len(ids) + 1), size
        hits += oracle.get(request)
    return hits / len(requests)


def our_hit_ratio(policy, slices, catalog, requests, options=None):
    cache = Driver(policy, slices * SLICE, catalog, options, sliced=True)
    return sum(cache.request(*piece) for piece in requests) / len(requests)


@pytest.mark.slow
@pytest.mark.parametrize("slices", [200, 800, 2500])
@pytest.mark.parametrize("policy", THEIRS)
def test_alone(policy, slices):
    catalog, requests = early_leavers(1500)
    theirs = their_hit_ratio(THEIRS[policy], slices, requests)
    assert our_hit_ratio(policy, slices, catalog, requests) == pytest.approx(theirs, abs=TOLERANCE)


class CountsMissesTwice(Tinylfu):
    """libCacheSim counts an item again when it leaves the window. The published algorithm does not."""

    def victims(self, candidate, missing):
        victims = super().victims(candidate, missing)
        self.sketch.count(candidate, add=True)
        return victims


@pytest.mark.slow
@pytest.mark.parametrize("slices", [200, 2500])
def test_tinylfu_is_no_weaker_and_agrees_once_the_differences_are_removed(slices):
    catalog, requests = early_leavers(1500)
    assert our_hit_ratio("tinylfu", slices, catalog, requests) > their_hit_ratio("WTinyLFU", slices, requests)
    # With large sizes its sketch is roomy and never ages. Both then get a plain LRU behind the window.
    theirs = their_hit_ratio("WTinyLFU", slices, requests, SLICE, main_cache="LRU")
    ours = our_hit_ratio(CountsMissesTwice, slices, catalog, requests, {"sample": 255, "protected": "0%"})
    assert ours == pytest.approx(theirs, abs=TOLERANCE)


@pytest.mark.parametrize("policy", THEIRS)
def test_through_the_nodes_in_virtual_time(policy, monkeypatch):
    requests, on_request = [], EvictionPolicy.on_request

    def recording(self, request):
        requests.append((request.video.id, request.start))
        return on_request(self, request)

    monkeypatch.setattr(EvictionPolicy, "on_request", recording)
    result = virtual({
        "catalog.videos": 60, "catalog.size": "32MiB", "network.proxy_cache": "200MiB", "caching.policy": policy,
        "caching.slice": "1MiB", "workload.views": 200, "workload.watch": "early-leavers", "workload.buffer": "30s",
        "workload.rate": "10/min", "links.wan.delay": "0s",
    })  # fmt: skip
    assert len(requests) * 2**20 >= result["viewer_bytes"] > 1000 * 2**20
    ours = 1 - result["origin_bytes"] / (len(requests) * 2**20)
    assert ours == pytest.approx(their_hit_ratio(THEIRS[policy], 200, requests), abs=TOLERANCE)


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["lru", "s3-fifo"])
async def test_through_live_nodes(policy):
    """Each request is for one byte of a slice, and a miss must fetch all of the slice."""
    _, requests = early_leavers(100, 30, (16, 16))
    settings = {
        "catalog.videos": 30, "catalog.size": 16 * SLICE, "catalog.block": SLICE, "caching.slice": SLICE,
        "network.proxy_cache": "100KiB", "caching.policy": policy, "links.wan.delay": "0s",
    }  # fmt: skip
    async with in_process(settings) as net:
        for video, _, end in requests:
            response = await net.get("proxy-1-1", f"/videos/{video.id}", Range=f"bytes={end - 1}-{end - 1}")
            assert response.status == 206
        ours = 1 - net.counters("origin").origin_sent / (len(requests) * SLICE)
    assert ours == pytest.approx(their_hit_ratio(THEIRS[policy], 100, requests), abs=TOLERANCE)
