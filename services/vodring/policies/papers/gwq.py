"""Even replication with a global waiting queue, built from the RPPCL paper's sketch of it.

This is the replication. The queue is the sharing strategy "global-queue".
"""

import math
from collections.abc import Iterable, Iterator

from pydantic import Field

from vodring.model.catalog import Video
from vodring.policies import base
from vodring.policies.base import Advice, Change, Drop, Hold, Policy, View
from vodring.policies.papers.popularity import Popularity, standing
from vodring.policies.ranking import Ranking
from vodring.policies.textbook.items import whole
from vodring.policies.textbook.lru import Lru
from vodring.scenario.units import Duration

_ROUND = 1e9  # taken off the score for each further copy, so that any first copy outranks any second, and so on


class GwqOptions(base.Options):
    window: Duration = Field(86400.0, gt=0)


class _Placement:
    """What the manager has placed on one node."""

    def __init__(self, capacity: int) -> None:
        self.capacity = self.free = capacity
        self.scores: Ranking[Video] = Ranking()

    def victims(self, video: Video, score: float) -> list[Video] | None:
        if video.size > self.capacity:
            return None
        return self.scores.giving_way(video.size - self.free, score, lambda victim: victim.size)

    def put(self, video: Video, score: float) -> None:
        self.free -= 0 if video in self.scores else video.size
        self.scores[video] = score

    def remove(self, video: Video) -> None:
        self.free += video.size
        self.scores.discard(video)


class Replicator(Policy):
    Options = GwqOptions
    options: GwqOptions

    def setup(self) -> None:
        self.popularity = Popularity(self.options.window)
        self.placements = {proxy: _Placement(self.capacity_of(proxy)) for proxy in self.site.proxies}
        self.room = sum(map(self.capacity_of, self.site.proxies))
        self.own = _Placement(self.cache.capacity)

    def capacity_of(self, proxy: str) -> int:
        return self.site.proxy_capacities.get(proxy, self.site.proxy_capacity)

    def on_join(self, proxy: str, time: float) -> Iterable[Change]:
        self.placements[proxy] = _Placement(self.capacity_of(proxy))
        return ()

    def on_view(self, view: View) -> Iterator[Change]:
        video = view.video
        if not video.size:
            return
        # A copy costs a transfer, so a video must lead by more than the view at hand to push another out.
        claim = standing(self.popularity.count(video, view.time), view.time, self.options.window)
        self.popularity.add(video, view.time)
        copies = min(len(self.placements), math.ceil(self.room / max(1, self.site.catalog.total_bytes)))
        for copy in range(len(self.holders(video)), copies):
            if not (place := self.cheapest_place(view, claim - copy * _ROUND)):
                break
            proxy, victims = place
            for victim in victims:
                self.placements[proxy].remove(victim)
                self.rescore(victim)
                yield Advice(proxy, victim, 0, 0)
            self.placements[proxy].put(video, claim)
        self.rescore(video)
        holders = self.holders(video)
        for proxy in holders:  # said at every view, which mends a proxy that missed it
            yield Advice(proxy, video, 0, video.size, prefetch=True)
        if not holders:
            yield from self.keep_here(video, claim)
        elif video in self.own.scores:
            self.own.put(video, -math.inf)  # first to go, but the proxy can still copy it from here

    def holders(self, video: Video) -> list[str]:
        return [proxy for proxy, placement in self.placements.items() if video in placement.scores]

    def rescore(self, video: Video) -> None:
        for copy, proxy in enumerate(self.holders(video)):
            self.placements[proxy].put(video, self.popularity.standings[video] - copy * _ROUND)

    def cheapest_place(self, view: View, score: float) -> tuple[str, list[Video]] | None:
        """The proxy that gives up least; among equals the viewer's own, then the emptiest."""
        offers = []
        for proxy, placement in self.placements.items():
            if view.video not in placement.scores and (victims := placement.victims(view.video, score)) is not None:
                loss = placement.scores[victims[-1]] if victims else -math.inf
                offers.append((loss, proxy != view.proxy, -placement.free, proxy, victims))
        return min(offers)[-2:] if offers else None

    def keep_here(self, video: Video, claim: float) -> Iterator[Change]:
        """The tracker's cache takes the most viewed of the videos that no proxy has room for."""
        victims = [] if video in self.own.scores else self.own.victims(video, claim)
        if victims is not None:
            for victim in victims:
                self.own.remove(victim)
                yield Drop(victim)
            self.own.put(video, self.popularity.standings[video])
            yield Hold(video, prefetch=True)


class Gwq(Lru):
    """Whole videos, replicated evenly over a site's proxies (GWQ, from the RPPCL paper's sketch).

    A proxy follows its advice. Where that does not fit, as after the tracker restarts, it drops what it was advised
    longest ago; without a tracker it is an LRU cache.
    """

    Options = GwqOptions
    sharing = "global-queue"
    needs_sharing = ("global-queue", "tracker", "pool", "none")
    manager = Replicator
    takes_slices = False

    def on_view(self, view: View) -> Iterator[Change]:
        if view.alone:
            yield from super().on_view(view)

    def on_advice(self, advice: Advice, time: float) -> Iterator[Change]:
        video = advice.video
        if not advice.end:
            self.order.pop(whole(video), None)
            yield Drop(video)
            return
        yield from super().on_view(View(video, time))
        if self.cache.held(video):
            yield Hold(video, prefetch=advice.prefetch)
