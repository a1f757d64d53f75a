"""When viewers arrive, and at which proxy. Nothing here depends on what they watch."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vodring.scenario import Scenario
from vodring.scenario.workload import Release, Workload
from vodring_loadgen.workload.sampling import BATCH, Floats, Indices, stream

USUAL = -1  # a viewer who is in no release's crowd
_MINUTE = 60.0
_TURN = 2 * math.pi / 86400  # radians of the daily cycle a second


class Arrived(NamedTuple):
    times: Floats
    proxies: Indices
    crowds: Indices  # the index of the release that each came for, or USUAL


def proxy_rates(scenario: Scenario) -> Floats:
    """The mean views a second at each proxy, in the order of `Topology.proxies`."""
    workload, groups = scenario.workload, scenario.groups
    usual = workload.rate if workload.arrivals == "poisson" else _minute_rate(workload)
    rates = [site.rate or usual for site in scenario.sites] or [usual] * len(groups)
    return np.repeat(rates, [group.proxies for group in groups])


class Arrivals:
    def __init__(self, scenario: Scenario) -> None:
        self._workload = scenario.workload
        self._rates = rates = proxy_rates(scenario)
        self._proxies = len(rates)
        self._zones = np.repeat([g.time_zone for g in scenario.groups], [g.proxies for g in scenario.groups])
        self._even = bool((rates == rates[0]).all())
        self.rate = self._proxies * float(rates[0]) if self._even else float(rates.sum())

    def batches(self, seed: int) -> Iterator[Arrived]:
        """Endless, in time order."""
        rng = stream(seed, "arrivals")
        usual = self._poisson(rng) if self._workload.arrivals == "poisson" else self._modified_poisson(rng)
        crowds = [self._crowd(seed, number, release) for number, release in enumerate(self._workload.releases)]
        return _merge([usual, *crowds]) if crowds else usual

    def expected_by(self, time: float) -> float:
        swings = (np.cos(_TURN * self._zones) - np.cos(_TURN * (time + self._zones))) / _TURN
        count = self.rate * time + self._workload.daily_cycle * float(self._rates @ swings)
        for release in self._workload.releases:
            count += self.crowd_size(release) * (1 - 0.5 ** (max(time - release.at, 0) / release.half_life))
        return count

    def time_for(self, count: int) -> float:
        """Seconds until `count` viewers are expected."""
        # Crowds only add viewers, and so does a cycle that starts on its rise. Any other is even after a day.
        early, late = 0.0, count / self.rate + (86400 if self._zones.any() else 0)
        for _ in range(80):
            middle = (early + late) / 2
            early, late = (middle, late) if self.expected_by(middle) < count else (early, middle)
        return late

    def crowd_size(self, release: Release) -> float:
        return release.crowd * self.rate * release.half_life / math.log(2)

    def _cycle(self, local_times: Floats) -> Floats:
        return 1 + self._workload.daily_cycle * np.sin(_TURN * local_times)

    def _spread(self, times: Floats, crowd: int, rng: np.random.Generator) -> Arrived:
        """One Poisson process dealt out at random is an independent one at each proxy."""
        if self._even:
            proxies = rng.integers(self._proxies, size=len(times))
        else:
            proxies = rng.choice(self._proxies, len(times), p=self._rates / self.rate)
        return Arrived(times, proxies, np.full(len(times), crowd))

    def _poisson(self, rng: np.random.Generator) -> Iterator[Arrived]:
        """Viewers are drawn at the rate of the cycle's crest, and each is kept by the cycle at its own site."""
        crest, now = 1 + self._workload.daily_cycle, 0.0
        while True:
            times = now + rng.exponential(1 / (self.rate * crest), BATCH).cumsum()
            now = times[-1]
            if crest == 1:
                yield self._spread(times, USUAL, rng)
            elif not self._zones.any():
                yield self._spread(times[rng.random(BATCH) * crest < self._cycle(times)], USUAL, rng)
            else:
                drawn = self._spread(times, USUAL, rng)
                kept = rng.random(BATCH) * crest < self._cycle(times + self._zones[drawn.proxies])
                yield Arrived._make(column[kept] for column in drawn)

    def _modified_poisson(self, rng: np.random.Generator) -> Iterator[Arrived]:
        workload, per_minute = self._workload, self.rate * _MINUTE
        minutes = max(1, int(BATCH / max(per_minute, self._proxies)))
        slices = math.ceil(per_minute / max(BATCH, self._proxies))  # a crowded minute is drawn a slice at a time
        scales = self._rates / _minute_rate(workload)  # not 1 where a site has a rate of its own
        for first in itertools.count(0, minutes):
            counts = np.maximum(workload.peak - rng.poisson(workload.shortfall, (minutes, self._proxies)), 0)
            if workload.daily_cycle or (scales != 1).any():
                middles = (first + 0.5 + np.arange(minutes, dtype=float)) * _MINUTE
                cycle = self._cycle(middles[:, None] + self._zones)
                counts = (counts * cycle * scales + rng.random(counts.shape)).astype(np.int64)
            for part in range(slices):
                taken = rng.binomial(counts, 1 / (slices - part))
                counts -= taken
                minute, proxies = np.divmod(np.repeat(np.arange(taken.size), taken.ravel()), self._proxies)
                times = (first + minute + (part + rng.random(len(minute))) / slices) * _MINUTE
                order = times.argsort()
                yield Arrived(times[order], proxies[order], np.full(len(order), USUAL))

    def _crowd(self, seed: int, number: int, release: Release) -> Iterator[Arrived]:
        """A Poisson process whose rate decays: one of unit rate, mapped through the inverse of the expected count."""
        rng, size, count = stream(seed, f"crowd {number}"), self.crowd_size(release), 0.0
        while count < size:
            counts = count + rng.exponential(1, BATCH).cumsum()
            count = counts[-1]
            times = release.at - release.half_life * np.log2(1 - counts[counts < size] / size)
            yield self._spread(times, number, rng)


def _minute_rate(workload: Workload) -> float:
    """Views a second of the modified Poisson process."""
    return _mean_count(workload.peak, workload.shortfall) / _MINUTE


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
