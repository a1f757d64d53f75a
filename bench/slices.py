"""The cost of a slice policy's step as the cache grows. Each measurement has a process of its own."""

import gc
import multiprocessing
import random
import resource
import time

from bench.tools import row
from vodring.model.catalog import Catalog, Video
from vodring.model.store import Store
from vodring.policies import HoldSpan, Request, Site
from vodring.policies.registry import find_policy

POLICIES = ("lru", "sieve", "s3-fifo", "arc", "tinylfu", "lfu", "gdsf")
_SLICE, _SLICES_A_VIDEO, _MEASURED = 2**20, 1000, 100_000


def _measure(name: str, slices: int) -> tuple[float, float, float]:
    """CPU seconds of the mean and of the slowest request, and bytes of memory for each cached slice."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    videos = [Video(str(number), _SLICES_A_VIDEO * _SLICE, 1.0) for number in range(2 * slices // _SLICES_A_VIDEO)]
    store, rng, kind = Store(slices * _SLICE), random.Random(1), find_policy(name)
    policy = kind(store, Site("proxy", Catalog(videos), _SLICE, rng, sliced=True), kind.Options())

    def request(number: int) -> None:
        video, start = videos[number // _SLICES_A_VIDEO], number % _SLICES_A_VIDEO * _SLICE
        for change in policy.on_request(Request(video, start, start + _SLICE, 0.0)):
            (store.add_span if isinstance(change, HoldSpan) else store.drop_span)(
                change.video, change.start, change.end
            )

    gc.disable()  # the collector's pauses are the interpreter's, and would hide the policy's
    for _ in range(2):  # every other slice, so that none merge; twice, so that an eviction finds them all in use
        for number in range(0, 2 * slices, 2):
            request(number)
    total = slowest = 0.0
    for _ in range(_MEASURED):
        number, began = rng.randrange(2 * slices), time.process_time()
        request(number)
        took = time.process_time() - began
        total, slowest = total + took, max(slowest, took)
    return total / _MEASURED, slowest, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / slices


def million() -> None:
    """a policy and its store, full of scattered slices, at random requests of which half miss"""
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        for name in POLICIES:
            few, _, _ = pool.apply(_measure, (name, 10_000))
            mean, slowest, memory = pool.apply(_measure, (name, 1_000_000))
            row(
                f"{name}, a million slices",
                f"{mean * 1e6:.1f} µs a request ({mean / few:.1f} x that with 10,000), "
                f"slowest {slowest * 1000:.1f} ms, {memory:.0f} bytes a slice",
            )
