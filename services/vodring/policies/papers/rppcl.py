"""Regional popularity based prefix caching and load sharing (Nair and Dakshayini).

The tracker's distribution manager sizes a video's two prefixes, keeps prefix-2 and places prefix-1 at proxies.
"""

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import Self

from pydantic import Field, model_validator

from vodring.model.catalog import Video
from vodring.policies import base
from vodring.policies.base import Advice, Change, Policy, View
from vodring.policies.papers.allocator import Allocator, in_blocks
from vodring.policies.papers.filling import FillingAllocator
from vodring.policies.papers.popularity import Popularity, count_at, standing
from vodring.scenario.units import Duration, Share

_WORTH_TELLING = 0.2  # a smaller relative change of a share or a weight moves no bytes and sends no advice


class RppclOptions(base.Options):
    least_share: Share = Field(0.1, gt=0)
    greatest_share: Share = 0.5
    global_from: Share = Field(0.25, gt=0)  # of the top video's popularity
    window: Duration = Field(86400.0, gt=0)
    fill_cache: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self.require(self.least_share <= self.greatest_share, "least_share must not exceed greatest_share")


class _Prefixes(Policy):
    Options = RppclOptions
    options: RppclOptions

    def setup(self) -> None:
        self.popularity = Popularity(self.options.window)
        allocator = FillingAllocator if self.options.fill_cache else Allocator
        self.allocator = allocator(self.cache, self.site.playing, self.minimum)

    def minimum(self, video: Video) -> int:
        return in_blocks(self.options.least_share * video.size, self.site.block, video)

    def share(self, video: Video) -> float:
        """The paper's x."""
        least, greatest = self.options.least_share, self.options.greatest_share
        return least + (greatest - least) * self.popularity.relative(video)


class DistributionManager(_Prefixes):
    def setup(self) -> None:
        super().setup()
        self.regional = {proxy: Popularity(self.options.window) for proxy in self.site.proxies}
        self.shares: dict[Video, float] = {}
        self.placed: dict[Video, dict[str, float]] = {}  # proxy -> the standing that it was last told

    def on_view(self, view: View) -> Iterator[Change]:
        video, block = view.video, self.site.block
        group_standing = self.popularity.add(video, view.time)
        self.regional[view.proxy].add(video, view.time)
        share = self.share(video)
        resized = abs(share - self.shares.get(video, 0)) > _WORTH_TELLING * share
        share = self.shares[video] = share if resized else self.shares[video]
        first = in_blocks(share * video.size, block, video)
        second = min(video.size - first, in_blocks(share * (video.size - first), block, video))
        yield from self.allocator.allocate(video, first, first + second, group_standing)
        yield from self.place(view, first, resized)

    def on_join(self, proxy: str, time: float) -> Iterable[Change]:
        for told in self.placed.values():
            if proxy in told:
                told[proxy] = -math.inf  # so that the video's next view tells it again
        return ()

    def place(self, view: View, size: int, resized: bool) -> Iterator[Change]:
        """Globally popular videos go to every proxy, the rest to those that ask for them most."""
        video, proxies = view.video, self.site.proxies
        count = self.popularity.count(video, view.time)
        reach = min(1.0, self.popularity.relative(video) / self.options.global_from)
        copies = max(1, min(math.ceil(reach * len(proxies)), round(count)))  # a cold start is no proof of fame
        told = self.placed.get(video, {})
        # One view's head start for a proxy that has it already, so that two equal askers do not swap it to and fro.
        asks = {proxy: self.regional[proxy].count(video, view.time) + (proxy in told) for proxy in proxies}
        chosen = heapq.nlargest(copies, proxies, key=asks.__getitem__)
        if copies < len(proxies):
            chosen = [proxy for proxy in chosen if asks[proxy]]
        weight = count / len(chosen)
        now = standing(weight, view.time, self.options.window)
        self.placed[video] = placed = {proxy: told.get(proxy, -math.inf) for proxy in chosen}
        for proxy in chosen:
            if proxy == view.proxy or resized or abs(now - placed[proxy]) > _WORTH_TELLING:
                placed[proxy] = now
                yield Advice(proxy, video, 0, size, weight, prefetch=proxy != view.proxy)
        for proxy in dict.fromkeys((*told, view.proxy)):
            if proxy not in placed:
                yield Advice(proxy, video, 0, size, weight=0)  # only in room that nothing else wants


class Rppcl(_Prefixes):
    """Prefix-1 at proxies, prefix-2 at the tracker, sized and placed by regional popularity (Nair and Dakshayini)."""

    sharing = "tracker"
    needs_sharing = ("tracker", "pool", "none")
    manager = DistributionManager

    def on_view(self, view: View) -> Iterator[Change]:
        video, window = view.video, self.options.window
        own = self.popularity.add(video, view.time)
        if view.alone:
            size = in_blocks(self.share(video) * video.size, self.site.block, video)
            if video in self.allocator.held:
                own = standing(count_at(self.allocator.held[video], view.time, window) + 1, view.time, window)
            yield from self.allocator.allocate(video, 0, max(size, self.allocator.prefix(video)), own)

    def on_advice(self, advice: Advice, time: float) -> Iterator[Change]:
        rank = standing(advice.weight, time, self.options.window) if advice.weight else -math.inf
        yield from self.allocator.allocate(advice.video, 0, advice.end, rank, advice.prefetch)
