"""Which video each viewer chooses.

A viewer draws a rank by Zipf's law. A ranking (the global one, the group's or the proxy's) turns the rank into a
slot, and the slot holds a video: at first the catalogue's video of that index, later whichever drift has put there.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from vodring.errors import InputError
from vodring.model.catalog import Video
from vodring.scenario import Scenario
from vodring.scenario.section import suggest
from vodring_loadgen.workload.arrivals import USUAL, Arrived, proxy_rates
from vodring_loadgen.workload.sampling import Batch, Flags, Floats, Indices, stream

_REDRAWS = 64  # for a viewer who chose an unreleased video; after that they go down the ranking
_MIXED = 16  # periods of drift after which nothing is left of the old order


class Popularity:
    def __init__(self, scenario: Scenario, videos: Sequence[Video]) -> None:
        self._workload, self._count = scenario.workload, len(videos)
        weights = np.arange(1, self._count + 1, dtype=float) ** -self._workload.zipf
        self._zipf = weights / weights.sum()
        self._cumulative = self._zipf.cumsum()[:-1]
        self._released = np.array(_released_videos(scenario, videos), dtype=np.int64)
        self._available_at = np.zeros(self._count)
        for video, release in zip(self._released, self._workload.releases, strict=True):
            self._available_at[video] = release.at
        if self._available_at.all():
            raise InputError(
                f"{scenario.source}: workload.releases: every video is released later, which leaves the first viewers "
                "nothing to watch; add videos or remove a release"
            )

        # Regional rankings are one shuffled ring of the slots, each read from its own starting point. That keeps
        # their favourites as far apart as can be, in memory for one ranking however many regions there are.
        members = np.array([group.proxies for group in scenario.groups])
        self._rates = proxy_rates(scenario)
        self._proxies = len(self._rates)
        self._regional = self._workload.regional if self._proxies > 1 else 0.0
        # For each proxy, its group's region and the share of its views that follow that region.
        self._group = self._proxies + np.repeat(np.arange(len(members)), members)
        self._by_group = np.repeat(np.where((members > 1) & (len(members) > 1), self._regional / 2, 0.0), members)
        if self._regional:
            rng = stream(scenario.seed, "regions")
            regions = self._proxies + (len(members) if self._by_group.any() else 0)
            self._ring = rng.permutation(self._count)
            self._starts = rng.permutation(regions) * self._count // regions  # the proxies', then the groups'

    def shares(self, proxies: Sequence[int] | None = None) -> Floats:
        """Of the usual viewers at time 0, by video: at these places in `Topology.proxies`, or at all of them."""
        zipf = self._zipf[::-1] if self._reversed(np.zeros(1))[0] else self._zipf
        shares = zipf * (1 - self._regional)
        if self._regional:
            chosen = np.arange(self._proxies) if proxies is None else np.array(proxies)
            weights, by_group = self._rates[chosen] / self._rates[chosen].sum(), self._by_group[chosen]
            starts = np.bincount(self._starts[chosen], weights * (self._regional - by_group), self._count)
            if by_group.any():
                starts += np.bincount(self._starts[self._group[chosen]], weights * by_group, self._count)
            shares[self._ring] += np.fft.irfft(np.fft.rfft(starts) * np.fft.rfft(zipf), self._count).clip(0)
        shares[self._available_at > 0] = 0
        return np.asarray(shares / (shares.sum() or 1.0))

    def choose(self, arrivals: Iterator[Arrived], seed: int) -> Iterator[Batch]:
        rng, drift = stream(seed, "choices"), self._workload.drift
        slots = _Drift(self._count, drift, stream(seed, "drift")) if drift else None
        for times, proxies, crowds in arrivals:
            videos = np.empty(len(times), np.int64)
            for period in slots.periods(times) if slots else [slice(None)]:
                videos[period] = self._draw(times[period], proxies[period], slots, rng)
            videos[crowds != USUAL] = self._released[crowds[crowds != USUAL]]
            yield Batch(times, proxies, videos)

    def _draw(self, times: Floats, proxies: Indices, drift: "_Drift | None", rng: np.random.Generator) -> Indices:
        def videos_at(ranks: Indices, times: Floats, proxies: Indices) -> Indices:
            slots = np.where(self._reversed(times), self._count - 1 - ranks, ranks)
            if self._regional:
                taste = rng.random(len(slots))
                regions = np.where(taste < self._by_group[proxies], self._group[proxies], proxies)
                regional = self._ring[(slots + self._starts[regions]) % self._count]
                slots = np.where(taste < self._regional, regional, slots)
            return drift.videos_in(slots, times) if drift else slots

        ranks = self._cumulative.searchsorted(rng.random(len(times)), "right")
        videos = videos_at(ranks, times, proxies)
        tries = 0
        while len(self._released) and len(early := np.flatnonzero(times < self._available_at[videos])):
            tries += 1
            if tries <= _REDRAWS:
                ranks[early] = self._cumulative.searchsorted(rng.random(len(early)), "right")
            else:
                ranks[early] = (ranks[early] + 1) % self._count
            videos[early] = videos_at(ranks[early], times[early], proxies[early])
        return videos

    def _reversed(self, times: Floats) -> Flags:
        turns = np.searchsorted(sorted(self._workload.reverse_at), times, "right").astype(float)
        if self._workload.reverse_every:
            turns += times // self._workload.reverse_every
        return np.asarray(turns % 2 == 1)


class _Drift:
    """In each period the slots are paired at random, and half of the pairs swap videos, each at a moment of its own."""

    def __init__(self, count: int, period: float, rng: np.random.Generator) -> None:
        self._period, self._rng = period, rng
        self._videos = np.arange(count)  # by slot, at the start of the current period
        self._current = 0.0
        self._pair()

    def periods(self, times: Floats) -> Iterator[slice]:
        """Splits `times` by period, and moves on to each period as it hands it out."""
        numbers, start = times // self._period, 0
        while start < len(times):
            end = int(numbers.searchsorted(numbers[start], "right"))
            self._advance(numbers[start])
            yield slice(start, end)
            start = end

    def videos_in(self, slots: Indices, times: Floats) -> Indices:
        swapped = self._swap_at[slots] <= times / self._period - self._current
        return self._videos[np.where(swapped, self._partner[slots], slots)]

    def _advance(self, number: float) -> None:
        passed, self._current = number - self._current, number
        if passed < _MIXED:
            for _ in range(int(passed)):
                self._videos = np.where(self._swap_at < 1, self._videos[self._partner], self._videos)
                self._pair()
        else:
            self._rng.shuffle(self._videos)

    def _pair(self) -> None:
        count = len(self._videos)
        left, right = self._rng.permutation(count)[: count // 2 * 2].reshape(2, -1)
        self._partner = np.arange(count)
        self._partner[left], self._partner[right] = right, left
        self._swap_at = np.zeros(count)  # in periods; from 1 up it never happens
        self._swap_at[left] = self._swap_at[right] = self._rng.uniform(0, 2, len(left))


def _released_videos(scenario: Scenario, videos: Sequence[Video]) -> list[int]:
    """Each release's video. Those that name none take the least popular ones that are left."""
    releases = scenario.workload.releases
    index = {video.id: number for number, video in enumerate(videos)} if releases else {}
    named = {release.video for release in releases}
    spare = (number for name, number in reversed(index.items()) if name not in named)
    chosen: list[int] = []
    for place, release in enumerate(releases, 1):
        where = f"{scenario.source}: workload.releases[{place}].video"
        number = next(spare, None) if release.video is None else index.get(release.video)
        if number is None and release.video is not None:
            problem = f'the catalogue has no video "{release.video}", or it is empty'
            raise InputError(f"{where}: {problem}; {suggest(release.video, list(index)[:10_000])}")
        if number is None:
            raise InputError(f"{where}: there are more releases than videos; add videos or remove a release")
        if number in chosen:
            raise InputError(f'{where}: "{release.video}" is released twice; name another video')
        chosen.append(number)
    return chosen
