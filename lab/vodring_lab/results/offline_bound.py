"""Belady's rule over slices: the offload of a cache that knows every later request of a trace.

It drops the slice that is next needed furthest in the future, which no cache that fetches whole slices on demand can
beat. Caches that can serve each other's viewers count as one, and what the warm-up asked for may be there for free.
A long trace is sampled: every n-th slice of each video is played against an n-th of the memory.
"""

import heapq
import itertools
import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vodring.model.catalog import Video
from vodring_lab.experiment import Experiment
from vodring_lab.results.demand import fetches
from vodring_lab.results.regions import pools
from vodring_loadgen.workload.visit import Visit

_DEFAULT_SLICE = 2**20  # bytes
_MOST_REQUESTS = 300_000  # for slices, which takes about a second and 100 MB

_Key = tuple[int, str, int]  # the pool, the video's id and the slice's number


@dataclass(frozen=True)
class OfflineBound:
    origin_offload: float
    method: str
    slice: int | str  # bytes, or "segment"
    sampled_one_in: int  # of the slices; 1 if all were played


class _Request(NamedTuple):
    time: float
    key: _Key
    size: int


def belady_over_slices(
    experiment: Experiment, most_requests: int = _MOST_REQUESTS, warming: Iterable[Visit] = ()
) -> OfflineBound:
    """`warming` has the visits of an automatic warm-up, which came before those of the experiment."""
    setup, found = experiment.setup, pools(experiment.setup)
    default = "segment" if setup.catalog.has_renditions else _DEFAULT_SLICE
    slice_size = next((group.slice for group in setup.groups if group.slice), default)
    pool_of = {proxy: number for number, pool in enumerate(found) for proxy in pool.proxies}
    sample, viewer_bytes = _Sample(slice_size, most_requests), 0
    for visit, video, start, end, due in _ranges(experiment, itertools.chain(warming, experiment.audience.visits())):
        sample.add(pool_of[visit.proxy], video, start, end, due, visit.measured)
        viewer_bytes += (end - start) * visit.measured
    by_pool: defaultdict[int, list[_Request]] = defaultdict(list)
    for request in sorted(sample.requests, key=lambda request: request.time):
        by_pool[request.key[0]].append(request)
    missed = sum(
        missed_bytes([request[1:] for request in requests], found[pool].memory(setup) / sample.one_in, sample.warm)
        for pool, requests in by_pool.items()
    )
    offload = 1 - missed * sample.one_in / viewer_bytes if viewer_bytes else 0.0
    return OfflineBound(offload, "belady", slice_size, sample.one_in)


def missed_bytes(requests: Sequence[tuple[_Key, int]], memory: float, free: Iterable[_Key] = ()) -> float:
    """Of (slice, size) requests in order. A part of a slice may be kept, which makes the rule exact for any sizes."""
    following: list[int | None] = [None] * len(requests)
    first: dict[_Key, int] = {}
    for place in reversed(range(len(requests))):
        following[place] = first.get(requests[place][0])
        first[requests[place][0]] = place
    held: dict[int, float] = {}  # bytes, by the place of the request that they wait for
    furthest: list[int] = []  # those places, negated; the ones that have passed stay at the bottom
    used = missed = 0.0

    def keep(place: int) -> None:
        nonlocal used
        held[place] = requests[place][1]
        used += held[place]
        heapq.heappush(furthest, -place)
        while used - memory > 1e-3 and held:
            last = -furthest[0]
            dropped = min(held[last], used - memory)
            used -= dropped
            held[last] -= dropped
            if not held[last]:
                del held[-heapq.heappop(furthest)]

    for key in free:
        if key in first:
            keep(first[key])
    for place, (_, size) in enumerate(requests):
        there = held.pop(place, 0.0)
        used -= there
        missed += size - there
        if (later := following[place]) is not None:
            keep(later)
    return missed


class _Due(NamedTuple):
    """When a range's bytes are fetched: at `time`, or later as playing makes room in the buffer."""

    time: float
    buffer: float = math.inf  # seconds


def _ranges(experiment: Experiment, played: Iterator[Visit]) -> Iterator[tuple[Visit, Video, int, int, _Due]]:
    buffer, previous, number = experiment.scenario.workload.buffer, None, 0
    for visits, videos, starts, ends in fetches(experiment.scenario, played):
        for visit, video, start, end in zip(visits, videos, starts.tolist(), ends.tolist(), strict=True):
            if visit is not previous:
                previous, number, logged = visit, 0, (one for one in visit.requests if one.video.size)
            if visit.requests:
                due = _Due(visit.time + next(logged).after)
            else:
                due = _Due(visit.time + sum(b - a for a, b in visit.parts[:number]) / video.byte_rate, buffer)
            number += 1
            yield visit, video, round(start * video.size), round(end * video.size), due


class _Sample:
    """The requests for every n-th slice. Whenever they are too many, n doubles."""

    def __init__(self, slice_size: int | str, most: int) -> None:
        self.one_in = 1
        self.requests: list[_Request] = []
        self.warm: set[_Key] = set()  # asked for in the warm-up
        self._by_segment = isinstance(slice_size, str)
        self._size = _DEFAULT_SLICE if isinstance(slice_size, str) else slice_size
        self._most = most

    def add(self, pool: int, video: Video, start: int, end: int, due: _Due, measured: bool) -> None:
        if start >= end:
            return
        segments, size = video.segments if self._by_segment else None, self._size
        first, last = (segments.index_at(at) if segments else at // size for at in (start, end - 1))
        while (last - first) // self.one_in > self._most:
            self._halve()
        for number in range(first + (_phase(video.id) - first) % self.one_in, last + 1, self.one_in):
            if not measured:
                self.warm.add((pool, video.id, number))
                continue
            low, high = segments.span(number) if segments else (number * size, min(video.size, (number + 1) * size))
            time = due.time + max(0.0, (low - start) / video.byte_rate - due.buffer)
            self.requests.append(_Request(time, (pool, video.id, number), high - low))
        while len(self.requests) + len(self.warm) > self._most:
            self._halve()

    def _halve(self) -> None:
        self.one_in *= 2
        self.requests = [request for request in self.requests if self._takes(request.key)]
        self.warm = set(filter(self._takes, self.warm))

    def _takes(self, key: _Key) -> bool:
        return (key[2] - _phase(key[1])) % self.one_in == 0


def _phase(video_id: str) -> int:
    """Differs from video to video, or the sample would have every video's first slice."""
    return zlib.crc32(video_id.encode(errors="replace"))
