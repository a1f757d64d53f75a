"""When viewers arrive, and at which proxy. Nothing here depends on what they watch."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vodring.scenario.workload import Release, Workload
from vodring_loadgen.workload.sampling import BATCH, Floats, Indices, stream

USUAL = -1  # a viewer who is in no release's crowd
_MINUTE = 60.0
_TURN = 2 * math.pi / 86400  # radians of the daily cycle a second


class Arrived(NamedTuple):
    times: Floats
    proxies: Indices
    crowds: Indices  # the index of the release that each came for, or USUAL


class Arrivals:
    def __init__(self, workload: Workload, proxies: int, seed: int) -> None:
        self._workload, self._proxies, self._seed = workload, proxies, seed
        poisson = workload.arrivals == "poisson"
        self.rate = proxies * (workload.rate if poisson else _mean_count(workload.peak, workload.shortfall) / _MINUTE)

    def batches(self) -> Iterator[Arrived]:
        """Endless, in time order."""
        rng = stream(self._seed, "arrivals")
        usual = self._poisson(rng) if self._workload.arrivals == "poisson" else self._modified_poisson(rng)
        crowds = [self._crowd(number, release) for number, release in enumerate(self._workload.releases)]
        return _merge([usual, *crowds]) if crowds else usual

    def expected_by(self, time: float) -> float:
        count = self.rate * (time + self._workload.daily_cycle * (1 - math.cos(_TURN * time)) / _TURN)
        for release in self._workload.releases:
            count += self.crowd_size(release) * (1 - 0.5 ** (max(time - release.at, 0) / release.half_life))
        return count

    def time_for(self, count: int) -> float:
        """Seconds until `count` viewers are expected."""
        early, late = 0.0, count / self.rate  # the cycle starts on its rise and crowds only add, so this is enough
        for _ in range(80):
            middle = (early + late) / 2
            early, late = (middle, late) if self.expected_by(middle) < count else (early, middle)
        return late

    def crowd_size(self, release: Release) -> float:
        return release.crowd * self.rate * release.half_life / math.log(2)

    def _cycle(self, times: Floats) -> Floats:
        return 1 + self._workload.daily_cycle * np.sin(_TURN * times)

    def _spread(self, times: Floats, crowd: int, rng: np.random.Generator) -> Arrived:
        """One Poisson process dealt out at random is an independent one at each proxy."""
        return Arrived(times, rng.integers(self._proxies, size=len(times)), np.full(len(times), crowd))

    def _poisson(self, rng: np.random.Generator) -> Iterator[Arrived]:
        crest, now = 1 + self._workload.daily_cycle, 0.0
        while True:
            times = now + rng.exponential(1 / (self.rate * crest), BATCH).cumsum()
            now = times[-1]
            if crest > 1:
                times = times[rng.random(BATCH) * crest < self._cycle(times)]
            yield self._spread(times, USUAL, rng)

    def _modified_poisson(self, rng: np.random.Generator) -> Iterator[Arrived]:
        workload, per_minute = self._workload, self.rate * _MINUTE
        minutes = max(1, int(BATCH / max(per_minute, self._proxies)))
        slices = math.ceil(per_minute / max(BATCH, self._proxies))  # a crowded minute is drawn a slice at a time
        for first in itertools.count(0, minutes):
            counts = np.maximum(workload.peak - rng.poisson(workload.shortfall, (minutes, self._proxies)), 0)
            if workload.daily_cycle:
                cycle = self._cycle((first + 0.5 + np.arange(minutes, dtype=float)) * _MINUTE)
                counts = (counts * cycle[:, None] + rng.random(counts.shape)).astype(np.int64)
            for part in range(slices):
                taken = rng.binomial(counts, 1 / (slices - part))
                counts -= taken
                minute, proxies = np.divmod(np.repeat(np.arange(taken.size), taken.ravel()), self._proxies)
                times = (first + minute + (part + rng.random(len(minute))) / slices) * _MINUTE
                order = times.argsort()
                yield Arrived(times[order], proxies[order], np.full(len(order), USUAL))

    def _crowd(self, number: int, release: Release) -> Iterator[Arrived]:
        """A Poisson process whose rate decays: one of unit rate, mapped through the inverse of the expected count."""
        rng, size, count = stream(self._seed, f"crowd {number}"), self.crowd_size(release), 0.0
        while count < size:
            counts = count + rng.exponential(1, BATCH).cumsum()
            count = counts[-1]
            times = release.at - release.half_life * np.log2(1 - counts[counts < size] / size)
            yield self._spread(times, number, rng)


def _mean_count(peak: int, shortfall: float) -> float:
    """The mean of max(peak - Poisson(shortfall), 0)."""
    if not shortfall:
        return peak
    missing = np.arange(peak)
    log_factorials = np.log(np.maximum(missing, 1)).cumsum()
    return float(((peak - missing) * np.exp(missing * math.log(shortfall) - shortfall - log_factorials)).sum())


def _merge(sources: list[Iterator[Arrived]]) -> Iterator[Arrived]:
    def refill(source: Iterator[Arrived]) -> Arrived | None:
        return next((batch for batch in source if len(batch.times)), None)

    heads = {source: head for source in sources if (head := refill(source))}
    while heads:
        horizon = min(head.times[-1] for head in heads.values())  # nothing still to be drawn comes before it
        due = []
        for source, head in list(heads.items()):
            cut = head.times.searchsorted(horizon, "right")
            due.append([column[:cut] for column in head])
            rest = Arrived._make(column[cut:] for column in head) if cut < len(head.times) else refill(source)
            if rest:
                heads[source] = rest
            else:
                del heads[source]
        columns = [np.concatenate(parts) for parts in zip(*due, strict=True)]
        order = columns[0].argsort(kind="stable")
        yield Arrived._make(column[order] for column in columns)
