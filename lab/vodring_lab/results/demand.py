"""Which bytes the viewers fetch, and how often, worked out without playing them."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vodring.model.catalog import Video
from vodring.scenario import Scenario
from vodring_loadgen.workload.sampling import Floats, Indices
from vodring_loadgen.workload.visit import Visit

_STEPS = 1024  # of each video; within one, all bytes are worth the same
_AT_ONCE = 5_000  # visits


class Fetches(NamedTuple):
    """One entry for each part that is watched, or for each logged request."""

    visits: list[Visit]
    videos: list[Video]
    starts: Floats  # as shares of the video
    ends: Floats


def fetches(scenario: Scenario, visits: Iterator[Visit]) -> Iterator[Fetches]:
    while batch := list(itertools.islice(visits, _AT_ONCE)):
        if logged := [(visit, one) for visit in batch for one in visit.requests if one.video.size]:
            starts, ends, sizes = np.array([(one.start, one.end, one.video.size) for _, one in logged], dtype=float).T
            videos = [one.video for _, one in logged]
            yield Fetches([visit for visit, _ in logged], videos, starts / sizes, np.minimum(ends / sizes, 1))
        if played := [visit for visit in batch if not visit.requests and visit.parts]:
            yield _played(scenario, played)


def _played(scenario: Scenario, batch: list[Visit]) -> Fetches:
    """Without delays, a player asks for a full buffer, then for half of one whenever half is left, in whole blocks."""
    block, buffer = scenario.catalog.block, scenario.workload.buffer
    parts = [(*part, visit.video.size, visit.video.byte_rate) for visit in batch for part in visit.parts]
    starts, stops, sizes, rates = np.array(parts, dtype=float).T
    half = np.minimum(buffer * rates / 2, sizes)
    first, later = np.ceil(2 * half / block) * block, np.ceil(half / block) * block
    ends = starts + first + later * np.ceil((stops - starts - first + half) / later).clip(0)
    visits = [visit for visit in batch for _ in visit.parts]
    return Fetches(visits, [visit.video for visit in visits], starts / sizes, np.minimum(ends / sizes, 1))


class Demand:
    """How often each part of each row is fetched. Only the steps are kept, so a part that has none costs nothing."""

    _EDGES = _STEPS + 2

    def __init__(self) -> None:
        self._at: Indices = np.zeros(0, np.int64)
        self._steps: Floats = np.zeros(0)
        self._new: list[tuple[Indices, Floats]] = []

    def add(self, rows: Indices, starts: Floats, ends: Floats, weights: Floats | float) -> None:
        for offsets, sign in ((starts, 1), (ends, -1)):
            within, edges = np.modf(offsets * _STEPS)
            at = rows * self._EDGES + edges.astype(np.int64)
            for edge, steps in ((at, sign * weights * (1 - within)), (at + 1, sign * weights * within)):
                self._new.append((edge[steps != 0], steps[steps != 0]))
        if sum(len(at) for at, _ in self._new) > len(self._at) // 4:
            self._gather()

    def _gather(self) -> None:
        """Merges the new steps in, without sorting or copying the old ones more than it must."""
        if not self._new:
            return
        at, steps = map(np.concatenate, zip(*self._new, strict=True))
        at, inverse = np.unique(at, return_inverse=True)
        steps, self._new = np.bincount(inverse, steps), []
        places = self._at.searchsorted(at)
        known = places < self._at.searchsorted(at, "right")
        self._steps[places[known]] += steps[known]
        self._at = np.insert(self._at, places[~known], at[~known])
        self._steps = np.insert(self._steps, places[~known], steps[~known])

    def stretches(self) -> tuple[Indices, Floats, Floats]:
        """The stretches that are fetched equally often: each one's row, its share of the video, and how often."""
        self._gather()
        rows, counts = self._at // self._EDGES, self._steps.cumsum()[:-1]
        fetched = (rows[:-1] == rows[1:]) & (counts > 0)
        return rows[:-1][fetched], np.diff(self._at)[fetched] / _STEPS, counts[fetched]
